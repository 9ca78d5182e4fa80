"""Many files at once: finding them, naming their studies, and reading them on every core."""

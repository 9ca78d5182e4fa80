"""The recorder in a terminal."""

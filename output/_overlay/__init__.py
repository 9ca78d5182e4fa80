"""A result drawn back on its scan: as shapes for the viewer, and as a picture."""

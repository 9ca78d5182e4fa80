"""The recorder: a live examination, in the place of napari's canvas."""

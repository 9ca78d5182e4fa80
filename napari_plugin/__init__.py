"""Shows a study in napari and turns gestures into its edits. Private."""

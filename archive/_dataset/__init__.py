"""Many studies as one de-identified dataset."""

"""Every edit that a person can make, as a function from document to document, with undo and autosave."""

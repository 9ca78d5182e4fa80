"""The document: results, edits, saving, batches, exports and reports. Private."""

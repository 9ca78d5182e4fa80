"""The assistant's own sheet of subjects, diagnoses, dates and distances, and its join to files."""

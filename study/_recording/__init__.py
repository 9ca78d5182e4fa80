"""Recordings as studies: the live examination, its journal, and recorded files."""

from nervetrace.acquisition import BINARY_SUFFIXES
from nervetrace.study._recording import journal
from nervetrace.study._recording.files import from_recorded_file

__all__ = ["SUFFIXES", "from_recorded_file"]

SUFFIXES = (*BINARY_SUFFIXES, journal.JOURNAL_SUFFIX)  # besides those of tables

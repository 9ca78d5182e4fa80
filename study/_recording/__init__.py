"""Recordings as studies: the live examination, its journal, and recorded files."""

from nervetrace.acquisition._recorded import BINARY_SUFFIXES
from nervetrace.study._recording import journal
from nervetrace.study._recording.files import from_recorded_file

__all__ = ["SUFFIXES", "from_recorded_file"]

SUFFIXES = (*BINARY_SUFFIXES, journal.SUFFIX)  # besides those of tables

"""Finds the plots on a page, and the mapping of each between pixels and divisions."""

from nervetrace.digitize._panels.search import find_panels

__all__ = ["find_panels"]

"""Which way is up, and the words of a page with their places, read only when they are asked for."""

from nervetrace.digitize._text.layout import Rect, Text
from nervetrace.digitize._text.page import Look, PageText
from nervetrace.digitize._text.upright import upright_turns

__all__ = ["Look", "PageText", "Rect", "Text", "upright_turns"]

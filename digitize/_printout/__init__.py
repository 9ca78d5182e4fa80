"""The inverse of digitising: draws known signals as a machine prints them, for samples and tests."""

from nervetrace.digitize._printout.page import Printout, draw
from nervetrace.digitize._printout.plot import Plot, Style
from nervetrace.digitize._printout.wear import Wear

__all__ = ["Plot", "Printout", "Style", "Wear", "draw"]

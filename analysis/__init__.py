"""Signals in, numbers out: measurements, block, velocities and simulation."""

from nervetrace.analysis._block import estimate_block
from nervetrace.analysis._cmap import Cmap, Markers
from nervetrace.analysis._components import find_components
from nervetrace.analysis._landweber import landweber
from nervetrace.analysis._measure import measure
from nervetrace.analysis._onset_detectors import detect_onsets
from nervetrace.analysis._simulate import simulate_nerve
from nervetrace.analysis._velocities import estimate_velocities

__all__ = [
    "Cmap",
    "Markers",
    "detect_onsets",
    "estimate_block",
    "estimate_velocities",
    "find_components",
    "landweber",
    "measure",
    "simulate_nerve",
]

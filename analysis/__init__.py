"""Signals in, numbers out, and the words and values that all rooms share.

Users may rely on the names in ``__all__``. The rest of ``__init__.pyi`` is for the other rooms.
"""

import lazy_loader

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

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

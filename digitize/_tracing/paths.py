"""Threads the beads of a panel into all its traces at once."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from nervetrace.analysis._cmap import Floats
from nervetrace.digitize._tracing.beads import Beads, Links
from nervetrace.digitize._tracing.sheet import Sheet

_LOOSE_END = 30.0  # cost of starting or ending a trace at all
_SHORTFALL = 0.6  # of each pixel by which it misses its edge of the panel
_FAR = 0.25  # share of the sweep beyond which a miss gets no dearer, since traces may end early
_ARTEFACT = 0.07  # share of the sweep that a stimulus artefact may take
_LEVEL = 0.25  # radians


def thread(sheet: Sheet, beads: Beads, links: Links) -> list[Beads]:
    """The set of paths, however many, whose beads are worth the most above the cost of their links.

    This is an assignment, and is solved exactly: each bead is given a successor, or itself if it is
    left out, or an end of its own. A bead that nothing is given to starts a path.
    """
    count, own = len(beads), np.arange(len(beads))
    start, end = loose_end(sheet, beads.x - sheet.left), loose_end(sheet, sheet.right - beads.x)
    cost = np.r_[links.cost - start[links.target], beads.worth - start, end]
    places = np.r_[links.source, own, own], np.r_[links.target, own, own + count]
    choices = csr_array((np.round(100 * (cost - cost.min())) + 1, places), shape=(count, 2 * count))
    successor = min_weight_full_bipartite_matching(choices)[1].tolist()
    paths = []
    for first in np.setdiff1d(own, successor).tolist():
        path = [first]
        while successor[path[-1]] < count:
            path.append(successor[path[-1]])
        paths.append(beads[np.array(path)])
    return paths


def loose_end(sheet: Sheet, shortfall: Floats) -> Floats:
    return _LOOSE_END + _SHORTFALL * np.clip(shortfall, 0, _FAR * sheet.width)


def after_artefact(sheet: Sheet, path: Beads) -> Beads:
    """Leave out the stimulus artefact: all that comes before the first level stretch, if that comes early."""
    level = np.abs(path.angle) < _LEVEL
    settled = level[:-2] & level[1:-1] & level[2:]
    for candidates, share in ((settled, _ARTEFACT), (level[:-2], _ARTEFACT / 2)):
        if candidates.any() and path.x[candidates.argmax()] < sheet.left + share * sheet.width:
            return path[int(candidates.argmax()) :]
    return path

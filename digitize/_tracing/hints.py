"""What a pin says of the ink around it, beyond its own place."""

from collections.abc import Sequence

import numpy as np

from nervetrace.analysis import Floats
from nervetrace.digitize._tracing.beads import find_beads, find_links
from nervetrace.digitize._tracing.curve import Curve, cover, runs, through
from nervetrace.digitize._tracing.paths import thread
from nervetrace.digitize._tracing.sheet import Sheet, sample

_BARE = 0.15  # of the trace's ink
_SHORT = 0.25  # share of the sweep; a longer stroke may be the trace itself
_STROKE_END = 1.5  # so cheap that a stroke ends at any kink or gap
_MISSED = 5  # strokes; a nearer pin may be a click that was meant for the stroke
_WIPE = 1.2  # strokes, to each side


def without_refused(sheet: Sheet, pins: Floats) -> Sheet:
    """The sheet less each short stroke that passes by a pin on bare paper, as writing across a tear does."""
    bare = pins[sample(sheet.ink, *pins.T) < _BARE, 1]
    if not len(bare):
        return sheet
    beads = find_beads(sheet)
    beads = beads[(np.abs(beads.x[:, None] - bare).min(axis=1) < _SHORT * sheet.width) & (beads.worth > 0)]
    if len(beads) < 2:
        return sheet
    ends = np.full(len(beads), _STROKE_END)
    passing = [
        through(path)
        for path in thread(beads, find_links(sheet, beads), ends, ends)
        if np.ptp(path.x) < _SHORT * sheet.width and np.any((path.x[0] < bare) & (bare < path.x[-1]))
    ]
    refused = [stroke for stroke in passing if stroke.distance(*pins.T).min() > _MISSED * sheet.stroke]
    return sheet.only(~cover(sheet, refused, _WIPE * sheet.stroke)) if refused else sheet


def claimed(sheet: Sheet, pins: Floats, others: Sequence[Curve], own: Curve) -> list[Curve]:
    """The pinned stretches of other traces, out to where they meet this one and may have been swapped."""
    stretches = [
        Curve(other.x[first : last + 1], other.y[first : last + 1])
        for other in others
        for first, last in runs(own.distance(other.y, other.x) > sheet.stroke)
        if last > first
    ]
    return [stretch for stretch in stretches if stretch.distance(*pins.T).min(initial=np.inf) < sheet.stroke]

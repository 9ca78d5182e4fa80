"""What a pin says of the ink around it, beyond its own place."""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from nervetrace.analysis import Floats
from nervetrace.digitize._profiles import runs
from nervetrace.digitize._traces.curve import Curve, cover, through
from nervetrace.digitize._traces.paths import thread
from nervetrace.digitize._traces.pieces import find_links, find_pieces
from nervetrace.digitize._traces.tracing import Tracing, sample

BARE = 0.15  # of the trace's ink
_SHORT = 0.25  # share of the sweep; a longer stroke may be the trace itself
_STROKE_END = 1.5  # so cheap that a stroke ends at any kink or gap
_MISSED = 5  # strokes; a nearer pin may be a click that was meant for the stroke
_WIPE = 1.2  # strokes, to each side


def with_missed_ink(tracing: Tracing, pins: Floats) -> Tracing:
    """A pin on ink that was not taken for a trace's says that it is one, with all that hangs on it."""
    brush = np.ones((5, 5), np.uint8)
    missed = pins[sample(cv2.dilate(tracing.drawn, brush), *pins.T) < BARE]
    if not len(missed):
        return tracing
    kinds = tracing.kinds
    spare = tracing.ink * (cv2.dilate(cv2.max(kinds.grid, kinds.marker), brush[:3, :3]) < 128)
    labels = cv2.connectedComponents((tracing.ink > 2 * BARE).view(np.uint8))[1]
    y, x = np.clip(missed.round().astype(int), 0, np.subtract(labels.shape, 1)).T
    pinned = np.isin(labels, [label for label in labels[y, x] if label])
    pinned = cv2.dilate(pinned.view(np.uint8), brush[:3, :3])
    return replace(tracing, drawn=np.maximum(tracing.drawn, spare * pinned))


def without_refused(tracing: Tracing, pins: Floats) -> Tracing:
    """Leave out each short stroke that passes by a pin on bare paper, as writing across a tear does."""
    bare = pins[sample(tracing.ink, *pins.T) < BARE, 1]
    if not len(bare):
        return tracing
    pieces = find_pieces(tracing)
    pieces = pieces[
        (np.abs(pieces.x[:, None] - bare).min(axis=1) < _SHORT * tracing.width) & (pieces.worth > 0)
    ]
    if len(pieces) < 2:
        return tracing
    ends = np.full(len(pieces), _STROKE_END)
    passing = [
        through(path)
        for path in thread(pieces, find_links(tracing, pieces), ends, ends)
        if np.ptp(path.x) < _SHORT * tracing.width and np.any((path.x[0] < bare) & (bare < path.x[-1]))
    ]
    refused = [stroke for stroke in passing if stroke.distance(*pins.T).min() > _MISSED * tracing.stroke]
    return tracing.only(~cover(tracing, refused, _WIPE * tracing.stroke)) if refused else tracing


def claimed(tracing: Tracing, pins: Floats, others: Sequence[Curve], own: Curve) -> list[Curve]:
    """The pinned stretches of other traces, out to where they meet this one and may have been swapped."""
    pins = pins[sample(tracing.ink, *pins.T) > BARE]  # over bare paper, the other trace is only a guess
    stretches = [
        Curve(other.x[first : last + 1], other.y[first : last + 1])
        for other in others
        for first, last in runs(own.distance(other.y, other.x) > tracing.stroke)
        if last > first
    ]
    return [
        stretch for stretch in stretches if stretch.distance(*pins.T).min(initial=np.inf) < tracing.stroke
    ]

"""Breaks trace ink into short pieces, each with a direction, and prices the links between them."""

from dataclasses import dataclass, fields

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from nervetrace.analysis import Floats
from nervetrace.digitize._traces.tracing import Tracing, sample

Indices = NDArray[np.intp]

# Worth and cost are lengths: a pixel's length of solid, unexplained ink is worth 1.
_BEND = 15.0  # of a squared radian: more, and small sharp waves are skipped; less, and lettering is followed
_BLANK = 1.5  # of a pixel's length without ink
_TRAVEL = 0.06  # of any length, so that no path rides on another's ink for nothing
_RECOLOUR = 60.0  # of a complete change of hue
_DEAREST = 220.0
_FAINT = 0.2  # of the strongest trace
_SOLID = 0.35  # ink above this counts in full, so that a pale trace does too
_COHERENT = 0.55  # dots and junctions have no one direction, and fall below this
_REACH = 7  # pieces' spacings that an ordinary link may span
_LEAP = 0.16  # share of the sweep that a link between loose ends may span, as under a label
_MOST = 6000  # more pieces than this is a photograph or noise


@dataclass(frozen=True, eq=False)
class Pieces:
    y: Floats
    x: Floats
    angle: Floats  # from the time axis, in radians; positive is down
    worth: Floats  # 0 where a trace could run unseen
    hue: Floats  # (n, 3), of unit length, or zero where it is unknown

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, chosen: Indices | NDArray[np.bool_] | slice) -> "Pieces":
        return Pieces(
            self.y[chosen], self.x[chosen], self.angle[chosen], self.worth[chosen], self.hue[chosen]
        )

    def __add__(self, other: "Pieces") -> "Pieces":
        return Pieces(
            *(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self))
        )


@dataclass(frozen=True, eq=False)
class Links:
    """Ways from a piece to a later one."""

    source: Indices
    target: Indices
    cost: Floats
    bend: Floats  # the part of the cost that is for bending
    blank: Floats  # and for crossing bare paper

    def weighed(self, *, bend: float = 1.0, blank: float = 1.0) -> "Links":
        cost = self.cost + (bend - 1) * self.bend + (blank - 1) * self.blank
        return Links(self.source, self.target, cost, bend * self.bend, blank * self.blank)

    def among(self, chosen: NDArray[np.bool_]) -> "Links":
        """The links between chosen pieces, renumbered."""
        kept, number = chosen[self.source] & chosen[self.target], np.cumsum(chosen) - 1
        return Links(
            number[self.source[kept]],
            number[self.target[kept]],
            self.cost[kept],
            self.bend[kept],
            self.blank[kept],
        )


def spacing(tracing: Tracing) -> int:
    return max(round(1.3 * tracing.stroke), 3)


def unseen(y: Floats, x: Floats) -> Pieces:
    """Level pieces that stand on no ink of their own."""
    return Pieces(y, x, np.zeros(len(x)), np.zeros(len(x)), np.zeros((len(x), 3)))


def find_pieces(tracing: Tracing) -> Pieces:
    """Pieces on the ridge of every stroke, and along the frame, in order of time."""
    step, blur = spacing(tracing), max(0.33 * tracing.stroke, 0.8)
    smooth = cv2.GaussianBlur(tracing.drawn, (0, 0), blur)
    smooth *= np.hypot(1, 2.5 * blur / tracing.stroke)  # restores the height that the blur took
    across_x, across_y, across_height = _crests(smooth, step)
    down_y, down_x, down_height = _crests(smooth.T, step)
    y, x = np.r_[across_y, down_y], np.r_[across_x, down_x]
    height = np.r_[across_height, down_height]
    angle, coherence = _directions(smooth, y, x, max(0.6 * tracing.stroke, 1.5))

    steep = np.arange(len(x)) >= len(across_x)
    along = np.abs(np.where(steep, np.sin(angle), np.cos(angle)))
    upright = np.clip((np.pi / 2 - np.abs(angle)) / np.radians(2.5), 0.1, 1)  # more often a tick than a flank
    worth = step / np.maximum(along, 0.7) * np.minimum(height / _SOLID, 1) * upright
    tint = sample(cv2.merge(tracing.kinds.contrast), y, x) + 12  # so that noise in faint ink has no hue
    pieces = Pieces(y, x, angle, worth, tint / np.linalg.norm(tint, axis=1, keepdims=True))
    inside = (
        (x > tracing.left + tracing.stroke)
        & (x < tracing.right)
        & (y > tracing.top - 3)
        & (y < tracing.bottom + 3)
    )
    pieces = pieces[inside & (coherence > _COHERENT) & (along > 0.69)]
    pieces = pieces[np.argsort(-pieces.worth)[:_MOST]] + _hiding_places(tracing, 4 * step)
    return pieces[np.argsort(pieces.x, kind="stable")]


def find_links(tracing: Tracing, pieces: Pieces, dearest_leap: float = 0.7 * _DEAREST) -> Links:
    step, points = spacing(tracing), np.column_stack([pieces.y, pieces.x])
    near = price(tracing, pieces, *KDTree(points).query_pairs(_REACH * step, output_type="ndarray").T)
    length = np.hypot(*(points[near.target] - points[near.source]).T)
    snug = (length < 2.5 * step) & (near.cost < 2 * step)
    followed, preceded = (
        np.bincount(end[snug], minlength=len(pieces)) > 0 for end in (near.source, near.target)
    )
    ends, starts = np.flatnonzero(preceded & ~followed), np.flatnonzero(followed & ~preceded)
    # The last piece before a gap is often bent by whatever made the gap, so its neighbour may leap too.
    ends = np.union1d(ends, near.source[snug & np.isin(near.target, ends)])
    starts = np.union1d(starts, near.target[snug & np.isin(near.source, starts)])
    pairs = KDTree(points[ends]).sparse_distance_matrix(
        KDTree(points[starts]), _LEAP * tracing.width, output_type="ndarray"
    )
    pairs = pairs[(pairs["v"] > _REACH * step) & (ends[pairs["i"]] < starts[pairs["j"]])]
    return join(near, price(tracing, pieces, ends[pairs["i"]], starts[pairs["j"]], dearest=dearest_leap))


def join(*parts: Links) -> Links:
    return Links(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Links)))


def price(
    tracing: Tracing, pieces: Pieces, source: Indices, target: Indices, dearest: float = _DEAREST
) -> Links:
    """The cost of the smoothest curve that leaves one piece and meets another, each in its own direction."""
    dy, dx = pieces.y[target] - pieces.y[source], pieces.x[target] - pieces.x[source]
    length, chord = np.hypot(dy, dx) + 1e-6, np.arctan2(dy, dx)
    a, b = pieces.angle[source] - chord, pieces.angle[target] - chord
    bend = _BEND * (a * a + a * b + b * b) * (0.6 + 1.5 * tracing.stroke / np.maximum(length, tracing.stroke))
    likely = bend + _TRAVEL * length < dearest
    source, target = source[likely], target[likely]
    dy, dx, length, bend = dy[likely], dx[likely], length[likely], bend[likely]
    a, b = a[likely], b[likely]

    t = np.linspace(0.08, 0.92, 7, dtype=np.float32)[:, None]
    bulge = t * (1 - t) * ((1 - t) * a.astype(np.float32) - t * b.astype(np.float32))
    y, x = pieces.y[source] + t * dy + bulge * dx, pieces.x[source] + t * dx - bulge * dy
    at_piece = sample(tracing.ink, pieces.y, pieces.x)
    full = np.clip(0.7 * np.minimum(at_piece[source], at_piece[target]), 0.6 * _SOLID, 0.55)
    blank = np.clip(1 - sample(tracing.ink, y, x) / full, 0, 1).mean(axis=0)
    blank[_on_edge(tracing, pieces.y[source]) & _on_edge(tracing, pieces.y[target]) & (np.abs(dy) < 4)] = 0.2
    known = pieces.hue[source].any(axis=1) & pieces.hue[target].any(axis=1)
    recolour = known * np.maximum(np.linalg.norm(pieces.hue[source] - pieces.hue[target], axis=1) - 0.15, 0)
    # Of two ways over the same ink, the one with shorter links is a little cheaper.
    blank = _BLANK * length * blank
    cost = bend + blank + length * (_TRAVEL + 0.001 * length) + _RECOLOUR * recolour
    return Links(*(part[cost < dearest] for part in (source, target, cost, bend, blank)))


def _on_edge(tracing: Tracing, y: Floats) -> NDArray[np.bool_]:
    return (y < tracing.top + 1) | (y > tracing.bottom - 1)


def _crests(smooth: NDArray[np.float32], step: int) -> tuple[Floats, Floats, Floats]:
    """Column, row and height of each maximum down every `step`-th column."""
    cut = np.ascontiguousarray(smooth[:, ::step])
    row, column = np.nonzero((cut[1:-1] > _FAINT) & (cut[1:-1] >= cut[:-2]) & (cut[1:-1] > cut[2:]))
    before, at, after = (cut[row + shift, column].astype(float) for shift in range(3))
    return column * float(step), row + 1 + (before - after) / (2 * (before - 2 * at + after)), at


def _directions(smooth: NDArray[np.float32], y: Floats, x: Floats, radius: float) -> tuple[Floats, Floats]:
    """Direction of the stroke at each point, and how clearly it has one, from the structure tensor."""
    down, right = cv2.Scharr(smooth, -1, 0, 1), cv2.Scharr(smooth, -1, 1, 0)
    steps = np.linspace(-1.6, 1.6, 5)
    dy, dx = (offsets.reshape(-1, 1) for offsets in np.meshgrid(steps, steps))
    weight = np.exp(-(dy**2 + dx**2) / 2).ravel()
    gy, gx = (sample(gradient, y + radius * dy, x + radius * dx) for gradient in (down, right))
    yy, xx, xy = weight @ (gy * gy), weight @ (gx * gx), weight @ (gx * gy)
    return np.arctan2(-2 * xy, yy - xx) / 2, np.hypot(2 * xy, yy - xx) / (yy + xx + 1e-9)


def _hiding_places(tracing: Tracing, step: int) -> Pieces:
    """A clipped trace runs along the frame."""
    y, x = np.meshgrid([tracing.top, tracing.bottom], np.arange(tracing.left + step, tracing.right, step))
    return unseen(y.ravel(), x.ravel())

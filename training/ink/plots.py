"""Draws one plot, with every trait chosen at random. Variety carries over to real pictures, not realism."""

from dataclasses import dataclass

import numpy as np
import shapes
from canvas import Canvas, Colour, box, oval
from shapes import Floats


@dataclass(frozen=True)
class Pen:
    width: float
    em: float  # of lettering
    colours: list[Colour]  # of traces, rules, markers and text

    def colour(self, canvas: Canvas) -> Colour:
        return self.colours[canvas.rng.integers(len(self.colours))]


def draw_plot(canvas: Canvas, pen: Pen, corner: Floats, size: Floats) -> list[Floats]:
    """Gives the paths of its traces."""
    rng = canvas.rng
    columns = rng.choice([8, 8, 10, 10, 10, 10, 12, 20, 5])
    rows = max(round(size[1] / size[0] * columns * rng.choice([1, rng.uniform(0.6, 1.7)])), 2)
    xs, ys = (np.linspace(a, a + b, n + 1) for a, b, n in zip(corner, size, (columns, rows), strict=True))
    outline = box(xs[0], ys[0], xs[-1], ys[-1])
    is_gridded = rng.random() < 0.65
    if is_gridded:
        _grid(canvas, pen, xs, ys)
    edge = rng.choice(
        ["frame", "axes", "line", "none"], p=[0.66, 0.1, 0.1, 0.14] if is_gridded else [0.25, 0.2, 0.4, 0.15]
    )
    _edges(canvas, pen, xs, ys, edge)
    rests = ys[1:-1] if is_gridded and rng.random() < 0.4 else None  # some machines rest traces on rows
    is_raster = rng.random() < 0.1
    paths = (
        _raster(canvas, pen, corner, size) if is_raster else _traces(canvas, pen, corner, size, edge, rests)
    )
    for _ in range(rng.choice([0, 0, 0, 0, 1, 2])):
        x, y = corner + size * rng.random(2)
        x = rng.choice([x, x, rng.choice(xs)])
        cursor = [(x, ys[0]), (x, ys[-1])] if rng.random() < 0.8 else [(x, y), (xs[-1], y)]
        off = rng.choice([0, rng.uniform(2, 6)])
        canvas.broken(cursor, pen.width * rng.uniform(0.4, 1), pen.colour(canvas), "rule", 5, off)
    for _ in range(rng.choice([0, 1, 1, 2]) if is_gridded else rng.choice([1, 2, 2])):
        _bar(canvas, pen, corner + size * rng.uniform(0.05, 1.05, 2), size[0] * rng.uniform(0.06, 0.2))
    colour = pen.colour(canvas)
    for number, (x, y) in enumerate(outline[:4]):
        inwards = rng.choice([-1, 1]) * pen.em * rng.uniform(0.6, 1.1)
        if rng.random() < 0.6:
            sort, anchor = ("words" if number < 2 else "scale"), float(number in (1, 2))
            canvas.write(sort, (x + 3 - 6 * anchor, y + inwards), pen.em, colour, anchor=anchor)
    return paths


def _grid(canvas: Canvas, pen: Pen, xs: Floats, ys: Floats) -> None:
    rng = canvas.rng
    style = rng.choice(["solid", "dots", "dashes", "crossings", "paper"], p=[0.16, 0.18, 0.17, 0.36, 0.13])
    ink, strength = pen.colour(canvas), rng.choice([1, rng.uniform(0.25, 1), rng.uniform(0.1, 0.4)])
    width, cell = rng.uniform(0.5, max(0.9, 0.9 * pen.width)), np.array([xs[1] - xs[0], ys[1] - ys[0]])

    def rulings(xs: Floats, ys: Floats) -> list[list[tuple[float, float]]]:
        return [[(x, ys[0]), (x, ys[-1])] for x in xs] + [[(xs[0], y), (xs[-1], y)] for y in ys]

    if style == "paper" and (parts := rng.choice([2, 4, 5, 5, 10])) * 4 < cell.min():
        strength, width = max(strength, 0.35), max(width, 1.1)
        fine = [np.linspace(each[0], each[-1], parts * (len(each) - 1) + 1) for each in (xs, ys)]
        canvas.lines(rulings(*fine), 0.6 * width, canvas.blend(ink, strength * rng.uniform(0.3, 0.6)), None)
    if style == "crossings":
        arm = rng.choice([0.1, 0.1, 0.6, rng.uniform(1, 3.5), *rng.uniform(0.04, 0.12, 3) * cell.min()])
        points = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 1, 2)
        points = points[rng.random(len(points)) < rng.choice([1, 1, 0.8])]
        arms = np.concatenate(
            [points + arm * np.array([step, np.negative(step)]) for step in ((1, 0), (0, 1))]
        )
        canvas.lines(arms, width + 0.6 * (arm < 1), canvas.blend(ink, max(strength, 0.3)), None)
        canvas.lines(arms, max(width + 0.6, 3.5 if arm < 1 else 2), None, "grid")
    elif style in ("dots", "dashes"):
        dots, on, off = (
            rng.choice([4, 5, 5, 10, 10, 20]),
            rng.uniform(1, max(8, cell.min() / 5)),
            rng.uniform(2, 7),
        )
        for number, line in enumerate(rulings(xs, ys)):
            if style == "dots":
                on, off = 0.1, max(cell[int(number < len(xs))] / dots, 3) - 0.1
            colour = canvas.blend(ink, max(strength, 0.2))
            canvas.broken(line, width + 0.5 * (style == "dots"), colour, "grid", on, off)
    else:
        canvas.lines(rulings(xs, ys), width, canvas.blend(ink, strength), "grid")


def _edges(canvas: Canvas, pen: Pen, xs: Floats, ys: Floats, edge: str) -> None:
    rng, outline = canvas.rng, box(xs[0], ys[0], xs[-1], ys[-1])
    width, colour = (
        pen.width * rng.uniform(0.45, 1.4),
        canvas.blend(pen.colour(canvas), rng.choice([1, 1, 0.5])),
    )
    if edge == "none":
        return
    sides = {"frame": outline, "axes": outline[[0, 3, 2]], "line": outline[[0, 3]]}
    canvas.lines([sides[edge]], width, colour, "rule")
    if edge == "line" or (edge == "frame" and rng.random() < 0.7):
        return
    tick = rng.choice([-1, 1]) * rng.uniform(2.5, 5) * max(width, 1)
    for side in (0, -1) if edge == "frame" and rng.random() < 0.6 else (0,):
        out = tick * (1 + 2 * side)
        canvas.lines([[(x, ys[~side]), (x, ys[~side] + out)] for x in xs], width, colour, "rule")
        canvas.lines([[(xs[side], y), (xs[side] - out, y)] for y in ys], width, colour, "rule")
    if rng.random() < 0.7:
        sort = rng.choice(["number", "letter"])
        for x in xs[:: 1 + len(xs) // 9]:
            canvas.write(sort, (x, ys[-1] + 5 + pen.em), pen.em, colour, anchor=0.5)
        for y in ys:
            canvas.write(sort, (xs[0] - 8, y), pen.em, colour, anchor=1)
        canvas.write("words", (xs[0] - 3.5 * pen.em, ys.mean()), pen.em, colour, anchor=0.5, turn_deg=90)


def _traces(
    canvas: Canvas, pen: Pen, corner: Floats, size: Floats, edge: str, rests: Floats | None
) -> list[Floats]:
    rng = canvas.rng
    count, time = rng.choice([1, 2, 2, 2, 3, 3, 4, 5]), np.linspace(0, 1, int(2 * size[0]))
    gain, length = size[1] / count * rng.uniform(0.3, 1.5), np.exp(rng.uniform(np.log(0.05), np.log(0.45)))
    onset, stimulus = rng.uniform(0.04, 0.3), rng.choice([0, 0, 0, 0, 0.03])
    grain, has_artefact = (
        rng.choice([0, 0, 0, 0.25, 0.5, rng.uniform(0, 3), rng.uniform(0, 3)]),
        rng.random() < 0.65,
    )
    marks = rng.choice(
        [
            "",
            "",
            "tick",
            "tick",
            "tick",
            "tick",
            "plus",
            "plus",
            "cross",
            "cross",
            "arrow",
            "triangle",
            "triangle",
            "dot",
            "pointer",
        ]
    )
    is_compared, is_overlaid, is_broken, is_lettered = rng.random(4) < (0.2, 0.08, 0.07, 0.3)
    label_at, mark_colour, paths = rng.choice([-0.02, 0.99, 1.02]), pen.colour(canvas), []
    mark_size, reach = (
        max(pen.width, 1.2) * rng.uniform(2, rng.choice([5.5, 5.5, 11])),
        rng.choice([1, 1, 1, rng.uniform(0.6, 1)]),
    )
    for number in range(count):
        baseline = corner[1] + size[1] * (0.6 if is_overlaid else (number + 0.8) / (count + 0.4))
        baseline = baseline if rests is None else rests[np.abs(rests - baseline).argmin()]
        height = (
            gain
            * rng.choice([1, 1, 1, 0.8, rng.random(), rng.random(), rng.random() ** 6])
            * rng.choice([1] * 9 + [-1])
        )
        up = height * (
            shapes.needle(rng, time) if rng.random() < 0.03 else shapes.response(rng, time, onset, length)
        )
        marked = [int(onset * len(time)), up.argmax(), up.argmin(), rng.integers(len(time))]
        up = np.minimum(up, rng.uniform(0.6, 0.9) * abs(height)) if rng.random() < 0.04 else up
        up += gain * has_artefact * shapes.artefact(rng, time, stimulus) + shapes.noise(rng, len(time), grain)
        up += gain * rng.choice([0, 0, rng.normal(0, 0.2)]) * time
        up[marked[0] :] += rng.choice([0, 0, 0, 0, rng.uniform(0, 0.1)]) * gain
        path = np.column_stack([corner[0] + size[0] * time * reach, baseline - up])
        if edge == "frame":
            path[:, 1] = path[:, 1].clip(corner[1], corner[1] + size[1])
        colour = canvas.blend(pen.colour(canvas), rng.choice([1, 1, 1, 1, rng.uniform(0.35, 1)]))
        dashes = pen.width * rng.choice([0.1, rng.uniform(1, 5)]), pen.width * rng.uniform(1.5, 3.2)
        if rng.random() < 0.04:
            wave = path[marked[0] :][np.logical_and.accumulate(path[marked[0] :, 1] < baseline + 1 + grain)]
            canvas.fill(np.vstack([wave, path[marked[0]]]), canvas.blend(colour, rng.uniform(0.15, 0.55)))
        if is_compared:
            other = baseline - gain * shapes.response(rng, time, onset * rng.uniform(0.7, 1), length)
            canvas.broken(
                np.c_[path[:, 0], other], pen.width * rng.uniform(0.6, 1), colour, "dashed", *dashes
            )
        if is_broken:
            canvas.broken(path, pen.width, colour, "dashed", *dashes)
        else:
            _stroke(canvas, path, pen.width, colour)
        for index in marked[: rng.choice([1, 2, 4, 4])]:
            _marker(canvas, pen, marks, path[index], mark_size, mark_colour, is_lettered)
        if rng.random() < 0.7:
            at = (
                corner[0] + label_at * size[0],
                path[-1 if label_at > 0 else 0, 1] - (label_at == 0.99) * 0.7 * pen.em,
            )
            canvas.write(
                rng.choice(["words", "words", "scale"]), at, pen.em, colour, anchor=float(label_at < 1)
            )
        paths.append(path)
        onset = min(onset + rng.uniform(0.02, 0.2), 0.85)
    return paths


def _stroke(canvas: Canvas, path: Floats, width: float, colour: Colour) -> None:
    """A trace, which may be pale where the pen moved fast."""
    if canvas.rng.random() < 0.06:  # a coarse printer leaves a line of touching dots
        canvas.broken(path, width, colour, "trace", 0.1, width * canvas.rng.uniform(0.8, 1.15))
        return
    if canvas.rng.random() > 0.08:
        canvas.lines([path[:: canvas.rng.choice([1, 1, 4])]], width, colour, "trace")
        return
    canvas.lines([path], width, canvas.blend(colour, canvas.rng.uniform(0.15, 0.5)), "trace")
    slow = np.abs(np.diff(path[:, 1])) < canvas.rng.uniform(0.2, 1)
    canvas.lines(np.stack([path[:-1], path[1:]], axis=1)[slow], width, colour, None)


def _raster(canvas: Canvas, pen: Pen, corner: Floats, size: Floats) -> list[Floats]:
    """Many sweeps close together, with late waves after a change of gain."""
    rng, time = canvas.rng, np.linspace(0, 1, int(2 * size[0]))
    count, split, spread = rng.integers(6, 17), rng.uniform(0.25, 0.5), rng.choice([0.75, 0.75, 0.1])
    first = (
        size[1]
        * rng.uniform(0.08, 0.3)
        * shapes.response(rng, time, rng.uniform(0.03, 0.1), rng.uniform(0.06, 0.2))
    )
    late, colour, paths = rng.uniform(split, 0.7), pen.colour(canvas), []
    for baseline in corner[1] + size[1] * (0.55 + spread * np.linspace(-0.5, 0.5, count)):
        up = size[1] * rng.uniform(0, 0.1) * shapes.response(rng, time, late + rng.uniform(0, 0.04), 0.1)
        up = np.where(time < split, first * rng.uniform(0.9, 1), up + shapes.noise(rng, len(time), 0.5))
        paths.append(np.column_stack([corner[0] + size[0] * time, baseline - up]))
    canvas.lines(paths, min(pen.width, size[1] / count / 5 + 0.5), colour, "trace")
    for share in (split, late)[: rng.integers(3)]:
        canvas.lines([corner + size * [(share, 0), (share, 1)]], pen.width, pen.colour(canvas), "rule")
    return paths


def _marker(
    canvas: Canvas, pen: Pen, style: str, at: Floats, size: float, colour: Colour, lettered: bool
) -> None:
    rng = canvas.rng
    side, width = rng.choice([-1, 1]), pen.width * rng.uniform(0.5, 1.1)
    gap = rng.uniform(0, 1.2)
    strokes = {
        "tick": [[(0, -1), (0, rng.choice([1, 1, 1, 0]))]],
        "plus": [[(0, -1), (0, 1)], [(-1, 0), (1, 0)]],
        "cross": [[(-0.7, -0.7), (0.7, 0.7)], [(-0.7, 0.7), (0.7, -0.7)]],
        "arrow": [[(x, gap), (2 * x, gap + y)] for x, y in ((0, rng.uniform(2, 6)), (0.01, 0))],
        "pointer": [[(0, gap), (0, gap + rng.uniform(2, 6))]],
    }
    if style == "arrow":
        strokes[style][1:] = [[(0, gap), (x, gap + 1)] for x in (-0.6, 0.6)]
    if style in strokes:
        canvas.lines(at + size * np.multiply(strokes[style], (1, side)), width, colour, "marker")
    if style in ("triangle", "pointer"):
        head = np.array([(0, gap / 2), (-0.5, gap / 2 + 1.3), (0.5, gap / 2 + 1.3)])
        outline = at + min(size, 14) * head[[0, 1, 2, 0]] * (rng.uniform(1, 1.5), side)
        canvas.lines([outline], min(width, 1.5), colour, "marker")
        if style == "pointer" or rng.random() < 0.5:
            canvas.fill(outline, colour, "marker")
    if style == "dot":
        canvas.lines([oval(at, 0.55 * min(size, 10))], rng.choice([width, min(size, 10)]), colour, "marker")
    if lettered:
        far = style in ("arrow", "pointer")
        place = at + np.array([0, side * (size * (5 if far else 1) + 0.55 * pen.em)])
        canvas.write("scale" if far else "letter", place, 0.85 * pen.em, colour, anchor=0.5)


def _bar(canvas: Canvas, pen: Pen, corner: Floats, length: float) -> None:
    rng, colour = canvas.rng, pen.colour(canvas)
    across = length * rng.choice([1, 1, 1, -1])
    up = -length * rng.choice([1, rng.uniform(0.4, 1.8)]) * rng.choice([1, 1, 1, 1, -1])
    gap, cap = rng.choice([0, 0, 0, rng.uniform(0.15, 0.6)]), rng.choice([0, 0, 0, 0, 1.5 * pen.width + 1.5])
    width, turned = pen.width * rng.uniform(0.6, 2.2), rng.random() < 0.1
    clear = rng.choice([0, 0, rng.uniform(0, 2)]) * pen.em + width
    for arm in np.array([(across, 0), (0, up)])[rng.random(2) < 0.95]:
        ends = corner + arm * [[gap], [gap + 1]]
        canvas.lines([ends], width, colour, "bar")
        if cap:
            canvas.lines(ends[:, None] + cap * np.sign(arm[::-1]) * [[-1], [1]], width, colour, "bar")
        if arm[0]:
            place = np.add(ends.mean(axis=0), (0, -np.sign(up) * (0.75 * pen.em + clear)))
            canvas.write("scale", place, pen.em, colour, anchor=0.5)
        else:
            side = -np.sign(across) * rng.choice([1, 1, 1, -1])
            place = np.add(ends.mean(axis=0), (side * (pen.em * rng.uniform(0.3, 0.8) + clear), 0))
            anchor = 0.5 if turned else float(side < 0)
            canvas.write("scale", place, pen.em, colour, anchor=anchor, turn_deg=90 * turned)

"""A part of a random page: plots, their surroundings, what people do to paper, and the wear of copying."""

import cv2
import numpy as np
import shapes
from canvas import Bytes, Canvas, Colour, box, oval
from numpy.random import Generator
from plots import Pen, draw_plot
from shapes import Floats

SIZE = (512, 384)  # (x, y)
_POINTER = np.array([(0, 0), (0, 16), (4, 12), (7, 19), (9, 18), (7, 11), (12, 11), (0, 0)])


def draw_page(rng: Generator) -> tuple[Bytes, Bytes]:
    """A picture, and how much each of its pixels is of each kind of ink."""
    is_screen = rng.random() < 0.2
    paper = (
        rng.uniform(0, 60, 3) * rng.random() if is_screen else 255 - rng.uniform(0, 70, 3) * rng.random() ** 3
    )
    canvas = Canvas(rng, SIZE, _colour(paper), rng.choice([0, 0, 0, 1, 1, 3, 5, 10]) * rng.normal())
    width = np.exp(rng.uniform(np.log(190), np.log(1000)))
    size = width * np.array([1, rng.uniform(0.45, 1.25)])
    colours = [_ink(rng, is_screen) for _ in range(rng.choice([1, 1, 1, 2, 4] + 3 * is_screen * [5]))]
    pen_px = float(np.clip(width / 400 * np.exp(rng.normal(0.4, 0.4)), 0.8, 6.5))
    pen = Pen(pen_px, float(np.clip(width * rng.uniform(0.022, 0.06), 7, 44)), colours)
    spare = np.subtract(SIZE, size)
    corner = rng.uniform(np.minimum(spare, 0) - 40, np.maximum(spare, 0) + 60)
    corner[0] = rng.uniform(10, 120) if rng.random() < 0.35 else corner[0]

    if not is_screen and rng.random() < 0.08:
        _show_through(canvas, pen)
    for step in np.array([(-1, 0), (1, 0), (0, -1), (0, 1)]):
        place = corner + step * (size + rng.uniform(4, 4 * pen.em))
        if np.all((place < SIZE) & (place + size > 0)):
            [_table, _prose, _drawing, _window, draw_plot, _nothing, _nothing][rng.integers(7)](
                canvas, pen, place, size
            )
    paths = (draw_plot if rng.random() < 0.89 else [_table, _prose, _drawing][rng.integers(3)])(
        canvas, pen, corner, size
    )
    for _ in range(rng.integers(4)):
        turn = rng.choice([0, 0, 0, 0, 90, -90, 180])
        sort = rng.choice(["words", "scale", "number"])
        canvas.write(
            sort, rng.random(2) * SIZE, pen.em * rng.uniform(0.7, 1.4), pen.colour(canvas), turn_deg=turn
        )
    for _ in range(rng.choice([0, 0, 1, 1, 2])):
        path = paths[rng.integers(len(paths))] if paths else rng.random((1, 2)) * SIZE
        at = path[path[:, 1].argmin() if rng.random() < 0.6 else rng.integers(len(path))]
        spoilers = [_hole, _pen_marks, _pointer, _stamp, _pen_marks, _pen_marks, _tint, _fold, _label]
        spoilers[rng.integers(len(spoilers))](canvas, pen, at)
    if paths and rng.random() < 0.04:
        _highlight(canvas, pen, paths[rng.integers(len(paths))])
    if canvas.tilt_deg and rng.random() < 0.2:
        _desk(canvas, corner, size)
    picture, labels = canvas.finish()
    return _worn(rng, picture, is_screen, pen_px), labels


def _colour(channels: Floats) -> Colour:
    return tuple(np.clip(channels, 0, 255).astype(int).tolist())


def _ink(rng: Generator, is_screen: bool) -> Colour:
    if rng.random() < (0.3 if is_screen else 0.65):
        channels = np.full(3, rng.uniform(0, 90))
    else:
        channels = rng.permutation([rng.uniform(0, 60), rng.uniform(0, 255), rng.uniform(90, 255)])
    return _colour(255 - channels if is_screen else channels)


def _nothing(canvas: Canvas, pen: Pen, corner: Floats, size: Floats) -> None:
    """Bare paper."""


def _table(canvas: Canvas, pen: Pen, corner: Floats, size: Floats) -> None:
    rng, colour = canvas.rng, pen.colour(canvas)
    xs = np.r_[
        np.arange(corner[0], corner[0] + size[0] - 2 * pen.em, pen.em * rng.uniform(3.5, 7)),
        corner[0] + size[0],
    ]
    ys = np.arange(corner[1], corner[1] + size[1], pen.em * rng.uniform(1.25, 2.2))
    width, anchor = pen.width * rng.uniform(0.4, 1.1), rng.choice([0, 0.5])
    if rng.random() < 0.4:
        canvas.fill(box(xs[0], ys[0], xs[-1], ys[1]), canvas.blend(colour, rng.uniform(0.05, 0.3)))
    canvas.lines([[(xs[0], y), (xs[-1], y)] for y in ys[:: rng.choice([1, 1, 2, 3])]], width, colour, "rule")
    if rng.random() < 0.7:
        canvas.lines([[(x, ys[0]), (x, ys[-1])] for x in xs], width, colour, "rule")
    for y in (ys[1:] + ys[:-1]) / 2:
        for x in (xs[:-1] + 3 + anchor * np.diff(xs))[rng.random(len(xs) - 1) < 0.8]:
            canvas.write(
                rng.choice(["number", "number", "scale"]), (x, y), 0.9 * pen.em, colour, anchor=anchor
            )


def _prose(canvas: Canvas, pen: Pen, corner: Floats, size: Floats) -> None:
    rng, colour = canvas.rng, pen.colour(canvas)
    turn = rng.choice([0, 0, 0, 0, 90, -90])
    along, down = (1, 0) if turn else (0, 1)
    for line in np.arange(pen.em, size[down] - pen.em, pen.em * rng.uniform(1.2, 2.5)):
        place, end = 0.0, size[along] * rng.uniform(0.4, 1) - 6 * pen.em
        while place < end:
            at = corner + np.array((line, place) if turn else (place, line))
            place += 0.3 * pen.em + canvas.write(
                "words", at, pen.em, colour, anchor=float(turn > 0), turn_deg=turn
            )
        if not turn and rng.random() < 0.08:
            rule = corner + np.array([(0, line + 0.6 * pen.em), (size[0], line + 0.6 * pen.em)])
            canvas.lines([rule], pen.width, colour, "rule")


def _drawing(canvas: Canvas, pen: Pen, corner: Floats, size: Floats) -> None:
    rng, colour = canvas.rng, _ink(canvas.rng, False)
    for number in range(rng.integers(1, 7)):
        outline = shapes.scribble(
            rng, corner + size * rng.uniform(0.35, 0.65, 2), size.min() * 0.4 / (1 + number)
        )
        if rng.random() < 0.6:
            canvas.fill(outline, canvas.blend(_ink(rng, False), rng.uniform(0.1, 0.5)))
        canvas.lines([outline], pen.width * rng.uniform(0.5, 1.2), colour, None)


def _window(canvas: Canvas, pen: Pen, corner: Floats, size: Floats) -> None:
    """Panes, buttons and icons of a program."""
    rng, ground = canvas.rng, np.full(3, canvas.rng.choice([50, 200, 235]))
    canvas.fill(box(*corner, *(corner + size)), _colour(ground))
    colour = _colour(np.where(ground > 128, 20, 230))
    for _ in range(rng.integers(4, 16)):
        extent = pen.em * np.array([rng.uniform(1, 9), rng.uniform(1, 2.5)])
        first = corner + rng.random(2) * np.maximum(size - extent, 0)
        outline = box(*first, *(first + extent))
        canvas.fill(outline, _colour(ground + rng.normal(0, 25, 3) + rng.normal(0, 25)), hides=True)
        canvas.lines([outline], 1, colour, "rule")
        if extent[0] > 5 * pen.em:
            canvas.write("scale", first + extent / 2, pen.em, colour, anchor=0.5)
        else:
            canvas.fill(shapes.scribble(rng, first + extent / 2, 0.6 * pen.em), _ink(rng, False))


def _show_through(canvas: Canvas, pen: Pen) -> None:
    rng, time = canvas.rng, np.linspace(0, 1, 400)
    colour = canvas.blend(pen.colours[0], rng.uniform(0.06, 0.24))
    for _ in range(3):
        up = rng.uniform(30, 150) * shapes.response(rng, time, rng.uniform(0.1, 0.5), rng.uniform(0.1, 0.3))
        canvas.lines(
            [np.c_[SIZE[0] * (1 - time), rng.uniform(0, SIZE[1]) - up]], 1.5 * pen.width, colour, None
        )
        canvas.write("words", rng.random(2) * SIZE, pen.em, colour, turn_deg=180, kind=None)
    canvas.picture = cv2.GaussianBlur(canvas.picture, (0, 0), rng.uniform(1, 3))


def _desk(canvas: Canvas, corner: Floats, size: Floats) -> None:
    """What lies beyond the edges of a photographed sheet."""
    rng = canvas.rng
    first, last = corner - rng.uniform(25, 130, 2), corner + size + rng.uniform(25, 130, 2)
    sheet = box(*first, *last)
    canvas.fill(
        np.vstack([sheet, box(*(first - 600), *(last + 600))]),
        _colour(rng.uniform(20, 170) + rng.normal(0, 15, 3)),
        hides=True,
    )


def _hole(canvas: Canvas, pen: Pen, at: Floats) -> None:
    rng, radius = canvas.rng, canvas.rng.uniform(8, 35)
    outline = oval(at + rng.normal(0, radius / 2, 2), radius)
    canvas.fill(outline, _colour(np.full(3, rng.choice([10, 60, 250, 255]))), "cover", hides=True)
    canvas.lines([outline], rng.uniform(1, 3), _colour(np.full(3, rng.uniform(40, 170))), "cover")


def _pointer(canvas: Canvas, pen: Pen, at: Floats) -> None:
    zoom, (inside, edge) = canvas.rng.uniform(0.9, 3), canvas.rng.choice([(255, 0), (255, 0), (0, 255)])
    outline = at + zoom * (_POINTER - canvas.rng.uniform(0, 8, 2))
    canvas.fill(outline, _colour(np.full(3, inside)), "cover", hides=True)
    canvas.lines([outline], max(0.8 * zoom, 1), _colour(np.full(3, edge)), "cover")


def _stamp(canvas: Canvas, pen: Pen, at: Floats) -> None:
    rng = canvas.rng
    colour, turn, em = (
        canvas.blend(_ink(rng, False), rng.uniform(0.5, 1)),
        rng.normal(0, 20),
        rng.uniform(28, 60),
    )
    half = canvas.write("words", at, em, colour, anchor=0.5, turn_deg=turn, kind="cover") / 2 + 10
    outline = box(-half, -0.7 * em, half, 0.7 * em) @ cv2.getRotationMatrix2D((0, 0), turn, 1)[:, :2].T
    canvas.lines([at + outline], rng.uniform(2, 5), colour, "cover")


def _pen_marks(canvas: Canvas, pen: Pen, at: Floats) -> None:
    """A ring, or a slanting arrow with a word."""
    rng = canvas.rng
    colour, width = rng.choice([pen.colour(canvas), _ink(rng, False)]), pen.width * rng.uniform(0.7, 2)
    colour = _colour(colour)
    if rng.random() < 0.4:
        ring = oval(at + rng.normal(0, 15, 2), rng.uniform(25, 110, 2)) + np.linspace(0, 1, 48)[
            :, None
        ] * rng.normal(0, 5, 2)
        canvas.broken(ring, width, colour, None, 9, rng.choice([0, 0, 6]))
        return
    way = np.exp(1j * (rng.uniform(0.25, 1.3) + rng.integers(4) * np.pi / 2))
    width *= rng.choice([1, 1, 2, 3])
    head = 3 * width + 5
    points = way * (
        np.array([0, rng.uniform(35, 120), head * (1 + 0.45j), head * (1 - 0.45j)]) + rng.uniform(0, 8)
    )
    tip, tail, *wings = at + np.column_stack([points.real, points.imag])
    canvas.lines([[(tip + wings[0] + wings[1]) / 3, tail]], width, colour, None)
    canvas.lines([[wings[0], tip, wings[1]]], min(width, 3), colour, None)
    if rng.random() < 0.6:
        canvas.fill([tip, *wings], colour)
    canvas.write("words", tail, pen.em, colour, anchor=float(way.real < 0), turn_deg=rng.normal(0, 5))


def _tint(canvas: Canvas, pen: Pen, at: Floats) -> None:
    """A highlighter's stroke, or a band of normal values."""
    rng = canvas.rng
    half = rng.permutation([rng.uniform(6, 45), rng.uniform(40, 400)])
    canvas.wash(box(*(at - half), *(at + half)), _highlighter(rng))


def _highlight(canvas: Canvas, pen: Pen, path: Floats) -> None:
    """A highlighter drawn along a response."""
    rng = canvas.rng
    stretch = path[: round(len(path) * rng.uniform(0.3, 0.7)) : 4] + rng.normal(0, 2, 2)
    canvas.wash(stretch, _highlighter(rng), width=rng.uniform(5, 12) * max(pen.width, 2))


def _highlighter(rng: Generator) -> Colour:
    return _colour(rng.permutation([255, *rng.uniform(90, 255, 2)]))


def _fold(canvas: Canvas, pen: Pen, at: Floats) -> None:
    rng, along = canvas.rng, np.linspace(-20, 540, 30)
    across = rng.uniform(0, SIZE[1]) + rng.normal(0, 0.03) * along + shapes.noise(rng, 30, rng.uniform(0, 2))
    path = np.column_stack([along, across][:: rng.choice([1, 1, -1])])
    crease = np.zeros(canvas.picture.shape[:2], np.uint8)
    cv2.polylines(crease, [(2 * path).astype(np.int32)], False, int(rng.uniform(50, 170)), rng.integers(3, 9))
    shadow = np.roll(cv2.blur(crease, (41, 41)), 14, axis=0)
    shade = 255 - cv2.addWeighted(cv2.blur(crease, (5, 5)), 1, shadow, rng.uniform(0.5, 3), 0)
    canvas.picture = cv2.multiply(canvas.picture, cv2.merge([shade] * 3), scale=1 / 255)


def _label(canvas: Canvas, pen: Pen, at: Floats) -> None:
    """Words on a ground of their own, which hides what is under them."""
    half, turn = pen.em * np.array([4, 0.7]), canvas.rng.choice([0, 90])
    half = half[::-1] if turn else half
    canvas.fill(box(*(at - half), *(at + half)), canvas.paper, hides=True)
    canvas.write("words", at, pen.em, pen.colour(canvas), anchor=0.5, turn_deg=turn)


def _worn(rng: Generator, picture: Bytes, is_screen: bool, pen_px: float) -> Bytes:
    if rng.random() < 0.24:  # a small picture, enlarged
        zoom = rng.uniform(max(0.25, 0.5 / pen_px), 0.9)
        small = _compressed(rng, cv2.resize(picture, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA))
        return cv2.resize(small, SIZE, interpolation=cv2.INTER_CUBIC)
    if rng.random() < 0.25:
        return picture
    light = picture.astype(np.float32)
    if rng.random() < 0.6:
        blurred = cv2.GaussianBlur(light, (0, 0), rng.uniform(0.35, 1.2))
        light = blurred if rng.random() < 0.85 else 2 * light - blurred
    grain = cv2.resize(rng.standard_normal(SIZE[::-1], np.float32)[: rng.choice([384, 250])], SIZE)
    if not is_screen and rng.random() < 0.17:
        return _faxed(rng, light.mean(axis=2), grain)
    if not is_screen and rng.random() < 0.3:
        light = 235 + (light - 235) * rng.uniform(0.2, 0.8)
    if rng.random() < 0.5:
        shade = rng.uniform(rng.choice([0.4, 0.8]), 1, (3, 4)).astype(np.float32)
        light *= cv2.resize(shade, SIZE, interpolation=cv2.INTER_CUBIC)[..., None]
    # A camera's noise does not fade with the ink, and a picture that is turned upright has it smeared.
    grain *= rng.choice([rng.uniform(0, 0.04) * np.ptp(light[::3, ::3]), rng.uniform(2, 6)])
    light += (cv2.GaussianBlur(1.5 * grain, (0, 0), 0.6) if rng.random() < 0.3 else grain)[..., None]
    return _compressed(rng, np.clip(light, 0, 255).astype(np.uint8))


def _faxed(rng: Generator, grey: Floats, grain: Floats) -> Bytes:
    """Black and white on a coarser raster, with specks, and dithered or not."""
    coarse = (round(SIZE[0] * rng.uniform(0.85, 1)), round(SIZE[1] * rng.choice([1, 1, 0.9, 0.55])))
    grey = cv2.resize(grey / np.median(grey[::4, ::4]), coarse, interpolation=cv2.INTER_AREA)
    level = 1 - (1 - np.quantile(grey[::2, ::2], 0.004)) * rng.uniform(0.2, 0.45)
    white = grey + rng.uniform(0, 0.05) * grain[: coarse[1], : coarse[0]] > level
    white &= rng.random(white.shape, np.float32) > rng.choice([0, 3e-4, 2e-3, 0.02 * rng.random()])
    white |= rng.random(white.shape, np.float32) < rng.choice([0, 0.03, 0.1 * rng.random()])
    picture = cv2.resize(255 * white.astype(np.uint8), SIZE, interpolation=rng.choice([0, 1, 1]))
    return cv2.merge([picture] * 3)


def _compressed(rng: Generator, picture: Bytes) -> Bytes:
    quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.uniform(20, 95))]
    return cv2.imdecode(cv2.imencode(".jpg", picture, quality)[1], 1) if rng.random() < 0.55 else picture

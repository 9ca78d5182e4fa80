"""A canvas that remembers which kind of ink each stroke was."""

from functools import cache
from importlib.resources import files
from pathlib import Path

import cv2
import numpy as np
from matplotlib.font_manager import findSystemFonts
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from PIL import Image, ImageDraw, ImageFont

from nervetrace.digitize._ink import KINDS

Bytes = NDArray[np.uint8]
Colour = tuple[int, ...]

FINE = 2  # drawn pixels for each final one
_BITS = 3  # of a pixel's fraction
_THINNEST_LABEL_PX = 1.6  # a hairline is labelled this wide, so that it counts in the loss
_EM_PX = 44
_WORDS = (
    "Wrist Elbow Ankle Knee Axilla Erb's Fib.head APB ADM EDB Median Ulnar Tibial Sural Motor Sensory Amp "
    "Dist NCV Site Right Left Below Above Palm Control Stimulate: Record: Gain Sweep Polso Gomito Caviglia "
    "Handgelenk Ellenbeuge Muñeca Poignet Tornozelo Latenz Größe Épaule [Left] (ms) (µV) R L dx sx - = / "
    "the of and study was normal Patient TEST SCANNED COPY File Edit View response conduction velocity x2 %"
)
_UNITS = ("mV", "ms", "µV", "uV", "mV/D", "ms/D", "ms/Div", "mV/div", "mA", "msec", "m/s", "mm", "(µV)")
_FAMILIES = ("Liberation", "DejaVuS", "FreeS", "FreeM", "OpenSans")


@cache
def sprites() -> dict[str, list[Bytes]]:
    """Lettering of each sort, drawn once and resized at each use."""
    rng = np.random.default_rng(0)
    paths = sorted(path for path in findSystemFonts() if Path(path).name.startswith(_FAMILIES))
    paths += 2 * [path for path in paths if "Sans" in path and "Regular" in path]
    fonts = [ImageFont.truetype(path, _EM_PX) for path in paths]
    cjk = next(Path(str(files("noto_cjk_sans_jp_regular"))).rglob("*.[ot]tf"))
    japanese = ImageFont.truetype(cjk, _EM_PX)

    def drawn(string: str, font: ImageFont.FreeTypeFont | None = None) -> Bytes:
        font = font or fonts[rng.integers(len(fonts))]
        left, _, right, _ = font.getbbox(string)
        picture = Image.new("L", (int(right - left) + 4, 62))
        ImageDraw.Draw(picture).text((2 - left, 46), string, 255, font, anchor="ls")
        return np.array(picture)

    def scale() -> str:
        number = rng.choice(["1", "2", "3", "5", "10", "20", "50", "200", "5000", "0.5", ".5", "2,5"])
        return f"{number}{rng.choice(['', ' '])}{rng.choice(_UNITS)}"

    def kanji() -> str:
        ranges = [(0x4E00, 0x6FFF), (0x3041, 0x3093), (0x30A1, 0x30F3)]
        return "".join(chr(rng.integers(*ranges[rng.integers(3)])) for _ in range(rng.integers(1, 6)))

    return {
        "scale": [drawn(scale()) for _ in range(400)],
        "number": [drawn(f"{rng.uniform(-9, 60):.{rng.integers(3)}f}") for _ in range(300)],
        "letter": [drawn(rng.choice(list("OPTRSBLFMAC1234567890"))) for _ in range(200)],
        "words": [drawn(" ".join(rng.choice(_WORDS.split(), rng.integers(1, 4)))) for _ in range(700)]
        + [drawn(kanji(), japanese) for _ in range(130)],
    }


class Canvas:
    """Points are (x, y) in final pixels, before the page is tilted."""

    def __init__(self, rng: Generator, size: tuple[int, int], paper: Colour, tilt_deg: float) -> None:
        self.rng, self.size, self.paper = rng, size, paper
        shape = (size[1] * FINE, size[0] * FINE)
        self.picture = np.empty((*shape, 3), np.uint8)
        cv2.rectangle(self.picture, (0, 0), shape[::-1], paper, cv2.FILLED)
        self.labels = {kind: np.zeros(shape, np.uint8) for kind in KINDS}
        self.tilt_deg = tilt_deg
        # A photograph is sheared and foreshortened too, and its paper may be wavy.
        is_photo = tilt_deg != 0 and rng.random() < 0.55
        self.shear, self.depth = is_photo * rng.normal(0, 0.07), is_photo * rng.normal(0, 1.5e-4, 2)
        self.waves = is_photo * rng.choice([0, 0, 1]) * rng.normal(0, 2.5), rng.uniform(40, 120)
        self.crisp = tilt_deg == 0 and rng.random() < 0.2  # as a screen draws, on whole pixels

    def blend(self, colour: Colour, share: float) -> Colour:
        return tuple(round(p + share * (c - p)) for p, c in zip(self.paper, colour, strict=True))

    def lines(self, paths: ArrayLike, width: float, colour: Colour | None, kind: str | None) -> None:
        """Draw paths of equal length, label them, or both."""
        fixed = list(self._fixed(paths))
        if colour is not None:
            thickness = max(round(width * FINE) - 1, 1)
            cv2.polylines(self.picture, fixed, False, colour, thickness, cv2.LINE_AA, _BITS)
        if kind:
            thickness = round(max(width, _THINNEST_LABEL_PX) * FINE) - 1
            cv2.polylines(self.labels[kind], fixed, False, 255, thickness, cv2.LINE_AA, _BITS)

    def broken(
        self, path: ArrayLike, width: float, colour: Colour, kind: str | None, on: float, off: float
    ) -> None:
        """Dashes or dots along a path. They are labelled without their gaps."""
        points = np.asarray(path, float)
        arc = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
        along = np.arange(0, arc[-1], on + off)[:, None] + np.linspace(0, on, 3)
        self.lines(np.stack([np.interp(along, arc, part) for part in points.T], -1), width, colour, None)
        self.lines([points], width, None, kind)

    def fill(self, outline: ArrayLike, colour: Colour, kind: str | None = None, hides: bool = False) -> None:
        fixed = list(self._fixed([np.asarray(outline)]))
        cv2.fillPoly(self.picture, fixed, colour, cv2.LINE_AA, _BITS)
        for name, label in self.labels.items():
            if hides or name == kind:
                cv2.fillPoly(label, fixed, 255 * (name == kind), cv2.LINE_AA, _BITS)

    def wash(self, outline: ArrayLike, colour: Colour, width: float = 0) -> None:
        """A tint through which ink shows, as of a highlighter. With a `width`, it follows the outline."""
        filtered = np.full_like(self.picture, 255)
        fixed = list(self._fixed([np.asarray(outline)]))
        if width:
            cv2.polylines(filtered, fixed, False, colour, round(width * FINE), cv2.LINE_AA, _BITS)
        else:
            cv2.fillPoly(filtered, fixed, colour, cv2.LINE_AA, _BITS)
        self.picture = cv2.multiply(self.picture, filtered, scale=1 / 255)

    def write(
        self,
        sort: str,
        at: ArrayLike,
        em: float,
        colour: Colour,
        *,
        anchor: float = 0.0,
        turn_deg: float = 0.0,
        kind: str | None = "text",
    ) -> float:
        """Put lettering with the middle of its height at a point. Gives its width."""
        choices = sprites()[sort]
        sprite = choices[self.rng.integers(len(choices))]
        zoom = em * FINE / _EM_PX
        size = max(round(sprite.shape[1] * zoom * self.rng.uniform(0.8, 1.05)), 2), round(62 * zoom)
        centre = self._placed(at) * FINE
        if np.any(centre < -size[0]) or np.any(centre > np.add(self.picture.shape[1::-1], size[0])):
            return size[0] / FINE
        sprite, pivot = (
            cv2.resize(sprite, size, interpolation=cv2.INTER_AREA),
            (anchor * size[0], size[1] / 2),
        )
        turn_deg += self.tilt_deg
        matrix = cv2.getRotationMatrix2D(pivot, turn_deg, 1)
        matrix[:, 2] += centre - pivot
        corners = np.array([(0, 0, 1), (size[0], 0, 1), (*size, 1), (0, size[1], 1)]) @ matrix.T
        first = np.maximum(corners.min(axis=0), 0).astype(int)
        last = np.minimum(corners.max(axis=0), self.picture.shape[1::-1]).astype(int)
        if np.all(last > first):
            matrix[:, 2] -= first
            ink = cv2.warpAffine(sprite, matrix, tuple((last - first).tolist()))
            window = np.s_[first[1] : last[1], first[0] : last[0]]
            under, share = self.picture[window], ink.astype(np.float32) / 255
            under[:] = cv2.blendLinear(np.full_like(under, colour), under.copy(), share, 1 - share)
            if kind:
                np.maximum(self.labels[kind][window], ink, out=self.labels[kind][window])
        return size[0] / FINE

    def finish(self) -> tuple[Bytes, Bytes]:
        """The picture, and its labels as (rows, columns, kinds)."""
        labels = cv2.merge(
            [cv2.resize(each, self.size, interpolation=cv2.INTER_AREA) for each in self.labels.values()]
        )
        is_aliased = self.crisp and self.rng.random() < 0.5
        picture = cv2.resize(
            self.picture, self.size, interpolation=cv2.INTER_NEAREST if is_aliased else cv2.INTER_AREA
        )
        return picture, cv2.convertScaleAbs(labels, alpha=1.5)

    def _placed(self, points: ArrayLike) -> NDArray[np.floating]:
        middle = np.divide(self.size, 2)
        turn = cv2.getRotationMatrix2D((0, 0), self.tilt_deg, 1)[:, :2] @ [[1, self.shear], [0, 1]]
        away = (np.asarray(points, float) - middle) @ turn.T
        away += self.waves[0] * np.sin(away[..., ::-1] / self.waves[1])
        return middle + away / np.maximum(1 + away @ self.depth, 0.3)[..., None]

    def _fixed(self, paths: ArrayLike) -> NDArray[np.int32]:
        points = np.asarray(paths, float)
        if self.waves[0] and 1 < points.shape[1] < 6:  # so that straight lines can bend
            points = np.concatenate(
                [np.linspace(points[:, k], points[:, k + 1], 24, axis=1) for k in range(points.shape[1] - 1)],
                axis=1,
            )
        points = self._placed(points)
        points = np.round(points) + 0.25 if self.crisp else points
        return np.round(points * FINE * 2**_BITS).astype(np.int32)


def box(left: float, top: float, right: float, bottom: float) -> NDArray[np.floating]:
    return np.array([(left, top), (right, top), (right, bottom), (left, bottom), (left, top)])


def oval(centre: ArrayLike, radii: ArrayLike) -> NDArray[np.floating]:
    angles = np.linspace(0, 2 * np.pi, 48)
    return np.asarray(centre) + np.asarray(radii) * np.column_stack([np.cos(angles), np.sin(angles)])

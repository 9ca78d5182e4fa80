"""Time zero, where the text puts it after the start of the sweep."""

import re
from dataclasses import replace

from nervetrace.analysis import Doubt, Origin, Sourced, terms
from nervetrace.digitize._model import Panel
from nervetrace.digitize._text.surroundings import Surroundings

_AMOUNT = re.compile(r"\W*?[-−+]? ?(\d+(?:[.,]\d+)?) ?(div|ms|d\b|%)", re.I)
_STIMULUS = re.compile(r"\W*(stim(ulus|olo)?|est[ií]mulo|reiz|刺激)\W*", re.I)
_SWEEP = (0.02, 0.4)  # the shares of it between which a late stimulus lies


def with_stated_zero(near: Surroundings, ms_per_div: float | None) -> Panel:
    """A stated delay, or the word "Stim" at the edge of the sweep, is doubted unless the artefact agrees."""
    panel, columns = near.panel, near.panel.mapping.columns
    for text in near.texts:
        cues = [term for term in terms(text.string) if term.name == "delay"]
        if cues and (match := _AMOUNT.match(text.string, cues[0].end)):
            divisions = {"m": 1 / (ms_per_div or float("inf")), "d": 1, "%": columns / 100}[
                match[2][0].lower()
            ]
            zero = float(match[1].replace(",", ".")) * divisions
        elif _STIMULUS.fullmatch(text.string) and not near.frame.grown(-3 * text.rect.height, 0).holds(
            text.rect
        ):
            zero = (
                float(near.to_div(text.rect)[1])
                if text.rect.left > near.frame.left + text.rect.height / 2
                else 0
            )
        else:
            continue
        if _SWEEP[0] < zero / columns < _SWEEP[1]:
            seen = panel.time_zero_px and panel.mapping.to_div(panel.time_zero_px.value)[1]
            others = tuple(doubt for doubt in panel.doubts if doubt.about != "time_zero")
            if seen and abs(seen - zero) < _SWEEP[0] * columns:
                return replace(panel, doubts=others)
            row, column = panel.mapping.to_px((0, zero)).tolist()
            message = f'Time zero was put {zero:.1f} divisions into the sweep, by "{text.string}". Check it.'
            doubt = Doubt("stated-zero", "time_zero", message, ((row, column),))
            return replace(panel, time_zero_px=Sourced((row, column), Origin.READ), doubts=(*others, doubt))
    return panel

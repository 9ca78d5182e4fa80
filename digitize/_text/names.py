"""What a panel's title calls it: the nerve, the side and the kind of study."""

import re
from dataclasses import replace

from nervetrace.analysis import Doubt, names, side_named
from nervetrace.digitize._model import Reading
from nervetrace.digitize._text.layout import Text
from nervetrace.digitize._text.quantities import without_numbers
from nervetrace.digitize._text.scale_labels import Label
from nervetrace.digitize._text.surroundings import Surroundings

_TITLE_LINES = 2.5  # from the top of the frame
_SENSORY_NERVES = {"sural", "saphenous", "superficial peroneal"}
_CHECK = "Check that these are plain motor responses."


def with_names(reading: Reading, near: Surroundings, labels: list[Label]) -> Reading:
    title = " ".join(text.string for text in _title(near))
    nerve = reading.nerve or next(iter(names(title, "nerves")), None)
    inside = [text.string for text in near.texts if near.frame.holds(text.rect) and text.is_legible]
    doubts = [*reading.panel.doubts, *kind_doubts(" | ".join([title, *inside])), *_mixtures(near, title)]
    if nerve in _SENSORY_NERVES:
        doubts.append(Doubt("sensory-nerve", "kind", f"The {nerve} nerve is sensory. {_CHECK}"))
    if any(label.quantity.role == "delay" and label.quantity.value for label in labels):
        message = "The page states a delay, so the sweep may not start at the stimulus. Check time zero."
        doubts.append(Doubt("stated-delay", "time_zero", message))
    panel = replace(reading.panel, doubts=tuple(doubts))
    return Reading(panel, reading.rows, nerve, reading.side or side_named(title))


def unknown_title(near: Surroundings) -> str | None:
    """A title that names no known nerve, as it was read."""
    title = " ".join(without_numbers(text) for text in _title(near) if text.is_legible).strip()
    is_field = re.search(r":|\d{3}", title)  # "Patient: ..." and the like are not titles
    return title if sum(map(str.isalpha, title)) >= 3 and not is_field else None


def kind_doubts(string: str) -> list[Doubt]:
    """A heading that says motor and sensory covers both kinds of panel, and tells nothing of this one."""
    kinds = names(string, "studies")
    others = [kind for kind in kinds if kind != "motor" and not (kind == "sensory" and "motor" in kinds)]
    return [Doubt("other-kind", "kind", f"The page speaks of {kind} studies. {_CHECK}") for kind in others]


def _title(near: Surroundings) -> list[Text]:
    """The nearest line that names a nerve, or else the line just above the frame."""
    frame = near.frame
    span = frame.grown(0, 0.2 * frame.width)
    over = [text for text in near.texts if text.rect.right > span.left and text.rect.left < frame.right]
    above = [it for it in over if 0 < frame.top - it.rect.y < _TITLE_LINES * it.rect.height]
    choices = [it for it in near.texts if names(it.string, "nerves")] or list(filter(without_numbers, above))
    if not choices:
        return []
    # A line under the frame is more often the next panel's title.
    first = min(choices, key=lambda it: (it.rect.y > frame.bottom, frame.gap(it.rect), it.rect.y))
    level = [text for text in over if text.rect.is_level_with(first.rect) and text is not first]
    return sorted([first, *level], key=lambda text: text.rect.left)


def _mixtures(near: Surroundings, title: str) -> list[Doubt]:
    beside = [
        it for it in near.texts if near.is_beside(it.rect) and near.frame.gap(it.rect) < 2 * it.rect.height
    ]
    string = " | ".join([title, *(text.string for text in beside)])
    return [
        Doubt(
            "mixed-panel",
            "traces",
            f"The panel names the {kind} {' and '.join(found)}. Check which traces belong together.",
        )
        for kind in ("muscles", "nerves")
        if len(found := names(string, kind)) > 1
    ]

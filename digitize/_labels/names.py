"""What a title or a table's row calls a test."""

import re
from dataclasses import dataclass, fields
from typing import cast

from nervetrace.analysis import Kind, names, nerve_named, side_named, terms
from nervetrace.digitize._model import Reading

SENSORY_NERVES = {
    *("sural", "saphenous", "superficial peroneal"),
    *("medial antebrachial cutaneous", "lateral antebrachial cutaneous"),
}
_MEASURED = ("motor", "sensory", "f-wave")
_SETTING = re.compile(r"\.? ?(?:[:=/]|\(? ?[mμµu]V|[MF]\b|\d[\d.,]* ?[mμµu]V)")  # "Sens. 5 mV" is a gain


@dataclass(frozen=True)
class Names:
    """Each is None where the page does not say."""

    nerve: str | None = None
    side: str | None = None
    kind: Kind | None = None
    muscle: str | None = None
    title: str | None = None

    @classmethod
    def within(cls, string: str) -> "Names":
        """A string that names no test is no title: it may be a person's name."""
        muscles = names(string, "muscles")
        nerve, kind = nerve_named(string), kind_named(string)
        muscle = muscles[0] if len(muscles) == 1 else None
        return cls(nerve, side_named(string), kind, muscle, string if nerve or kind or muscle else None)

    @classmethod
    def of(cls, reading: Reading) -> "Names":
        """A reading is motor until something says otherwise, so only its title can vouch for that."""
        is_told = reading.kind in ("f-wave", "other")
        kind = reading.kind if is_told else kind_named(reading.title or "")
        return cls(reading.nerve, reading.side, kind, reading.muscle, reading.title)

    def __or__(self, other: "Names") -> "Names":
        return Names(*(getattr(self, it.name) or getattr(other, it.name) for it in fields(self)))

    def conflicts(self, other: "Names") -> list[str]:
        pairs = {it: (getattr(self, it), getattr(other, it)) for it in ("nerve", "side", "kind", "muscle")}
        return [name for name, (one, two) in pairs.items() if one and two and one != two]


def kind_named(string: str) -> Kind | None:
    """A heading that says both motor and sensory tells nothing. F waves are a motor nerve's too."""
    studies = [term for term in terms(string) if term.kind == "studies"]
    nerves = names(string, "nerves")
    may_be_gain = not (nerves or "velocity" in names(string, "columns"))
    found = {
        it.name
        for it in studies
        if it.spelling != "sens" or not (may_be_gain or _SETTING.match(string, it.end))
    }
    is_needle = "emg" in names(string, "other") and not (nerves or found or names(string, "sites"))
    if found - {*_MEASURED} or (is_needle and (names(string, "muscles") or side_named(string))):
        return "other"
    if "f-wave" in found or (nerves and not found and re.search(r"(?<![\w/°])F(?![\w:])", string)):
        return "f-wave"
    if len(found) == 1:
        return cast(Kind, found.pop())
    return "sensory" if nerves and {*nerves} <= SENSORY_NERVES else None

"""Finds a test or a site by its index, or by its name in any language of the vocabulary."""

import re

from nervetrace.analysis import InputError, names, nerve_named, side_named, usual_site
from nervetrace.study import Study, Test

Which = int | str

_KINDS = {"motor": "motor", "sensory": "sensory", "f-wave": r"f(?:[- ]?waves?)?", "other": "other"}


def name_of(test: Test) -> str:
    """Such as "left median motor", which finds it again."""
    parts = [part.value for part in (test.side, test.nerve, test.muscle) if part]
    return test.title if test.kind == "other" and test.title else " ".join([*parts, test.kind])


def test_index(study: Study, which: Which) -> int:
    tests = study.tests
    if not isinstance(which, str):
        if which not in range(len(tests)):
            raise InputError(f"There is no panel {which}. The study has {len(tests)}, counted from 0.")
        return int(which)
    known = [name_of(test) for test in tests]
    exact = [index for index, name in enumerate(known) if name.casefold() == which.strip().casefold()]
    return _only(exact or [i for i, test in enumerate(tests) if _fits(test, which)], "test", which, known)


def site_index(test: Test, which: Which) -> int:
    if not isinstance(which, str):
        if which not in range(count := len(test.sites)):
            raise InputError(f"There is no trace {which}. The panel has {count}, counted from 0.")
        return int(which)
    known = [site.name.value if site.name else f"Trace {n}" for n, site in enumerate(test.sites, 1)]
    exact = [index for index, name in enumerate(known) if name.casefold() == which.strip().casefold()]
    alike = [index for index, name in enumerate(known) if usual_site(name) == usual_site(which)]
    return _only(exact or alike, f"site of the {name_of(test)} test", which, known)


def _fits(test: Test, name: str) -> bool:
    """All that the name says is so of the test. It must say something."""
    kinds = [kind for kind, word in _KINDS.items() if re.search(rf"\b{word}\b", name, re.IGNORECASE)]
    own = test.nerve.value if test.nerve else ""
    nerve = nerve_named(name) or (own if own and own.casefold() in name.casefold() else None)
    side, muscles = side_named(name), names(name, "muscles")
    said = [test.kind == kind for kind in kinds]
    said += [own == nerve] if nerve else []
    said += [bool(test.side and test.side.value == side)] if side else []
    said += [bool(test.muscle and test.muscle.value in muscles)] if muscles else []
    # Otherwise a misspelt nerve would be passed over, and its side alone would choose the test.
    return all(said) and len(said) >= (1 if nerve else max(len(re.sub(r"(?i) waves?", "", name).split()), 1))


def _only(fitting: list[int], what: str, name: str, known: list[str]) -> int:
    if len(fitting) == 1:
        return fitting[0]
    choices = "; ".join(f"{index}: {known[index]}" for index in fitting or range(len(known))) or "none"
    if fitting:
        raise InputError(f"More than one {what} fits {name!r}. Give a fuller name, or an index ({choices}).")
    raise InputError(f"No {what} is called {name!r}. Give one of these, or its index ({choices}).")

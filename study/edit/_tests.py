"""Edits of what a test is, and of which traces belong to it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import get_args

from nervetrace.analysis import InputError, Kind, Origin, Sourced, names, nerve_named, side_named
from nervetrace.study._model import Study
from nervetrace.study._recording.settings import with_recordings
from nervetrace.study.edit._change import edited, settle_panel, settle_test, with_test
from nervetrace.study.edit._sites import keeping, relinked


def name_nerve(study: Study, test: int, name: str) -> Study:
    name = nerve_named(name) or name.strip()
    study = with_test(study, test, nerve=_set(name))
    return edited(settle_test(study, test, "name") if name else study, f"Named nerve {test + 1} {name!r}")


def set_side(study: Study, test: int, side: str) -> Study:
    known = side_named(side) or ""
    if side.strip() and not known:
        raise InputError(f"The side is {side!r}. Give left or right.")
    study = settle_test(with_test(study, test, side=_set(known)), test, "side")
    return edited(study, f"Set the side of nerve {test + 1} to {known or 'unknown'}")


def set_muscle(study: Study, test: int, muscle: str) -> Study:
    """Name where the response was recorded."""
    known = names(muscle, "muscles")
    muscle = known[0] if len(known) == 1 else " ".join(muscle.split())
    study = settle_test(with_test(study, test, muscle=_set(muscle)), test, "muscle")
    return edited(study, f"Set the muscle of panel {test + 1} to {muscle or 'unknown'}")


def set_kind(study: Study, test: int, kind: Kind) -> Study:
    if kind not in get_args(Kind):
        raise InputError(
            f"There is no kind of test called {kind!r}. Give one of {', '.join(get_args(Kind))}."
        )
    sites = with_recordings(study.tests[test], sensory=kind == "sensory").sites
    study = settle_test(with_test(study, test, sites=sites, kind=kind, kind_origin=Origin.SET), test, "kind")
    return edited(study, f"Set the kind of panel {test + 1} to {kind}")


def split_test(study: Study, test: int, sites: Iterable[int]) -> Study:
    """Make these sites a test of their own, on the same panel and next after this one, with no muscle yet."""
    old, taken = study.tests[test], sorted(set(sites))
    left = [index for index in range(len(old.sites)) if index not in taken]
    if not (taken and left) or len(taken) + len(left) != len(old.sites):
        raise InputError(
            "Each of the two tests needs a trace. Choose some of this test's traces, but not all."
        )
    study = settle_test(study, test, "traces", lambda doubt: doubt.code in _MIXED)
    first, second = (keeping(study.tests[test], part) for part in (left, taken))
    tests = (*study.tests[:test], first, replace(second, muscle=None), *study.tests[test + 1 :])
    return edited(replace(study, tests=tests), f"Split panel {test + 1} into two tests")


_MIXED = ("mixed-panel",)  # of the doubts about a panel's traces, those that ask which belong together


def join_tests(study: Study, test: int, other: int) -> Study:
    """Give a test the sites of another, which goes. Its own names stand, and the other's fill any gaps."""
    first, second = study.tests[test], study.tests[other]
    if test == other or first.panel != second.panel:
        raise InputError(
            "Only two tests of one plot, or two without a picture, can be joined. Choose two such."
        )
    joined = with_test(
        study,
        test,
        sites=(*first.sites, *second.sites),
        nerve=first.nerve or second.nerve,
        side=first.side or second.side,
        muscle=first.muscle or second.muscle,
        order=None,
        pairs=None,
        doubts=tuple(dict.fromkeys([*first.doubts, *second.doubts])),
    )
    joined = settle_panel(relinked(joined, test, first, second), test, "traces", lambda it: it.code in _MIXED)
    tests = joined.tests[:other] + joined.tests[other + 1 :]
    return edited(replace(joined, tests=tests), f"Joined panels {test + 1} and {other + 1}")


def delete_test(study: Study, test: int) -> Study:
    """That a page may hold another plot stays true when the panel that said so goes."""
    old = study.tests[test]
    borne = (*old.doubts, *(old.panel.doubts if old.panel and len(study.sharing(test)) == 1 else ()))
    doubts = (*study.doubts, *(doubt for doubt in borne if doubt.about == "panels"))
    tests = study.tests[:test] + study.tests[test + 1 :]
    return edited(replace(study, tests=tests, doubts=doubts), f"Deleted panel {test + 1}")


def _set(text: str) -> Sourced[str] | None:
    return Sourced(text, Origin.SET) if text else None

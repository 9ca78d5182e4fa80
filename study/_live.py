"""A study that is being recorded, and what the examiner does to it. Every change goes to the journal."""

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

from nervetrace.acquisition import Recording, Sweep
from nervetrace.analysis import (
    NERVES,
    Doubt,
    InputError,
    Kind,
    Origin,
    Sourced,
    check_positive,
    nerve_named,
    side_named,
    site_rank,
    usual_site,
)
from nervetrace.study import edit
from nervetrace.study._history import History
from nervetrace.study._live_file import LiveFile
from nervetrace.study._model import Site, Study, Test
from nervetrace.study._recording.settings import Settings, with_recordings, with_settings
from nervetrace.study.edit._sweeps import recording_with

_SWEEP_END_MS = 1000.0  # beyond any sweep


@dataclass(frozen=True, kw_only=True)
class Place:
    """Where the stimulator is."""

    nerve: str | None = None
    side: str | None = None
    site: str = "Distal"


_SetUp = tuple[Settings, Place]


def usual_sites(nerve: str | None) -> tuple[str, ...]:
    return NERVES[nerve].sites if nerve in NERVES else ("Distal", "Proximal")


class LiveStudy:
    """Continues the study at `path` if there is one, or its journal if that was never finished.

    The recorder's thread and the examiner's may both call it. `study` is replaced, never changed, so it can
    be read at any time. Undo reaches back to the last sweep, so that it never loses one.
    """

    def __init__(self, path: Path, settings: Settings = Settings()) -> None:
        self.file = LiveFile(path)
        self.history = History(self.file.opened)
        self.settings, self.place = settings, Place()
        self.strength: float | None = None
        self.device: str | None = None
        self._lock = threading.RLock()
        self._lengths: dict[Place, dict[str, Sourced[float] | None]] = {}  # of sites with no sweep yet
        self._set_ups: dict[Study, tuple[_SetUp, _SetUp]] = {}  # before and after the edit that gave each
        if self.study.tests and self.study.tests[-1].sites:
            test = self.study.tests[-1]
            site = _value(test.sites[-1].name) or Place.site
            self.place = Place(nerve=_value(test.nerve), side=_value(test.side), site=site)
            if settings.kind == Settings.kind and test.kind == "sensory" and self.file.recovered:
                self.settings = replace(settings, kind=test.kind)
            if (last := test.sites[-1].recording) and settings.filters == Settings.filters:
                self.settings = replace(self.settings, filters=last.filters)

    @property
    def study(self) -> Study:
        return self.history.study

    @property
    def path(self) -> Path:
        return self.file.path

    @property
    def disk_fault(self) -> str | None:
        return self.file.fault

    @property
    def test_and_site(self) -> tuple[Test | None, Site | None]:
        """Those where the stimulator is, once they have a sweep."""
        test = next((each for each in self.study.tests if self._is_here(each)), None)
        return test, _site_of(test, self.place.site) if test else None

    @property
    def test(self) -> Test | None:
        return self.test_and_site[0]

    @property
    def site(self) -> Site | None:
        return self.test_and_site[1]

    @property
    def recording(self) -> Recording | None:
        site = self.site
        return site.recording if site else None

    @property
    def lengths_mm(self) -> tuple[float | None, float | None]:
        """The site's distance from the recording electrode, and from the site before it."""
        site = self.site or Site(**self._lengths.get(self.place, {}))  # type: ignore[arg-type]
        return _value(site.distance_mm), _value(site.segment_mm)

    @property
    def aim(self) -> tuple[str | None, int]:
        """The nerve and the number of the site, for a simulated patient to follow."""
        place, test = self.place, self.test
        ranks = [site_rank(site) for site in usual_sites(place.nerve)]
        if (rank := site_rank(place.site)) is not None and rank in ranks:
            return place.nerve, ranks.index(rank)
        names = [_value(site.name) for site in test.sites] if test else []
        return place.nerve, [*names, place.site].index(place.site)

    def _is_here(self, test: Test) -> bool:
        here = self.place.nerve, self.place.side, self.settings.kind
        return (_value(test.nerve), _value(test.side), test.kind) == here

    def _recordings(self) -> list[Recording]:
        return [site.recording for test in self.study.tests for site in test.sites if site.recording]

    def choose_nerve(self, nerve: str | None, side: str | None = None) -> None:
        """Go to a nerve's distal site. Sweeps recorded before any nerve was named are taken to be its own."""
        name, which = nerve_named(nerve or ""), side_named(side or "")
        if nerve and not name:
            raise InputError(f"The nerve {nerve!r} is not known. Use one of {', '.join(NERVES)}.")
        if side and not which:
            raise InputError(f"The side is {side!r}. Give left or right.")
        with self._lock:
            was, before = self.test, self.place
            if (name, which) == (before.nerve, before.side):
                return
            self.place, self.strength = Place(nerve=name, side=which, site=usual_sites(name)[0]), None
            if was and not self.test and before.nerve in (None, name) and before.side in (None, which):
                named = replace(was, nerve=_set(name), side=_set(which))
                if [_value(site.name) for site in was.sites] == [before.site] == [Place.site]:
                    named = replace(named, sites=(replace(was.sites[0], name=_set(self.place.site)),))
                else:
                    self.place = replace(self.place, site=before.site)
                self._put(was, named, "Named the nerve", before)

    def choose_kind(self, kind: Kind) -> None:
        """Go to the distal site of this nerve's motor or sensory test. Earlier sweeps keep their kind."""
        with self._lock:
            if kind != self.settings.kind:
                self.settings, self.strength = replace(self.settings, kind=kind), None
                self.place = replace(self.place, site=usual_sites(self.place.nerve)[0])
                self._lengths.clear()  # its recording electrode lies elsewhere

    def choose_site(self, site: str) -> None:
        if not site.strip():
            raise InputError("The site has no name. Give one, such as wrist.")
        usual = next((each for each in usual_sites(self.place.nerve) if _same(each, site)), None)
        with self._lock:
            if not _same(self.place.site, site):
                self.strength = None  # the last site's would be wrong here
            self.place = replace(self.place, site=usual or site.strip()[0].upper() + site.strip()[1:])

    def set_length(self, mm: float | None, *, from_electrode: bool) -> None:
        """Give the site's distance from the recording electrode, or else from the site before it."""
        length = None if mm is None else _set(check_positive(mm, "The distance"))
        lengths = {
            "distance_mm": length if from_electrode else None,
            "segment_mm": None if from_electrode else length,
        }
        with self._lock:
            self._lengths[self.place] = lengths
            if self.site:
                self._change_site(f"Set the distance of {self.place.site} to {mm} mm", **lengths)

    def set_strength(self, strength: float | None) -> None:
        """Of the stimuli from now on."""
        self.strength = None if strength is None else check_positive(strength, "The strength")

    def annotate(self, **details: Any) -> None:
        with self._lock:
            self._push(edit.annotate(self.study, **details))

    def edit_site(self, change: Callable[..., Study], *arguments: Any, **options: Any) -> None:
        """Apply any edit of one site, such as `edit.set_marker`, where the stimulator is."""
        with self._lock:
            self._push(change(self.study, *self._indices, *arguments, **options))

    def undo(self) -> None:
        with self._lock:
            if self.history.to_undo:
                before, after = self._set_ups[self.study]
                self.history.undo()
                self._follow(after, before)

    def redo(self) -> None:
        with self._lock:
            if self.history.to_redo:
                self.history.redo()
                self._follow(*self._set_ups[self.study])

    def _follow(self, old: _SetUp, new: _SetUp) -> None:
        """Change what that edit changed, and no more: the next sweep must go where the examiner now is."""
        changed = {name: value for name, value in vars(new[0]).items() if value != getattr(old[0], name)}
        self.settings = replace(self.settings, **changed)
        self.place = new[1] if self.place == old[1] else self.place
        self.flush()

    def configure(self, **changes: Any) -> None:
        """Change the settings of this nerve and of later ones. A gain also serves any nerve that had none."""
        with self._lock:
            before, self.settings = self.settings, replace(self.settings, **changes)
            tests = []
            for test in self.study.tests:
                unknown = not any(site.recording and site.recording.calibrated for site in test.sites)
                if "gain" in changes and (unknown or self._is_here(test)):
                    test = with_recordings(test, mv_per_unit=self.settings.gain)
                tests.append(with_settings(test, self.settings) if self._is_here(test) else test)
            action = ", ".join(f"Set the {key} to {value}" for key, value in changes.items())
            self._push(edit.edited(replace(self.study, tests=tuple(tests)), action), (before, self.place))

    def admit(self, empty: Recording) -> None:
        """Check that a device may add to this study, and take over the gain that it was given before."""
        if any(each.simulated != empty.simulated for each in self._recordings()):
            raise InputError(
                "Simulated and real sweeps cannot share a study. Finish this one, and start anew."
            )
        if self.device not in (None, empty.device):  # a gain holds for one device and channel
            self.settings = replace(self.settings, gain=None)
        self.device = empty.device
        earlier = [each.mv_per_unit for each in self._recordings() if each.device == empty.device]
        if earlier and not self.settings.gain and earlier[-1] != empty.mv_per_unit:
            self.settings = replace(self.settings, gain=earlier[-1])

    def add(self, sweep: Sweep, empty: Recording, doubts: Iterable[Doubt] = ()) -> None:
        """Keep a sweep at the present site. `empty` describes the device that gave it."""
        with self._lock:
            empty = replace(empty, mv_per_unit=self.settings.gain or empty.mv_per_unit)
            name, numbers = self.place.site, count(2)
            # One recording has one gain, so sweeps at another begin a site of their own.
            while self.site and (not self.recording or self.recording.mv_per_unit != empty.mv_per_unit):
                self.place = replace(self.place, site=f"{name} {next(numbers)}")
            was = self.test
            test = self._with_sweep(
                was
                or Test(nerve=_set(self.place.nerve), side=_set(self.place.side), kind=self.settings.kind),
                sweep,
                empty,
            )
            self._put(was, replace(test, doubts=tuple(dict.fromkeys([*test.doubts, *doubts]))), None)

    def doubt(self, doubt: Doubt) -> None:
        """Record what was found out about the sweeps of this nerve only after they came."""
        with self._lock:
            if test := self.test:
                self._put(test, replace(test, doubts=(*test.doubts, doubt)), None)

    def _with_sweep(self, test: Test, sweep: Sweep, empty: Recording) -> Test:
        was = _site_of(test, self.place.site)
        site = was or Site(name=_set(self.place.site), **self._lengths.get(self.place, {}))  # type: ignore[arg-type]
        recording = site.recording or replace(empty, sweeps=())
        site = replace(site, recording=replace(recording, sweeps=(*recording.sweeps, sweep)))
        return _with_site(test, was, site)

    def change_sweeps(self, indices: Iterable[int], **changes: Any) -> None:
        """Accept or reject sweeps of the present site, or correct their strength."""
        with self._lock:
            test, site = self._indices
            study = edit.change_sweeps(self.study, test, site, indices, **changes)
            self._put(self.test, study.tests[test], study.log[-1].action)

    def move_sweeps(self, indices: Iterable[int], site: str) -> None:
        """Give sweeps to the site where they were really recorded, and go there."""
        with self._lock:
            recording, was, old = self._having(indices := list(indices)), self.test, self.site
            assert was is not None
            assert old is not None
            moved = dict.fromkeys(recording.sweeps[index] for index in indices)
            kept = tuple(sweep for sweep in recording.sweeps if sweep not in moved)
            place = self.place
            self.choose_site(site)
            if self.site and (not self.recording or self.recording.mv_per_unit != recording.mv_per_unit):
                self.place = place
                raise InputError(f"{site} was recorded at another gain. Move the sweeps to a new site.")
            left = replace(old, recording=replace(recording, sweeps=kept)) if kept else None
            test = _with_site(was, old, left)
            for sweep in moved:
                test = self._with_sweep(test, sweep, recording)
            self._put(was, test, f"Moved {len(moved)} sweeps from {place.site} to {self.place.site}", place)

    def cut_movement(self, from_ms: float | None) -> None:
        """Replace the end of the site's response by a return to rest, or with None restore it."""
        if from_ms is not None:
            check_positive(from_ms, "The time of the cut")
        with self._lock:
            self._having([0])
            stretches = () if from_ms is None else ((from_ms, _SWEEP_END_MS),)
            self._change_site(
                f"Cut the response of {self.place.site} from {from_ms} ms", artefacts_ms=stretches
            )

    @property
    def _indices(self) -> tuple[int, int]:
        test, site = self.test_and_site
        if not (test and site and site.recording):
            raise InputError(f"{self.place.site} has no sweep yet. Record one, or choose another site.")
        return self.study.tests.index(test), test.sites.index(site)

    def _having(self, indices: list[int]) -> Recording:
        return recording_with(self.study, *self._indices, indices)

    def _change_site(self, action: str, **changes: Any) -> None:
        test, site = self.test, self.site
        assert test is not None
        assert site is not None
        self._put(test, _with_site(test, site, replace(site, **changes)), action)

    def _put(self, old: Test | None, new: Test, action: str | None, came_from: Place | None = None) -> None:
        """What has no `action` came from the device, and cannot be undone."""
        study = replace(self.study, tests=_swapped(self.study.tests, old, with_settings(new, self.settings)))
        if action:
            self._push(edit.edited(study, action), (self.settings, came_from or self.place))
        else:
            self.history, self._set_ups = History(replace(study, verdict=None)), {}
            self.flush()

    def _push(self, study: Study, before: _SetUp | None = None) -> None:
        after = self.settings, self.place
        self._set_ups[study] = before or after, after
        self.history.push(study)
        self.flush()

    def flush(self) -> None:
        with self._lock:
            self.file.write(self.study)

    def finish(self, path: Path | None = None) -> Path | None:
        """Gives where the study was saved, if it has a sweep."""
        with self._lock:
            return self.file.finish(self.study, path)

    def abandon(self) -> None:
        """Leave the journal for a later start to continue."""
        with self._lock:
            self.file.abandon(self.study)


def _with_site(test: Test, old: Site | None, new: Site | None) -> Test:
    sites = _swapped(test.sites, old, new)
    if len(sites) != len(test.sites):  # what a person chose by index no longer holds
        test = replace(test, order=None, pairs=None)
    return replace(test, sites=sites)


def _swapped(items: tuple[Any, ...], old: Any, new: Any) -> tuple[Any, ...]:
    return (*items, new) if old is None else tuple(filter(None, (new if it is old else it for it in items)))


def _same(one: str, other: str) -> bool:
    return usual_site(one) == usual_site(other)


def _site_of(test: Test, name: str) -> Site | None:
    return next((site for site in test.sites if _same(_value(site.name) or "", name)), None)


def _value(sourced: Sourced[Any] | None) -> Any:
    return sourced.value if sourced else None


def _set(value: Any) -> Sourced[Any] | None:
    return Sourced(value, Origin.SET) if value else None

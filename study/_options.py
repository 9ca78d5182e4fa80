"""What a person says of an input before it is read, as the flags of a command or the arguments of `read`."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from nervetrace.analysis import Doubt, InputError, Origin, check_positive, nerve_named
from nervetrace.study import edit
from nervetrace.study._model import Study

_INVERTED = {"recorded": False, "as-drawn": False, "flipped": True}


@dataclass(frozen=True, kw_only=True)
class Options:
    mv_per_div: float | None = None
    ms_per_div: float | None = None
    nerve: str | None = None
    distances_mm: tuple[float, ...] | None = None
    segments_mm: tuple[float, ...] | None = None
    polarity: str | None = None  # of pictures: "flipped" where negative is drawn downward, or "as-drawn"
    read_text: bool = True
    recorded: dict[str, Any] = field(default_factory=dict)  # for `from_signals`, which alone takes them

    def __post_init__(self) -> None:
        for scale, name in ((self.mv_per_div, "mV/div"), (self.ms_per_div, "ms/div")):
            if scale is not None:
                check_positive(scale, name)
        if self.distances_mm and self.segments_mm:
            raise InputError("Distances and segments say the same thing in two ways. Give one of them.")
        edit.check_distances(self.distances_mm or ())
        for length in self.segments_mm or ():
            check_positive(length, "A segment's length")
        if self.nerve is not None and nerve_named(self.nerve) is None:
            raise InputError(
                f"The nerve {self.nerve!r} is not known. Use a name such as median, ulnar, radial, peroneal, "
                "tibial or femoral, or add it to the vocabulary."
            )
        if self.polarity not in (None, *_INVERTED):
            raise InputError(f"The polarity is {self.polarity!r}. Give as-drawn or flipped.")


def apply_options(study: Study, options: Options) -> Study:
    """Options are given again with each run, so they do not count as a person's corrections."""
    changed = _with_names(_with_calibration(study, options), options)
    return study if changed is study else replace(changed, corrected=study.corrected)


def _with_calibration(study: Study, options: Options) -> Study:
    if not (options.mv_per_div or options.ms_per_div or options.polarity):
        return study
    if study.tests and not any(test.panel for test in study.tests):
        raise InputError("Scales per division and their polarity apply only to pictures. Leave them out.")
    measured = {it.panel: index for index, it in enumerate(study.tests) if it.panel and it.kind != "other"}
    for panel, index in measured.items():
        study = _with_scales(study, index, options)
        if options.polarity and panel.inverted != _INVERTED[options.polarity]:
            study = edit.flip_polarity(study, index)
    return study


def _with_scales(study: Study, index: int, options: Options) -> Study:
    """A flag serves every panel of every file, so one that contradicts a page may not be meant for it."""
    panel = edit.panel_of(study, index)
    study = edit.set_scales(study, index, mv_per_div=options.mv_per_div, ms_per_div=options.ms_per_div)
    conflicts = [
        Doubt(
            "scale-conflict",
            "mv_scale" if unit == "mV" else "ms_scale",
            f"The page seems to say {read.per_div:g} {unit}/div, not {given:g}. Check which is right.",
            read.box_px or (),
        )
        for read, given, unit in (
            (panel.mv_scale, options.mv_per_div, "mV"),
            (panel.ms_scale, options.ms_per_div, "ms"),
        )
        if read
        and given
        and read.origin is Origin.READ
        and not math.isclose(read.per_div, given, rel_tol=0.01)
    ]
    return edit.with_panel(study, index, doubts=(*edit.panel_of(study, index).doubts, *conflicts))


def _with_names(study: Study, options: Options) -> Study:
    measured = [index for index, test in enumerate(study.tests) if test.kind != "other"]
    name, has_lengths = nerve_named(options.nerve or ""), options.distances_mm or options.segments_mm
    if not measured or not (name or has_lengths):
        return study
    if len(measured) > 1 and not has_lengths:
        # Where the page names its nerves, a panel without a name may be any other.
        for index in () if any(test.nerve for test in study.tests) else measured:
            study = edit.name_nerve(study, index, name or "")
        return study
    index = _chosen(study, measured, name)
    if name and not ((borne := study.tests[index].nerve) and borne.value == name):
        study = edit.name_nerve(study, index, name)
    if options.distances_mm:
        study = edit.set_distances(study, index, options.distances_mm)
    if options.segments_mm:
        study = edit.set_segments(study, index, options.segments_mm)
    return study


def _chosen(study: Study, measured: list[int], name: str | None) -> int:
    """The one test that the distances belong to. Of a nerve's tests, that is the motor one."""
    names = {index: nerve.value if (nerve := study.tests[index].nerve) else "unnamed" for index in measured}
    named = [index for index in measured if names[index] == name]
    for fitting in (measured, named, [index for index in named if study.tests[index].kind == "motor"]):
        if len(fitting) == 1:
            return fitting[0]
    remedy = (
        "Say with --nerve which one they belong to" if name is None else f"No single one is {name}. Name one"
    )
    raise InputError(
        f"Distances were given, but there are {len(names)} nerves: {', '.join(names.values())}. "
        f"{remedy}, or leave the distances out and type them in the viewer."
    )

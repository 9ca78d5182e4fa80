"""The stored form of a study, in its file and in a journal. See docs/reference.md.

`_KEYS` is the format, so the model may be renamed freely. To add a value, give its field a default and list
it here. Any other change to the keys needs a higher `FORMAT_VERSION`, and a step in `_migrate.py`.
"""

from dataclasses import fields
from functools import cache
from typing import Any, get_origin

import cattrs
import numpy as np
from cattrs.gen import make_dict_structure_fn, make_dict_unstructure_fn, override
from numpy.typing import NDArray

from nervetrace.acquisition import Filters, Recording, Sweep
from nervetrace.analysis import Cmap, Doubt, InputError
from nervetrace.digitize import Erasure, Mapping, Panel, Printed, Ruler, Scale, Split, Trace, Word
from nervetrace.study._migrate import migrated
from nervetrace.study._model import LogEntry, Marker, Notes, Site, Source, Study, Subject, Test, Verdict

FORMAT_VERSION = 2

# "key" stores the field of that name, "key=field" another one, and "-field" is not stored.
_KEYS: dict[type, str] = {
    Study: "sources tests subject notes verdict log doubts applied corrected digitiser=edition -seen",
    Source: "name content paths first_page uncropped",
    Subject: "code age_years sex height_cm date read_from_page=read",
    Notes: "centre diagnosis temperature_c text excluded_because",
    Verdict: "decision by at version numbers",
    LogEntry: "at action",
    Doubt: "code about message place_px",
    Test: "sites panel nerve side muscle kind kind_origin title order pairs doubts simulated",
    Site: "ink=trace samples=signal recording name distance_mm segment_mm markers artefacts_ms printed",
    Marker: "origin ms at_px",
    Printed: "latency_ms amplitude_mv distance_mm segment_mm peak_latency_ms velocity_m_s f_latency_ms "
    "mv_per_div ms_per_div split_mv_per_div",
    Panel: "page mapping origin has_grid grid_offset_div bar_px time_zero_px mv_scale ms_scale erasures "
    "words doubts measured inverted split rulers",
    Mapping: "corners_px rows columns curl",
    Scale: "per_div origin box_px",
    Split: "at_px mv_scale",
    Ruler: "points_px divisions",
    Erasure: "points_px radius_px",
    Word: "text box_px confidence",
    Trace: "path_px confidence clipped bridged baseline_px pins_px follows_ink origin uncertainty_div "
    "mv_scale ms_scale doubts -markers_px",
    Cmap: "mv rate_hz start_ms baseline_mv uncertainty_mv clipped -markers",
    Recording: "sweeps mv_per_unit simulated flipped filters device bits nominal_per_unit sensory",
    Sweep: "raw rate_hz start_ms strength accepted at_limit",
    Filters: "high_pass_hz low_pass_hz notch_hz blank_ms",
}


def to_stored(study: Study) -> dict[str, Any]:
    """JSON's types, but for bytes and arrays, which stay as they are. Each panel is stored once."""
    stored = _converter().unstructure(study)
    panels = stored["panels"] = []
    for test in (test for test in stored["tests"] if test["panel"]):
        if test["panel"] not in panels:
            panels.append(test["panel"])
        test["panel"] = panels.index(test["panel"])
    return {"format": FORMAT_VERSION, "study": stored}


def from_stored(index: dict[str, Any], name: str) -> Study:
    """The study of any format up to the present one. `name` is for messages."""
    check_format(index, name)
    stored = migrated(index["study"], index["format"])
    panels = stored["panels"]
    tests = [
        test | {"panel": None if test["panel"] is None else panels[test["panel"]]} for test in stored["tests"]
    ]
    return _converter().structure(stored | {"tests": tests}, Study)


def check_format(index: dict[str, Any], name: str) -> None:
    if index["format"] > FORMAT_VERSION:
        raise InputError(
            f"{name} was saved by a newer nervetrace (format {index['format']}; "
            f"this one reads up to {FORMAT_VERSION}). Upgrade nervetrace to open it."
        )


def unlisted_fields() -> list[str]:
    """Those that `_KEYS` forgets. They are stored under their own names, and a test asks for none."""
    listed = {cls: {key.split("=")[-1].lstrip("-") for key in keys.split()} for cls, keys in _KEYS.items()}
    return [f"{cls.__name__}.{it.name}" for cls in _KEYS for it in fields(cls) if it.name not in listed[cls]]


@cache
def _converter() -> cattrs.Converter:
    def is_bulk(annotation: Any) -> bool:
        return (get_origin(annotation) or annotation) in (bytes, np.ndarray, NDArray)

    def checked(value: Any, _: Any) -> Any:
        if not isinstance(value, bytes | np.ndarray):
            raise TypeError(value)
        return value

    def overrides(cls: type) -> dict[str, Any]:
        keys = [key.partition("=") for key in _KEYS[cls].split()]
        renamed = {name: override(rename=key) for key, _, name in keys if name}
        return renamed | {key[1:]: override(omit=True) for key, _, _ in keys if key.startswith("-")}

    converter = cattrs.Converter(detailed_validation=False)
    converter.register_unstructure_hook_func(is_bulk, lambda value: value)
    converter.register_structure_hook_func(is_bulk, checked)
    converter.register_unstructure_hook_factory(
        _KEYS.__contains__, lambda cls: make_dict_unstructure_fn(cls, converter, **overrides(cls))
    )
    converter.register_structure_hook_factory(
        _KEYS.__contains__, lambda cls: make_dict_structure_fn(cls, converter, **overrides(cls))
    )
    return converter

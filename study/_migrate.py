"""Brings the stored form of an earlier format up to the present one. It knows nothing of the model."""

import re
from typing import Any

Stored = dict[str, Any]

# Format 1 gave a doubt only a topic and its words. The first pattern that fits says what it is about.
_ABOUT = (
    ("grid", "height of a division is not known", "no-height"),
    ("grid", "width of a division is not known", "no-width"),
    ("grid", "which way up|slanted", "rotation"),
    ("grid", "stimulus", "time_zero"),
    ("grid", "corners", "frame"),
    ("grid", "", "division"),
    ("scale", "ms/div", "ms_scale"),
    ("scale", "", "mv_scale"),
    ("trace", "belongs to no trace", "traces"),
    ("trace", "cut off by the frame", "signal"),
    ("trace", "", "path"),
    ("baseline", "", "baseline"),
    ("marker", "", "onset"),
    ("label", "metadata sheet", "signal"),
    ("label", "length", "distance"),
    ("label", "", "sites"),
    ("kind", "outside the plots", "panels"),
    ("kind", "states a delay", "time_zero"),
    ("kind", "gain may change|divides the panel", "split"),
    ("kind", "dashed curve|belong together", "traces"),
    ("kind", "several nerves", "signal"),
    ("kind", "", "kind"),
    ("signal", "", "signal"),
)
_OF_A_TRACE = ("path", "baseline", "onset", "signal")
_SIGNALS = (".csv", ".tsv", ".txt", ".xlsx", ".wav", ".edf", ".bdf", ".acq")
_BY_A_BATCH = re.compile(
    r"Read the file|Took the \w+ from|Set panel \d+ to|Named nerve \d+ '\w|Set the (distances|segments) of"
    r"|Set the side of nerve \d+ to (left|right)"
)


def migrated(study: Stored, version: int) -> Stored:
    for step in (_from_format_1,)[version - 1 :]:
        study = step(study)
    return study


def _from_format_1(old: Stored) -> Stored:
    notes, source, panels = dict(old["notes"]), old["source"], []
    tests = []
    for nerve in old["nerves"]:
        test, panel = _test(nerve)
        panels += [panel] if panel else []
        tests.append(test | {"panel": len(panels) - 1 if panel else None})
    if source:
        is_picture = panels or not (tests or source["name"].lower().endswith(_SIGNALS))
        source = source | {"first_page": 0 if is_picture else None, "uncropped": bool(panels)}
    return {
        "sources": [source] if source else [],
        "panels": panels,
        "tests": tests,
        "subject": {"code": notes.pop("subject"), "date": notes.pop("date")},
        "notes": notes,
        "verdict": old["verdict"],
        "log": old["log"],
        "doubts": _doubts(old),
        "applied": old.get("supplied", {}),
        # Where a person made one of a batch's own edits, its value differs from the one that was applied.
        "corrected": not all(_BY_A_BATCH.match(entry["action"]) for entry in old["log"]),
    }


def _test(nerve: Stored) -> tuple[Stored, Stored | None]:
    """A doubt about the whole panel was kept on its first trace."""
    sites, panel, doubts = [_site(site) for site in nerve["sites"]], nerve["panel"], _doubts(nerve)
    if panel:
        doubts += _doubts(panel)
        for ink in (site["ink"] for site in sites if site["ink"]):
            doubts += [doubt for doubt in ink["doubts"] if doubt["about"] not in _OF_A_TRACE]
            ink["doubts"] = [doubt for doubt in ink["doubts"] if doubt["about"] in _OF_A_TRACE]
        about = [doubt["about"] for doubt in doubts]
        panel = panel | {
            "doubts": [doubt for doubt in doubts if doubt["about"] not in ("no-height", "no-width")],
            "measured": [
                lack not in about and not _is_made_up(panel, scale)
                for lack, scale in (("no-height", "mv_scale"), ("no-width", "ms_scale"))
            ],
        }
    kept = {key: nerve[key] for key in ("side", "order", "pairs")}
    return kept | {"sites": sites, "nerve": nerve["name"], "doubts": [] if panel else doubts}, panel


def _is_made_up(panel: Stored, name: str) -> bool:
    """With no grid or bar, divisions were invented. Only a scale fitted to an axis's numbers holds."""
    scale = panel[name]
    is_fitted = scale and scale["origin"] == "read" and float(f"{scale['per_div']:.2g}") != scale["per_div"]
    return panel["origin"] == "assumed" and not is_fitted


def _site(site: Stored) -> Stored:
    """Markers were kept on the trace, in the samples and on the site. The site's overruled the others."""
    trace, signal = site["trace"], site["signal"]
    places = trace["markers_px"] if trace else {}
    markers = {name: {"origin": place["origin"], "at_px": place["value"]} for name, place in places.items()}
    for times, origin in ((signal["markers"] if signal else {}, "read"), (site["markers"], "set")):
        markers |= {key[:-3]: {"origin": origin, "ms": ms} for key, ms in times.items() if ms is not None}
    return site | {"ink": trace and trace | {"doubts": _doubts(trace)}, "samples": signal, "markers": markers}


def _doubts(owner: Stored) -> list[Stored]:
    def upgraded(topic: str, message: str) -> Stored:
        about = next(about for its, words, about in _ABOUT if its == topic and re.search(words, message))
        code = "sheet-misfit" if "metadata sheet" in message else f"unsure-{about.replace('_', '-')}"
        return {"code": code, "about": about, "message": message}

    return [upgraded(**doubt) for doubt in owner["doubts"]]

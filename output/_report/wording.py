"""What the report says."""

from collections.abc import Iterator
from typing import Any

from nervetrace.analysis import DISCLAIMER, Origin
from nervetrace.study import Results, Site, Study, TestResult, source_of

_MOST_DOUBTS = 8
_FROM = {
    Origin.READ: "read from the page",
    Origin.SET: "set by a person",
    Origin.DETECTED: "detected",
    Origin.ASSUMED: "assumed",
}


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def standing(study: Study, results: Results, index: int) -> str:
    verdict = study.verdict
    if verdict and verdict.decision == "rejected":
        return f"Rejected by {verdict.by}\non {verdict.at[:10]}"
    if _doubts(study, results, index):
        return "Needs review"
    return f"Accepted by {verdict.by}\non {verdict.at[:10]}" if verdict else "Automatic reading, not reviewed"


def warnings(study: Study, results: Results, index: int) -> Iterator[tuple[str, list[str]]]:
    if results.tests[index].simulated:
        yield "SIMULATED: these responses come from no patient.", []
    if doubts := _doubts(study, results, index):
        more = len(doubts) - _MOST_DOUBTS
        rest = [f"The viewer lists {more} more."] * (more > 0)
        yield "Do not rely on these numbers until this is checked.", doubts[:_MOST_DOUBTS] + rest


def _doubts(study: Study, results: Results, index: int) -> list[str]:
    """The study's messages, less those about its other nerves."""
    own = [
        doubt
        for doubt in results.tests[index].doubts
        if not study.verdict or study.verdict.decision == "rejected"
    ]
    return [doubt.message for doubt in [*(it for it in results.doubts if it.test is None), *own]]


def caption(test: TestResult) -> str:
    start = "The straightened scan is in grey, and the trace as read in black." if test.test.panel else ""
    rebuilt = any(pair.block.reconstruction for pair in test.pairs)
    dashed = "Dots: rebuilt from the distal response." * rebuilt
    return " ".join(filter(None, [start, dashed, "Rings: onset, peaks and end. Negative is up."]))


def findings(test: TestResult) -> Iterator[tuple[str, str]]:
    """Each finding and the rule behind it."""
    for finding in test.findings:
        yield (
            sentence(finding.text),
            "" if finding.kind in ("limit", "mimic", "deconvolution") else finding.rule,
        )
    if not test.findings:
        measured = test.sites and all(site.amplitude_mv is not None for site in test.sites)
        yield "No rule is met." if measured else "No rule could be applied without calibrated responses.", ""


def provenance(study: Study, test: TestResult) -> Iterator[str]:
    yield " ".join(_source(study, test))
    corrected = [
        f"{result.name}: {', '.join(changes)}"
        for site, result in zip(test.test.sites, test.sites, strict=True)
        if (changes := list(_site_corrections(site)))
    ]
    corrected = [*_test_corrections(test), *corrected]
    yield (
        f"Set by a person: {'; '.join(corrected)}."
        if corrected
        else "Nothing was set or corrected by a person."
    )
    if study.notes.excluded_because is not None:
        yield f"Excluded from research tables: {study.notes.excluded_because or 'no reason given'}."
    if notes := [note for note in test.notes if "simulated" not in note]:
        yield " ".join(notes)
    yield (
        "The accuracy of block by deconvolution is known from simulation only, and no clinical rule is "
        "validated for it. Limits are for adults, and allow for age in amplitude alone. " + DISCLAIMER
    )


def _source(study: Study, test: TestResult) -> Iterator[str]:
    panel, name = test.test.panel, study.name
    recordings = [site.recording for site in test.test.sites if site.recording]
    if panel:
        source, page = source_of(study, panel.page) if study.pictures else (None, 0)
        yield f"Traced from {source.name if source else 'a picture'}{f', page {page + 1}' if page else ''}."
        for scale, unit in ((panel.mv_scale, "mV/div"), (panel.ms_scale, "ms/div")):
            yield (
                f"{scale.per_div:g} {unit}, {_FROM[scale.origin]}." if scale else f"The {unit} is not known."
            )
    elif recordings:
        first, counts = recordings[0], ", ".join(str(len(r.counted) if r.accepted else 0) for r in recordings)
        yield f"Recorded from {name or first.device or 'a device'}. Sweeps averaged, by site: {counts}."
        used = first.filters
        cuts = {"High-pass": used.high_pass_hz, "Low-pass": used.low_pass_hz, "Notch": used.notch_hz}
        yield from (f"{kind} filter at {hz:g} Hz." for kind, hz in cuts.items() if hz)
    else:
        yield f"Signals from {name}." if name else "Signals given as numbers."
    checks = [check for site in test.sites for check in site.checks]
    if checks:
        yield f"{sum(check.agrees for check in checks)} of {len(checks)} values in the printed table agree."


def _test_corrections(result: TestResult) -> Iterator[str]:
    test, panel = result.test, result.test.panel
    values: dict[str, Any] = {"nerve": test.nerve, "side": test.side}
    if panel:
        values |= {"grid": panel, "gain": panel.mv_scale, "sweep": panel.ms_scale}
        values["time zero"] = panel.time_zero_px
    named = [name for name, value in values.items() if value and value.origin is Origin.SET]
    named += ["erased ink"] * bool(panel and panel.erasures) + ["choice of pairs"] * (test.pairs is not None)
    if any(
        mm and mm.origin is Origin.SET for site in test.sites for mm in (site.distance_mm, site.segment_mm)
    ):
        named.append("distances")
    if named:
        yield ", ".join(named)


def _site_corrections(site: Site) -> Iterator[str]:
    if site.name and site.name.origin is Origin.SET and not site.recording:
        yield "name"
    markers = list(site.set_markers)
    if trace := site.trace:
        if trace.pins_px or trace.origin is Origin.SET:
            yield "trace"
        if trace.baseline_px.origin is Origin.SET:
            yield "baseline"
        if trace.mv_scale and trace.mv_scale.origin is Origin.SET:
            yield f"gain of {trace.mv_scale.per_div:g} mV/div"
    yield from (f"{name} marker" for name in markers)
    yield from (f"{start:.1f} to {stop:.1f} ms bridged" for start, stop in site.artefacts_ms)
    if site.recording and site.recording.flipped:
        yield "polarity flipped"

"""What the report says."""

from collections.abc import Iterator, Sequence
from typing import Any

from nervetrace.analysis import DISCLAIMER, Origin
from nervetrace.output._figures.responses import volts
from nervetrace.study import Results, Site, Study, TestResult, source_of

UNRELIABLE = "Do not rely on these numbers until this is checked."
MOTOR_KEY = (
    "Distance, velocity, drop in amplitude and block are from the site above; the first distance is from the "
    "electrode. Block is by deconvolution."
)
_UNJUDGED = "Not judged"
_MOST_DOUBTS = 8
_FROM = {
    Origin.READ: "read from the page",
    Origin.SET: "set by a person",
    Origin.DETECTED: "detected",
    Origin.ASSUMED: "assumed",
}


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def standing(study: Study, results: Results) -> list[str]:
    verdict = study.verdict
    if verdict and (verdict.decision == "rejected" or not results.doubts):
        return [f"{verdict.decision.capitalize()} by {verdict.by}", f"on {verdict.at[:10]}"]
    return ["Needs review" if results.doubts else "Automatic reading, not reviewed"]


def doubts_in_brief(results: Results) -> list[str]:
    """Those of the whole study, and which tests have their own."""
    said = fewer([doubt.message for doubt in results.doubts if doubt.test is None])
    numbers = [str(index + 1) for index in range(len(results.tests)) if doubts_of(results, index)]
    if len(numbers) == 1:
        said.append(f"Test {numbers[0]} needs review. Its own page says why.")
    elif numbers:
        said.append(
            f"Tests {', '.join(numbers[:-1])} and {numbers[-1]} need review. Their own pages say why."
        )
    return said


def doubts_of(results: Results, index: int) -> list[str]:
    """A study says once what is doubted of a shared plot, but it concerns each test that lies there."""
    if all(doubt.test is None for doubt in results.doubts):
        return []
    return [doubt.message for doubt in results.tests[index].doubts]


def fewer(messages: Sequence[str]) -> list[str]:
    more = len(messages) - _MOST_DOUBTS
    return [*messages[:_MOST_DOUBTS], *[f"The viewer lists {more} more."] * (more > 0)]


def caption(study: Study, result: TestResult) -> str:
    test = result.test
    if test.kind == "other" or not test.sites:
        return ""
    is_scan = bool(test.panel and study.pictures)
    rings = {"motor": "onset, peaks, crossing and end", "sensory": "onset and peaks", "f-wave": "F onsets"}[
        test.kind
    ]
    parts = [
        "Grey: the straightened scan. Black: the trace as read." * is_scan,
        "Dots: rebuilt from the distal response." * any(pair.block.reconstruction for pair in result.pairs),
        f"Rings: {rings}.",
        f"Negative is {'down' if is_scan and test.panel and test.panel.inverted else 'up'}.",
    ]
    return " ".join(filter(None, parts))


def conclusion(results: Results) -> list[str]:
    """What could not be judged is told with the limitations."""
    said = [text for text in results.conclusion.sentences if not text.startswith(_UNJUDGED)]
    return said or ["Nothing could be judged."]


def findings(test: TestResult) -> Iterator[tuple[str, str]]:
    """Each finding and the rule behind it."""
    for finding in test.findings:
        is_plain = finding.kind in ("limit", "mimic", "deconvolution")
        yield sentence(finding.text), "" if is_plain else finding.rule
    if not test.findings and test.limits and all(it.state == "normal" for it in test.limits):
        yield "Within the reference limits.", ""


def limitations(study: Study, results: Results) -> Iterator[str]:
    if len(results.tests) > 1:  # a lone test's notes say it
        yield from (text for text in results.conclusion.sentences if text.startswith(_UNJUDGED))
    if study.notes.excluded_because is not None:
        yield f"Excluded from research tables: {study.notes.excluded_because or 'no reason given'}."
    yield (
        "The reference limits are for adults. Motor amplitudes allow for age where it is given, and no limit "
        "allows for height or temperature. No clinician has checked them."
    )
    if any(pair.block.percent is not None for test in results.tests for pair in test.pairs):
        yield "The accuracy of block by deconvolution is known from simulation only."
    yield DISCLAIMER


def provenance(study: Study, test: TestResult) -> str:
    said = list(_source(study, test))
    corrected = [
        f"{result.name}: {', '.join(changes)}"
        for site, result in zip(test.test.sites, test.sites, strict=True)
        if (changes := list(_site_corrections(site)))
    ]
    if corrected := [*_test_corrections(test), *corrected]:
        said.append(f"Set by a person: {'; '.join(corrected)}.")
    return " ".join([*said, *(note for note in test.notes if "simulated" not in note)])


def _source(study: Study, test: TestResult) -> Iterator[str]:
    panel, name = test.test.panel, study.name
    recordings = [site.recording for site in test.test.sites if site.recording]
    if panel:
        source, page = source_of(study, panel.page) if study.pictures else (None, 0)
        verb = "Taken" if test.test.kind == "other" else "Traced"
        yield f"{verb} from {source.name if source else 'a picture'}{f', page {page + 1}' if page else ''}."
        gain, sweep = (panel.mv_scale, panel.ms_scale) if test.test.kind != "other" else (None, None)
        yield from [f"{volts(gain.per_div)}/div, {_FROM[gain.origin]}."] if gain else []
        yield from [f"{sweep.per_div:g} ms/div, {_FROM[sweep.origin]}."] if sweep else []
    elif recordings:
        first, counts = recordings[0], ", ".join(str(len(r.counted) if r.accepted else 0) for r in recordings)
        yield f"Recorded from {name or first.device or 'a device'}. Sweeps averaged, by site: {counts}."
        used = first.filters
        cuts = {"High-pass": used.high_pass_hz, "Low-pass": used.low_pass_hz, "Notch": used.notch_hz}
        yield from (f"{kind} filter at {hz:g} Hz." for kind, hz in cuts.items() if hz)
    elif any(site.signal for site in test.test.sites):
        yield f"Signals from {name}." if name else "Signals given as numbers."
    checks = [check for site in test.sites for check in site.checks]
    if checks:
        yield f"{sum(check.agrees for check in checks)} of {len(checks)} values in the printed table agree."


def _test_corrections(result: TestResult) -> Iterator[str]:
    test, panel = result.test, result.test.panel
    values: dict[str, Any] = {"nerve": test.nerve, "side": test.side, "muscle": test.muscle}
    if panel:
        values |= {"grid": panel, "gain": panel.mv_scale, "sweep": panel.ms_scale}
        values["time zero"] = panel.time_zero_px
    named = [name for name, value in values.items() if value and value.origin is Origin.SET]
    named += ["kind of test"] * (test.kind_origin is Origin.SET)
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
        if trace.ms_scale and trace.ms_scale.origin is Origin.SET:
            yield f"sweep of {trace.ms_scale.per_div:g} ms/div"
    yield from (f"{name} marker" for name in markers)
    yield from (f"{start:.1f} to {stop:.1f} ms bridged" for start, stop in site.artefacts_ms)
    if site.recording and site.recording.flipped:
        yield "polarity flipped"

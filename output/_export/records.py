"""A study as plain rows and signals, one record a test. Every table and format starts from these."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version

from nervetrace.analysis import STANDARD_RATE_HZ, Floats, Origin, Sourced
from nervetrace.output._export.columns import PAIR, QUANTITIES, SITE, SITE_OF_ANY_KIND
from nervetrace.output._json import number, value_of
from nervetrace.output._spreadsheet import Row
from nervetrace.study import PairResult, Results, SiteResult, Study, TestResult, assess


@dataclass(frozen=True, eq=False)
class Response:
    row: Row
    mv: Floats | None  # where it is calibrated
    rate_hz: int = STANDARD_RATE_HZ


@dataclass(frozen=True)
class Pair:
    distal: int  # indices of the record's responses
    proximal: int
    row: Row
    inner: bool  # it neither starts at the most distal site nor was chosen by a person


@dataclass(frozen=True, eq=False)
class Record:
    about: Row
    responses: tuple[Response, ...]  # distal first
    pairs: tuple[Pair, ...]
    excluded: bool = False  # by a person
    picture: bytes | None = None

    @property
    def calibrated(self) -> list[Response]:
        return [response for response in self.responses if response.mv is not None]

    def site_rows(self) -> Iterator[Row]:
        return (self.about | response.row for response in self.responses)

    def pair_rows(self) -> Iterator[Row]:
        for pair in self.pairs:
            near, far = self.responses[pair.distal].row, self.responses[pair.proximal].row
            shared = ("site", "site_number", "latency_ms", "amplitude_mv")
            ends = {
                f"{end}_{key}": row[key]
                for end, row in (("distal", near), ("proximal", far))
                for key in shared
            }
            yield self.about | ends | pair.row


def subject_of(row: Row) -> tuple[str, str]:
    """Centres number their subjects apart, so a subject is known by both. A study with none stands alone."""
    if not row["subject"]:
        return "", f"unknown subject of {row.get('sha256') or row['record']}"
    return str(row["centre"] or ""), str(row["subject"])


def records_of(study: Study, file_name: str) -> list[Record]:
    results = assess(study, landweber=True)
    about = _about_study(study, results, file_name)
    stem = file_name.removesuffix(".nervetrace")
    records = []
    for panel, test in enumerate(results.tests, 1):
        if test.test.kind == "other":
            continue
        name = f"{stem} panel {panel}" if len(results.tests) > 1 else stem
        place = test.order.index
        records.append(
            Record(
                about | _about_test(test) | {"record": name, "panel": panel},
                tuple(_response(test, test.sites[index], place(index) + 1) for index in test.order),
                tuple(_pair(test, pair) for pair in test.pairs),
                excluded=study.notes.excluded_because is not None,
            )
        )
    return records


_version = cache(lambda: version("nervetrace"))


def _about_study(study: Study, results: Results, file_name: str) -> Row:
    notes, verdict = study.notes, study.verdict
    excluded = [f"Excluded: {notes.excluded_because}"] * (notes.excluded_because is not None)
    return {
        "subject": study.subject.code,
        "centre": notes.centre,
        "diagnosis": notes.diagnosis,
        "date": study.subject.date,
        "age_years": study.subject.age_years,
        "sex": study.subject.sex,
        "height_cm": study.subject.height_cm,
        "visit": None,
        "years_since_first_visit": None,
        "temperature_c": notes.temperature_c,
        "status": results.status,
        "verdict": verdict.decision if verdict else None,
        "reviewer": verdict.by if verdict else None,
        "reviewed_at": verdict.at if verdict else None,
        "log_entries": len(study.log),
        "version": _version(),
        "study": file_name,
        "file": study.name or None,
        "sha256": _digest(study),
        "messages": " ".join(results.messages),
        "notes": " ".join([*excluded, *notes.text.split()]),
    }


def _digest(study: Study) -> str:
    digest = hashlib.sha256(b"".join(source.content for source in study.sources))
    for site in (site for test in study.tests for site in test.sites if not study.sources):
        for sweep in site.recording.sweeps if site.recording else ():
            digest.update(sweep.raw.tobytes())
        digest.update(site.signal.mv.tobytes() if site.signal else b"")
    return digest.hexdigest()


def _about_test(result: TestResult) -> Row:
    test, panel = result.test, result.test.panel
    mv, ms = (panel.mv_scale, panel.ms_scale) if panel else (None, None)
    sources: dict[str, list] = {
        "recording": [site.recording for site in test.sites],
        "signal": [site.signal for site in test.sites],
    }
    origins = [scale.origin for scale in (mv, ms) if scale]
    return {
        "nerve": test.nerve.value if test.nerve else None,
        "side": test.side.value if test.side else None,
        "test": test.kind,
        "muscle": test.muscle.value if test.muscle else None,
        "kind": next((word for word, its in sources.items() if any(its)), "scan"),
        "simulated": result.simulated,
        "mv_per_div": mv.per_div if mv else None,
        "ms_per_div": ms.per_div if ms else None,
        "scale_origin": (Origin.SET if Origin.SET in origins else origins[0]).value if origins else None,
    }


def _origin(mm: Sourced[float] | None) -> str | None:
    return mm.origin.value if mm else None


def _response(test: TestResult, site: SiteResult, place: int) -> Response:
    values = {
        it.name: value_of(QUANTITIES[it.name], site)
        for it in (*SITE, *SITE_OF_ANY_KIND)
        if it.name in QUANTITIES
    }
    row: Row = {"site_number": place, "site": site.name, "distance_origin": _origin(site.distance_mm)}
    row |= {"f_latency_ms": number(test.f_latency_ms), "from_table": site.from_table, "rate_hz": site.rate_hz}
    return Response(row | values, site.standard_mv, site.rate_hz)


def _pair(test: TestResult, pair: PairResult) -> Pair:
    row: Row = {it.name: value_of(QUANTITIES[it.name], pair, 2) for it in PAIR if it.name in QUANTITIES}
    distal, proximal = test.order.index(pair.distal), test.order.index(pair.proximal)
    inner = distal > 0 and test.test.pairs is None
    return Pair(distal, proximal, row | {"segment_origin": _origin(pair.length_mm)}, inner)

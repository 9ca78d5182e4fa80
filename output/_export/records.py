"""A study as plain rows and signals, one record a nerve. Every table and format starts from these."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version

from nervetrace.analysis import Floats, Measurements, Origin, Sourced
from nervetrace.output._json import number
from nervetrace.output._spreadsheet import Row
from nervetrace.study import Document, NerveResult, PairResult, Results, SiteResult, assess


@dataclass(frozen=True, eq=False)
class Response:
    row: Row
    mv: Floats | None  # at 2048 Hz, where it is calibrated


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


def records_of(document: Document, study: str) -> list[Record]:
    results = assess(document, landweber=True)
    about = _about_study(document, results, study)
    stem = study.removesuffix(".nervetrace")
    records = []
    for panel, nerve in enumerate(results.nerves, 1):
        name = f"{stem} panel {panel}" if len(results.nerves) > 1 else stem
        place = nerve.order.index
        records.append(
            Record(
                about | _about_nerve(nerve) | {"record": name, "panel": panel},
                tuple(_response(nerve.sites[index], place(index) + 1) for index in nerve.order),
                tuple(_pair(nerve, pair) for pair in nerve.pairs),
                excluded=document.notes.excluded_because is not None,
            )
        )
    return records


_version = cache(lambda: version("nervetrace"))


def _about_study(document: Document, results: Results, study: str) -> Row:
    notes, verdict = document.notes, document.verdict
    excluded = [f"Excluded: {notes.excluded_because}"] * (notes.excluded_because is not None)
    return {
        "subject": notes.subject,
        "centre": notes.centre,
        "diagnosis": notes.diagnosis,
        "date": notes.date,
        "visit": None,
        "years_since_first_visit": None,
        "temperature_c": notes.temperature_c,
        "status": results.status,
        "verdict": verdict.decision if verdict else None,
        "reviewer": verdict.by if verdict else None,
        "reviewed_at": verdict.at if verdict else None,
        "log_entries": len(document.log),
        "version": _version(),
        "study": study,
        "file": document.source.name if document.source else None,
        "sha256": _digest(document),
        "messages": " ".join(results.messages),
        "notes": " ".join([*excluded, *notes.text.split()]),
    }


def _digest(document: Document) -> str:
    digest = hashlib.sha256(document.source.content if document.source else b"")
    for site in (site for nerve in document.nerves for site in nerve.sites if not document.source):
        for sweep in site.recording.sweeps if site.recording else ():
            digest.update(sweep.raw.tobytes())
        digest.update(site.signal.mv.tobytes() if site.signal else b"")
    return digest.hexdigest()


def _about_nerve(result: NerveResult) -> Row:
    nerve, panel = result.nerve, result.nerve.panel
    mv, ms = (panel.mv_scale, panel.ms_scale) if panel else (None, None)
    origins = [scale.origin for scale in (mv, ms) if scale]
    return {
        "nerve": nerve.name.value if nerve.name else None,
        "side": nerve.side.value if nerve.side else None,
        "kind": "scan" if panel else "recording" if any(site.recording for site in nerve.sites) else "signal",
        "simulated": result.simulated,
        "mv_per_div": mv.per_div if mv else None,
        "ms_per_div": ms.per_div if ms else None,
        "scale_origin": (Origin.SET if Origin.SET in origins else origins[0]).value if origins else None,
    }


def _length(name: str, mm: Sourced[float] | None) -> Row:
    return {f"{name}_mm": number(mm.value if mm else None), f"{name}_origin": mm.origin.value if mm else None}


def _response(site: SiteResult, place: int) -> Response:
    found = site.measurements or Measurements()
    sizes = ("amplitude_mv", "peak_to_peak_mv", "negative_area_mv_ms", "area_mv_ms")
    values = {
        "latency_ms": found.latency_ms,
        "peak_ms": found.markers.peak_ms,
        "trough_ms": found.markers.trough_ms,
        "end_ms": found.markers.end_ms,
        "negative_duration_ms": found.negative_duration_ms,
        "duration_ms": found.duration_ms,
        **{key: None if site.amplitude_mv is None else getattr(found, key) for key in sizes},
    }
    row: Row = {"site_number": place, "site": site.name, **_length("distance", site.distance_mm)}
    return Response(row | {key: number(value) for key, value in values.items()}, site.standard_mv)


def _pair(nerve: NerveResult, pair: PairResult) -> Pair:
    segment, (low, high) = pair.segment, pair.block.interval_percent or (None, None)
    values = {
        "velocity_m_s": pair.velocity_m_s,
        **{f"block_{method}_percent": percent for method, percent in pair.block_percent.items()},
        "block_low_percent": low,
        "block_high_percent": high,
        "negative_area_drop_percent": segment.negative_area_drop_percent if segment else None,
        "duration_rise_percent": segment.dispersion_percent if segment else None,
        "reconstruction_error_percent": pair.block.error_percent,
        "landweber_error_percent": pair.landweber.error_percent if pair.landweber else None,
    }
    row = _length("segment", pair.length_mm) | {key: number(value, 2) for key, value in values.items()}
    distal, proximal = nerve.order.index(pair.distal), nerve.order.index(pair.proximal)
    return Pair(distal, proximal, row, inner=distal > 0 and nerve.nerve.pairs is None)

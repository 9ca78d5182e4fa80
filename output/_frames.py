"""The JSON of studies as a pandas frame. A nested key is joined by a point: "block_percent.area"."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from nervetrace.analysis import MARKER_NAMES, InputError
from nervetrace.output._json import Json, to_json
from nervetrace.study import PairResult, Results, Site, SiteResult, Study, Test, TestResult

_ROWS = ("tests", "traces", "pairs", "findings")
_OF_SUBJECTS = ("code", "centre", "diagnosis", "date", "age_years", "sex", "height_cm")
_OF_TESTS = ("test", "nerve", "side", "muscle")
_NUMERIC = re.compile(r"_(ms|mv|mm|m_s|percent|per_div|years|cm)(\.|$)|^phases$")


def to_frame(studies: Iterable[tuple[Json, dict[str, Any]]], rows: str) -> pd.DataFrame:
    """Each study is its JSON and its details. A frame with no row has the usual columns too."""
    if rows not in _ROWS:
        raise InputError(f"There is no table of {rows!r}. Ask for one of {', '.join(_ROWS)}.")
    records = [row for json, details in studies for row in _rows(json, details, rows)]
    usual = next(_rows(_blank(), Study().details, rows))
    names = dict.fromkeys(name for row in (usual, *records) for name in row)
    frame = pd.DataFrame(records, columns=sorted(names, key=lambda name: name == "mv"))
    return frame.astype({name: float for name in names if _NUMERIC.search(name) and _is_number(name)})


def _is_number(name: str) -> bool:
    return not (name.startswith("origins.") or name.endswith(".agrees"))


def _rows(json: Json, details: dict[str, Any], rows: str) -> Iterator[Json]:
    who = {"subject" if key == "code" else key: details[key] for key in _OF_SUBJECTS}
    who = {key: None if value == "" else value for key, value in who.items()}
    for panel, test in enumerate(json["nerves"]):
        head = {"source": json["source"], "status": json["status"], "panel": panel}
        head |= {key: test[key] for key in _OF_TESTS}
        yield from (head | dict(_flat(row)) | who for row in _of_test(test, rows))


def _of_test(test: Json, rows: str) -> Iterator[Json]:
    sites = [trace["site"] for trace in test["traces"]]
    if rows == "tests":
        yield {key: value for key, value in test.items() if not isinstance(value, list)}
    for index, row in enumerate(test.get(rows, ())):
        if rows == "traces":
            row = {"trace": index} | row | {"markers_ms": row["markers_ms"] or dict.fromkeys(MARKER_NAMES)}
        elif rows == "pairs":
            interval = dict(zip(("low", "high"), row["block_interval_percent"] or (None, None), strict=True))
            ends = {"distal_site": sites[row["distal"]], "proximal_site": sites[row["proximal"]]}
            row = ends | row | {"block_interval_percent": interval}
        yield row


def _flat(entry: Json, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in entry.items():
        yield from _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else [(prefix + key, value)]


def _blank() -> Json:
    test = TestResult(Test((Site(),)), (SiteResult(""),), (0,), (PairResult(0, 0, None),))
    json = to_json("", Results("ok", (), (test,)))
    json["nerves"][0]["findings"] = [{"text": "", "rule": ""}]
    return json

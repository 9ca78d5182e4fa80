"""A BIDS-EMG dataset: a session a visit, an acquisition a nerve, and a run a stimulation site."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from nervetrace.output._export import columns
from nervetrace.output._export.edf import events, padded_size, write_edf
from nervetrace.output._export.records import Record, Response, subject_of
from nervetrace.output._spreadsheet import Table, Value, as_text

_TASKS = {  # the name of each kind of test, and what responds
    "motor": ("motor conduction", "A muscle's response"),
    "sensory": ("sensory conduction", "A sensory nerve's response"),
    "f-wave": ("f waves", "A muscle's direct and late responses"),
}
_SIDECAR = {
    "EMGPlacementScheme": "Other",
    "EMGPlacementSchemeDescription": "Not recorded. Motor studies usually use a belly-tendon pair.",
    "EMGReference": "n/a",
    "EMGChannelCount": 1,
    "PowerLineFrequency": "n/a",
    "RecordingType": "continuous",
    "SoftwareFilters": {"Resampling": {"Description": "Windowed sinc, after the baseline was subtracted."}},
}
_EVENTS = {
    "trial_type": {
        "Description": "What happens at this time.",
        "Levels": {
            "stimulus": "The electrical stimulus.",
            "onset": "The start of the response. In a motor test, earlier samples are set to zero.",
            "negative peak": "The peak that is drawn upward on paper.",
            "positive peak": "The peak that is drawn downward on paper.",
            "end": "The return to the baseline.",
            "last sample": "The end of the sweep. Later samples repeat this one.",
        },
    }
}
_README = """Nerve conduction studies, exported by nervetrace {version}.

Each run is one stimulation site of one nerve, in mV and in true polarity, with the stimulus at
time zero. Each session's scans.tsv gives the site, its distance, its measurements and whether the signal was
traced from paper, and scans.json explains those columns.

nervetrace is research software, not a medical device.
"""
_PARTICIPANT = ("subject", "centre", "diagnosis")


def write_bids(records: Sequence[Record], folder: Path, *, identified: bool) -> None:
    """Write into a folder that is new, or empty."""
    records = [record for record in records if record.calibrated]
    labels = _subject_labels(records)
    version = records[0].about["version"]
    description = {
        "Name": "Nerve conduction studies",
        "BIDSVersion": "1.11.0",
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "nervetrace", "Version": version}],
    }
    known = [c for c in columns.TABLES["sites"] if identified or not c.identifying]
    per_run = [column for column in known if column.name not in _PARTICIPANT]
    _write_json(description, folder / "dataset_description.json")
    (folder / "README").write_text(_README.format(version=version), encoding="utf-8")
    for task in {_task(record) for record in records}:
        _write_json(_EVENTS, folder / f"task-{task}_events.json")
    _write_json(_described(per_run), folder / "scans.json")
    _write_json(_described([c for c in known if c.name in _PARTICIPANT]), folder / "participants.json")
    latest = {labels[subject_of(record.about)]: record.about for record in records}
    people = [
        [f"sub-{label}", *(about[name] for name in _PARTICIPANT)] for label, about in sorted(latest.items())
    ]
    _write_tsv([["participant_id", *_PARTICIPANT], *people], folder / "participants.tsv")

    sessions: dict[tuple[str, str], list[Record]] = {}
    for record in records:
        visit = f"{record.about['visit']:0>2}" if record.about["visit"] else "undated"
        sessions.setdefault((f"sub-{labels[subject_of(record.about)]}", f"ses-{visit}"), []).append(record)
    for (subject, session), members in sessions.items():
        scans = _write_session(members, folder / subject / session, f"{subject}_{session}")
        rows = [[name, *(row.get(column.name) for column in per_run)] for name, row in scans.items()]
        header = ["filename", *(column.name for column in per_run)]
        _write_tsv([header, *rows], folder / subject / session / f"{subject}_{session}_scans.tsv")


def _task(record: Record) -> str:
    return _TASKS[str(record.about["test"])][0].replace(" ", "")


def _subject_labels(records: Sequence[Record]) -> dict[tuple[str, str], str]:
    """The subjects' own codes where BIDS allows them all, and numbers otherwise."""
    codes = {subject_of(record.about): str(record.about["subject"] or "") for record in records}
    distinct = len({code.casefold() for code in codes.values()}) == len(codes)
    if distinct and all(re.fullmatch("[A-Za-z0-9]{1,40}", code) for code in codes.values()):
        return codes
    return {subject: f"{number:03}" for number, subject in enumerate(codes, 1)}


def _write_session(records: list[Record], folder: Path, prefix: str) -> dict[str, dict[str, Value]]:
    scans = {}
    seen: Counter[str] = Counter()
    for record in records:
        words = f"{record.about['side'] or ''} {record.about['nerve'] or 'nerve'}"
        nerve = re.sub("[^A-Za-z]", "", words.title())[:40] or "Nerve"
        name = f"task-{_task(record)}_acq-{nerve}"
        seen[name.casefold()] += 1
        repeat = seen[name.casefold()] if seen[name.casefold()] > 1 else ""
        for response in record.calibrated:
            stem = f"{prefix}_{name}{repeat}_run-{response.row['site_number']}"
            _write_run(record, response, folder / "emg", stem)
            scans[f"emg/{stem}_emg.edf"] = record.about | response.row
    return scans


def _write_run(record: Record, response: Response, folder: Path, stem: str) -> None:
    write_edf(record, [("EMG", response)], folder / f"{stem}_emg.edf")
    task, what = _TASKS[str(record.about["test"])]
    sidecar = {"TaskName": task, "TaskDescription": f"{what} to one electrical stimulus, at time zero."}
    times = {
        "SamplingFrequency": response.rate_hz,
        "RecordingDuration": padded_size([response]) / response.rate_hz,
    }
    _write_json(sidecar | _SIDECAR | times, folder / f"{stem}_emg.json")
    _write_tsv([("name", "type", "units"), ("EMG", "EMG", "mV")], folder / f"{stem}_channels.tsv")
    rows = [(onset_s, 0, name) for onset_s, name in sorted([(0.0, "stimulus"), *events(response)])]
    _write_tsv([("onset", "duration", "trial_type"), *rows], folder / f"{stem}_events.tsv")


def _described(described: list[columns.Column]) -> dict[str, dict[str, str]]:
    return {c.name: {"Description": c.meaning} | ({"Units": c.unit} if c.unit else {}) for c in described}


def _write_json(content: object, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def _write_tsv(table: Table, path: Path) -> None:
    def spelt(cell: Value) -> str:
        return " ".join(as_text(cell).replace('"', "'").split()) or "n/a"

    lines = "".join("\t".join(map(spelt, row)) + "\n" for row in table)
    path.write_text(lines, encoding="utf-8", errors="replace", newline="")

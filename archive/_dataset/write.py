"""A dataset to share: every format in one new folder."""

import shutil
import tempfile
from collections.abc import Collection, Sequence
from pathlib import Path

from nervetrace.analysis import InputError, WriteError
from nervetrace.archive._dataset.deidentify import deidentify
from nervetrace.archive._dataset.key import Key
from nervetrace.output import (
    Record,
    file_stems,
    write_bids,
    write_edf_files,
    write_matlab,
    write_signal_tables,
    write_tables,
    write_workbook,
)
from nervetrace.study import locked

_DRAFT = "unfinished-"
FORMATS = ("csv", "xlsx", "mat", "edf", "bids")

_README = """Nerve conduction studies, exported by nervetrace {version}.

{privacy}

dictionary.csv explains every column. The column `record` joins the tables and names the files.
Signals are in mV at 2048 Hz, or sensory ones at 16384 Hz, with the stimulus at time zero. In CSV, xlsx and
MATLAB files, the peak that is drawn upward on paper is positive. EDF and BIDS files hold true polarity, so
there it is negative.

nervetrace is research software, not a medical device.
"""
_IDENTIFIED = "THIS DATASET IDENTIFIES PEOPLE: it holds names, dates, file names and free text."
_DEIDENTIFIED = "Subjects, centres and records bear pseudonyms. The key is not in this dataset."


def check_places(folder: Path, key: Path | None) -> None:
    """Files left from before could name the people whom the new ones hide."""
    held = [path.name for path in folder.iterdir() if not path.match(".*.lock")] if folder.is_dir() else []
    finished = [name for name in held if not name.startswith(_DRAFT)]
    if finished and finished != held:
        raise InputError(f"{folder} holds part of an export that was cut short. Delete it, and export again.")
    if finished or folder.is_file():
        raise InputError(
            f"{folder} is not an empty folder. Export to a new one, so that it holds nothing else."
        )
    if key and key.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"The key {key} would be inside the export. Name a place outside it with --key.")


def write_dataset(records: Sequence[Record], folder: Path, chosen: Collection[str], key: Key | None) -> None:
    """Without a key, the dataset is identified. A run that fails leaves no part of it.

    What a run that was killed left behind is removed.
    """
    check_places(folder, key.path if key else None)
    if key:
        with key.extended():
            records = deidentify(records, key)
    try:
        with locked(folder / _DRAFT, wait_s=0):
            check_places(folder, None)  # another export may have come first
            for abandoned in folder.glob(f"{_DRAFT}*"):
                shutil.rmtree(abandoned)
            with tempfile.TemporaryDirectory(prefix=_DRAFT, dir=folder) as draft:
                _write(records, Path(draft), chosen, identified=key is None)
                for path in list(Path(draft).iterdir()):
                    shutil.move(path, folder / path.name)
    except OSError as error:
        raise WriteError(
            f"Could not write to {folder}: {error.strerror}. Free some space, or choose another folder."
        ) from error


def _write(records: Sequence[Record], folder: Path, chosen: Collection[str], *, identified: bool) -> None:
    privacy = _IDENTIFIED if identified else _DEIDENTIFIED
    if any(record.about["simulated"] for record in records):
        privacy += "\nSome responses are SIMULATED: see the column `simulated`."
    text = _README.format(version=records[0].about["version"], privacy=privacy)
    (folder / "README.txt").write_text(text, encoding="utf-8")
    write_tables(records, folder, identified=identified)
    if "csv" in chosen:
        write_signal_tables(records, folder / "signals")
    if "xlsx" in chosen:
        write_workbook(records, folder / "dataset.xlsx", identified=identified)
    if "mat" in chosen:
        write_matlab(records, folder / "dataset.mat", identified=identified)
    if "edf" in chosen:
        write_edf_files(records, folder / "edf")
    if "bids" in chosen and any(record.calibrated for record in records):
        write_bids(records, folder / "bids", identified=identified)
    for record, stem in zip(records, file_stems(records), strict=True):
        if record.picture:
            (folder / "pictures").mkdir(exist_ok=True)
            (folder / "pictures" / f"{stem}.png").write_bytes(record.picture)

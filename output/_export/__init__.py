"""Studies in formats that other programs read."""

from pathlib import Path

from nervetrace.analysis import InputError
from nervetrace.output._export import formats
from nervetrace.output._export.edf import channels_of, write_edf
from nervetrace.output._export.records import records_of
from nervetrace.output._spreadsheet import write_csv
from nervetrace.study import Study

SUFFIXES = (".xlsx", ".csv", ".mat", ".edf")


def export_study(study: Study, path: Path) -> list[Path]:
    """Write one study for its owner, names included, in the format of the suffix. Returns what was written.

    CSV holds the table of pairs. EDF+ takes one file a nerve.
    """
    records, suffix = records_of(study, path.stem), path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path.name} names no format to export. End it in {', '.join(SUFFIXES)}.")
    if not any(record.calibrated for record in records) and (suffix == ".edf" or not records):
        raise InputError("There is no calibrated response to export. Set the scales or the gain first.")
    if suffix == ".edf":
        paths = []
        for record in (record for record in records if record.calibrated):
            paths.append(path.with_suffix(f".panel{record.about['panel']}.edf") if len(records) > 1 else path)
            write_edf(record, channels_of(record), paths[-1])
        return paths
    if suffix == ".csv":
        write_csv(formats.tables_of(records, identified=True)["pairs"], path)
    else:
        (formats.write_workbook if suffix == ".xlsx" else formats.write_matlab)(
            records, path, identified=True
        )
    return [path]

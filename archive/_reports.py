"""Reports on many files."""

import itertools
from collections.abc import Sequence
from pathlib import Path

from nervetrace.analysis import InputError
from nervetrace.archive._batch.files import Found
from nervetrace.archive._batch.plan import folded, real
from nervetrace.archive._batch.pool import allow_time
from nervetrace.output import write_report
from nervetrace.study import open_file


def report_paths(found: Sequence[Found], output: Path | None) -> list[Path]:
    """NAME.report.pdf, so that no report takes the place of a scanned NAME.pdf, or of another report."""
    if output and output.suffix.lower() == ".pdf" and not output.is_dir():
        if len(found) > 1:
            raise InputError(f"{output} is one file, but there are {len(found)} studies. Name a folder.")
        if output.resolve() == found[0].path.resolve():
            raise InputError(f"{output} is the file to be read. Choose another name for the report.")
        return [output]
    taken = {_identity(file.path) for file in found}
    paths = []
    for file in found:
        stem = (output / file.relative if output else file.path).with_suffix("")
        names = (f"{stem.name}{f'.{number}' * (number > 1)}.report.pdf" for number in itertools.count(1))
        paths.append(next(path for path in map(stem.with_name, names) if _identity(path) not in taken))
        taken.add(_identity(paths[-1]))
    return paths


def _identity(path: Path) -> str:
    return folded(real(path))


def report_on(task: tuple[Path, Path]) -> Path:
    study = open_file(task[0], progress=lambda _: allow_time())
    allow_time(len(study.tests))
    return write_report(study, task[1])

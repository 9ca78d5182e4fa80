"""Reports on many files."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from nervetrace.analysis._errors import InputError
from nervetrace.study._batch.files import Found
from nervetrace.study._open import open_file
from nervetrace.study._report import write_report


def report_paths(found: Sequence[Found], output: Path | None) -> list[Path]:
    """NAME.report.pdf, so that no report takes the place of a scanned NAME.pdf, or of another report."""
    if output and output.suffix.lower() == ".pdf" and not output.is_dir():
        if len(found) > 1:
            raise InputError(f"{output} is one file, but there are {len(found)} studies. Name a folder.")
        if output.resolve() == found[0].path.resolve():
            raise InputError(f"{output} is the file to be read. Choose another name for the report.")
        return [output]
    seen: Counter[str] = Counter()
    paths = []
    for file in found:
        stem = (output / file.relative if output else file.path).with_suffix("")
        seen[name := str(stem).casefold()] += 1
        paths.append(stem.with_name(f"{stem.name}{f'.{seen[name]}' * (seen[name] > 1)}.report.pdf"))
    return paths


def report_on(task: tuple[Path, Path]) -> Path:
    return write_report(open_file(task[0]), task[1])

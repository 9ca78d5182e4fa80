"""The PDF for the record: a page for the whole examination, and then its tests."""

from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from nervetrace.analysis import InputError
from nervetrace.output._report import examination, frame, nerves
from nervetrace.study import Results, Study, assess, replace_atomically

_OWN_METADATA = (b"/Title (Nerve conduction report)", b"/Creator (nervetrace ")


def write_report(study: Study, path: Path) -> Path:
    """Write the report. An examination of one test has all on one page, unless its text cannot fit."""
    _check_replaceable(path)
    results = assess(study, landweber=True)
    if not results.tests:
        raise InputError(f"There is nothing to report. {' '.join(results.messages)}")
    details = {"Title": "Nerve conduction report", "Creator": f"nervetrace {version('nervetrace')}"}
    # The default style keeps a user's or the viewer's theme off the paper.
    with (
        matplotlib.rc_context({**_default_style(), "path.simplify": False}),
        replace_atomically(path) as draft,
        draft.open("wb") as file,
        PdfPages(file, metadata=details) as pdf,
    ):
        for figure in _figures(study, results):
            pdf.savefig(figure, dpi=300)
            figure.clear()  # or it would keep what it has drawn, at the printer's resolution
    return path


def _figures(study: Study, results: Results) -> Iterator[Figure]:
    if len(results.tests) == 1:
        parts = [nerves.only_test(study, results)]
    else:
        opening, is_full = examination.summary(study, results)
        parts = [opening, nerves.each_test(study, results, with_ending=is_full)]
    frame.finish(parts, study, results)
    return (figure for pages in parts for figure in pages.figures)


def _check_replaceable(path: Path) -> None:
    """Only an earlier report may be replaced: any other PDF could be the one copy of a scan."""
    try:
        content = path.read_bytes() if path.is_file() else b""
    except OSError as error:
        raise InputError(f"Could not open {path}: {error.strerror}. Choose another name.") from error
    if content and not all(entry in content for entry in _OWN_METADATA):
        raise InputError(
            f"{path} exists and is not a nervetrace report, so it was left as it is. "
            "Choose another name for the report, or move that file."
        )


def _default_style() -> dict[Any, Any]:
    return {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}

"""What is written beside a study: its signals as CSV, and the overlay of each page as PNG."""

import csv
from itertools import zip_longest
from pathlib import Path

from nervetrace.study import Results, Study, TestResult, page_of, replace_atomically


def write_signals(results: Results, study_path: Path, *, kind: str = ".signals") -> list[Path]:
    """One table a test, with the distal site first, as ``nervetrace analyze`` reads it."""
    written = []
    for number, test in enumerate(results.tests, 1):
        path = study_path.with_suffix(
            f".panel{number}{kind}.csv" if len(results.tests) > 1 else f"{kind}.csv"
        )
        if write_signal_table(test, path):
            written.append(path)
    return written


def write_signal_table(test: TestResult, path: Path) -> bool:
    """Write the calibrated sites of a nerve, and say whether there were any."""
    sites = [test.sites[index] for index in test.order]
    signals = [(site.name, mv) for site in sites if (mv := site.standard_mv) is not None]
    if not signals:
        return False
    with replace_atomically(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time_ms", *(f"{_heading(name)}_mV" for name, _ in signals)])
        digits = 7 if test.test.kind == "sensory" else 5
        cells = zip_longest(*([f"{value:.{digits}f}" for value in mv] for _, mv in signals), fillvalue="")
        writer.writerows([f"{index * 1000 / sites[0].rate_hz:.5f}", *row] for index, row in enumerate(cells))
    return True


def write_overlays(study: Study, results: Results, study_path: Path, *, kind: str = ".overlay") -> list[Path]:
    pages = sorted({test.panel.page for test in study.tests if test.panel})
    paths = [
        study_path.with_suffix(f".page{page + 1}{kind}.png" if len(pages) > 1 else f"{kind}.png")
        for page in pages
    ]
    for page, path in zip(pages, paths, strict=True):
        write_overlay(study, results, page, path)
    return paths


def write_overlay(study: Study, results: Results, page: int, path: Path) -> None:
    from nervetrace.output._overlay.picture import paint

    picture = paint(page_of(study, page).pixels, results, page)
    with replace_atomically(path) as draft:
        picture.save(draft, "PNG", compress_level=1)


def _heading(name: str) -> str:
    """Letters and digits only, so that no spreadsheet takes it for a formula."""
    return "_".join("".join(c if c.isalnum() else " " for c in name).split()) or "site"

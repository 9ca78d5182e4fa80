"""What is written beside a study: its signals as CSV, and the overlay of each page as PNG."""

import csv
from itertools import zip_longest
from pathlib import Path

from nervetrace.study import Results, Study, TestResult, page_of, replace_atomically


def write_signals(results: Results, study_path: Path, *, kind: str = ".signals") -> list[Path]:
    """One table a test, with the distal site first, as ``nervetrace analyze`` reads it."""
    paths = _signal_paths(len(results.tests), study_path, kind)
    return [path for test, path in zip(results.tests, paths, strict=True) if write_signal_table(test, path)]


def remove_outputs(study: Study, study_path: Path) -> None:
    """Those of a reading that is replaced, which the next one may number in another way."""
    overlays = _overlay_paths(study, study_path, ".overlay").values()
    for path in (*_signal_paths(len(study.tests), study_path, ".signals"), *overlays):
        path.unlink(missing_ok=True)


def _signal_paths(count: int, study_path: Path, kind: str) -> list[Path]:
    return [
        study_path.with_suffix(f".panel{number + 1}" * (count > 1) + f"{kind}.csv") for number in range(count)
    ]


def _overlay_paths(study: Study, study_path: Path, kind: str) -> dict[int, Path]:
    pages = sorted({test.panel.page for test in study.tests if test.panel})
    return {
        page: study_path.with_suffix(f".page{page + 1}" * (len(pages) > 1) + f"{kind}.png") for page in pages
    }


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
    paths = _overlay_paths(study, study_path, kind)
    for page, path in paths.items():
        write_overlay(study, results, page, path)
    return list(paths.values())


def write_overlay(study: Study, results: Results, page: int, path: Path) -> None:
    from nervetrace.output._overlay.picture import paint

    picture = paint(page_of(study, page).pixels, results, page)
    with replace_atomically(path) as draft:
        picture.save(draft, "PNG", compress_level=1)


def _heading(name: str) -> str:
    """Letters and digits only, so that no spreadsheet takes it for a formula."""
    return "_".join("".join(c if c.isalnum() else " " for c in name).split()) or "site"

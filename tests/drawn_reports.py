"""Drawn reports with their panels and traces given, so that only the reading of their words is tried."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

from nervetrace.analysis import Origin, Sourced, site_named
from nervetrace.digitize import Mapping, Page, Panel, Printout, Reading, Row, Trace, Wear, as_box
from nervetrace.digitize._labels import label_page, match_tables, merged_subject, read_tables, settle_kind
from nervetrace.digitize._model import Word
from nervetrace.digitize._printout.wear import Warp
from nervetrace.digitize._text import PageText, Rect


def true_readings(printout, number=0, zoom=1):
    readings = []
    for index, plot in enumerate(printout.plots):
        rows = []
        for site, level in enumerate(plot.baselines_div):
            path, never = zoom * printout.path_px(index, site), np.zeros(len(plot.path_div(site)), bool)
            baseline = Sourced(tuple(zoom * printout.to_px(index, (level, 0))), Origin.DETECTED)
            rows.append(Row(Trace(path, np.ones(len(path)), never, never, baseline)))
        mapping = Mapping(as_box(zoom * printout.corners_px(index)), plot.rows, plot.columns)
        readings.append(Reading(Panel(number, mapping), tuple(rows)))
    return readings


def labelled(printouts, pages=None):
    """The tests and the subject. `pages` are another rendering of the printouts, such as their PDF's."""
    found = []
    for number, printout in enumerate(printouts):
        page = pages[number] if pages else Page(printout.pixels, number)
        readings = true_readings(printout, number, len(page.pixels) / len(printout.pixels))
        text = PageText(page, [reading.panel for reading in readings])
        found.append(label_page(text, readings, read_tables(text)))
    groups = [group for page in found for group in page.groups]
    readings = match_tables([reading for page in found for reading in page.readings], groups)
    return list(map(settle_kind, readings)), merged_subject(page.subject for page in found)


def labelled_exactly(report):
    """From the words as they were set, on blank paper, which is many times quicker than rendering them."""
    printouts, pages, warp = [], [], Warp((842, 595), Wear())
    for number, page in enumerate(report._pages):
        renderer = FigureCanvasAgg(page.axes.figure).get_renderer()
        words = []
        for text in (text for text in page.axes.texts if text.get_text()):
            (left, bottom), (right, top) = page.axes.transData.inverted().transform(
                text.get_window_extent(renderer)
            )
            words.append(Word(text.get_text(), as_box(Rect(top - 0.5, left, bottom + 0.5, right).corners)))
        pages.append(Page(np.full((842, 595, 3), 255, np.uint8), number, tuple(words)))
        printouts.append(
            Printout(pages[-1].pixels, tuple(page.plots), report._style, tuple(page.origins), warp)
        )
    return labelled(printouts, pages)


def faults(readings, report):
    """Everything that was labelled otherwise than it was printed."""
    tests = sorted(report.tests, key=lambda test: not test.has_panel)
    if len(readings) != len(tests):
        yield f"{len(readings)} tests, not {len(tests)}"
    for found, test in zip(readings, tests, strict=False):
        name = test.kind, test.nerve, test.side
        if (found.kind, found.nerve, found.side) != name:
            yield f"{found.kind, found.nerve, found.side} from {found.title!r}, not {name}"
        yield from (f"{name}: {doubt.message}" for doubt in found.doubts)
        for index, (row, site) in enumerate(zip(found.rows, test.sites, strict=False)):
            wanted = (
                {"f_latency_ms": test.f_latency_ms} if test.split else _printed(test, index, report.house)
            )
            read = vars(row.printed) | {"segment_mm": _segment_mm(found.rows, index)}
            if site_named(row.site or "") != site:
                yield f"{name}: site {row.site}, not {site}"
            for key, value in wanted.items():
                if read[key] is None or abs(read[key] - value) > (0.051 if value > 0.06 else 0.00006):
                    yield f"{name}: {site} {key} {read[key]}, not {value:.3g}"


def _printed(test, index, house):
    markers = test.cmaps[index].markers
    wanted = {"latency_ms": markers.onset_ms, "amplitude_mv": test.amplitudes_mv[index]}
    if test.kind == "sensory":
        wanted["peak_latency_ms"] = markers.peak_ms
    if index and markers.onset_ms:
        wanted["segment_mm"] = test.lengths_mm[index]
    if house.scales == "table":
        wanted |= {"mv_per_div": test.gains[index], "ms_per_div": test.ms_per_div}
    return {key: value for key, value in wanted.items() if value is not None}


def _segment_mm(rows, index):
    before, own = rows[index - 1].printed, rows[index].printed
    return own.segment_mm or (own.distance_mm and before.distance_mm and own.distance_mm - before.distance_mm)

"""From pages to the tests on them: ink, which way is up, panels, traces, scales and labels."""

import ctypes
import platform
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import cache, partial

from nervetrace.analysis import Doubt
from nervetrace.digitize import _labels
from nervetrace.digitize._calibrate import Options, choose_scales, list_scales
from nervetrace.digitize._model import Examination, Page, Panel, Reading, Row
from nervetrace.digitize._panels import find_panels, upright_ink
from nervetrace.digitize._panels.upright import studies, upright_odds
from nervetrace.digitize._text import PageText, upright_turns
from nervetrace.digitize._text.surroundings import surroundings
from nervetrace.digitize._threads import in_threads
from nervetrace.digitize._traces import MOST_TRACES, on_strokes, trace_panel

_Labelled = tuple[_labels.PageLabels, Options]

_PLAIN_ODDS = 2.5  # beyond this, the shape of the traces says which way is up without help from the text
_WHICH_WAY = "It is unclear which way up the page is. Check that time zero is at the stimulus."
_MANY = "This panel has too many traces to follow surely. Check them, and what kind of test it is."


def read_pages(
    pages: Iterable[Page], *, read_text: bool = True, progress: Callable[[Examination], None] | None = None
) -> Examination:
    """Every test on the pages of one examination, in reading order. Two pages are held at a time.

    `progress` is told what is known so far, each time that a plot is traced.
    """
    if not read_text:
        return Examination(tuple(reading for page in pages for reading in _traced(page, None)[0]))
    labelled: list[Future[_Labelled]] = []
    waiting: list[Reading] = []  # those of the page whose words are being read

    @cache
    def known(count: int) -> Examination:
        return _examination([it.result() for it in labelled[:count]])

    def tell(traced: list[Reading]) -> None:
        if progress:
            count = sum(it.done() for it in labelled)
            readings = (*known(count).readings, *waiting * (count < len(labelled)), *traced)
            progress(replace(known(count), readings=readings))

    with ThreadPoolExecutor(1) as reader:  # it reads one page's words while the next is traced
        for page in pages:
            text = PageText(page)
            waiting, turns = _traced(page, upright_turns(text), tell)
            wait(labelled)
            if labelled:
                _return_memory()
            labelled.append(reader.submit(_labelled, text, waiting, turns))
            if not waiting:
                tell([])
    return known(len(labelled))


def read_page(page: Page, *, read_text: bool = True) -> list[Reading]:
    """Every test on a page that stands alone."""
    return list(read_pages([page], read_text=read_text).readings)


def read_panel(page: Page, panel: Panel) -> Reading:
    """The traces of one panel, with no text read."""
    panel, traces = trace_panel(page, panel)
    return Reading(panel, tuple(map(Row, traces)))


def label(page: Page, readings: Sequence[Reading], turns: int = 0) -> list[Reading]:
    """Fill in what a page says of these panels. It is upright after `turns` anticlockwise quarter turns."""
    return [
        reading
        for reading in _examination([_labelled(PageText(page), readings, turns)]).readings
        if reading.panel
    ]


def _return_memory() -> None:
    """glibc keeps freed pictures in a heap that fragments, so a long report would take ever more."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def _traced(
    page: Page, turns: int | None, tell: Callable[[list[Reading]], None] = lambda _: None
) -> tuple[list[Reading], int]:
    """Also gives the quarter turns that make the page upright. If the text does not tell, the traces do."""

    def read(each: int) -> tuple[float, list[Reading], int]:
        readings: list[Reading] = []
        panels = [on_strokes(page, panel) for panel in find_panels(page, upright_ink(page, each))]
        for reading in in_threads(partial(read_panel, page), panels):
            readings.append(reading)
            if each == (turns or 0):
                tell(studies(readings))
        readings = studies(readings)
        return upright_odds(readings, min(page.pixels.shape[:2])), readings, each

    if turns is not None:
        found = read(turns)
        if turns % 2 and found[0] < 0 and (level := read(0))[0] > _PLAIN_ODDS:
            found = level  # the text on its side was only the chart's own
        return found[1:]
    tried = []
    for odds, readings, each in map(read, (0, 2, 1, 3)):
        if odds > _PLAIN_ODDS:
            return readings, each
        tried.append((odds + (each == 0), readings, each))
    _, readings, each = max(tried, key=lambda attempt: attempt[0])
    return [_doubted(it, Doubt("which-way-up", "rotation", _WHICH_WAY)) for it in readings], each


def _labelled(text: PageText, readings: Sequence[Reading], turns: int) -> _Labelled:
    text = text.around([reading.panel for reading in readings if reading.panel], turns)
    tables = _labels.read_tables(text)
    around = surroundings(text, readings, [table.place for table in tables])
    readings, options = list_scales(upright_ink(text.page, turns), readings, around) if readings else ([], {})
    return _labels.label_page(text, readings, tables), options


def _examination(pages: list[_Labelled]) -> Examination:
    labels = [page for page, _ in pages]
    readings = [reading for page in labels for reading in page.readings]
    readings = _labels.match_tables(readings, [group for page in labels for group in page.groups])
    readings = choose_scales(readings, {key: its for _, options in pages for key, its in options.items()})
    readings = [_counted(_labels.settle_kind(reading)) for reading in readings]
    return Examination(tuple(readings), _labels.merged_subject(page.subject for page in labels))


def _counted(reading: Reading) -> Reading:
    is_many = (
        reading.kind in ("motor", "sensory") and sum(bool(row.trace) for row in reading.rows) > MOST_TRACES
    )
    return replace(reading, doubts=(*reading.doubts, *[Doubt("many-traces", "kind", _MANY)] * is_many))


def _doubted(reading: Reading, doubt: Doubt) -> Reading:
    panel = reading.panel
    return replace(reading, panel=panel and replace(panel, doubts=(*panel.doubts, doubt)))

"""Opens any input as a document: a picture, a table of signals, a recorded file or a saved study."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from nervetrace.analysis import Doubt, InputError, Origin, Sourced, check_positive, nerve_named
from nervetrace.digitize import Page, Reading, check_size, decode_pages
from nervetrace.study import _file
from nervetrace.study._model import Document, LogEntry, Nerve, Site, Source
from nervetrace.study._results import order_of
from nervetrace.study.edit import labels

Progress = Callable[[str], None]  # it may raise, to cancel


@dataclass(frozen=True, kw_only=True)
class Options:
    """What a person says of an input before it is read."""

    mv_per_div: float | None = None
    ms_per_div: float | None = None
    nerve: str | None = None
    distances_mm: tuple[float, ...] | None = None
    segments_mm: tuple[float, ...] | None = None
    read_text: bool = True
    recorded: dict[str, Any] = field(default_factory=dict)  # for `from_recorded_file`, which alone takes them

    def __post_init__(self) -> None:
        for scale, name in ((self.mv_per_div, "mV/div"), (self.ms_per_div, "ms/div")):
            if scale is not None:
                check_positive(scale, name)
        if self.distances_mm and self.segments_mm:
            raise InputError("Distances and segments say the same thing in two ways. Give one of them.")
        labels.check_distances(self.distances_mm or ())
        for length in self.segments_mm or ():
            check_positive(length, "A segment's length")
        if self.nerve is not None and nerve_named(self.nerve) is None:
            raise InputError(
                f"The nerve {self.nerve!r} is not known. Use a name such as median, ulnar, radial, peroneal, "
                "tibial or femoral, or add it to the vocabulary."
            )


def open_file(path: Path, options: Options = Options(), progress: Progress = lambda _: None) -> Document:
    """Read a file of any kind. A picture with no plot on it gives a document with no nerves."""
    if path.suffix.lower() in signal_suffixes():
        return apply_options(_read_signals(read_source(path), options), options)
    _refuse_recorded(options, path.name)
    if path.suffix.lower() == _file.SUFFIX:
        return apply_options(_file.load(path), options)
    return apply_options(_read_picture(read_source(path), options, progress), options)


def explained(error: Exception) -> str:
    """What to tell a person of any failure to read or write one input."""
    if isinstance(error, InputError):
        return str(error)
    return f"nervetrace met a fault of its own ({type(error).__name__}: {error}). Please report it."


def read_source(path: Path) -> Source:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the files in it.")
        check_size(path.stat().st_size, path.name)
        return Source(path.name, path.read_bytes())
    except OSError as error:
        raise InputError(f"Could not open {path}: {error.strerror}. Check the path.") from error


def signal_suffixes() -> frozenset[str]:
    from nervetrace.acquisition import TABLE_SUFFIXES
    from nervetrace.study import _recording

    return frozenset({*TABLE_SUFFIXES, *_recording.SUFFIXES})


def nerve_of(reading: Reading) -> Nerve:
    sites = tuple(Site(row.trace, name=_read(row.site), printed=row.printed) for row in reading.rows)
    return Nerve(sites, reading.panel, _read(reading.nerve), _read(reading.side))


def apply_options(document: Document, options: Options) -> Document:
    if options.mv_per_div or options.ms_per_div:
        for index in range(len(document.nerves)):
            document = _with_scales(document, index, options)
    if not document.nerves or not (options.nerve or options.distances_mm or options.segments_mm):
        return document
    name = nerve_named(options.nerve or "")
    if len(document.nerves) > 1 and not (options.distances_mm or options.segments_mm):
        return _name_the_unnamed(document, name or "")
    index = _chosen(document, name)
    nerve = document.nerves[index]
    if name and not (nerve.name and nerve.name.value == name):
        document = labels.set_nerve_name(document, index, name)
    if options.distances_mm:
        document = labels.set_distances(document, index, order_of(nerve), options.distances_mm)
    if options.segments_mm:
        document = labels.set_segments(document, index, order_of(nerve), options.segments_mm)
    return document


def _with_scales(document: Document, index: int, options: Options) -> Document:
    """A flag serves every panel of every file, so one that contradicts a page may not be meant for it."""
    read = document.nerves[index].panel
    document = labels.set_scales(
        document, index, mv_per_div=options.mv_per_div, ms_per_div=options.ms_per_div
    )
    panel = document.nerves[index].panel
    assert read is not None
    assert panel is not None
    conflicts = [
        Doubt(
            "scale-conflict",
            "mv_scale",
            f"The page seems to say {scale.per_div:g} {unit}/div, not {given:g}. Check which is right.",
        )
        for scale, given, unit in (
            (read.mv_scale, options.mv_per_div, "mV"),
            (read.ms_scale, options.ms_per_div, "ms"),
        )
        if scale
        and given
        and scale.origin is Origin.READ
        and not math.isclose(scale.per_div, given, rel_tol=0.01)
    ]
    return labels.with_nerve(document, index, panel=replace(panel, doubts=(*panel.doubts, *conflicts)))


def _name_the_unnamed(document: Document, name: str) -> Document:
    if any(nerve.name for nerve in document.nerves):
        return document  # the page names its nerves, so a panel without a name may be any other
    for index in range(len(document.nerves)):
        document = labels.set_nerve_name(document, index, name)
    return document


def _chosen(document: Document, name: str | None) -> int:
    """The one nerve that the distances belong to."""
    names = [nerve.name.value if nerve.name else "unnamed" for nerve in document.nerves]
    if len(names) == 1:
        return 0
    if names.count(name or "") == 1:
        return names.index(name or "")
    remedy = (
        "Say with --nerve which one they belong to" if name is None else f"No single one is {name}. Name one"
    )
    raise InputError(
        f"Distances were given, but there are {len(names)} nerves: {', '.join(names)}. "
        f"{remedy}, or leave the distances out and type them in the viewer."
    )


def _read_picture(source: Source, options: Options, progress: Progress) -> Document:
    from nervetrace.digitize import read_pages

    def pages() -> Iterator[Page]:
        for page in decode_pages(source.content, source.name):
            progress(f"Reading page {page.number + 1}")
            yield page

    return _new(source, *map(nerve_of, read_pages(pages(), read_text=options.read_text).readings))


def _read_signals(source: Source, options: Options) -> Document:
    from nervetrace.acquisition import is_signal_table, read_numbers, signals_of
    from nervetrace.study import _recording

    is_table = not source.name.lower().endswith(_recording.SUFFIXES)
    if not (is_table and is_signal_table(table := read_numbers(source.content, source.name))):
        return _recording.from_recorded_file(source.content, source.name, **options.recorded)
    _refuse_recorded(options, source.name)
    sites = tuple(Site(signal=cmap, name=_read(name)) for name, cmap in signals_of(table, source.name))
    return _new(source, Nerve(sites, order=tuple(range(len(sites)))))


def _refuse_recorded(options: Options, name: str) -> None:
    if options.recorded:
        flags = " and ".join(f"--{key.removesuffix('_hz')}" for key in options.recorded)
        raise InputError(f"{name} is no raw recording, so {flags} cannot apply to it. Leave that out.")


def _new(source: Source, *nerves: Nerve) -> Document:
    return Document(source, nerves, log=(LogEntry(labels.now(), "Read the file"),))


def _read(text: str | None) -> Sourced[str] | None:
    return Sourced(text, Origin.READ) if text else None

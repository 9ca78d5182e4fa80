"""Opens any input as a study: pictures, a table of signals, a recorded file, a journal or a saved study."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from nervetrace import acquisition, digitize
from nervetrace.analysis import Doubt, InputError
from nervetrace.study import edit
from nervetrace.study._file import SUFFIX, load, recover
from nervetrace.study._model import LogEntry, Site, Source, Study, Test
from nervetrace.study._options import Options, apply_options
from nervetrace.study._readings import as_read, subject_of, tests_of
from nervetrace.study._recording.files import from_recorded_file

Progress = Callable[[str], None]  # it may raise what is no Exception, to cancel


def open_file(path: Path, options: Options = Options(), progress: Progress = lambda _: None) -> Study:
    """Read a file of any kind. A picture that cannot be read gives a study with no test, to do by hand."""
    return open_files([path], options, progress)


def open_files(
    paths: Sequence[Path], options: Options = Options(), progress: Progress = lambda _: None
) -> Study:
    """Read files as one examination, as when each page was scanned to its own. Pictures come first."""
    if not paths:
        raise InputError("No file was named. Name at least one.")
    if saved := next((path for path in paths if path.suffix.lower() == SUFFIX), None):
        if len(paths) > 1:
            raise InputError(
                f"{saved.name} is a whole examination already. Open it alone, or name its scans."
            )
        _refuse_recorded(options, saved.name)
        return apply_options(load(saved), options)
    sources = list({source.content: source for source in map(read_source, paths)}.values())
    pictures = [source for source in sources if not source.name.lower().endswith(tuple(signal_suffixes()))]
    if len(pictures) == len(sources):
        _refuse_recorded(options, sources[0].name)
    parts = [_read_pictures(pictures, options, progress)] if pictures else []
    parts += [_read_signals(source, options) for source in sources if source not in pictures]
    return apply_options(_joined(parts), options)


def explained(error: Exception) -> str:
    """What to tell a person of any failure to read or write one input."""
    if isinstance(error, InputError):
        return str(error)
    return f"nervetrace met a fault of its own ({type(error).__name__}: {error}). Please report it."


def read_source(path: Path) -> Source:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name the files in it.")
        digitize.check_size(path.stat().st_size, path.name)
        return Source(path.name, path.read_bytes())
    except OSError as error:
        raise InputError(f"Could not open {path}: {error.strerror}. Check the path.") from error


def signal_suffixes() -> frozenset[str]:
    return frozenset({*acquisition.TABLE_SUFFIXES, *acquisition.BINARY_SUFFIXES, acquisition.JOURNAL_SUFFIX})


def _read_pictures(sources: Sequence[Source], options: Options, progress: Progress) -> Study:
    numbered: list[Source] = []

    def decoded() -> Iterator[digitize.Page]:
        count = 0
        for source in sources:
            numbered.append(replace(source, first_page=count))
            for page in digitize.decode_pages(source.content, source.name):
                progress(f"Reading page {count + 1}")
                yield replace(page, number=count)
                count += 1

    pages, log = decoded(), (LogEntry(edit.now(), "Read the file"),)
    try:
        found = digitize.read_pages(pages, read_text=options.read_text)
    except InputError:
        raise
    except Exception as error:  # the picture itself is sound, so the way by hand stays open
        for _ in pages:
            pass
        message = f"{explained(error)} The picture still opens in the viewer, where you can draw its panels."
        return Study(tuple(numbered), log=log, doubts=(Doubt("unread", "panels", message),))
    tests, subject = tests_of(found.readings), subject_of(found.subject)
    return Study(tuple(numbered), tests, subject, log=log, edition=digitize.EDITION)


def _read_signals(source: Source, options: Options) -> Study:
    name, content = source.name, source.content
    if name.lower().endswith(acquisition.JOURNAL_SUFFIX):
        return recover(content, name)
    is_table = name.lower().endswith(acquisition.TABLE_SUFFIXES)
    if not (is_table and acquisition.is_signal_table(table := acquisition.read_numbers(content, name))):
        return from_recorded_file(content, name, **options.recorded)
    flipped = options.recorded == {"polarity": "flipped"}
    if not flipped:
        _refuse_recorded(options, name)
    sites = tuple(Site(signal=cmap, name=as_read(site)) for site, cmap in acquisition.signals_of(table, name))
    test, log = Test(sites, order=tuple(range(len(sites)))), (LogEntry(edit.now(), "Read the file"),)
    study = Study((replace(source, first_page=None),), (test,), log=log)
    return edit.flip_polarity(study, 0) if flipped else study


def _joined(parts: Sequence[Study]) -> Study:
    def all_of(name: str) -> tuple:
        return tuple(item for part in parts for item in getattr(part, name))

    return replace(parts[0], **{name: all_of(name) for name in ("sources", "tests", "log", "doubts")})  # type: ignore[arg-type]


def _refuse_recorded(options: Options, name: str) -> None:
    if options.recorded:
        flags = " and ".join(f"--{key.removesuffix('_hz')}" for key in options.recorded)
        raise InputError(f"{name} is no raw recording, so {flags} cannot apply to it. Leave that out.")

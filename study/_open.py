"""Opens any input as a study: pictures, a table of signals, a recorded file, a journal or a saved study."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from nervetrace import acquisition, digitize
from nervetrace.analysis import Doubt, InputError
from nervetrace.study import edit
from nervetrace.study._file import SUFFIX, load, recover
from nervetrace.study._model import LogEntry, Source, Study, Test
from nervetrace.study._options import Options, apply_options
from nervetrace.study._readings import subject_of, tests_of
from nervetrace.study._recording.files import from_signals, refuse_for_raw

Progress = Callable[[Study], None]  # told what is read so far. To cancel, it raises what is no Exception.


def open_file(path: Path, options: Options = Options(), progress: Progress | None = None) -> Study:
    """Read a file of any kind. A picture that cannot be read gives a study with no test, to do by hand."""
    return open_files([path], options, progress)


def open_files(
    paths: Sequence[Path], options: Options = Options(), progress: Progress | None = None
) -> Study:
    """Read files as one examination, as when each page was scanned to its own. Pictures come first."""
    if not paths:
        raise InputError("No file was named. Name at least one.")
    if saved := next((path for path in paths if path.suffix.lower() == SUFFIX), None):
        if len(paths) > 1:
            raise InputError(
                f"{saved.name} is a whole examination already. Open it alone, or name its scans."
            )
        refuse_for_raw(set(options.recorded), saved.name)
        return apply_options(load(saved), options)
    sources = {source.content: (source, path) for path in paths for source in [read_source(path)]}.values()
    pictures = [source for source, _ in sources if not _holds_signals(source)]
    if len(pictures) == len(sources):
        refuse_for_raw(set(options.recorded), pictures[0].name)
    parts = [_read_pictures(pictures, options, progress)] if pictures else []
    parts += [_read_signals(source, path, options) for source, path in sources if source not in pictures]
    return apply_options(_joined(parts), options)


def open_pictures(sources: Sequence[Source], options: Options = Options()) -> Study:
    """Read pictures that are in no file."""
    refuse_for_raw(set(options.recorded), sources[0].name)
    return apply_options(_read_pictures(sources, options, None), options)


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
    return frozenset({*acquisition.SIGNAL_SUFFIXES, acquisition.JOURNAL_SUFFIX})


def _read_pictures(sources: Sequence[Source], options: Options, progress: Progress | None) -> Study:
    numbered: list[Source] = []

    def decoded() -> Iterator[digitize.Page]:
        count = 0
        for source in sources:
            numbered.append(replace(source, first_page=count))
            for page in digitize.decode_pages(source.content, source.name):
                if progress and not count:
                    progress(Study(tuple(numbered)))
                yield replace(page, number=count)
                count += 1

    @cache  # a test that is the same object is not measured again
    def test_of(reading: digitize.Reading) -> Test:
        return tests_of([reading])[0]

    def so_far(known: digitize.Examination) -> None:
        if progress:
            progress(Study(tuple(numbered), tuple(map(test_of, known.readings)), subject_of(known.subject)))

    pages, log = decoded(), (LogEntry(edit.now(), "Read the file"),)
    try:
        found = digitize.read_pages(pages, read_text=options.read_text, progress=so_far if progress else None)
    except InputError:
        raise
    except Exception as error:  # the picture itself is sound, so the way by hand stays open
        for _ in pages:
            pass
        message = f"{explained(error)} The picture still opens in the viewer, where you can draw its panels."
        return Study(tuple(numbered), log=log, doubts=(Doubt("unread", "panels", message),))
    tests, subject = tests_of(found.readings), subject_of(found.subject)
    return Study(tuple(numbered), tests, subject, log=log, edition=digitize.EDITION)


def _holds_signals(source: Source) -> bool:
    is_journal = source.name.lower().endswith(acquisition.JOURNAL_SUFFIX)
    return is_journal or acquisition.holds_signals(source.content, source.name)


def _read_signals(source: Source, path: Path, options: Options) -> Study:
    if source.name.lower().endswith(acquisition.JOURNAL_SUFFIX):
        return recover(source.content, source.name)
    return from_signals(source, path, **options.recorded)


def _joined(parts: Sequence[Study]) -> Study:
    def all_of(name: str) -> tuple:
        return tuple(item for part in parts for item in getattr(part, name))

    return replace(parts[0], **{name: all_of(name) for name in ("sources", "tests", "log", "doubts")})  # type: ignore[arg-type]

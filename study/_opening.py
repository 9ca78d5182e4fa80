"""Opens a file for editing, and says where its study belongs."""

import itertools
from dataclasses import replace
from pathlib import Path

from nervetrace.analysis import InputError
from nervetrace.study._file import SUFFIX, load
from nervetrace.study._model import Study
from nervetrace.study._open import Progress, open_file, read_source


def open_study(path: Path, progress: Progress, folder: Path | None = None) -> tuple[Study, Path]:
    """A study belongs beside its source, or in `folder`. If it is already there, that is opened."""
    if path.suffix.lower() == SUFFIX:
        return open_file(path), path
    source = read_source(path)
    for number in itertools.count(1):
        study_path = (folder or path.parent) / f"{path.stem}{f'-{number}' if number > 1 else ''}{SUFFIX}"
        if not study_path.exists():
            break
        try:
            saved = load(study_path)
        except InputError:
            continue  # it is left as it is
        if [each.content for each in saved.sources] == [source.content]:
            return saved, study_path
    return replace(open_file(path, progress=progress), seen={study_path.resolve(): None}), study_path

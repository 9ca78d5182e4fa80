"""Opens a file for editing, and says where its study belongs."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from nervetrace.analysis import InputError
from nervetrace.study._file import SUFFIX, load
from nervetrace.study._model import Study
from nervetrace.study._open import Progress, open_files, read_source


def open_study(
    paths: Sequence[Path], progress: Progress | None = None, folder: Path | None = None
) -> tuple[Study, Path]:
    """A study belongs beside its first source, or in `folder`. If it is already there, that is opened."""
    path = paths[0]
    if path.suffix.lower() == SUFFIX:
        return open_files(paths), path
    contents = {read_source(each).content for each in paths}
    for number in itertools.count(1):
        study_path = (folder or path.parent) / f"{path.stem}{f'-{number}' if number > 1 else ''}{SUFFIX}"
        if not study_path.exists():
            break
        try:
            saved = load(study_path)
        except InputError:
            continue  # it is left as it is
        if {each.content for each in saved.sources} == contents:
            return saved, study_path
    return replace(open_files(paths, progress=progress), seen={study_path.resolve(): None}), study_path

"""Unsaved work, kept in the user's own data folder until it is saved or discarded."""

import getpass
import json
import os
import secrets
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import platformdirs

from nervetrace.analysis import InputError
from nervetrace.study._file import SUFFIX, load, replace_atomically, save
from nervetrace.study._model import Study

_KEPT = timedelta(days=30)  # a discarded draft holds patients' data, so it does not stay for ever


def home() -> Path:
    """NERVETRACE_HOME moves it, to an encrypted disk for example."""
    return Path(
        os.environ.get("NERVETRACE_HOME") or platformdirs.user_data_path("nervetrace", appauthor=False)
    )


@dataclass(frozen=True)
class Draft:
    file: Path
    belongs_at: Path  # where the study is saved

    @classmethod
    def new(cls, belongs_at: Path) -> "Draft":
        return cls(home() / "unsaved" / f"{secrets.token_hex(8)}{SUFFIX}", belongs_at)

    @property
    def written(self) -> datetime:
        return datetime.fromtimestamp(self.file.stat().st_mtime)

    def write(self, study: Study) -> None:
        with replace_atomically(self.file.with_suffix(".json")) as label:
            label.parent.chmod(0o700)  # it holds patients' data
            label.write_text(json.dumps(str(self.belongs_at)), encoding="utf-8")
        if (place := self.belongs_at.resolve()) in study.seen:
            with replace_atomically(self.file.with_suffix(".seen")) as seen:
                seen.write_text(study.seen[place] or "", encoding="utf-8")
        save(replace(study, seen={}), self.file)

    def read(self) -> Study:
        """It remembers the study that it began from, since others may have saved that in the meantime."""
        seen = self.file.with_suffix(".seen")
        before = (
            {self.belongs_at.resolve(): seen.read_text(encoding="utf-8") or None} if seen.exists() else {}
        )
        return replace(load(self.file), seen=before)

    def delete(self) -> None:
        for part in self._parts:
            part.unlink(missing_ok=True)

    def discard(self) -> None:
        """It is offered no more, but is among the `discarded` for a while."""
        with suppress(OSError):
            (folder := home() / "discarded").mkdir(mode=0o700, exist_ok=True)
            self.file.with_suffix(".json").touch()
            for part in filter(Path.exists, self._parts):
                part.replace(folder / part.name)

    @property
    def _parts(self) -> list[Path]:
        return [self.file.with_suffix(suffix) for suffix in (SUFFIX, ".json", ".seen")]


def left_behind() -> list[Draft]:
    """The drafts on this computer, newest first."""
    return _drafts_in(home() / "unsaved")


def discarded() -> list[Draft]:
    """Those that can still be recovered. Older ones are deleted now."""
    for draft in _drafts_in(home() / "discarded"):
        label = draft.file.with_suffix(".json")
        when = datetime.fromtimestamp(label.stat().st_mtime) if label.exists() else draft.written
        if datetime.now() - when > _KEPT:
            draft.delete()
    return _drafts_in(home() / "discarded")


def _drafts_in(folder: Path) -> list[Draft]:
    drafts = []
    for file in folder.glob(f"[!.]*{SUFFIX}"):
        try:
            belongs_at = Path(json.loads(file.with_suffix(".json").read_text(encoding="utf-8")))
        except (OSError, ValueError, TypeError):
            belongs_at = Path.home() / f"recovered-{file.name}"
        drafts.append(Draft(file, belongs_at))
    return sorted(drafts, key=lambda draft: draft.written, reverse=True)


def usual_reviewer() -> str:
    """The name last used on this account, or else the account's own."""
    with suppress(OSError, UnicodeError):
        return (home() / "reviewer.txt").read_text(encoding="utf-8").strip()
    with suppress(OSError, KeyError, ImportError):
        return getpass.getuser()
    return ""


def remember_reviewer(name: str) -> None:
    with suppress(InputError), replace_atomically(home() / "reviewer.txt") as file:
        file.write_text(name, encoding="utf-8")

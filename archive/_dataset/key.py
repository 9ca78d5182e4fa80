"""The key: the one file that links pseudonyms to people. It never goes into an export."""

import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nervetrace.analysis import InputError
from nervetrace.archive._metadata.join import folded
from nervetrace.study import locked, replace_atomically

KEY_NAME = "pseudonyms.json"
_WARNING = (
    "This file names the people in an export. Keep it, so that pseudonyms stay the same. Never share it."
)
_PREFIXES = {"subjects": "S", "centres": "C", "diagnoses": "D", "records": "R"}
_LETTERS = "23456789BCDFGHJKMNPQRSTVWXZ"  # none that is mistaken for another, and no vowel to spell a word


class Key:
    """Pseudonyms are random, so nothing can be worked out from them, and stable because they are kept."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._read()

    def _read(self) -> None:
        path = self.path
        self._codes: dict[str, dict[str, str]] = {kind: {} for kind in _PREFIXES}  # by folded original
        self._originals: dict[str, dict[str, str]] = {kind: {} for kind in _PREFIXES}
        try:
            saved = json.loads(path.read_bytes()) if path.exists() else self._originals
            for kind in _PREFIXES:
                self._originals[kind] = dict(saved[kind])
                self._codes[kind] = {folded(original): code for code, original in saved[kind].items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{path} is damaged, or is no key. Restore it from a backup, or name a new file "
                "with --key, which gives everyone a new pseudonym."
            ) from error

    @contextmanager
    def extended(self) -> Iterator[None]:
        """Within this, new pseudonyms join the key as it now is, and no other export can change it."""
        with locked(self.path):
            self._read()
            yield
            self.save()

    def pseudonym(self, kind: str, original: str) -> str:
        while folded(original) not in self._codes[kind]:
            code = _PREFIXES[kind] + "".join(secrets.choice(_LETTERS) for _ in range(7))
            if code not in self._originals[kind]:
                self._originals[kind][code] = original
                self._codes[kind][folded(original)] = code
        return self._codes[kind][folded(original)]

    def save(self) -> None:
        with replace_atomically(self.path) as draft:
            draft.touch(0o600)
            text = json.dumps({"warning": _WARNING, **self._originals}, indent=1, ensure_ascii=False)
            draft.write_text(text, encoding="utf-8", errors="backslashreplace")


def usual_place(studies: Path) -> Path:
    """Among the studies, which identify people anyway. A key in a folder above them is used first."""
    folder = studies.resolve() if studies.is_dir() else studies.resolve().parent
    above = (place / KEY_NAME for place in (folder, *folder.parents))
    return next((path for path in above if path.is_file()), folder / KEY_NAME)

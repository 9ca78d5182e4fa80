"""One patient's visit: the examination, the recorder that feeds it, and what the examiner was last told."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import platformdirs

from nervetrace.acquisition import Recorder, Settings, Wiring, unfinished_in
from nervetrace.analysis import InputError
from nervetrace.study import LiveStudy, new_study_in

_TOLD_S = 8.0


class Visit:
    def __init__(self) -> None:
        self.folder = platformdirs.user_documents_path() / "nervetrace"
        self.wiring = Wiring()
        self.examination: LiveStudy | None = None
        self.recorder: Recorder | None = None
        self.unfinished: list[Path] = []
        self.edits = 0  # rises whenever the examiner does something
        self._told = ("", "", 0.0)

    @property
    def listening(self) -> bool:
        return bool(self.recorder and self.recorder.running)

    @property
    def told(self) -> tuple[str, str]:
        text, tone, until = self._told
        return (text, tone) if time.monotonic() < until else ("", "")

    def tell(self, text: str, tone: str = "good") -> None:
        self._told = (text, tone, time.monotonic() + _TOLD_S)

    def attempt(self, act: Callable[..., Any], *arguments: Any, **options: Any) -> bool:
        """Do something, or tell why it cannot be done."""
        self.edits += 1
        try:
            act(*arguments, **options)
        except InputError as error:
            self.tell(str(error), "bad")
            return False
        return True

    def edit(self, act: Callable[[LiveStudy], Any]) -> None:
        self.attempt(lambda: act(self.begun()))

    def begun(self) -> LiveStudy:
        return self.examination or self.begin()

    def begin(self, path: Path | None = None, settings: Settings = Settings()) -> LiveStudy:
        """Start a study, or continue the one at `path`. The one before is saved first."""
        self.finish()
        self.examination = LiveStudy(path or new_study_in(self.folder), settings)
        self.unfinished = unfinished_in(self.folder)
        return self.examination

    def next_patient(self, source: str | None) -> None:
        """Keep the amplifier, its calibration and the nerve, and begin a new study."""
        before = self.begun()
        self.finish()
        examination = self.begin(settings=before.settings)
        examination.device = before.device
        examination.choose_nerve(before.place.nerve)
        if source:
            self.connect(source)

    def connect(self, source: str) -> None:
        self.disconnect()
        self.recorder = Recorder(source, self.begun(), self.wiring)
        self.recorder.start()

    def disconnect(self) -> None:
        if self.recorder:
            self.recorder.stop()
        self.recorder = None

    def finish(self, path: Path | None = None) -> Path | None:
        self.disconnect()
        saved = self.examination.finish(path) if self.examination else None
        self.examination = None
        if saved:
            self.tell(f"Saved as {saved}")
        return saved

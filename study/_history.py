"""Undo and redo. Studies never change and share what they have in common, so every state is kept."""

from nervetrace.study._model import Study


class History:
    def __init__(self, study: Study) -> None:
        self.study = study  # another thread may read it at any time
        self._earlier: list[Study] = []
        self._later: list[Study] = []

    @property
    def to_undo(self) -> str | None:
        """The edit that `undo` would take back."""
        return self.study.log[-1].action if self._earlier else None

    @property
    def to_redo(self) -> str | None:
        return self._later[-1].log[-1].action if self._later else None

    def push(self, study: Study) -> None:
        self._earlier.append(self.study)
        self.study, self._later = study, []

    def undo(self) -> None:
        if self._earlier:
            self._later.append(self.study)
            self.study = self._earlier.pop()

    def redo(self) -> None:
        if self._later:
            self._earlier.append(self.study)
            self.study = self._later.pop()

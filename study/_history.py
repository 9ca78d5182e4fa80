"""Undo and redo. Documents never change and share what they have in common, so all are simply kept."""

from nervetrace.study._model import Document


class History:
    def __init__(self, document: Document) -> None:
        self._documents = [document]
        self._index = 0

    @property
    def document(self) -> Document:
        return self._documents[self._index]

    @property
    def to_undo(self) -> str | None:
        """The edit that `undo` would take back."""
        return self.document.log[-1].action if self._index else None

    @property
    def to_redo(self) -> str | None:
        later = self._documents[self._index + 1 :]
        return later[0].log[-1].action if later else None

    def push(self, document: Document) -> None:
        self._index += 1
        self._documents[self._index :] = [document]

    def undo(self) -> None:
        self._index = max(self._index - 1, 0)

    def redo(self) -> None:
        self._index = min(self._index + 1, len(self._documents) - 1)

"""What a test is: its nerve, side, muscle and kind."""

from collections.abc import Iterable
from functools import partial

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCompleter, QMenu, QToolButton, QWidget

from nervetrace.analysis import NERVES
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.menus import Menus
from nervetrace.napari_plugin._workbench.parts import Choice, Field
from nervetrace.study import edit

KINDS = {"Motor": "motor", "Sensory": "sensory", "F waves": "f-wave", "Other": "other"}
_SIDES = {"Side?": "", "Left": "left", "Right": "right"}


class Naming(QWidget):
    def __init__(self, session: Session, menus: Menus) -> None:
        super().__init__()
        self._session = session
        setter = partial(partial, session.edit_test)
        self.side = Choice("The side of the body", _SIDES.items(), setter(edit.set_side))
        self.kind = Choice("The kind of test. Other is not measured.", KINDS.items(), setter(edit.set_kind))
        self.nerve = Field(
            "The nerve decides the normal limits and the standard distances", setter(edit.name_nerve)
        )
        self.muscle = Field("The muscle, or other place, that was recorded from", setter(edit.set_muscle))
        _complete(self.nerve, NERVES)
        self.side.setFixedWidth(72)
        self.kind.setFixedWidth(88)
        self.more = QToolButton(text="Test ▾", toolTip="Split this test, join it with another, or delete it")
        self.more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.more.setMenu(menu := QMenu(self.more))
        menu.aboutToShow.connect(lambda: menus.of_test(menu))
        self.setProperty("look", "clear")
        self.setLayout(parts.row(self.side, self.nerve, self.muscle, self.kind, self.more, spacing=4))

    def refresh(self) -> None:
        if result := self._session.result:
            test = result.test
            self.nerve.present(test.nerve.value.capitalize() if test.nerve else "", "Which nerve?")
            self.muscle.present(test.muscle.value if test.muscle else "", "Muscle")
            self.side.present(test.side.value if test.side else "")
            self.kind.present(test.kind)


def _complete(field: Field, names: Iterable[str]) -> None:
    completer = QCompleter(sorted(names), field)
    completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
    completer.setCompletionMode(QCompleter.CompletionMode.InlineCompletion)
    field.setCompleter(completer)

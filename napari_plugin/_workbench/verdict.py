"""What stands above and below the tabs: whether the reading needs a look, and the person's decision."""

from collections.abc import Callable
from functools import partial

from qtpy.QtCore import Qt, Signal
from qtpy.QtGui import QAction, QKeySequence
from qtpy.QtWidgets import QWidget

from nervetrace.napari_plugin._review import Review
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.parts import STRETCH, Choice, Tile, button, column, label, row
from nervetrace.output import MISSING, doubt_words, first_sentence, reservations, status_words
from nervetrace.study import OpenDoubt, edit, usual_reviewer

_BANNER_PX = 84  # always, so that no control moves as doubts come and go
_MOST_ASKED = 6


class Header(QWidget):
    doubt_chosen = Signal(object)
    test_wanted = Signal(int)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._name, self.saved = parts.Shortened("title"), label(look="small")
        self.tests = Choice("This study holds several tests. Choose one.", [], self.test_wanted.emit)
        self.tests.setFixedWidth(230)
        self.status, self.advice = parts.Shortened("strong"), label(wraps=True)
        self.doubts: list[Tile] = []
        self._listed: tuple[OpenDoubt, ...] = ()
        self._list = column(spacing=0)
        self._area = parts.scrolling(column(self.advice, self._list, STRETCH, spacing=0), 0)
        for widget in (self._area, self._area.viewport(), self._area.widget()):
            parts.styled(widget, look="clear")
        for widget in (self.status, self.advice):
            widget.setIndent(4)
        self._banner = parts.framed(column(self.status, self._area, spacing=2), "banner", (6, 5))
        self._banner.setFixedHeight(_BANNER_PX)
        title = row(self._name, self.saved, self.tests, spacing=10)
        title.setStretch(0, 1)
        self._name.setFixedHeight(24)
        self.setLayout(column(title, self._banner))
        session.changed.connect(self.refresh)
        session.stored.connect(self.refresh)

    def refresh(self) -> None:
        session, tests = self._session, self._session.results.tests
        self._name.say(session.study.name or (session.path.stem if session.path else ""))
        self.saved.setText("not saved" if session.unsaved else "saved" if session.path else "")
        self.saved.setToolTip(parts.tip(str(session.path or "")))
        self.tests.offer((f"{n + 1} of {len(tests)}: {each.title}", n) for n, each in enumerate(tests))
        self.tests.setCurrentIndex(session.test)
        self.tests.setVisible(len(tests) > 1)
        headline, advice, tone = status_words(session.study, session.results)
        if session.is_preview:
            headline, advice, tone = "Reading…", "Numbers may change until all of it is read.", "faint"
        self.status.say(headline)
        self.advice.setText(advice)
        self.advice.setVisible(bool(advice))
        parts.styled(self.status, tone=tone)
        parts.styled(self._banner, tone=tone)
        doubts = (
            () if advice else tuple(sorted(session.results.doubts, key=lambda it: it.code not in MISSING))
        )
        if doubts != self._listed:
            self._listed = doubts
            parts.empty(self._list)
            self.doubts = [self._button(doubt, whole=len(doubts) == 1) for doubt in doubts]
            self._area.verticalScrollBar().setValue(0)

    def _button(self, doubt: OpenDoubt, *, whole: bool) -> Tile:
        words = doubt_words(doubt)
        arrow, text = label("▸"), label(words if whole else first_sentence(words), wraps=True)
        text.setMinimumWidth(360)  # or it asks for the height that a narrow column would need
        arrow.setAlignment(Qt.AlignmentFlag.AlignTop)
        line = row(parts.styled(arrow, tone="warn"), text)
        line.setStretch(1, 1)
        made = Tile(line, partial(self.doubt_chosen.emit, doubt), (4, 2))
        made.setToolTip(parts.tip(words))
        self._list.addWidget(made)
        return made


class Footer(QWidget):
    """No single key decides, and neither button takes the focus, so that stray typing signs nothing."""

    def __init__(self, session: Session, review: Review) -> None:
        super().__init__()
        self._session, self._review = session, review
        self.reviewer = parts.Field("Your name is saved with each decision, beside the time", lambda _: None)
        self.reviewer.present(usual_reviewer(), "Your name")
        self.reject = button("Reject", "This reading cannot be used", partial(self._decide, "rejected"))
        tooltip = "The reading is right. This saves the study with its numbers, your name and the time"
        self.accept = button("Accept", tooltip, self._accept, "main")
        for control, keys in ((self.reject, ["Ctrl+R"]), (self.accept, ["Ctrl+Return", "Ctrl+Enter"])):
            action = QAction(self, autoRepeat=False)
            action.setShortcuts([QKeySequence(key) for key in keys])
            action.triggered.connect(control.click)
            self.addAction(action)
            key = QKeySequence(keys[-1]).toString(QKeySequence.SequenceFormat.NativeText)
            control.setText(f"{control.text()}  ({key})")
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setLayout(row(label("Checked by", "small"), self.reviewer, self.reject, self.accept, spacing=8))
        session.changed.connect(lambda: self.setEnabled(session.path is not None))

    def _accept(self) -> None:
        session = self._session
        said = reservations(session.results, session.unseen) if session.results.complete else []
        if not said or self._review.busy:
            self._decide("accepted")
            return
        more = [f"And {len(said) - _MOST_ASKED} more."] * (len(said) > _MOST_ASKED)
        answers: dict[str, Callable[[], None]] = {
            "Accept anyway": partial(self._decide, "accepted"),
            "Go back": lambda: None,
        }
        detail = "\n".join(f"• {line}" for line in [*said[:_MOST_ASKED], *more])
        parts.ask(self.window(), "Accept this study as it stands?", detail, answers)

    def _decide(self, decision: edit.Decision) -> None:
        self._review.decide(decision, self.reviewer.text())

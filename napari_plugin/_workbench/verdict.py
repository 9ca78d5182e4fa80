"""What stands above and below the tabs: whether the reading needs a look, and the person's decision."""

from qtpy.QtCore import Qt
from qtpy.QtGui import QAction, QKeySequence
from qtpy.QtWidgets import QComboBox, QScrollArea, QWidget

from nervetrace.napari_plugin._review import Review
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.parts import button, label, row
from nervetrace.output import status_words
from nervetrace.study import edit, usual_reviewer

_MESSAGES_PX = 92  # beyond this they scroll, so that the results stay in view


class Header(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._name, self.saved = parts.Shortened("title"), label(look="small")
        self.tests = QComboBox()
        self.tests.setToolTip("This study holds several nerves. Choose the one to look at.")
        self.tests.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.tests.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.tests.setMaximumWidth(240)
        self.tests.activated.connect(lambda index: session.choose(test=index))
        self.status, self.messages = label(look="strong", wraps=True), label(wraps=True)
        self.messages.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._area = QScrollArea(widgetResizable=True)
        self._area.setWidget(self.messages)
        self._area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for widget in (self._area, self._area.viewport()):
            parts.styled(widget, look="clear")
        self._banner = parts.framed(parts.column(self.status, self._area, spacing=2), "banner", (10, 6))
        title = row(self._name, self.saved, self.tests, spacing=10)
        title.setStretch(0, 1)
        self.setLayout(parts.column(title, self._banner))
        session.changed.connect(self.refresh)
        session.stored.connect(self.refresh)

    def resizeEvent(self, event: object) -> None:
        self._fit_messages()

    def refresh(self) -> None:
        session = self._session
        self._name.say(session.study.name or (session.path.stem if session.path else ""))
        self.saved.setText("not saved" if session.unsaved else "saved")
        self.saved.setToolTip(parts.tip(str(session.path)))
        tests = session.results.tests
        self.tests.clear()
        self.tests.addItems([f"{n} of {len(tests)}: {each.title}" for n, each in enumerate(tests, 1)])
        self.tests.setCurrentIndex(session.test)
        self.tests.setVisible(len(tests) > 1)
        headline, messages, tone = status_words(session.study, session.results)
        self.status.setText(headline)
        self.messages.setText("\n".join(f"{'• ' * (len(messages) > 1)}{text}" for text in messages))
        self._area.setVisible(bool(messages))
        parts.styled(self.status, tone=tone)
        parts.styled(self._banner, tone=tone)
        self._fit_messages()

    def _fit_messages(self) -> None:
        self._area.setFixedHeight(min(max(self.messages.heightForWidth(self.width() - 28), 0), _MESSAGES_PX))


class Footer(QWidget):
    def __init__(self, session: Session, review: Review) -> None:
        super().__init__()
        self._session, self._review = session, review
        self.reviewer = parts.Field("Your name is saved with each decision, beside the time", lambda _: None)
        self.reviewer.present(usual_reviewer(), "Your name")
        self.reject = button("Reject  (R)", "This reading cannot be used", lambda: self._decide("rejected"))
        self.accept = button(
            "Accept  (A)",
            "The reading is right. This saves the study with its numbers, your name and the time.",
            lambda: self._decide("accepted"),
            "main",
        )
        self.accept.setMinimumWidth(130)
        for control, key in ((self.reject, "R"), (self.accept, "A")):
            action = QAction(self, shortcut=QKeySequence(key), autoRepeat=False)
            action.triggered.connect(control.click)
            self.addAction(action)
        self.setLayout(row(label("Checked by", "small"), self.reviewer, self.reject, self.accept, spacing=8))
        session.changed.connect(self._refresh)

    def _refresh(self) -> None:
        self.accept.setText("Next nerve  (A)" if self._session.unseen else "Accept  (A)")

    def _decide(self, decision: edit.Decision) -> None:
        """Accepting covers the whole study, so each of its nerves is shown first."""
        if decision == "accepted" and self._session.unseen:
            self._session.choose(test=self._session.unseen[0])
        else:
            self._review.decide(decision, self.reviewer.text())

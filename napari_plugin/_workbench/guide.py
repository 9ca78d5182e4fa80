"""A tab: the published procedure, as a sequence of controls that says what to click next."""

from functools import partial
from typing import Any

from magicgui import widgets
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QWidget

from nervetrace.napari_plugin._procedure import STEPS, Procedure, Step
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts

_STATES = {
    "done": ("✓", "good"),
    "to do": ("○", "warn"),
    "to check": ("?", "warn"),
    "optional": ("○", "faint"),
}


class GuideTab(QWidget):
    def __init__(self, session: Session, procedure: Procedure) -> None:
        super().__init__()
        self._session, self._procedure = session, procedure
        self.steps = {
            step: widgets.PushButton(text=step.value, tooltip="Do this step again") for step in STEPS
        }
        self.states = {step: parts.Shortened() for step in STEPS}
        self.prompt = parts.label(look="strong", wraps=True)
        self.divisions = widgets.SpinBox(
            value=1,
            min=1,
            max=50,
            label="Divisions between the clicks",
            tooltip="Lines far apart are more exact",
        )
        self.scale = widgets.LineEdit(tooltip="As printed on the report. A decimal comma works.")
        self.follows = widgets.CheckBox(
            value=True,
            text="Follow the ink between clicks",
            tooltip="For ruined ink, turn this off to join the clicks with straight lines, as the paper does",
        )
        self.restart = widgets.PushButton(
            text="Clear clicks", tooltip="Remove this trace's pins, but not its markers"
        )
        self.another = widgets.PushButton(text="Next response", tooltip="Do the same for the next trace")
        self.onward = widgets.PushButton(tooltip="Keep this step as it stands, and go on")
        scale_controls: list[widgets.Widget] = [self.divisions, self.scale]
        self._scale_controls = widgets.Container(widgets=scale_controls)
        buttons = widgets.Container(
            widgets=[self.restart, self.another, self.onward], layout="horizontal", labels=False
        )
        self.controls = widgets.Container(widgets=[self._scale_controls, self.follows, buttons], labels=False)
        self._lay_out(buttons)

        for step, control in self.steps.items():
            control.clicked.connect(partial(self._go, step))
        self.divisions.changed.connect(procedure.set_divisions)
        self.scale.native.editingFinished.connect(self._type_scale)
        self.scale.native.returnPressed.connect(self._enter_scale)
        self.follows.native.clicked.connect(procedure.follow_ink)
        self.restart.clicked.connect(procedure.clear_clicks)
        self.another.clicked.connect(procedure.next_response)
        self.onward.clicked.connect(procedure.go_on)
        procedure.changed.connect(self.refresh)
        procedure.wants_value.connect(self._ask_value)

    def _lay_out(self, buttons: widgets.Container) -> None:
        rows = []
        for number, (step, control) in enumerate(self.steps.items(), 1):
            control.text = f"{number}   {step.value}"
            control.native.setCheckable(True)
            control.native.setFixedWidth(150)
            parts.styled(control.native, look="row")
            rows.append(parts.row(control.native, self.states[step]))
        for each in (*self.steps.values(), self.restart, self.another, self.onward, self.follows):
            each.native.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        for container in (self.controls, self._scale_controls, buttons):
            container.margins = (0, 0, 0, 0)
        for widget in (self.controls.native, *self.controls.native.findChildren(QWidget)):
            if type(widget) is QWidget:
                parts.styled(widget, look="clear")
        cards = (
            parts.framed(parts.column(self.prompt, self.controls.native, spacing=10)),
            parts.framed(parts.column(*rows, spacing=1)),
        )
        self.setLayout(parts.column(parts.scrolling(parts.column(cards[1], cards[0], parts.STRETCH))))

    def showEvent(self, event: Any) -> None:
        self.refresh()

    def refresh(self) -> None:
        if not self.isVisible():
            return
        procedure, step = self._procedure, self._procedure.step
        for each, control in self.steps.items():
            control.native.setChecked(each is step)
            control.enabled = procedure.can_do(each)
            value, state = procedure.state(each)
            mark, tone = _STATES[state]
            self.states[each].say(
                f"{mark}  {value if state == 'done' else ': '.join(filter(None, (state, value)))}"
            )
            parts.styled(self.states[each], tone=tone)
        self.prompt.setText(procedure.prompt)
        self._scale_controls.visible = procedure.unit is not None
        if procedure.unit:
            self.scale.label = f"{procedure.unit} in one division"
            with self.divisions.changed.blocked():
                self.divisions.value = procedure.divisions
            if not self.scale.native.isModified():
                self.scale.value = f"{procedure.scale.per_div:g}" if procedure.scale else ""
        for widget in (self.follows, self.restart, self.another):
            widget.visible = step is Step.TRACE
        self.follows.value = procedure.trace.follows_ink if procedure.trace else True
        self.onward.text = "Finish" if step is Step.TRACE else "Keep and go on"
        if procedure.state(step)[1] == "to do":
            self.onward.text = "Skip for now"
        parts.styled(self.onward.native, look="" if procedure.state(step)[1] == "to do" else "main")
        self.onward.enabled = procedure.can_go_on

    def _go(self, step: Step) -> None:
        self._procedure.go(step)

    def _ask_value(self) -> None:
        self.scale.native.setFocus()
        self.scale.native.selectAll()

    def _type_scale(self) -> None:
        if self.scale.native.isModified() and self._procedure.unit:
            self.scale.native.setModified(False)
            parts.with_number(
                self._session, self.scale.value, self._procedure.unit, self._procedure.set_scale
            )

    def _enter_scale(self) -> None:
        before = self._session.study
        self.scale.native.setModified(True)
        self._type_scale()
        if self._session.study is not before:
            self.scale.native.clearFocus()
            self._procedure.go_on()

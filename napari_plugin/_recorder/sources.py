"""The bar that chooses a source, and starts and stops listening."""

from qtpy.QtWidgets import QComboBox, QFileDialog, QWidget

from nervetrace.acquisition import Offer, find_sources
from nervetrace.napari_plugin._background import Worker
from nervetrace.napari_plugin._recorder.visit import Visit
from nervetrace.napari_plugin._workbench.parts import Field, Shortened, button, label, row, styled, tip

_SIMULATED = "simulated"


class Sources(QWidget):
    def __init__(self, visit: Visit) -> None:
        super().__init__()
        self._visit, self.worker = visit, Worker(lambda text: visit.tell(text, "bad"))
        self.source = QComboBox()
        self.source.setEditable(True)
        self.source.setFixedWidth(230)
        self.source.setToolTip(tip("Choose a source, or type one with options, as in serial:COM3,rate=2000"))
        self.source.lineEdit().setPlaceholderText("Searching for sources…")
        self.source.lineEdit().returnPressed.connect(self._connect)
        self.connecting = button(
            "Connect", "Listen to this source. No stimulator is ever driven.", self._toggle, "main"
        )
        self.pause = button(
            "Pause", "Keep no sweeps for now, as while calibrating (Space)", self.toggle_pause
        )
        self.pause.setCheckable(True)
        self.block = Field("The simulated patient's block. A new study begins.", self._set_block, 40)
        self.block.setText("40")
        self._block_label, self.summary = label("Simulated block, %"), Shortened("strong")
        self._search = button(
            "Search",
            "Look for devices again, and for streams on the network",
            lambda: self.search(network=True),
        )
        self._replay = button("Replay a file…", "Play a recorded file as if it were live", self._choose_file)
        self.bar = row(self.source, self.connecting, self.pause, self._search, self._replay)
        for widget in (self._block_label, self.block):
            self.bar.addWidget(widget)
        self.bar.addWidget(self.summary, 1)
        self.setLayout(self.bar)

    def search(self, *, network: bool = False) -> None:
        self.worker.run(lambda _: find_sources(network=network), self._offer)

    def _offer(self, offers: list[Offer]) -> None:
        text = self.source.currentText()
        self.source.clear()
        for offer in offers:
            if offer.source:
                self.source.addItem(offer.source)
                self.source.setItemData(self.source.count() - 1, tip(offer.description), 3)
            else:
                self._visit.tell(f"Could not search {offer.description}", "faint")
        # An LSL stream or a SpikerBox was plugged in for a purpose. Most computers have a microphone.
        likely = (each.source for each in offers if (each.source or "").startswith(("lsl:", "spikerbox:")))
        self.source.setCurrentText(text or next(likely, _SIMULATED))

    @property
    def chosen(self) -> str:
        text = self.source.currentText().strip() or _SIMULATED
        return (
            f"{text},block={self.block.text().replace(',', '.').strip(' %')}" if text == _SIMULATED else text
        )

    def _toggle(self) -> None:
        self._visit.attempt(self._visit.disconnect) if self._visit.listening else self._connect()

    def _connect(self) -> None:
        visit = self._visit
        self.source.setCurrentText(self.source.currentText() or _SIMULATED)
        self.source.clearFocus()
        visit.attempt(visit.connect, self.chosen)

    def _choose_file(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Replay a recorded file")[0]:
            self.source.setCurrentText(f"file:{name}")
            self._connect()

    def _set_block(self, _: str) -> None:
        recorder = self._visit.recorder
        if recorder and recorder.name.startswith(_SIMULATED):
            self._visit.attempt(self._visit.next_patient, self.chosen)

    def toggle_pause(self) -> None:
        if recorder := self._visit.recorder:
            recorder.paused = not recorder.paused

    def refresh(self) -> None:
        recorder, listening = self._visit.recorder, self._visit.listening
        paused = bool(recorder and listening and recorder.paused)
        self.connecting.setText("Disconnect" if listening else "Connect")
        styled(self.connecting, look="" if listening else "main")
        self.pause.setChecked(paused)
        self.pause.setEnabled(listening)
        for widget in (self.source, self._search, self._replay):
            widget.setEnabled(not listening)
        for widget in (self._block_label, self.block):
            widget.setVisible(self.source.currentText() == _SIMULATED)
        text = "Not connected"
        if recorder and listening:
            text = "PAUSED: no sweep is kept" if paused else recorder.summary
        elif recorder and not recorder.failure:
            text = "The file has ended"
        if text != self.summary.whole:
            self.summary.say(text)
        simulated = bool(recorder and recorder.sweeper and recorder.sweeper.device.simulated)
        styled(self.summary, tone="faint" if not listening else "warn" if paused or simulated else "good")

"""The recurrent networks of Nodera and Matsui (2021), for one waveform and for a pair."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

CELLS = {"rnn": nn.RNN, "lstm": nn.LSTM, "gru": nn.GRU}


@dataclass(frozen=True)
class Layout:
    cell: str
    layers: int
    bidirectional: bool
    hidden: int


class Recurrent(nn.Module):
    """Reads (batch, time, channel) several samples a step, which trains that many times faster."""

    def __init__(self, layout: Layout, values_a_step: int) -> None:
        super().__init__()
        self.values_a_step = values_a_step
        self.width = layout.hidden * (1 + layout.bidirectional)
        self.cells = CELLS[layout.cell](
            values_a_step, layout.hidden, layout.layers, batch_first=True, bidirectional=layout.bidirectional
        )

    def forward(self, signals: Tensor) -> Tensor:
        return self.cells(signals.reshape(signals.shape[0], -1, self.values_a_step))[0]


class PaperNetwork(nn.Module):
    """From a waveform in mV to the axons in each class, and how strange the waveform is.

    Neighbouring classes differ only in detail a thousand times smaller than the wave, so the network
    sees the waveform whitened as well as plain. Strangeness is the whitened waveform's root mean square.
    """

    _SAMPLES_A_STEP = 16
    _FLOOR_MV = 3e-5  # finer detail is left small: it is near the rounding of 32-bit numbers
    _AXONS_A_UNIT = 10

    def __init__(self, layout: Layout, waveforms: Tensor, axons: Tensor) -> None:
        super().__init__()
        variances, axes = torch.linalg.eigh(torch.cov(waveforms.double().T))
        whitening = axes * (variances.abs() + self._FLOOR_MV**2).rsqrt() @ axes.T
        self.padding = -waveforms.shape[1] % self._SAMPLES_A_STEP
        self.whitening = nn.Buffer(whitening.float())
        self.mean_mv, self.mean_axons = nn.Buffer(waveforms.mean(0)), nn.Buffer(axons.mean(0))
        self.recurrent = Recurrent(layout, 2 * self._SAMPLES_A_STEP)
        steps = (waveforms.shape[1] + self.padding) // self._SAMPLES_A_STEP
        self.head = nn.Linear(steps * self.recurrent.width, axons.shape[1])

    def forward(self, mv: Tensor) -> tuple[Tensor, Tensor]:
        plain = mv - self.mean_mv
        white = plain @ self.whitening
        signals = nn.functional.pad(torch.stack([plain, white], -1), (0, 0, 0, self.padding))
        axons = self.mean_axons + self._AXONS_A_UNIT * self.head(self.recurrent(signals).flatten(1))
        return axons, white.square().mean(1).sqrt()


class PairNetwork(nn.Module):
    """From the channels of a pair to the share of fibres at each delay, two delays a sample."""

    _SAMPLES_A_STEP = 4

    def __init__(self, layout: Layout, channels: int) -> None:
        super().__init__()
        self.recurrent = Recurrent(layout, channels * self._SAMPLES_A_STEP)
        self.head = nn.Linear(self.recurrent.width, 2 * self._SAMPLES_A_STEP)

    def forward(self, channels: Tensor) -> tuple[Tensor]:
        return (self.head(self.recurrent(channels)).flatten(1).softmax(1),)

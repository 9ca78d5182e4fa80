"""Listens to a source on a thread of its own, and hands each sweep to the examination."""

import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from nervetrace.acquisition import _quality
from nervetrace.acquisition._calibration import size_of_test_signal
from nervetrace.acquisition._device import Device, Source, describe
from nervetrace.acquisition._recording import Recording, Sweep
from nervetrace.acquisition._settings import Settings
from nervetrace.acquisition._sources import open_source
from nervetrace.acquisition._stimuli import site_in
from nervetrace.acquisition._sweeper import Cut, Sweeper, Wiring
from nervetrace.analysis import Doubt, InputError, check_positive

STALL_S = 1.5
CALIBRATION_S = 2.0
_UNCALIBRATED = "The gain is unknown, so no size is shown in mV. Type it, or calibrate with a test pulse."
_REOPEN_S = 4.0
_RETRY_S = 0.5
_CHECK_S = 0.5
_NOTICE_S = 5.0  # how long a passing event is shown
_RATE_ERROR = 0.03  # a resonator is good to a tenth of this
_DELIVERY_S = 0.3  # a busy computer may fetch samples this late


class Keeper(Protocol):
    """What a recorder needs of the study that keeps its sweeps."""

    settings: Settings
    strength: float | None
    disk_fault: str | None

    @property
    def aim(self) -> tuple[str | None, int]: ...
    @property
    def recording(self) -> Recording | None: ...
    def admit(self, empty: Recording) -> None: ...
    def add(self, sweep: Sweep, empty: Recording, doubts: Iterable[Doubt] = ()) -> None: ...
    def doubt(self, doubt: Doubt) -> None: ...
    def choose_site(self, site: str) -> None: ...
    def configure(self, *, gain: float) -> None: ...
    def flush(self) -> None: ...


KeeperT = TypeVar("KeeperT", bound=Keeper)


class Recorder(Generic[KeeperT]):
    """Once it has connected, it reconnects by itself. The examiner's thread only reads its attributes."""

    def __init__(self, source: str, examination: KeeperT, wiring: Wiring = Wiring()) -> None:
        self.name, self.examination, self._wiring = source, examination, wiring
        self.sweeper: Sweeper | None = None
        self.paused = False  # the signal runs on, but no sweep is kept
        self.after_sweep: Callable[[], None] = lambda: None  # called on the recorder's thread
        self.after_samples: Callable[[], None] = lambda: None
        self.seconds = 0.0  # of signal so far
        self.failure: str | None = None  # why it stopped, unless it was told to or its file ended
        self.link_fault: str | None = None
        self.heard_at = time.monotonic()
        self._signal_faults: list[str] = []
        self._notices: dict[str, float] = {}
        self._doubts: tuple[Doubt, ...] = ()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="nervetrace recorder", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self, *, wait: bool = True) -> None:
        self._stop.set()
        if wait and self._thread.is_alive():
            self._thread.join(_REOPEN_S)  # a driver that hangs must not keep the study from being saved

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    @property
    def stated_mv_per_unit(self) -> float | None:
        sweeper = self.sweeper
        return sweeper.device.channels[sweeper.channel].mv_per_unit if sweeper else None

    @property
    def mv_per_unit(self) -> float | None:
        return self.examination.settings.gain or self.stated_mv_per_unit

    @property
    def summary(self) -> str:
        sweeper = self.sweeper
        if not sweeper:
            return f"Connecting to {self.name}..."
        device = sweeper.device
        return (
            f"{'SIMULATED: ' * device.simulated}{device.channels[sweeper.channel].name} at "
            f"{device.rate_hz:g} Hz, timed by {sweeper.timed_by}"
        )

    @property
    def alarms(self) -> list[str]:
        """Why sweeps are not arriving, or not being saved."""
        return list(filter(None, [self.examination.disk_fault, self.failure or self.link_fault]))

    @property
    def warnings(self) -> list[str]:
        if not self.sweeper:
            return []
        device, now = self.sweeper.device, time.monotonic()
        return [
            *(text for text, until in self._notices.copy().items() if now < until),
            *(doubt.message for doubt in self._doubts),
            *self._signal_faults,
            *([] if self.mv_per_unit else [_UNCALIBRATED]),
            *_quality.device_faults(device.rate_hz, device.bits),
        ]

    def calibrate(self, pulse_mv: float) -> float:
        """Set the gain from a test signal of this size that has been running for a moment, and return it."""
        check_positive(pulse_mv, "The test pulse")
        sweeper = self.sweeper
        if not sweeper or self.link_fault:
            raise InputError("There is no signal to calibrate with. Connect the device first.")
        device = sweeper.device
        signal = sweeper.recent[-round(CALIBRATION_S * device.rate_hz) :]
        gain = pulse_mv / size_of_test_signal(signal, device.rate_hz, device.channels[sweeper.channel].limits)
        self.examination.configure(gain=gain)
        return gain

    def _run(self) -> None:
        try:
            while not self._stop.is_set():
                self._connect_and_listen()
                self._stop.wait(_RETRY_S)
        except EOFError:
            pass
        except InputError as error:
            self.failure = str(error)
        except Exception as error:  # the examiner must never watch a recorder that has silently died
            self.failure = f"Recording stopped: {type(error).__name__}: {error}. Connect again."

    def _connect_and_listen(self) -> None:
        try:
            source = open_source(self.name, channel=self._wiring.channel)
        except InputError:
            if self.sweeper:
                return
            raise
        try:
            sweeper = Sweeper(describe(source, self.name), self._wiring)
            self.examination.admit(blank_recording(sweeper.device, sweeper.channel, None))
            self._doubts = tuple(getattr(source, "doubts", ()))
            self.sweeper = sweeper
            self._listen(source, sweeper)
        except OSError as error:
            self.link_fault = (
                f"{self.name} is disconnected ({error}). Plug it in or start it again, and recording resumes."
            )
        finally:
            with suppress(Exception):  # a device that is gone may not even close
                source.close()

    def _listen(self, source: Source, sweeper: Sweeper) -> None:
        heard = checked = time.monotonic()
        since: tuple[float, int] | None = None  # a time, and the count of samples then
        while not self._stop.is_set() and time.monotonic() - heard < _REOPEN_S:
            self._follow(source)
            try:
                samples, markers = source.read()
            except (EOFError, OSError):
                self._take(sweeper, np.empty((0, 0)), [], last=True)
                raise
            now = time.monotonic()
            if len(samples):
                self.heard_at, heard, self.link_fault = now, now, None
                since = since or (now, sweeper.count + len(samples))
            elif now - heard > STALL_S and not self.link_fault:
                self.link_fault = (
                    f"{self.name} has stalled. Check its cable and power, and recording resumes."
                )
                since = None
                sweeper.interrupt()
            self._take(sweeper, samples, markers)
            self.seconds += len(samples) / sweeper.device.rate_hz
            self.after_samples()
            if now - checked > _CHECK_S:
                checked = now
                self._check(sweeper)
                if since and len(samples) and getattr(source, "rate_is_assumed", False):
                    self._check_rate(sweeper.device.rate_hz, sweeper.count - since[1], now - since[0])

    def _follow(self, source: Source) -> None:
        if follow := getattr(source, "follow", None):
            follow(*self.examination.aim, self.examination.strength, self.examination.settings.kind)

    def _take(self, sweeper: Sweeper, samples: np.ndarray, markers: list, *, last: bool = False) -> None:
        lost, missed = sweeper.lost, sweeper.missed
        for cut in sweeper.feed(samples, markers, last=last):
            if not self.paused and not self._stop.is_set():
                self._keep(cut, sweeper)
        if sweeper.lost > lost:
            self._notice("Samples were lost. A sweep that lacks any is marked. Check the cable and the load.")
        if sweeper.missed > missed:
            self._notice("A stimulus came when there were no samples, so it has no sweep. Repeat it.")
        if (text := sweeper.ignored) and not site_in((text,)) and not self.examination.recording:
            self._notice(
                f"The marker {text[:30]!r} was not taken for a stimulus. If it is one, time by marker:TEXT."
            )
        sweeper.ignored = None

    def _keep(self, cut: Cut, sweeper: Sweeper) -> None:
        examination = self.examination
        if site := site_in(cut.labels):
            examination.choose_site(site)
        sweep = replace(cut.sweep, strength=cut.sweep.strength or examination.strength or cut.code)
        examination.add(sweep, blank_recording(sweeper.device, sweeper.channel, None), self._doubts)
        self.after_sweep()

    def _notice(self, text: str) -> None:
        now = time.monotonic()
        self._notices = {old: until for old, until in self._notices.items() if until > now} | {
            text: now + _NOTICE_S
        }

    def _check(self, sweeper: Sweeper) -> None:
        device = sweeper.device
        if not device.window_ms:  # between ready-cut sweeps there is no signal
            channel = replace(device.channels[sweeper.channel], mv_per_unit=self.mv_per_unit)
            faults = _quality.running_faults(sweeper.recent, device.rate_hz, channel)
            notch_hz = self.examination.settings.filters.notch_hz
            self._signal_faults = [
                each for each in faults if each != _quality.hum_message(round(notch_hz or 0))
            ]
        if self.examination.disk_fault:
            self.examination.flush()

    def _check_rate(self, rate_hz: float, count: int, seconds: float) -> None:
        if not self._doubts and abs(count / rate_hz - seconds) > _RATE_ERROR * seconds + _DELIVERY_S:
            sent_hz = count / seconds
            message = (
                f"The device sends about {sent_hz:.0f} samples a second, but is read as {rate_hz:g}, so "
                "latencies are wrong. Look up its true rate, and add that to the source after ,rate="
            )
            self._doubts = (Doubt("wrong-rate", "signal", message),)
            self.examination.doubt(self._doubts[0])


def blank_recording(device: Device, channel: int, gain: float | None) -> Recording:
    return Recording(
        (),
        gain or device.channels[channel].mv_per_unit,
        device.simulated,
        device=f"{device.name}, {device.channels[channel].name}",
        bits=device.bits,
    )

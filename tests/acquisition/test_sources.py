"""The parts of the sources. tests/app/test_record.py records from an emulator of each."""

import os
import threading
import time
from contextlib import closing, contextmanager, suppress
from types import SimpleNamespace

import known_streams as known
import numpy as np
import pytest
from hypothesis import given, strategies as st

from nervetrace.acquisition._sources import find_sources, open_source, spikerbox
from nervetrace.acquisition._sources.spikerbox import SpikerFrames
from nervetrace.acquisition._sources.timestamps import Timeline
from nervetrace.analysis._errors import InputError


def decoded(data, size, channels=1, bits=14):
    decoder = SpikerFrames(channels, bits)
    parts = [decoder.decode(data[at : at + size]) for at in range(0, len(data), size)]
    return np.vstack([rows for rows, _ in parts]), [marker for _, markers in parts for marker in markers]


@given(st.integers(1, 3), st.integers(1, 40), st.integers(2, 45), st.integers(0, 1))
def test_spikerbox_frames_and_events_survive_any_split(channels, size, event, within):
    counts = np.random.default_rng(size).integers(0, 2**14, (50, channels))
    counts[event - 1 : event + 1] = 2**14 - 1  # their first byte is also the first of a message
    data = b"".join(known.spiker_frames(counts))
    at = 2 * channels * event + within
    data = b"\x05" + data[:at] + known.spiker_message(b"HWT:MUSCLESB;EVNT:3;") + data[at:]
    rows, markers = decoded(data, size, channels)
    assert np.array_equal(rows, counts[:-1])
    assert markers == [(event, "event 3")]


@pytest.mark.parametrize("damaged", [b"\x84", b"\x01", b"\x84\x81", b"\x04\x01", b"\xf4\x01"])
@pytest.mark.parametrize("size", [1, 1000])
def test_a_damaged_frame_is_a_lost_sample_and_shifts_no_other(damaged, size):
    counts = np.arange(500, 520)[:, None]
    frames = known.spiker_frames(counts)
    rows, _ = decoded(b"".join([*frames[:10], damaged, *frames[11:]]), size, bits=10)
    assert np.isnan(rows[10, 0])
    assert np.array_equal(np.delete(rows, [9, 10]), np.delete(counts[:-1], [9, 10]))


def test_a_message_that_lost_its_end_costs_no_sample():
    frames = known.spiker_frames(np.arange(300, 500)[:, None])
    rows, markers = decoded(b"".join([*frames[:9], known.spiker_message(b"EVNT:1;")[:-6], *frames[9:]]), 7)
    assert (list(rows[:, 0]), markers) == (list(range(300, 499)), [(9, "event 1")])


@given(st.binary(max_size=300))
def test_noise_on_the_wire_never_crashes_the_decoder(noise):
    frames = b"".join(known.spiker_frames(np.full((100, 1), 512)))
    assert decoded(frames + noise + frames, 11)[0][-1, 0] == 512


@contextmanager
def emulated_box(channels, rate_hz, bits, *, answer=None, waits=False, speaks=lambda: True):
    """A SpikerBox on a pseudo-terminal. Yields the port, and all that the box is told."""
    import tty

    device, port = os.openpty()
    tty.setraw(port)
    os.set_blocking(device, False)
    told, unplugged = bytearray(), threading.Event()
    (frame,) = known.spiker_frames(np.full((1, channels), 2 ** (bits - 1)))

    def work():
        unsent, last = b"", time.monotonic()
        while not unplugged.wait(0.002):
            with suppress(BlockingIOError):
                told.extend(words := os.read(device, 99))
                if answer and b"b:;" in words:
                    unsent += known.spiker_message(b"HWT:%s;" % answer)
            due = int((time.monotonic() - last) * rate_hz)
            last += due / rate_hz
            if not waits or b"start:;" in told:
                unsent += (frame if speaks() else b"\xf8\xe0") * due
            with suppress(BlockingIOError):
                unsent = unsent[os.write(device, unsent) :]

    thread = threading.Thread(target=work)
    thread.start()
    try:
        yield os.ttyname(port), told
    finally:
        unplugged.set()
        thread.join()
        os.close(device)
        os.close(port)


posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
# From the maker's guide: USB vendor and product, answer, channels, rate, bits, and whether it waits.
BOXES = {
    "Muscle Pro": (0x2E73, 6, b"MSBPCDC", 2, 10_000, 10, True),
    "Neuron Pro with four channels": (0x2E73, 7, b"NSBPCDC", 4, 5000, 10, True),
    "14-bit Neuron Pro": (0x2E73, 9, b"NRNSBPRO", 3, 10_000, 14, True),
    "Human": (0x2E73, 4, b"HUMANSB", 4, 5000, 14, False),
    "Spike Station": (0x2E73, 0xD, b"UNIBOX", 2, 42_661.5, 14, False),
    "Muscle": (0x0403, 0x6015, None, 1, 10_000, 10, False),
    "Shield with four channels": (0x2341, 0x43, b"MUSCLESS", 4, 2500, 10, False),
}


@posix_only
@pytest.mark.parametrize("known_by", ["USB", "answer"])
@pytest.mark.parametrize("box", BOXES)
def test_each_spikerbox_is_read_at_its_own_rate(box, known_by, monkeypatch):
    vid, pid, answer, channels, rate_hz, bits, waits = BOXES[box]
    answer = None if known_by == "USB" and vid == 0x2E73 else answer
    with emulated_box(channels, 3000, bits, answer=answer, waits=waits) as (port, told):  # no clock helps
        usb = SimpleNamespace(device=port, vid=vid, pid=pid, product="", description="")
        monkeypatch.setattr(spikerbox.list_ports, "comports", lambda: [usb] * (known_by == "USB"))
        with closing(open_source(f"spikerbox:{port}")) as source:
            assert (source.rate_hz, len(source.channels), source.bits) == (rate_hz, channels, bits)
            assert (source.read()[0] == 2 ** (bits - 1)).all()
    assert set(bytes(told).split(b":;")) <= {b"start", b"h", b"b", b""}


@posix_only
def test_a_spikerbox_that_does_not_say_what_it_is_is_known_by_its_pace():
    with emulated_box(2, 42_661.5, 14) as (port, _), closing(open_source(f"spikerbox:{port}")) as source:
        assert source.rate_hz == 42_661.5


@posix_only
def test_a_spikerbox_that_is_garbled_is_tried_at_the_next_baud(monkeypatch):
    import serial

    bauds = []
    monkeypatch.setattr(serial.Serial, "_reconfigure_port", lambda port, **_: bauds.append(port.baudrate))
    with emulated_box(1, 10_000, 10, speaks=lambda: bauds[-1:] == [500_000]) as (port, _):
        open_source(f"spikerbox:{port}").close()
    assert bauds == [222_222, 230_400, 500_000]


def test_the_network_is_searched_only_when_asked(monkeypatch):
    from nervetrace.acquisition._sources.lsl import LslStream

    monkeypatch.setattr(LslStream, "discover", lambda: [("Amp", "")])
    found = [("lsl:Amp", "") in find_sources(network=network) for network in (False, True)]
    assert found == [False, True]


def timeline_of(stamps, kept):
    timeline = Timeline(10_000, 1)
    numbers = np.arange(stamps.size, dtype=float)[kept]
    chunks = zip(np.array_split(numbers, 200), np.array_split(stamps[kept], 200), strict=True)
    return timeline, np.vstack([timeline.add(rows[:, None], times) for rows, times in chunks])[:, 0]


def test_exact_timestamps_show_a_single_lost_sample():
    stamps, kept = 5e4 + np.arange(20_000) / 10_000, np.ones(20_000, bool)
    kept[7000] = kept[12_000:12_030] = False
    timeline, rows = timeline_of(stamps, kept)
    assert np.array_equal(rows, np.where(kept, np.arange(20_000), np.nan), equal_nan=True)
    assert [timeline.place(stamps[at]) for at in (6999, 12_010, 15_000)] == [6999, 12_010, 15_000]
    assert timeline.place(stamps[-1] + 1) is None


def test_late_chunks_are_no_loss_but_a_missing_stretch_is():
    late_s = np.random.default_rng(0).uniform(0, 0.002, 200)
    late_s[80:84] += [0.04, 0.03, 0.02, 0.01]
    stamps, kept = np.arange(20_000) / 10_000 + np.repeat(late_s, 100), np.ones(20_000, bool)
    assert np.array_equal(timeline_of(stamps, kept)[1], np.arange(20_000))
    kept[12_000:12_500] = False
    assert np.isnan(timeline_of(stamps, kept)[1]).sum() == pytest.approx(500, abs=25)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("bluetooth:x", "nervetrace devices"),
        ("simulated,blok=3", "It takes: block"),
        ("simulated,block=much", "Give a number"),
        ("simulated,block=140", "0 to 100%"),
        ("serial:COM99", "does not state its rate"),
        ("spikerbox:no-such-port", "plugged in"),
        ("file:no-such.edf", "Check the path"),
    ],
)
def test_a_source_that_cannot_open_says_what_to_do(name, words):
    with pytest.raises(InputError, match=words):
        open_source(name)

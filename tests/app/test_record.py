"""`nervetrace record`, with each source reached through its real library."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import known_streams as known
import numpy as np
import pytest

from nervetrace.acquisition._recorder import Recorder
from nervetrace.study._file import load
from nervetrace.study._live import LiveStudy
from nervetrace.study._open import open_file

TESTS = Path(__file__).parents[1]
NERVETRACE = [sys.executable, "-m", "nervetrace"]
TWO_SITES = ["--nerve", "median", "--sites", "wrist,elbow", "--json", "-o", "a.nervetrace", "--sweeps"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal or POSIX limits")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments, before=(), script="", **options):
    command = [*before, *NERVETRACE, *map(str, arguments)]
    return subprocess.run(
        command, input=script, capture_output=True, encoding="utf-8", timeout=240, **options
    )


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def sweeps_in(path):
    return [site.recording.sweeps for site in load(Path(path)).tests[0].sites]


@contextmanager
def serial_device(frames, rate_hz=10_000, link="port"):
    """Send the first frames in a loop until `go` is set, then all of them, in pieces that split frames."""
    import tty

    device, port = os.openpty()
    tty.setraw(port)
    os.set_blocking(device, False)
    Path(link).symlink_to(os.ttyname(port))
    go, stalled, unplugged = threading.Event(), threading.Event(), threading.Event()

    def send(data):
        for piece in (data[:3], data[3:]):
            while piece and not unplugged.is_set():
                with suppress(BlockingIOError):
                    piece = piece[os.write(device, piece) :]
                time.sleep(0.001)

    def work():
        at, due = 0, time.monotonic()
        while not unplugged.wait(max(0, due - time.monotonic())):
            due += 100 / rate_hz
            if not stalled.is_set():
                playing = go.is_set() and at < len(frames)
                send(b"".join(frames[at : at + 100] if playing else frames[:100]))
                at += 100 * playing

    thread = threading.Thread(target=work)
    thread.start()
    try:
        yield go, stalled
    finally:
        unplugged.set()
        thread.join()
        Path(link).unlink()
        os.close(device)
        os.close(port)


def record_from_port(source, frames, rate_hz, *options):
    command = [*NERVETRACE, "record", source, *TWO_SITES, "2", *options]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with serial_device(frames, rate_hz) as (go, _), subprocess.Popen(command, text=True, **pipes) as process:
        next(line for line in process.stderr if line.startswith("Recording"))
        go.set()
        return json.loads(process.communicate(timeout=120)[0])


def spiker_stream():
    mv, _, stimuli = known.stream(noise_mv=0.02)
    return known.spiker_frames(np.round(512 + 50 * mv).astype(int)[:, None]), stimuli


def test_an_lsl_stream_is_recorded_with_its_markers_units_and_losses():
    amplifier = [*known.own_network(), sys.executable, TESTS / "app/lsl_amplifier.py"]
    environment = os.environ | {"PYTHONPATH": str(TESTS)}
    done = run("record", "lsl:Amp", *TWO_SITES, 3, before=amplifier, env=environment)
    known.assert_truth(record := json.loads(done.stdout))
    assert (done.returncode, record["status"]) == (0, "ok")
    wrist, _ = sweeps_in("a.nervetrace")
    assert [(sweep.strength, sweep.lost) for sweep in wrist] == [(20, 0), (25, 3), (30, 0)]
    mv, _, stimuli = known.stream(20_000, each=3, artefact_mv=0)
    assert wrist[2].raw[800] == np.float32(1000 * mv[stimuli[2]])
    listed = run("devices", "--json", before=amplifier, env=environment).stdout.splitlines()
    assert json.loads(listed[0]) == {
        "source": "lsl:Amp",
        "description": "LSL stream Amp, 2 channels at 20000 Hz, with markers from Stimulator",
    }


@posix_only
def test_a_spikerbox_is_recorded_through_split_and_corrupt_frames():
    frames, stimuli = spiker_stream()
    for at in stimuli:
        frames[at] = known.spiker_message(b"EVNT:1;") + frames[at]
    frames[stimuli[0] + 60] = frames[stimuli[0] + 60][:1]
    record = record_from_port("spikerbox:port", frames, 10_000)
    known.assert_truth(record, calibrated=False)
    assert any("10 bits" in message for message in record["messages"])
    assert [[sweep.lost for sweep in site] for site in sweeps_in("a.nervetrace")] == [[1, 0], [0, 0]]


@posix_only
def test_a_line_a_sample_is_recorded_with_a_typed_gain():
    mv, trigger, stimuli = known.stream(4000)
    lines = [b"%d,%d\r\n" % (2048 + 200 * each, pulse) for each, pulse in zip(mv, trigger, strict=True)]
    lines[stimuli[3] + 30] = b"20\xfe8,0\r\n"
    record = record_from_port("serial:port,rate=4000", lines, 4000, "--timing", "2", "--gain", "0.005")
    known.assert_truth(record)
    assert sweeps_in("a.nervetrace")[1][1].lost == 1


@posix_only
def test_a_stalled_or_unplugged_device_is_reported_and_recording_resumes():
    frames = spiker_stream()[0][:9000]
    examination = LiveStudy(Path("a.nervetrace"))
    recorder = Recorder("spikerbox:port", examination)

    def said(words):
        return lambda: any(words in alarm for alarm in recorder.alarms)

    try:
        with serial_device(frames) as (go, stalled):
            recorder.start()
            wait_for(lambda: recorder.sweeper)
            stalled.set()
            wait_for(said("has stalled"))
            stalled.clear()
            wait_for(lambda: not recorder.alarms)
            go.set()
            wait_for(lambda: examination.recording and len(examination.recording.sweeps) == 2)
        wait_for(said("is disconnected"))
        with serial_device(frames, 5000) as (go, _):  # and this time at the wrong rate
            wait_for(lambda: not recorder.alarms)
            go.set()
            wait_for(lambda: len(examination.recording.sweeps) == 4 and examination.test.doubts)
    finally:
        recorder.stop()
        examination.abandon()
    assert "is read as 10000" in examination.test.doubts[0].message


def test_a_sound_card_is_recorded_through_alsa(tmp_path):
    from ctypes.util import find_library

    if sys.platform != "linux" or not (find_library("portaudio") or os.environ.get("CI")):
        pytest.skip("needs ALSA and PortAudio")
    mv, trigger, _ = known.stream(48_000, artefact_mv=0)
    (np.column_stack([mv, trigger]) / 20).astype("<f4").tofile("in.raw")
    Path(".asoundrc").write_text(
        'pcm.bench { type file; slave.pcm null; file "/dev/null"; '
        f'infile "{tmp_path}/in.raw"; format raw }}',
        encoding="utf-8",
    )
    arguments = ["sound:bench,rate=48000", *TWO_SITES, 2, "--timing", "right", "--gain", 20]
    known.assert_truth(json.loads(run("record", *arguments, env=os.environ | {"HOME": str(tmp_path)}).stdout))


def test_the_simulated_patient_is_examined_by_a_script_and_marked_as_simulated():
    script = (
        "nerve ulnar left\n30\nwait 1\n45\nwait 1\n55\nwait 2\nreject\nnext\nsegment 180\nnotch 50\nwait 8\n"
    )
    done = run("record", "simulated,block=30,hum=0.5,speed=8", "-o", "a.nervetrace", "--json", script=script)
    record = json.loads(done.stdout)
    assert (done.returncode, record["status"]) == (0, "ok")
    assert record["nerves"][0]["pairs"][0]["block_percent"]["deconvolution"] == pytest.approx(30, abs=2.5)
    assert "simulated" in done.stdout
    assert [(each.strength, each.accepted) for each in sweeps_in("a.nervetrace")[0]][1:] == [
        (45, True),
        (55, True),
        (55, False),
    ]


@posix_only
def test_a_person_types_commands_and_a_mistake_stops_nothing():
    keyboard, terminal = os.openpty()
    command = [*NERVETRACE, "record", "simulated,speed=8", "--nerve", "median", "-o", "a.nervetrace"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, stdin=terminal, text=True, **pipes) as process:
        for awaited, keys in (("Wrist 8", b"nxet\n"), ("no command 'nxet'", b"n\n"), ("Elbow 8", b"q\n")):
            next(line for line in process.stderr if awaited in line)
            os.write(keyboard, keys)
        assert "Wrist to Elbow" in process.communicate(timeout=120)[0]
    os.close(keyboard)
    os.close(terminal)
    assert process.returncode == 0


def test_the_real_recording_is_replayed_and_survives_a_kill():
    command = [*NERVETRACE, "record", f"file:{TESTS}/data/recruitment.csv,speed=8", "-o", "a.nervetrace"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        line = next(line for line in process.stderr if line.startswith("Distal 24,"))
        process.kill()
    assert "may be a pause" in line
    assert "mV" not in line
    sweeps = open_file(Path("a.nervetrace-journal")).tests[0].sites[0].recording.sweeps
    written = np.loadtxt(TESTS / "data/recruitment.csv", delimiter=",").T[1:25]
    assert np.array_equal([[sweep.strength, *sweep.raw] for sweep in sweeps[:24]], written)


@posix_only
def test_a_disk_that_takes_no_more_is_reported_and_the_journal_is_kept():
    limited = ["sh", "-c", 'ulimit -f 100 && exec "$@"', "sh"]
    done = run("record", "simulated,speed=20", "--sweeps", 8, "-o", "a.nervetrace", before=limited)
    assert done.returncode == 1
    assert "NOT SAVED" in done.stderr
    assert open_file(Path("a.nervetrace-journal")).tests[0].sites[0].recording.sweeps


PLUGIN = """
import numpy as np, known_streams

class Amplifier:
    rate_hz, channels = 10_000, ["emg"]

    def __init__(self, address, volume=1):
        pulses = np.arange(22_000) % 2000 > 1500
        self.rows = volume * np.r_[pulses, np.zeros(30_000), known_streams.stream()[0]][:, None]

    def read(self):
        import time
        time.sleep(0.02)
        rows, self.rows = self.rows[:500], self.rows[500:]
        return rows, []

    def close(self):
        pass
"""


def test_another_package_adds_a_source_which_is_calibrated_by_a_test_pulse(tmp_path):
    Path("acme.py").write_text(PLUGIN, encoding="utf-8")
    Path("acme-1.dist-info").mkdir()
    Path("acme-1.dist-info/METADATA").write_text("Name: acme\nVersion: 1\n", encoding="utf-8")
    entry = "[nervetrace.sources]\nacme = acme:Amplifier\n"
    Path("acme-1.dist-info/entry_points.txt").write_text(entry, encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{TESTS}"}
    done = run(
        "record", "acme,volume=300", *TWO_SITES, 2, script="calibrate 1\nsleep 1\nresume", env=environment
    )
    known.assert_truth(json.loads(done.stdout))


def test_the_simulated_patient_gives_sensory_responses():
    record = json.loads(run("record", "simulated,speed=30", "--test", "sensory", *TWO_SITES, 8).stdout)
    (test,) = record["nerves"]
    assert (record["status"], test["test"]) == ("ok", "sensory")
    assert [trace["latency_ms"] for trace in test["traces"]] == pytest.approx([2.6, 6.4], abs=0.15)
    assert [trace["amplitude_mv"] for trace in test["traces"]] == pytest.approx([0.03, 0.016], rel=0.1)

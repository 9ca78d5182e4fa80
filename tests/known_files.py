"""The known stream, as each maker's program would save it."""

import io
import wave
import zipfile

import known_streams as known
import numpy as np
import pydicom
from scipy.io import savemat

SITES = ((known.WRIST_MS, known.PEAK_MV), (known.ELBOW_MS, known.PEAK_MV * (1 - known.BLOCK_PERCENT / 100)))


def sweeps(rate_hz=10_000, size=500, lead_ms=0, artefact_mv=4):
    """A row for the wrist and one for the elbow, in mV."""
    time_ms = np.arange(size) * 1000 / rate_hz - lead_ms
    noise = np.random.default_rng(0).normal(0, 0.005, (2, size))
    return noise + [known.response(time_ms, *site) + known.artefact(time_ms, artefact_mv) for site in SITES]


def cadwell(rows, labels, interval_ms="0.0781", item="Left Median", separator=","):
    def each(value):
        return [value] * len(rows)

    lines = [["Test Name", "NCS"], ["Test Item", item], ["Patient Name", '"Roe, Ulna"'], ["Patient ID", ""]]
    lines += [
        ["Trace Label", *(f'"{label}"' for label in labels)],
        ["Sensitivity (µV/Div)", *each("5000.00")],
    ]
    lines += [["Hicut", *each("10000.00")], ["Locut", *each("3.00")], ["ms/Sample", *each(interval_ms)]]
    lines += [["Samples", *each("640")]]
    for index, row in enumerate(np.transpose(rows)):
        lines.append(["" if index else "Trace Data (µV)", *(f"{1000 * mv:.3f}" for mv in row)])
    text = "\r\n".join(separator.join(line) for line in lines)
    return (text if separator == "," else text.replace(".", ",")).encode("cp1252")


def labchart(blocks, *, time=True, comma=False):
    """Each block is its samples in mV, the unit that they are written in, and its comments by row."""
    lines = []
    for mv, unit, comments in blocks:
        lines += ["Interval=\t0.0001 s", "TimeFormat=\tStartOfBlock", "ChannelTitle=\tForce\tEMG"]
        lines += [f"Range=\t10.000 V\t20.00 {unit}", "UnitName=\tN\t*"]
        for row, value in enumerate(mv * {"mV": 1, "V": 0.001}[unit]):
            cells = [f"{row / 1e4:.4f}"] * time + ["NaN" if row % 10 else "1.5", f"{value:.7f}"]
            lines.append("\t".join([*cells, f"#* {comments[row]} "] if row in comments else cells))
    text = "\r\n".join(lines) + "\r\n"
    return (text.replace(".", ",") if comma else text).encode()


def edf(records, record_s, *, title="", unit="mV", reach=20, label="R APB"):
    """EDF+D with an unused channel. Each record is its samples, and its annotations as written."""
    size = len(records[0][0])
    header = f"{0:<8}{'X X X X':80}{'Startdate X X X X ' + title:80}01.01.0000.00.00{1024:<8}{'EDF+D':44}"
    header += f"{len(records):<8}{record_s:<8}{3:<4}"
    fields = [(16, label, "-", "EDF Annotations"), (80, "", "", ""), (8, unit, "", ""), (8, -reach, 0, -1)]
    fields += [(8, reach, 0, 1), (8, -32767, 0, -32768), (8, 32767, 0, 32767), (80, "", "", "")]
    fields += [(8, size, 1, 150), (32, "", "", "")]
    header += "".join(f"{value:<{width}}" for width, *values in fields for value in values)
    return header.encode("latin-1") + b"".join(
        np.rint(values * 32767 / reach).astype("<i2").tobytes() + b"\0\0" + notes.encode().ljust(300, b"\0")
        for values, notes in records
    )


def edf_nerve_study(xml=False):
    notes = [
        f'<EDF_XMLnote><intensity unit="mA">{ma}</intensity><position>right {site}</position><temperature '
        'position="left hand">33</temperature>'
        f'<distance mode="stimulus to recording" unit="cm">{cm}</distance>'
        if xml
        else f"Stimulus right {site} 0.2ms x {ma}mA at {cm}cm from recording site\x14Response 7.2mV at 3.8ms"
        for site, ma, cm in (("wrist", 8.2, 6.5), ("elbow", 15.3, 28.5))
    ]
    records = [(-mv, f"+{10 * n}\x14\x14{notes[n]}\x14") for n, mv in enumerate(sweeps(artefact_mv=0))]
    return edf(records, 0.05, title="MNC R Median Nerve.")


def edf_with_a_pause():
    mv, _, stimuli = known.stream(each=1, lead_s=0.1, artefact_mv=0)
    records = []
    for start_s, site, at in zip((0.25, 61.5), ("wrist", "elbow"), stimuli, strict=True):
        first, second = np.split(np.r_[mv[at - 900 : at + 1100], np.zeros(10_000)], 2)
        notes = f"+{start_s}\x14\x14{site}\x14\0+{start_s + 0.09}\x14stim\x14"
        records += [(first, notes), (second, f"+{start_s + 0.6}\x14\x14")]
    return edf(records, 0.6)


def mat(variables, **options):
    savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


def labchart_mat():
    return mat(
        {"data": sweeps(lead_ms=5).ravel() / 1000, "titles": ["Off", "EMG"], "unittext": "V"}
        | {"datastart": [[-1, -1], [1, 501]], "dataend": [[-1, -1], [500, 1000]], "tickrate": [1e4, 1e4]}
        | {"samplerate": [[0, 0], [1e4, 1e4]], "unittextmap": [[-1, -1], [1, 1]]}
        | {"com": [[-1, 1, 50, 1, 1], [-1, 2, 50, 1, 2]], "comtext": ["stim wrist", "stim elbow"]}
    )


def signal_mat():
    channels = np.array([("Force", "N"), ("EMG", "mV")], [("title", object), ("units", object)])
    values = np.stack([np.zeros((500, 2)), sweeps(lead_ms=10, artefact_mv=0).T], axis=1)
    data = {"values": values, "interval": 1e-4, "start": -0.01, "xunits": "s", "chaninfo": channels}
    return mat({"a_wave_data": data}, do_compression=True)


def spike2_mat():
    mv, _, stimuli = known.stream(each=1, lead_s=0.1, artefact_mv=0)
    wave = {"title": "EMG", "interval": 1e-4, "start": 2.0, "units": "mV", "values": mv}
    return mat({"a_Ch1": wave, "a_Ch2": {"title": "DS7", "times": 2 + np.divide(stimuli, 1e4)}})


def acqknowledge_mat():
    mv, trigger, _ = known.stream(each=1, lead_s=0.1, artefact_mv=0)
    about = {"isi": 0.1, "isi_units": "ms", "labels": ["Stim", "EMG"], "units": ["Volts", "mV"]}
    return mat(about | {"data": np.column_stack([trigger, mv])})


def dicom_waveform():
    def item(**tags):
        (dataset := pydicom.Dataset()).update(tags)
        return dataset

    def group(site, mv):
        channel = item(ChannelLabel="EMG", ChannelSensitivity=1, ChannelSensitivityCorrectionFactor=1)
        channel.ChannelSensitivityUnitsSequence = [item(CodeValue="uV")]
        sizes = {
            "NumberOfWaveformChannels": 1,
            "NumberOfWaveformSamples": mv.size,
            "WaveformBitsAllocated": 16,
        }
        return item(
            MultiplexGroupLabel=site,
            SamplingFrequency=10_000,
            TriggerSamplePosition=51,
            ChannelDefinitionSequence=[channel],
            WaveformSampleInterpretation="SS",
            WaveformData=np.rint(1000 * mv).astype("<i2").tobytes(),
            **sizes,
        )

    groups = list(map(group, ("wrist", "elbow"), sweeps(lead_ms=5, artefact_mv=0)))
    dataset = item(SOPClassUID="1.2.840.10008.5.1.4.1.1.9.7.2", SOPInstanceUID="1.2", WaveformSequence=groups)
    dataset.save_as(file := io.BytesIO(), implicit_vr=True, enforce_file_format=True)
    return file.getvalue()


def spike_recorder():
    """The sound, whose full scale is 20 mV, and its markers."""
    mv, _, stimuli = known.stream(each=1, lead_s=0.1, artefact_mv=0)
    with wave.open(sound := io.BytesIO(), "wb") as file:
        file.setparams((1, 2, 10_000, 0, "NONE", ""))
        file.writeframes((mv * 2**15 / 20).astype("<i2").tobytes())
    events = "# Marker IDs can be arbitrary strings.\r\n# Marker ID,\tTime (in s)\r\n_neuron0,\t0.2\r\n"
    return sound.getvalue(), (events + "".join(f"1,\t{at / 1e4:.4f}\r\n" for at in stimuli)).encode()


def byb():
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in zip(("signal.wav", "signal-events.txt"), spike_recorder(), strict=True):
            archive.writestr(name, content)
    return file.getvalue()


def labchart_with_comments(**options):
    mv, _, (first, second) = known.stream(each=1, lead_s=0.1, artefact_mv=0)
    return labchart([(mv, "mV", {9: "Wrist", first: "stim", second - 9: "Elbow", second: "stim"})], **options)


FILES = {
    "Cadwell.csv": lambda: cadwell(sweeps(12_800, 640), ["Wrist", "Elbow"]),
    "Cadwell, with a lead and decimal commas.csv": lambda: cadwell(
        sweeps(6400, 640, lead_ms=10), ["Tr 1 : 30 mA : 200 µs", "Tr 2 : 200 µs : 40 mA"], "0.1563", "", ";"
    ),
    "LabChart.txt": labchart_with_comments,
    "LabChart, with commas and no time.txt": lambda: labchart_with_comments(time=False, comma=True),
    "LabChart, in blocks of two ranges.txt": lambda: labchart(
        zip(sweeps(), ("mV", "V"), ({}, {}), strict=True)
    ),
    "a record a stimulus.edf": edf_nerve_study,
    "with notes in XML.rec": lambda: edf_nerve_study(xml=True),
    "with a pause.edf": edf_with_a_pause,
    "LabChart.mat": labchart_mat,
    "Signal.mat": signal_mat,
    "Spike2.mat": spike2_mat,
    "AcqKnowledge.mat": acqknowledge_mat,
    "a matrix.mat": lambda: mat({"emg": 1000 * sweeps(lead_ms=8).T, "Fs": 10_000, "units": "uV"}),
    "a struct of sites.mat": lambda: mat(
        {
            "s": {"t": np.arange(500) / 1e4 - 0.005}
            | dict(zip(("wrist_mV", "elbow_mV"), sweeps(lead_ms=5), strict=True))
        }
    ),
    "IM0001": dicom_waveform,
    "Spike Recorder.byb": byb,
}

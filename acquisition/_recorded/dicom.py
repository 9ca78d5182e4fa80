"""DICOM waveforms: a block for each multiplex group."""

import io

import pydicom

from nervetrace.acquisition._device import Channel
from nervetrace.acquisition._recorded.model import Block, Contents, File, Recorded, Track
from nervetrace.acquisition._tables.units import mv_per


def read(file: File) -> Contents:
    dataset = pydicom.dcmread(io.BytesIO(file.content))
    by_channels: dict[tuple[Channel, ...], list[Block]] = {}
    for index, group in enumerate(dataset.WaveformSequence):
        channels = tuple(_channel(each, n) for n, each in enumerate(group.ChannelDefinitionSequence, 1))
        rate_hz, columns = float(group.SamplingFrequency), dataset.waveform_array(index).T
        tracks = tuple(Track(channel, rate_hz, each) for channel, each in zip(channels, columns, strict=True))
        trigger = group.get("TriggerSamplePosition")  # counted from 1
        label = (0.0, str(group.get("MultiplexGroupLabel") or ""))
        block = Block(tracks, (label,), (1 - trigger) / rate_hz if trigger else None)
        by_channels.setdefault(channels, []).append(block)
    title = str(dataset.get("SeriesDescription") or dataset.get("StudyDescription") or "")
    return [Recorded(tuple(blocks), title) for blocks in by_channels.values()]


def _channel(definition: pydicom.Dataset, number: int) -> Channel:
    def code(sequence: str, field: str) -> str:
        return next((str(each.get(field, "")) for each in definition.get(sequence) or []), "")

    name = definition.get("ChannelLabel") or code("ChannelSourceSequence", "CodeMeaning")
    return Channel(name or f"channel {number}", mv_per(code("ChannelSensitivityUnitsSequence", "CodeValue")))

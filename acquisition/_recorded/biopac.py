"""BIOPAC's AcqKnowledge files."""

import io

import bioread
import numpy as np

from nervetrace.acquisition._device import Channel
from nervetrace.acquisition._recorded.model import Block, Contents, File, Recorded, Track
from nervetrace.acquisition._tables.units import mv_per


def read(file: File) -> Contents:
    acq = bioread.read(io.BytesIO(file.content))
    tracks = tuple(
        Track(Channel(each.name, mv_per(each.units)), each.samples_per_second, np.asarray(each.data, float))
        for each in acq.channels
    )
    markers = ((each.sample_index / acq.samples_per_second, each.text) for each in acq.event_markers or ())
    return [Recorded((Block(tracks, tuple(marker for marker in markers if marker[1])),))]

"""The gain, polarity and filters, which all the sites of a nerve share so that they can be compared."""

from dataclasses import replace

import numpy as np

from nervetrace.acquisition import EARLIEST_RESPONSE_MS, Recording, Settings, filled
from nervetrace.study._model import Test

_NOMINAL_MV = 10.0


def with_settings(test: Test, settings: Settings) -> Test:
    """Give every recording of a nerve the same polarity and filters, and a stand-in for an unknown gain."""
    test = with_recordings(test, filters=settings.filters, sensory=test.kind == "sensory")
    recordings = [site.recording for site in test.sites if site.recording and site.recording.accepted]
    if not recordings:
        return test
    largest = max(recordings, key=_raw_size)
    # A power of two changes seldom, so the sweeps seldom need filtering again.
    nominal = 1.0 if largest.calibrated else 2.0 ** round(np.log2(_NOMINAL_MV / (_raw_size(largest) or 1)))
    flipped = settings.polarity == "flipped"
    if settings.polarity == "auto":
        sized = largest if largest.nominal_per_unit == nominal else replace(largest, nominal_per_unit=nominal)
        flipped = largest.flipped != sized.is_reversed
    return with_recordings(test, flipped=flipped, nominal_per_unit=nominal)


def with_recordings(test: Test, **changes: object) -> Test:
    def changed(recording: Recording | None) -> Recording | None:
        if recording is None or all(getattr(recording, key) == value for key, value in changes.items()):
            return recording
        return replace(recording, **changes)  # type: ignore[arg-type]

    return replace(test, sites=tuple(replace(site, recording=changed(site.recording)) for site in test.sites))


def _raw_size(recording: Recording) -> float:
    sweep = recording.counted[-1]
    response = filled(sweep.raw)[sweep.time_ms > EARLIEST_RESPONSE_MS]
    return float(np.ptp(response)) if response.size else 0.0

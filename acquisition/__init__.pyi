from ._artefacts import EARLIEST_RESPONSE_MS as EARLIEST_RESPONSE_MS, bridge as bridge
from ._device import (
    Device as Device,
    channel_named as channel_named,
    is_other_organ as is_other_organ,
    listed as listed,
    response_channels as response_channels,
)
from ._filters import Filters as Filters, filled as filled
from ._journal import (
    JOURNAL_SUFFIX as JOURNAL_SUFFIX,
    Journal as Journal,
    last_state as last_state,
    unfinished_in as unfinished_in,
)
from ._recorded import (
    BINARY_SUFFIXES as BINARY_SUFFIXES,
    Recorded as Recorded,
    read_recorded as read_recorded,
)
from ._recorder import (
    CALIBRATION_S as CALIBRATION_S,
    Recorder as Recorder,
    blank_recording as blank_recording,
    site_in as site_in,
)
from ._recording import OTHER_SITE_MS as OTHER_SITE_MS, Recording as Recording, Sweep as Sweep
from ._recruitment import points_down as points_down, rough_onset_ms as rough_onset_ms
from ._settings import Settings as Settings
from ._signal_table import (
    is_signal_table as is_signal_table,
    signal_doubts as signal_doubts,
    signals_of as signals_of,
)
from ._sources import Offer as Offer, find_sources as find_sources
from ._sources.simulated import RAMP_MA as RAMP_MA
from ._sweeper import (
    BY_ARTEFACT as BY_ARTEFACT,
    HISTORY_S as HISTORY_S,
    Cut as Cut,
    Sweeper as Sweeper,
    Wiring as Wiring,
)
from ._tables import (
    TABLE_SUFFIXES as TABLE_SUFFIXES,
    Row as Row,
    Sheet as Sheet,
    read_numbers as read_numbers,
    read_sheets as read_sheets,
)
from ._tables.cells import check_size as check_size
from ._tables.spelling import is_missing as is_missing
from ._tables.units import split_unit as split_unit

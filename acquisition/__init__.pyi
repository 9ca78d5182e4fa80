from ._artefacts import EARLIEST_RESPONSE_MS as EARLIEST_RESPONSE_MS, bridge as bridge
from ._device import (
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
    SIGNAL_SUFFIXES as SIGNAL_SUFFIXES,
    holds_signals as holds_signals,
    read_signals as read_signals,
)
from ._recorded.cutting import Cuts as Cuts, cut_sweeps as cut_sweeps
from ._recorded.model import File as File, Finished as Finished, Recorded as Recorded
from ._recorded.responses import signal_doubts as signal_doubts
from ._recorded.sites import Sorted as Sorted, by_nerve as by_nerve, by_site as by_site
from ._recorder import (
    CALIBRATION_S as CALIBRATION_S,
    Recorder as Recorder,
    blank_recording as blank_recording,
)
from ._recording import Recording as Recording, Sweep as Sweep
from ._settings import KINDS as KINDS, Settings as Settings
from ._sources import Offer as Offer, find_sources as find_sources
from ._sources.simulated import RAMP_MA as RAMP_MA
from ._sweeper import (
    HISTORY_S as HISTORY_S,
    Sweeper as Sweeper,
    Wiring as Wiring,
)
from ._tables import (
    TABLE_SUFFIXES as TABLE_SUFFIXES,
    Row as Row,
    Sheet as Sheet,
    read_sheets as read_sheets,
)
from ._tables.cells import check_size as check_size
from ._tables.spelling import is_missing as is_missing
from ._tables.units import split_unit as split_unit

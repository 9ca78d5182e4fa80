from ._baseline import without_baseline as without_baseline
from ._block import Block as Block, estimate_block as estimate_block
from ._cmap import (
    MARKER_NAMES as MARKER_NAMES,
    STANDARD_RATE_HZ as STANDARD_RATE_HZ,
    Cmap as Cmap,
    Floats as Floats,
    MarkerName as MarkerName,
    Markers as Markers,
)
from ._components import (
    Components as Components,
    check_order as check_order,
    find_components as find_components,
)
from ._errors import InputError as InputError, WriteError as WriteError, check_positive as check_positive
from ._f_waves import FWaves as FWaves, measure_f_waves as measure_f_waves
from ._findings import DISCLAIMER as DISCLAIMER, judge as judge
from ._findings.model import (
    Conclusion as Conclusion,
    Finding as Finding,
    Judged as Judged,
    Limited as Limited,
    Span as Span,
    Stimulation as Stimulation,
    Tested as Tested,
)
from ._landweber import Landweber as Landweber, landweber as landweber
from ._measure import Measurements as Measurements, Segment as Segment, compare as compare, measure as measure
from ._nerves import NERVES as NERVES
from ._network import Network as Network, network_metadata as network_metadata, open_network as open_network
from ._onset import find_onset as find_onset
from ._onset_detectors import (
    DEFAULT as DEFAULT,
    TEXTBOOK as TEXTBOOK,
    Steadiness as Steadiness,
    compare_detectors as compare_detectors,
    detect_onsets as detect_onsets,
)
from ._origin import (
    About as About,
    Doubt as Doubt,
    Kind as Kind,
    Origin as Origin,
    Point as Point,
    Sourced as Sourced,
)
from ._resample import (
    STEP_MS as STEP_MS,
    at_standard_rate as at_standard_rate,
    standard_times as standard_times,
)
from ._sensory import measure_sensory as measure_sensory
from ._simulate import (
    Recorder as Recorder,
    SimulatedNerve as SimulatedNerve,
    simulate_nerve as simulate_nerve,
)
from ._simulate_small import simulate_f_waves as simulate_f_waves, simulate_sensory as simulate_sensory
from ._velocities import (
    CLASS_M_S as CLASS_M_S,
    DEFAULT_METHOD as DEFAULT_METHOD,
    Method as Method,
    Velocities as Velocities,
    estimate_velocities as estimate_velocities,
    method_named as method_named,
)
from ._velocities.recipe import (
    CLASSES_M_S as CLASSES_M_S,
    TIME_MS as TIME_MS,
    simulate_data_set as simulate_data_set,
)
from ._vocabulary import (
    names as names,
    nerve_named as nerve_named,
    side_named as side_named,
    site_named as site_named,
    site_rank as site_rank,
    terms as terms,
    usual_site as usual_site,
)

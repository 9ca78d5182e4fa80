from . import edit as edit
from ._drafts import (
    Draft as Draft,
    discarded as discarded,
    left_behind as left_behind,
    remember_reviewer as remember_reviewer,
    usual_reviewer as usual_reviewer,
)
from ._file import (
    MAX_INDEX_BYTES as MAX_INDEX_BYTES,
    SUFFIX as SUFFIX,
    ChangedError as ChangedError,
    load as load,
    locked as locked,
    replace_atomically as replace_atomically,
    save as save,
)
from ._history import History as History
from ._live import LiveStudy as LiveStudy, usual_sites as usual_sites
from ._live_file import new_study_in as new_study_in
from ._model import (
    LogEntry as LogEntry,
    Marker as Marker,
    Site as Site,
    Source as Source,
    Study as Study,
    Subject as Subject,
    Test as Test,
)
from ._open import (
    explained as explained,
    open_file as open_file,
    open_files as open_files,
    open_pictures as open_pictures,
    signal_suffixes as signal_suffixes,
)
from ._opening import open_study as open_study
from ._options import Options as Options, apply_options as apply_options
from ._pages import page_of as page_of, source_of as source_of
from ._results import assess as assess
from ._results.model import (
    OpenDoubt as OpenDoubt,
    PairResult as PairResult,
    Results as Results,
    SiteResult as SiteResult,
    TestResult as TestResult,
)
from ._results.responses import order_of as order_of, response_of as response_of
from ._typed import typed_date as typed_date, typed_number as typed_number, typed_sex as typed_sex

from ._drafts import Draft as Draft, left_behind as left_behind
from ._file import (
    MAX_INDEX_BYTES as MAX_INDEX_BYTES,
    SUFFIX as SUFFIX,
    load as load,
    replace_atomically as replace_atomically,
    save as save,
)
from ._history import History as History
from ._model import Document as Document, LogEntry as LogEntry, Nerve as Nerve, Site as Site, Source as Source
from ._open import (
    Options as Options,
    apply_options as apply_options,
    explained as explained,
    open_file as open_file,
    signal_suffixes as signal_suffixes,
)
from ._opening import open_study as open_study
from ._recording.examination import (
    Examination as Examination,
    new_study_in as new_study_in,
    usual_sites as usual_sites,
)
from ._recording.journal import JOURNAL_SUFFIX as JOURNAL_SUFFIX, unfinished_in as unfinished_in
from ._results import (
    NerveResult as NerveResult,
    PairResult as PairResult,
    Results as Results,
    SiteResult as SiteResult,
    assess as assess,
    order_of as order_of,
)
from ._results.responses import response_of as response_of
from ._typed import typed_date as typed_date, typed_number as typed_number

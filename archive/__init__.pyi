from ._batch.files import (
    STUDY_SUFFIX as STUDY_SUFFIX,
    Found as Found,
    as_examinations as as_examinations,
    find_files as find_files,
)
from ._batch.plan import (
    Inputs as Inputs,
    plan as plan,
    reused_line as reused_line,
    spared_message as spared_message,
)
from ._batch.pool import Failure as Failure, run_all as run_all
from ._batch.progress import with_progress as with_progress
from ._batch.run import Batch as Batch
from ._batch.summary import (
    Summary as Summary,
    counted as counted,
    write_mismatches as write_mismatches,
    write_verdicts as write_verdicts,
)
from ._cohort.output import describe as describe, write_cohort as write_cohort, write_subject as write_subject
from ._cohort.selection import select as select
from ._cohort.synthetic import write_archive as write_archive
from ._dataset.gather import gather as gather
from ._dataset.key import Key as Key, usual_place as usual_place
from ._dataset.write import FORMATS as FORMATS, check_places as check_places, write_dataset as write_dataset
from ._folder import Folder as Folder
from ._metadata.sheet import Metadata as Metadata, read_metadata as read_metadata
from ._queue import (
    STATES as STATES,
    Entry as Entry,
    Queue as Queue,
    entry_of as entry_of,
    survey as survey,
)
from ._reports import report_on as report_on, report_paths as report_paths
from ._simulated import write_data_set as write_data_set, write_printouts as write_printouts

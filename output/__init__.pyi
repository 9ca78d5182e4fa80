from ._charts import CHARTS as CHARTS, Drawing as Drawing
from ._export import export_study as export_study
from ._export.bids import write_bids as write_bids
from ._export.columns import (
    EXAMINED as EXAMINED,
    PROVENANCE as PROVENANCE,
    TABLES as TABLES,
    WHO as WHO,
    Column as Column,
    dictionary as dictionary,
    names as names,
)
from ._export.formats import (
    file_stems as file_stems,
    write_edf_files as write_edf_files,
    write_matlab as write_matlab,
    write_signal_tables as write_signal_tables,
    write_tables as write_tables,
    write_workbook as write_workbook,
)
from ._export.picture import masked_picture as masked_picture
from ._export.records import (
    Record as Record,
    Response as Response,
    records_of as records_of,
    subject_of as subject_of,
)
from ._extra_analyses import Wanted as Wanted, extend as extend
from ._extra_analyses.output import (
    add_keys as add_keys,
    to_tables as to_tables,
    write_figures as write_figures,
)
from ._figures.responses import plot_tests as plot_tests
from ._files import (
    remove_outputs as remove_outputs,
    write_overlays as write_overlays,
    write_signals as write_signals,
)
from ._fonts import east_asian_font as east_asian_font, printable as printable
from ._frames import to_frame as to_frame
from ._handles import (
    Handle as Handle,
    artefact_lines as artefact_lines,
    calibration_lines as calibration_lines,
    guide_line as guide_line,
    handles as handles,
    is_inside as is_inside,
    move_handle as move_handle,
    nearest_site as nearest_site,
    remove_handle as remove_handle,
    retraced as retraced,
    shapes_of as shapes_of,
    signal_at as signal_at,
)
from ._html import to_html as to_html
from ._json import to_json as to_json
from ._overlay.shapes import GRID_COLOUR as GRID_COLOUR, SITE_COLOURS as SITE_COLOURS, Shape as Shape
from ._readout import (
    block_lines as block_lines,
    marks_of as marks_of,
    number_in as number_in,
    site_line as site_line,
    sizes_of as sizes_of,
    warm_up as warm_up,
)
from ._report import write_report as write_report
from ._spreadsheet import Row as Row, Value as Value, tabulate as tabulate, write_csv as write_csv
from ._table import (
    PAIR_QUANTITIES as PAIR_QUANTITIES,
    SITE_QUANTITIES as SITE_QUANTITIES,
    Cell as Cell,
    Quantity as Quantity,
    pair_table as pair_table,
    site_table as site_table,
)
from ._text import (
    columns as columns,
    f_wave_line as f_wave_line,
    joined as joined,
    shown as shown,
    to_text as to_text,
)
from ._view import (
    View as View,
    clear_place as clear_place,
    cut_out as cut_out,
    scale_boxes as scale_boxes,
    view_of as view_of,
)
from ._wording import (
    MISSING as MISSING,
    block_sentence as block_sentence,
    doubt_words as doubt_words,
    finding_lines as finding_lines,
    first_sentence as first_sentence,
    key_numbers as key_numbers,
    marked as marked,
    reservations as reservations,
    size_unit as size_unit,
    status_words as status_words,
    table_rows as table_rows,
)

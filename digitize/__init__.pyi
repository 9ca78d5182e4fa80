from ._files import (
    SUFFIXES as SUFFIXES,
    check_size as check_size,
    decode_page as decode_page,
    decode_pages as decode_pages,
)
from ._mapping import (
    Box as Box,
    Flat as Flat,
    Mapping as Mapping,
    Point as Point,
    as_box as as_box,
    flatten as flatten,
)
from ._model import (
    EDITION as EDITION,
    Erasure as Erasure,
    Examination as Examination,
    Page as Page,
    Panel as Panel,
    Person as Person,
    Printed as Printed,
    Reading as Reading,
    Row as Row,
    Ruler as Ruler,
    Scale as Scale,
    Split as Split,
    Trace as Trace,
    Word as Word,
)
from ._panels import find_panels as find_panels, upright_ink as upright_ink
from ._pipeline import label as label, read_pages as read_pages, read_panel as read_panel
from ._printout import Plot as Plot, Style as Style, Wear as Wear, draw as draw
from ._printout.examination import (
    f_wave_test as f_wave_test,
    motor_test as motor_test,
    needle_test as needle_test,
    sensory_test as sensory_test,
)
from ._printout.house import House as House
from ._printout.page import Printout as Printout
from ._printout.report import Report as Report
from ._signal import (
    missing_calibration as missing_calibration,
    to_cmap as to_cmap,
    to_px as to_px,
    to_signal as to_signal,
)
from ._traces import find_traces as find_traces, retrace as retrace

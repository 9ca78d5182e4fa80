from ._change import (
    as_point as as_point,
    called as called,
    edited as edited,
    now as now,
    panel_of as panel_of,
    trace_of as trace_of,
    with_panel as with_panel,
)
from ._frame import (
    NO_TIME_ZERO as NO_TIME_ZERO,
    draw_frame as draw_frame,
    move_corner as move_corner,
    resize_frame as resize_frame,
    set_rotation as set_rotation,
    set_time_zero as set_time_zero,
)
from ._ink import (
    add_trace as add_trace,
    erase as erase,
    follow_ink as follow_ink,
    pin as pin,
    place_marker as place_marker,
    restore_ink as restore_ink,
    set_baseline as set_baseline,
    unpin as unpin,
)
from ._markers import (
    exclude_artefact as exclude_artefact,
    include_again as include_again,
    set_marker as set_marker,
)
from ._reread import add_panel as add_panel, trace_again as trace_again, turn as turn
from ._scales import (
    Axis as Axis,
    check_sweeps as check_sweeps,
    count_divisions as count_divisions,
    flip_polarity as flip_polarity,
    measure_division as measure_division,
    reuse_calibration as reuse_calibration,
    set_gain as set_gain,
    set_scales as set_scales,
    set_sweep_speed as set_sweep_speed,
    split_gain as split_gain,
)
from ._sites import (
    add_site as add_site,
    check_distances as check_distances,
    choose_pairs as choose_pairs,
    delete_site as delete_site,
    move_site as move_site,
    name_site as name_site,
    set_distance as set_distance,
    set_distances as set_distances,
    set_segment as set_segment,
    set_segments as set_segments,
)
from ._sweeps import calibrate as calibrate, change_sweeps as change_sweeps
from ._tests import (
    delete_test as delete_test,
    join_tests as join_tests,
    name_nerve as name_nerve,
    set_kind as set_kind,
    set_muscle as set_muscle,
    set_side as set_side,
    split_test as split_test,
)
from ._verdicts import (
    Decision as Decision,
    annotate as annotate,
    check_details as check_details,
    decide as decide,
    detail_in_words as detail_in_words,
)

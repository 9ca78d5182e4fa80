from dataclasses import replace

import numpy as np
import pytest
from known_examination import examination
from known_studies import ink_site, panel, study
from PIL import ImageColor

from nervetrace.digitize._mapping import Mapping, as_box
from nervetrace.output._overlay.picture import _caption, paint
from nervetrace.output._overlay.shapes import SITE_COLOURS, shapes
from nervetrace.study._results import assess

SITES = ink_site("Wrist", 3, 8, 150), ink_site("Elbow", 7, 4, 320)


def test_markers_reconstruction_and_delays_land_where_the_waves_are():
    drawn = shapes(assess(study(*SITES, panel=panel())).tests[0])
    by_name = {(shape.kind, shape.site, shape.text): shape.points_px for shape in drawn}
    np.testing.assert_allclose(by_name["marker", 0, "peak"], [(70, 85)], atol=0.5)
    np.testing.assert_allclose(by_name["marker", 1, "trough"], [(360, 175)], atol=0.5)
    rows, columns = by_name["reconstruction", 1, ""].T
    np.testing.assert_allclose(rows, np.interp(columns, *SITES[1].trace.path_px.T[::-1]), atol=3)
    rows, columns = by_name["delays", 1, ""].T
    assert columns[rows.argmin()] == pytest.approx(100, abs=3)  # every fibre arrives at 7 ms
    assert [shape.text[:9] for shape in drawn if shape.kind == "label"] == ["Block 50%"]


def test_the_caption_speaks_of_every_kind_of_test():
    results = assess(examination())
    said = "\n".join(text for text, _ in _caption(results, results.tests))
    assert "Right median nerve, sensory: Wrist, onset 4.1 ms, peak 4.8 ms" in said
    assert "Right sural nerve, sensory: Calf, no response." in said
    assert "Left median nerve, F waves: shortest F latency 27.0 ms; in 8 of 10 sweeps" in said
    assert "Needle EMG, right deltoid: not measured." in said


def test_a_doubt_stands_under_its_own_page_and_is_counted_under_the_others():
    (first,) = study(*SITES, panel=panel()).tests
    second = replace(first, panel=replace(first.panel, page=1, ms_scale=None))
    results = assess(replace(study(*SITES, panel=panel()), tests=(first, second)))
    one, two = (_caption(results, [test])[0][0] for test in results.tests)
    assert one == "Other pages have 1 more to check."
    assert two.startswith("Check: Panel 2: The scale in ms/div is not known")


def test_a_sideways_page_is_painted_upright():
    def sideways(points):  # a quarter turn anticlockwise of a page that is 560 wide
        rows, columns = np.moveaxis(np.asarray(points, float), -1, 0)
        return np.stack([559 - columns, rows], axis=-1)

    def turned(site):
        trace = site.trace
        baseline = replace(trace.baseline_px, value=tuple(sideways(trace.baseline_px.value)))
        return replace(
            site, trace=replace(trace, path_px=sideways(trace.path_px), baseline_px=baseline), markers={}
        )

    mapping = Mapping(as_box(sideways(panel().mapping.corners_px)), 8, 10)
    results = assess(study(*map(turned, SITES), panel=replace(panel(), mapping=mapping)))
    picture = np.asarray(paint(np.full((560, 450, 3), 255, np.uint8), results, 0))
    rows, columns = np.nonzero((picture == ImageColor.getrgb(SITE_COLOURS[0])).all(axis=2))
    zoom = picture.shape[1] / 560
    assert (rows.min() / zoom, columns[rows.argmin()] / zoom) == pytest.approx((70, 85), abs=5)

"""What goes wrong only where a page holds many panels. The demo's test reads a whole scanned report."""

from dataclasses import replace

import numpy as np
import pytest

import nervetrace
from nervetrace.digitize import House, Page, Report, f_wave_test, find_panels, motor_test, sensory_test


def test_a_frame_that_lost_its_ticks_is_divided_as_its_fellows_are():
    rng, house = np.random.default_rng(0), House(tables="beside", abreast=1, sites="none")
    house = replace(house, style=replace(house.style, grid="ticks"))
    (printout,) = Report([motor_test("median", side, rng) for side in ("left", "right")], house).printouts()
    (top, left), _, (bottom, right), _ = printout.corners_px(1).round().astype(int)
    pixels = printout.pixels[: bottom + 400].copy()
    pixels[top + 2 : top + 14, left + 2 : right - 1] = pixels[
        bottom - 14 : bottom - 1, left + 2 : right - 1
    ] = 255
    panels = find_panels(Page(pixels))
    assert [(it.measured, it.mapping.rows, it.mapping.columns) for it in panels] == [
        ((True, True), 8, 10)
    ] * 2


def test_a_cursor_gives_the_f_latency_and_an_absent_response_needs_no_review(tmp_path):
    rng = np.random.default_rng(2)
    late = f_wave_test("median", "left", rng)
    late = replace(
        late, f_latency_ms=late.f_latency_ms + 0.5
    )  # as an examiner who skips its foot would put it
    house = House(tables="under", scales="on traces")
    house = replace(house, style=replace(house.style, mv_label="{mv:g}mV", ms_label="{total:g}ms"))
    path = tmp_path / "report.pdf"
    path.write_bytes(
        Report([sensory_test("sural", "left", rng, amplitude_mv=0), late], house).content("vector")
    )
    study = nervetrace.read(path)
    sural, median = study.nerves
    assert (study.messages, sural["traces"][0]["amplitude_mv"]) == ([], 0)
    assert median["f_latency_ms"] == pytest.approx(late.f_latency_ms, abs=0.15)


def read_report(folder, tests, grid, **layout):
    house = House(**layout)
    house = replace(house, style=replace(house.style, grid=grid))
    (path := folder / "report.pdf").write_bytes(Report(tests, house).content("vector"))
    return nervetrace.read(path)


def test_the_few_ticks_that_a_raster_leaves_give_its_division(tmp_path):
    late = f_wave_test("median", "left", np.random.default_rng(10))
    study = read_report(tmp_path, [late], "ticks", tables="under")
    assert (study.messages, study.nerves[0]["mv_per_div"]) == ([], late.gains[0])


@pytest.mark.parametrize("amplitude_mv", [0, 0.012])
def test_a_plot_on_a_bare_axis_keeps_its_bar_above_a_framed_one(tmp_path, amplitude_mv):
    rng = np.random.default_rng(3)
    tests = [
        sensory_test("sural", "left", rng, amplitude_mv=amplitude_mv),
        f_wave_test("tibial", "left", rng),
    ]
    study = read_report(tmp_path, tests, "none", tables="beside", abreast=1)
    found = [(it["nerve"], it["mv_per_div"], it["ms_per_div"]) for it in study.nerves]
    assert found == [(it.nerve, it.gains[0], it.ms_per_div) for it in tests]


def test_a_plot_with_no_frame_is_as_tall_as_its_axis():
    house = House(tables="beside", abreast=1)
    house = replace(house, style=replace(house.style, grid="none"))
    (printout,) = Report([sensory_test("sural", "left", np.random.default_rng(0))], house).printouts()
    (panel,) = find_panels(Page(printout.pixels))
    top, bottom = printout.corners_px(0)[1:3, 0]
    axis = top, bottom - (bottom - top) / 8  # the scale bar has the last row
    np.testing.assert_allclose(np.array(panel.mapping.corners_px)[1:3, 0], axis, atol=4)

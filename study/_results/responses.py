"""Each site's response, whatever its source, and the order of the sites along the nerve."""

from dataclasses import replace
from functools import lru_cache

from nervetrace.acquisition import bridge
from nervetrace.analysis import Cmap, InputError, Origin, measure, site_rank
from nervetrace.digitize import Panel, Scale, missing_calibration, to_cmap, to_signal
from nervetrace.study._model import Site, Test

_NOMINAL = Scale(5.0, Origin.ASSUMED)  # stands in for a scale where only times or their order matter


@lru_cache(maxsize=64)  # an edit replaces one site and leaves the others as they were
def response_of(site: Site, panel: Panel | None) -> Cmap:
    """The response with its markers, and excluded stretches bridged. It raises if there is none."""
    if panel and (trace := site.marked_trace):
        cmap = to_cmap(panel, trace)
    elif site.recording:
        cmap = site.recording.cmap()
    elif site.signal:
        cmap = site.signal
    else:
        raise InputError("There is no response yet. Trace or record it, or delete the site.")
    chosen = {f"{name}_ms": marker.ms for name, marker in site.markers.items() if marker.ms is not None}
    if chosen:
        cmap = replace(cmap, markers=replace(cmap.markers, **chosen))
    return bridge(cmap, site.artefacts_ms) if site.artefacts_ms else cmap


def timed_response(site: Site, panel: Panel | None) -> Cmap | None:
    """Where only the gain of a trace is missing, a response whose times hold and whose sizes mean nothing."""
    if not (panel and site.trace):
        return None
    missing = {doubt.code for doubt in missing_calibration(panel, site.trace)}
    if not missing or not missing <= {"no-height", "no-mv-scale", "no-split-gain"}:
        return None
    return response_of(site, _nominal(panel))


def _nominal(panel: Panel) -> Panel:
    mv, ms = panel.mv_scale or _NOMINAL, panel.ms_scale or _NOMINAL
    split = panel.split and replace(panel.split, mv_scale=panel.split.mv_scale or mv)
    return replace(panel, mv_scale=mv, ms_scale=ms, split=split, measured=(True, True))


def split_ms(site: Site, panel: Panel | None) -> float | None:
    """When the gain changes along a trace that has a time scale."""
    if not (panel and panel.split and site.trace):
        return None
    return float(to_signal(_nominal(panel), site.trace, panel.split.at_px)[0])


def order_of(test: Test) -> tuple[int, ...]:
    """The sites from distal to proximal: as a person or the file says, else by name, else by latency."""
    indices = range(len(test.sites))
    if test.order is not None:
        return test.order
    if test.kind != "motor":
        return tuple(indices)
    ranks = [site_rank(site.name.value) if site.name else None for site in test.sites]
    if None not in ranks and len(set(ranks)) == len(ranks):
        return tuple(sorted(indices, key=lambda index: ranks[index] or 0))
    panel = test.panel
    if panel and any(any(missing_calibration(panel, site.trace)) for site in test.sites if site.trace):
        panel = _nominal(panel)
    return tuple(sorted(indices, key=lambda index: _latency_ms(test.sites[index], panel)))


def _latency_ms(site: Site, panel: Panel | None) -> float:
    try:
        latency_ms = measure(response_of(site, panel)).latency_ms
    except InputError:
        latency_ms = site.printed.latency_ms
    return float("inf") if latency_ms is None else latency_ms

"""Each site's response, whatever its source, and the order of the sites along the nerve."""

from dataclasses import asdict, replace
from functools import lru_cache

from nervetrace.acquisition import bridge
from nervetrace.analysis import Cmap, InputError, Origin, measure, site_rank
from nervetrace.digitize import Panel, Scale, to_cmap
from nervetrace.study._model import Nerve, Site

_NOMINAL = Scale(5.0, Origin.ASSUMED)  # serves only to tell which trace starts first, and is never shown


@lru_cache(maxsize=32)  # an edit replaces one site and leaves the others as they were
def response_of(site: Site, panel: Panel | None) -> Cmap:
    """The response with a person's markers, and excluded stretches bridged. It raises if there is none."""
    if site.trace and panel:
        cmap = to_cmap(panel, site.trace)
    elif site.recording:
        cmap = site.recording.cmap()
    elif site.signal:
        cmap = site.signal
    else:
        raise InputError("There is no response yet. Trace or record it, or delete the site.")
    chosen = {name: ms for name, ms in asdict(site.markers).items() if ms is not None}
    if chosen:
        cmap = replace(cmap, markers=replace(cmap.markers, **chosen))
    return bridge(cmap, site.artefacts_ms) if site.artefacts_ms else cmap


def order_of(nerve: Nerve) -> tuple[int, ...]:
    """The sites from distal to proximal: as a person or the file says, else by name, else by latency."""
    indices = range(len(nerve.sites))
    if nerve.order is not None:
        return nerve.order
    ranks = [site_rank(site.name.value) if site.name else None for site in nerve.sites]
    if None not in ranks and len(set(ranks)) == len(ranks):
        return tuple(sorted(indices, key=lambda index: ranks[index] or 0))
    panel = nerve.panel
    if panel and not (panel.mv_scale and panel.ms_scale):
        panel = replace(panel, mv_scale=panel.mv_scale or _NOMINAL, ms_scale=panel.ms_scale or _NOMINAL)
    return tuple(sorted(indices, key=lambda index: _latency_ms(nerve.sites[index], panel)))


def _latency_ms(site: Site, panel: Panel | None) -> float:
    try:
        latency_ms = measure(response_of(site, panel)).latency_ms
    except InputError:
        latency_ms = None
    return float("inf") if latency_ms is None else latency_ms

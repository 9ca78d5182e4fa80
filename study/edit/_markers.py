"""Edits of how any response is measured, whether it is ink, samples or sweeps: markers and excluded parts."""

import numpy as np

from nervetrace.analysis import MARKER_NAMES, InputError, MarkerName, Origin
from nervetrace.digitize import to_px
from nervetrace.study._model import Marker, Study
from nervetrace.study._results.responses import response_of
from nervetrace.study.edit._change import as_point, called, edited, settle_site, with_site


def set_marker(study: Study, test: int, site: int, name: MarkerName, ms: float | None) -> Study:
    """Move a marker to a time. None hands it back to the automatic measurement."""
    if ms is None:
        return with_marker(study, test, site, name, None)
    panel, old = study.tests[test].panel, study.tests[test].sites[site]
    cmap = response_of(old, panel)
    if name not in MARKER_NAMES or not 0 <= ms <= cmap.time_ms[-1]:
        raise InputError(
            f"Name one of {', '.join(MARKER_NAMES)}, and a time from 0 to {cmap.time_ms[-1]:g} ms."
        )
    marker = Marker(Origin.SET, float(ms))
    if panel and old.trace:
        at_px = to_px(panel, old.trace, ms, np.interp(ms, cmap.time_ms, cmap.mv))
        marker = Marker(Origin.SET, at_px=as_point(at_px))
    return with_marker(study, test, site, name, marker)


def with_marker(study: Study, test: int, site: int, name: MarkerName, marker: Marker | None) -> Study:
    markers = {its: each for its, each in study.tests[test].sites[site].markers.items() if its != name}
    study = with_site(study, test, site, markers=markers | ({name: marker} if marker else {}))
    action = f"{'Moved' if marker else 'Reset'} the {name} marker of {called(study, test, site)}"
    return edited(settle_site(study, test, site, name) if marker else study, action)


def exclude_artefact(study: Study, test: int, site: int, from_ms: float, to_ms: float) -> Study:
    start, stop = sorted((from_ms, to_ms))
    stretches = (*study.tests[test].sites[site].artefacts_ms, (start, stop))
    study = with_site(study, test, site, artefacts_ms=tuple(sorted(stretches)))
    return edited(study, f"Excluded {start:.1f} to {stop:.1f} ms of {called(study, test, site)}")


def include_again(study: Study, test: int, site: int, artefact: int) -> Study:
    stretches = list(study.tests[test].sites[site].artefacts_ms)
    start, stop = stretches.pop(artefact)
    study = with_site(study, test, site, artefacts_ms=tuple(stretches))
    return edited(study, f"Included {start:.1f} to {stop:.1f} ms of {called(study, test, site)}")

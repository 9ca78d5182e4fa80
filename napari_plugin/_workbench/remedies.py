"""Takes a person to a doubt, with the tool or the field at hand that settles it."""

from typing import TYPE_CHECKING, cast

from qtpy.QtWidgets import QMenu

from nervetrace.analysis import MARKER_NAMES, MarkerName
from nervetrace.napari_plugin._gestures import Tool
from nervetrace.napari_plugin._procedure import Step
from nervetrace.output import Handle, doubt_words
from nervetrace.study import OpenDoubt

if TYPE_CHECKING:
    from nervetrace.napari_plugin._workbench.dock import Workbench

_TOOLS = {
    "path": (Tool.PIN, "Click the ink that the trace should follow."),
    "traces": (Tool.TRACE, "Click a trace that was missed, or right-click one to delete it."),
    "division": (Tool.SCALE, "Drag across one division, or from end to end of the scale bar."),
    "panels": (Tool.PANEL, "Drag a box around the plot."),
    "frame": (Tool.MOVE, "Drag a corner of the frame."),
}


def go_to(doubt: OpenDoubt, bench: "Workbench") -> None:
    session = bench.session
    if doubt.test is not None:
        bench.open_test(doubt.test)
    if doubt.sites:
        session.choose(site=doubt.sites[-1])
    bench.gestures.use(Tool.MOVE)
    how = _arm(doubt, bench) if session.result or doubt.about == "panels" else ""
    if doubt.about == "division":
        bench.canvas.fit(whole=True)
    elif doubt.about != "panels":
        bench.canvas.look_at(doubt.place_px)
    session.told.emit(f"{doubt_words(doubt)} {how}".strip(), "warn")


def _arm(doubt: OpenDoubt, bench: "Workbench") -> str:
    """Gives what is left to do, where that is a gesture."""
    about, site = doubt.about, doubt.sites[-1] if doubt.sites else None
    if doubt.code == "mixed-panel":
        bench.menus.pop_up(bench.menus.splits)
    elif about in _TOOLS and (bench.session.panel or about == "panels"):
        bench.toolbar.use(_TOOLS[about][0])
        return _TOOLS[about][1]
    elif about in (*MARKER_NAMES, "baseline", "time_zero") and bench.session.drawn:
        if about == "time_zero":
            bench.gestures.choose(Handle("zero", (0, 0)))
        else:
            bench.gestures.choose(Handle(cast(MarkerName, about), (0, 0), bench.session.site))
        bench.gestures.use(Tool.PLACE)
        return "Click where it belongs."
    elif about in ("polarity", "rotation"):
        bench.menus.pop_up(lambda menu: _offer_turns(menu, about, bench))
    else:
        _ask(about, site, bench)
    return ""


def _offer_turns(menu: QMenu, about: str, bench: "Workbench") -> None:
    if about == "polarity":
        menu.addAction("Flip the polarity", bench.toolbar.named["Flip"].trigger)
        return
    menu.addAction("Straighten it on a grid line", lambda: bench.open_step(Step.ROTATION))
    for text, quarters in (("Turn it left", -1), ("Turn it right", 1), ("Turn it upside down", 2)):
        menu.addAction(text, lambda quarters=quarters: bench.session.turn(quarters))


def _ask(about: str, site: int | None, bench: "Workbench") -> None:
    results, result = bench.results, bench.session.result
    naming, place = results.naming, result.order.index(site) if result and site is not None else 0
    if about in ("mv_scale", "ms_scale", "split"):
        results.scales.ask(about, site)
    elif about in ("kind", "side"):
        (naming.kind if about == "kind" else naming.side).showPopup()
    elif about in ("name", "muscle"):
        (naming.nerve if about == "name" else naming.muscle).ask()
    elif about == "sites" and result and result.sites:
        results.sites.rows[place][1].ask()
    elif about == "distance" and result and result.sites:
        ends = [(result.order[place - 1], site)] if place else [tuple(result.order[:2])]
        segments = [n for n, pair in enumerate(result.pairs) if (pair.distal, pair.proximal) in ends]
        (results.segments.rows[segments[0]][1] if segments else results.sites.rows[place][2]).ask()

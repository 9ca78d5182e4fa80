"""Finds the plots on a page from where trace ink lies, with their grid or frame if they have one."""

from nervetrace.digitize._ink import Ink, find_ink
from nervetrace.digitize._model import Page, Panel
from nervetrace.digitize._panels.divisions import to_panel
from nervetrace.digitize._panels.outlines import Outline, find_outlines
from nervetrace.digitize._panels.upright import reading_order, tilt_deg

# Shares of the widest plot, below which a curve is a logo, an icon or a signature
_NARROWEST_FRAMED, _NARROWEST_BARE = 0.25, 0.5
_MOST_PANELS = 40


def upright_ink(page: Page, turns: int = 0) -> Ink:
    """The ink of a page after `turns` anticlockwise quarter turns, with its tilt undone."""
    return find_ink(page, 90 * turns + tilt_deg(find_ink(page)))


def find_panels(page: Page, ink: Ink | None = None) -> list[Panel]:
    """The plots of a page in reading order. Without its `upright_ink`, the page must be upright."""
    ink = ink or upright_ink(page)
    outlines = find_outlines(ink)[:_MOST_PANELS]
    if any(outline.is_framed for outline in outlines):  # then a curve with no axis is no plot
        outlines = [outline for outline in outlines if outline.left]
    widest = max((outline.traces.width for outline in outlines), default=0)
    panels = [to_panel(page, ink, outline) for outline in outlines if _is_plot(outline, widest)]
    return [panels[index] for index in reading_order(panels)]


def _is_plot(outline: Outline, widest: float) -> bool:
    traces = outline.traces
    is_flat = traces.bottom - traces.top < 0.03 * traces.width
    narrowest = _NARROWEST_FRAMED if outline.is_framed else _NARROWEST_BARE
    return traces.width > narrowest * widest and (outline.is_framed or not is_flat)

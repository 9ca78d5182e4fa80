"""Finds the plots on a page from where trace ink lies, with their grid or frame if they have one."""

from nervetrace.digitize._ink import Ink, find_ink
from nervetrace.digitize._model import Page, Panel
from nervetrace.digitize._panels.divisions import to_panel
from nervetrace.digitize._panels.frames import framed_outlines, with_shared_divisions
from nervetrace.digitize._panels.outlines import Outline, find_outlines
from nervetrace.digitize._panels.upright import reading_order
from nervetrace.digitize._profiles import runs

# Shares of the widest plot, below which a curve is a logo, an icon or a signature
_NARROWEST_FRAMED, _NARROWEST_BARE = 0.25, 0.5
_ALIKE = 0.15  # share by which the areas of a page's plots differ
_TABLE_RULES = 3  # more than a plot has
_MOST_PANELS = 40


def upright_ink(page: Page, turns: int = 0) -> Ink:
    """The ink of a page after `turns` anticlockwise quarter turns, with its tilt undone."""
    return find_ink(page, 90 * turns + find_ink(page).tilt_deg)


def find_panels(page: Page, ink: Ink | None = None) -> list[Panel]:
    """The plots of a page in reading order. Without its `upright_ink`, the page must be upright."""
    ink = ink or upright_ink(page)
    outlines, rest = framed_outlines(ink)
    outlines = (outlines + (find_outlines(rest) if rest else []))[:_MOST_PANELS]
    responses = [outline for outline in outlines if outline.traces.is_wavy] or outlines
    found = [(it, to_panel(page, ink, it)) for it in outlines if _is_plot(ink, it, responses)]
    has_frames = any(outline.is_framed for outline in responses)  # then a curve needs an axis or a grid
    found = [(it, panel) for it, panel in found if it.left or panel.has_grid or not has_frames]
    framed = [panel for outline, panel in found if outline.is_framed]
    found = [(it, with_shared_divisions(panel, framed) if it.is_framed else panel) for it, panel in found]
    marked = {panel.measured for outline, panel in found if outline in responses}
    panels = [panel for it, panel in found if panel.measured in marked or (it.left and not it.is_framed)]
    return [panels[index] for index in reading_order(panels)]


def _is_plot(ink: Ink, outline: Outline, responses: list[Outline]) -> bool:
    """One with no plain response is a plot if it is framed, or drawn, as the others are."""
    traces = outline.traces
    if not traces.is_wavy and outline not in responses:
        if outline.is_framed:
            alike = [it for it in responses if abs(outline.area / it.area - 1) < _ALIKE]
            return any(_rules(ink, outline) < _rules(ink, it) + _TABLE_RULES for it in alike)
        alike = [it for it in responses if bool(it.left) == bool(outline.left)]
        return any(abs(traces.width / it.traces.width - 1) < _ALIKE for it in alike) and not _is_flat(outline)
    narrowest = _NARROWEST_FRAMED if outline.is_framed else _NARROWEST_BARE
    is_wide = traces.width > narrowest * max(it.traces.width for it in responses)
    return is_wide and (outline.is_framed or not _is_flat(outline))


def _rules(ink: Ink, outline: Outline) -> int:
    """How many level lines are ruled among its traces."""
    box = outline.traces
    ruled = ink.rule[int(box.top) : int(box.bottom) + 1, int(box.left) : int(box.right) + 1] > 128
    return len(runs(ruled.sum(axis=1) > 0.25 * box.width))


def _is_flat(outline: Outline) -> bool:
    return outline.traces.bottom - outline.traces.top < 0.02 * outline.traces.width + 4

"""Keeps a viewer's layers and camera in step with a session."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from nervetrace.analysis import Floats
from nervetrace.digitize import Point
from nervetrace.napari_plugin import _layers
from nervetrace.napari_plugin._session import Session
from nervetrace.output import MISSING, Handle, scale_boxes

_CHANGING = ("edge_color", "face_color", "symbol", "text")
_AROUND = 0.075  # of the frame: room for its handles and labels
_CLOSEST = 0.45  # of the frame: what stays in view around a place, so that it is recognised


class Canvas:
    def __init__(self, viewer: ViewerModel, session: Session) -> None:
        self._viewer, self._session = viewer, session
        self._layers: dict[str, Layer] = {}
        self._given: dict[str, _layers.LayerData] = {}
        self._shown: object = None
        self._sketch_px = _layers.SCREEN_WIDTHS[_layers.SKETCH]
        self._overlaid = True
        self.chosen: Handle | None = None
        self._fitted: tuple[float, Any] | None = None
        session.stored.connect(self._label)
        viewer.scene.camera.events.zoom.connect(self._keep_widths)
        viewer.canvas.events.size.connect(self._resized)

    def close(self) -> None:
        self._viewer.scene.camera.events.zoom.disconnect(self._keep_widths)
        self._viewer.canvas.events.size.disconnect(self._resized)

    def owns(self, layer: Layer) -> bool:
        return any(layer is each for each in self._layers.values())

    def redraw(self) -> None:
        session, view = self._session, self._session.view
        for layer in list(self._viewer.layers):  # a script or the reader may have left some
            if _layers.STUDY_KEY in layer.metadata and not (view and self.owns(layer)):
                self._viewer.layers.remove(layer)
        if view is None:
            return
        for place, data in enumerate(_layers.to_layers(view, session.test, self.chosen)):
            self._put(data, place)
        self._label()
        shown = (session.opening, view.flat)
        if shown != self._shown:
            self._shown = shown
            self.fit()

    def sketch(self, lines: Sequence[Floats], width_px: float | None = None) -> None:
        """Show a gesture that is under way, in points of the view."""
        if self._session.view and _layers.SKETCH in self._layers:
            self._sketch_px = width_px or _layers.SCREEN_WIDTHS[_layers.SKETCH]
            self._put(_layers.sketch_layer(lines, 0.4 if width_px else 1), len(self._viewer.layers))
            self._keep_widths()

    def show_overlay(self, shown: bool) -> None:
        self._overlaid = shown
        for name, layer in self._layers.items():
            layer.visible = shown or name in (_layers.SCAN, _layers.SKETCH)

    def fit(self, *, whole: bool = False) -> None:
        """Show the plot with its scales. While one is missing, or on request, show all that is around it."""
        view, drawn = self._session.view, self._session.drawn
        if view is None:
            return
        panel = drawn.test.panel if drawn and not (whole or view.is_whole_page) else None
        if drawn and panel and all(panel.measured) and not any(it.code in MISSING for it in drawn.doubts):
            frame = view.flat.from_page(panel.mapping.corners_px)
            rulers = [ruler.points_px for ruler in panel.rulers if ruler and ruler.points_px]
            marks = np.vstack([frame, *map(view.flat.from_page, [*scale_boxes(drawn), *rulers])])
            room = np.ptp(frame, axis=0) * _AROUND
            wanted = np.vstack([frame - room, frame + room, marks - room / 3, marks + room / 3])
            self._frame(wanted.clip(0, view.flat.pixels.shape[:2]))
        else:
            painted = np.argwhere(view.flat.pixels[::8, ::8, 3]) * 8.0  # beyond the picture it is clear
            self._frame(np.vstack([painted, painted + 8, view.flat.from_page(view.flat.mapping.corners_px)]))
        camera = self._viewer.scene.camera
        self._fitted = (camera.zoom, camera.center)

    def look_at(self, place_px: Sequence[Point]) -> None:
        """Zoom to a place on the page, and ring it."""
        view, panel = self._session.view, self._session.panel
        if view is None or panel is None or not place_px:
            return
        place, frame = (view.flat.from_page(points) for points in (place_px, panel.mapping.corners_px))
        size, middle = np.ptp(frame, axis=0), (place.min(axis=0) + place.max(axis=0)) / 2
        if np.all(np.ptp(place, axis=0) > (1 - _AROUND) * size):
            self.fit()
            return
        half = np.ptp(place, axis=0) / 2 + _AROUND * size.max() / 2
        self.sketch([middle + half * np.array([(-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1)])])
        half = np.maximum(1.1 * half, _CLOSEST * size / 2)
        self._frame(np.array([middle - half, middle + half]))
        self._fitted = None

    def _frame(self, points: Floats) -> None:
        camera = self._viewer.scene.camera
        camera.center = (0, *(points.min(axis=0) + points.max(axis=0)) / 2)
        camera.zoom = float(np.min(np.maximum(self._viewer.canvas.size, 1) / (1.02 * np.ptp(points, axis=0))))
        self._keep_widths()

    def _resized(self) -> None:
        camera = self._viewer.scene.camera
        if self._fitted and np.allclose(camera.center, self._fitted[1], atol=1):  # it was not moved since
            self.fit()

    def _put(self, data: _layers.LayerData, place: int) -> None:
        values, options, kind = data
        name = options["name"]
        layer, given = self._layers.get(name), self._given.get(name)
        self._given[name] = data
        if layer is None or given is None or layer not in self._viewer.layers:
            layer = self._layers[name] = _created(data)
            layer.visible = self._overlaid or name in (_layers.SCAN, _layers.SKETCH)
            self._viewer.layers.insert(min(place, len(self._viewer.layers)), layer)
            self._viewer.layers.selection.clear()
            self._keep_widths()
            return
        changes = {key: options[key] for key in _CHANGING if key in options}
        if len(values) == len(given[0]):
            changes = {key: value for key, value in changes.items() if not _equal(value, given[1].get(key))}
        if kind == "image":
            if values is not given[0]:
                layer.data = values
        elif changes or not np.array_equal(values, given[0]):
            with layer.events.blocker_all():  # each change alone would have napari lay out all layers again
                for key, value in ({"data": values} | changes | {"editable": False}).items():
                    setattr(layer, key, value)
            layer.refresh()
            self._keep_widths()

    def _label(self) -> None:
        for layer in self._layers.values():
            layer.metadata[_layers.STUDY_KEY] = (self._session.study, self._session.path)

    def _keep_widths(self) -> None:
        for name, width_px in (_layers.SCREEN_WIDTHS | {_layers.SKETCH: self._sketch_px}).items():
            width = width_px / self._viewer.scene.camera.zoom
            layer, quality = self._layers.get(name), "size" if name == _layers.HANDLES else "edge_width"
            if layer is not None and not np.allclose(getattr(layer, quality), width, rtol=0.1):
                setattr(layer, quality, width)


def warm_up() -> None:
    """napari loads its slow libraries with the first layer. This lets another thread do the waiting."""
    _created(_layers.sketch_layer([]))


def _created(data: _layers.LayerData) -> Layer:
    values, options, kind = data
    if kind == "vectors":
        layer = Layer.create(values[:0], {key: options[key] for key in options.keys() - {"edge_color"}}, kind)
    else:
        layer = Layer.create(*data)
    # A thumbnail takes longer than all the rest of a redraw. Should napari rename this, only speed is lost.
    layer._update_thumbnail = lambda: None
    if kind == "vectors" and len(values):
        layer.data, layer.edge_color = values, options["edge_color"]
    layer.editable = False
    return layer


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_equal(one[key], other[key]) for key in one)
    return np.array_equal(one, other)

"""Keeps a viewer's layers and camera in step with a session."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer

from nervetrace.analysis import Floats
from nervetrace.napari_plugin import _layers
from nervetrace.napari_plugin._session import Session

_CHANGING = ("edge_color", "face_color", "symbol", "text")
_AROUND = 0.075  # of the frame: room for its handles and labels


class Canvas:
    def __init__(self, viewer: ViewerModel, session: Session) -> None:
        self._viewer, self._session = viewer, session
        self._layers: dict[str, Layer] = {}
        self._given: dict[str, _layers.LayerData] = {}
        self._shown: object = None
        self._sketch_px = _layers.SCREEN_WIDTHS[_layers.SKETCH]
        self._overlaid = True
        self._fitted: tuple[float, Any] | None = None
        session.changed.connect(self.redraw)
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
        for place, data in enumerate(_layers.to_layers(view, session.test)):
            self._put(data, place)
        self._label()
        shown = (session.history, session.whole_page, list(view.tests), view.flat.pixels.shape[:2])
        if shown != self._shown:
            self._shown = shown
            self.fit()

    def sketch(self, lines: Sequence[Floats], width_px: float | None = None) -> None:
        """Show a gesture that is under way, in points of the view."""
        if _layers.SKETCH in self._layers:
            self._sketch_px = width_px or _layers.SCREEN_WIDTHS[_layers.SKETCH]
            self._put(_layers.sketch_layer(lines, 0.4 if width_px else 1), len(self._viewer.layers))
            self._keep_widths()

    def show_overlay(self, shown: bool) -> None:
        self._overlaid = shown
        for name, layer in self._layers.items():
            layer.visible = shown or name in (_layers.SCAN, _layers.SKETCH)

    def fit(self) -> None:
        view, drawn, camera = self._session.view, self._session.drawn, self._viewer.scene.camera
        if view is None:
            return
        size = np.array(view.flat.pixels.shape[:2], float)
        centre = size / 2
        if drawn and drawn.test.panel and self._session.whole_page is None:
            panel = drawn.test.panel
            frame = view.flat.from_page(panel.mapping.corners_px)
            room = np.ptp(frame, axis=0) * _AROUND
            labels = [scale.box_px for scale in (panel.mv_scale, panel.ms_scale) if scale and scale.box_px]
            wanted = np.vstack([frame - room, frame + room, *map(view.flat.from_page, labels)]).clip(0, size)
            centre, size = (wanted.min(axis=0) + wanted.max(axis=0)) / 2, np.ptp(wanted, axis=0)
        camera.center = (0, *centre)
        camera.zoom = float(np.min(np.maximum(self._viewer.canvas.size, 1) / (1.02 * size)))
        self._fitted = (camera.zoom, camera.center)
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
    layer._update_thumbnail = lambda: None  # it would take longer than all the rest of a redraw
    if kind == "vectors" and len(values):
        layer.data, layer.edge_color = values, options["edge_color"]
    layer.editable = False
    return layer


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_equal(one[key], other[key]) for key in one)
    return np.array_equal(one, other)

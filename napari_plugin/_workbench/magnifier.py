"""A magnifier that follows the pointer while it aims at something."""

from typing import Any

import numpy as np
from napari.components import ViewerModel
from qtpy.QtCore import QEvent, QObject, QPoint, QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QImage, QPainter, QPen, QPolygonF
from qtpy.QtWidgets import QWidget

from nervetrace.analysis import Floats
from nervetrace.napari_plugin._layers import site_colour
from nervetrace.napari_plugin._session import Session

_SIZE_PX, _ASIDE_PX = 132, 26
_POWER = 3


class Magnifier(QWidget):
    def __init__(self, viewer: ViewerModel, session: Session, canvas: QWidget) -> None:
        super().__init__(canvas)
        self._viewer, self._session = viewer, session
        self._place: Floats = np.zeros(2)
        self.setFixedSize(_SIZE_PX, _SIZE_PX)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()
        canvas.installEventFilter(self)

    def aim(self, place: Floats | None, pointer_px: Any) -> None:
        """At a point of the view. It stands below and right of the pointer, where there is room."""
        self.setVisible(place is not None)
        if place is not None:
            self._place, room = place, np.array(self.parentWidget().size().toTuple())
            after = np.add(pointer_px, _ASIDE_PX)
            corner = np.where(after + _SIZE_PX <= room, after, after - 2 * _ASIDE_PX - _SIZE_PX)
            self.move(QPoint(*map(int, corner)))
            self.update()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave:
            self.hide()
        return False

    def paintEvent(self, event: Any) -> None:
        view, drawn, middle = self._session.view, self._session.drawn, _SIZE_PX / 2
        if view is None:
            return
        pixels, power = view.flat.pixels, _POWER * self._viewer.scene.camera.zoom
        image = QImage(pixels.data, *pixels.shape[1::-1], pixels.strides[0], QImage.Format.Format_RGBA8888)
        top, left = self._place + 0.5 - middle / power  # an image's pixels begin at integers
        with QPainter(self) as painter:
            painter.setRenderHints(
                QPainter.RenderHint.SmoothPixmapTransform | QPainter.RenderHint.Antialiasing
            )
            painter.fillRect(self.rect(), QColor("grey"))
            painter.drawImage(QRectF(self.rect()), image, QRectF(left, top, *[_SIZE_PX / power] * 2))
            for index, site in enumerate(drawn.test.sites if drawn else ()):
                if site.trace:
                    points = (view.flat.from_page(site.trace.path_px) - self._place) * power + middle
                    near = points[np.abs(points[:, 1] - middle) < _SIZE_PX]
                    painter.setPen(QPen(QColor(site_colour(index)), 1.5))
                    painter.drawPolyline(QPolygonF([QPointF(x, y) for y, x in near]))
            painter.setPen(QPen(QColor("#e6007e"), 1))
            for start, stop in ((0, middle - 4), (middle + 4, _SIZE_PX)):
                painter.drawLine(QPointF(start, middle), QPointF(stop, middle))
                painter.drawLine(QPointF(middle, start), QPointF(middle, stop))
            painter.drawRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5))

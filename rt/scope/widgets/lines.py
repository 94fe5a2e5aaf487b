"""Many lines in one pyqtgraph item. A curve item for each would take most of a frame's time."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike, NDArray
from pyqtgraph.graphicsItems.PlotCurveItem import arrayToLineSegments
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter, QPen, QTransform


class Line(NamedTuple):
    """A curve. `connect` is as in pyqtgraph: "finite", "pairs", or a flag for each point."""

    x: ArrayLike
    y: ArrayLike
    colour: str
    width: float = 1.0
    connect: str | NDArray[np.bool_] = "finite"


def uprights(x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, width: float = 1) -> Line:
    """Return a vertical stroke at each x."""
    across = np.repeat(x, 2)
    ends = np.empty(across.size)
    ends[::2], ends[1::2] = low, high
    return Line(across, ends, colour, width, "pairs")


@lru_cache(maxsize=512)
def pen(colour: str, width: float = 1.0) -> QPen:
    """Return a pen whose width is in the screen's own pixels, whatever the axes."""
    return pg.mkPen(colour, width=width)


class Lines(pg.GraphicsObject):
    """Lines are drawn as separate segments, which Qt does many times faster than a wide path."""

    def __init__(self, *, smooth: bool) -> None:
        super().__init__()
        self._smooth = smooth
        self._bounds = QRectF(0, 0, 1, 1)
        self._strokes: list[tuple[str, float, Any]] = []

    def set_lines(self, lines: Iterable[Line]) -> None:
        """Replace all lines. Later ones lie on top."""
        self._strokes = [
            (line.colour, line.width, arrayToLineSegments(line.x, line.y, line.connect, False))
            for line in lines
        ]
        self.update()

    def set_bounds(self, bounds: QRectF) -> None:
        """Set the part of the data that is in sight."""
        self.prepareGeometryChange()
        self._bounds = bounds

    def boundingRect(self) -> QRectF:
        return self._bounds

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, self._smooth)
        density = painter.device().devicePixelRatioF()
        transform = painter.worldTransform()
        beside = transform * QTransform.fromTranslate(1 / density, 0)
        for colour, width, segments in self._strokes:
            if not len(segments):
                continue
            # Only a pen of one pixel is fast. On a dense screen it is drawn twice, side by side.
            painter.setPen(pen(colour, width * density if width > 1 else 1))
            for shift in (beside, transform) if width == 1 and density >= 1.5 else (transform,):
                painter.setWorldTransform(shift)
                painter.drawLines(*segments.drawargs())

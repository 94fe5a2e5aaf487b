"""A unit's average over its recent discharges, with duration markers that can be dragged."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from rt.bus.commands import SetMarkers
from rt.presentation.axes import Axis
from rt.presentation.palette import unit_colour
from rt.presentation.scales import common_span_ms, step_above, ticks, waveform_span_ms
from rt.presentation.words import amplitude_step
from rt.scope.model.view import Listed, View
from rt.scope.widgets import theme
from rt.scope.widgets.lines import Line, pen
from rt.scope.widgets.plot import Plot

ROWS = 6


class WaveformPlot(Plot):
    """Each unit gets the gain that shows its shape best; all share one time axis."""

    def __init__(self, view: View, margins: tuple[int, int, int, int], discharges: int) -> None:
        super().__init__(margins)
        self.view = view
        self.listed: Listed | None = None
        self._discharges = discharges
        self._gain = math.inf
        self.markers = [
            pg.InfiniteLine(movable=True, pen=pen(theme.FAINT), hoverPen=pen(theme.ACCENT, 2))
            for _ in range(2)
        ]
        for marker in self.markers:
            marker.addMarker("v", 1, 6)
            marker.sigPositionChangeFinished.connect(self._send_markers)
            self.box.addItem(marker, ignoreBounds=True)

    def show_unit(self, listed: Listed | None, until_s: float, *, alone: bool = True) -> None:
        """Draw a unit and its last discharges before a time. Nothing moves during a drag."""
        if any(marker.moving for marker in self.markers):
            return
        self.listed = listed
        for marker in self.markers:
            marker.setVisible(listed is not None)
        self.repaint_ground()
        if listed is None:
            self.draw([])
            return
        view, unit = self.view, listed.unit
        average = view.sign * np.array(unit.waveform)
        span_ms = common_span_ms((item.unit for item in view.listed), view.feed.profile.average_ms)
        self._fit(average, span_ms)
        colour = unit_colour(unit.unit)
        if unit.state == "retired" and not view.listing_kept:
            colour = theme.blend(colour, 0.5)
        count = 0 if view.listing_kept else self._discharges
        recent = view.shown.discharges(unit.unit, span_ms, until_s, count, alone=alone)
        faint = theme.blend(colour, 0.3)
        lines = [Line(times_ms, view.sign * samples, faint) for times_ms, samples in recent]
        times_ms = np.linspace(*waveform_span_ms(unit), average.size)
        self.draw([*lines, Line(times_ms, average, colour, 1.6)])
        reach_ms = max(times_ms[0], span_ms[0]), min(times_ms[-1], span_ms[1])
        measured_ms = unit.parameters.onset_ms, unit.parameters.end_ms
        for marker, time_ms in zip(self.markers, measured_ms, strict=True):
            marker.setBounds(reach_ms)
            marker.setPos(time_ms)
            marker.setPen(
                pen(theme.blend(theme.ACCENT if listed.markers_moved else theme.FAINT, 0.7))
            )

    def paint_ground(self, painter: QPainter) -> None:
        if self.listed is None:
            return
        times_ms = ticks(*self.x_axis[:2], 10)
        self.paint_grid(painter, times_ms, ticks(*self.y_axis[:2], ROWS))
        gain = amplitude_step(self._gain, self.listed.amplitude_unit)
        gain += f" × {times_ms[1] - times_ms[0]:g} ms" if self.width() > 220 else "/div"
        corner = QRectF(0, self.area.top() + 2, self.area.right() - 2, 14)
        theme.write(painter, corner, gain, theme.FAINT, 10, theme.RIGHT)

    def _fit(self, average: np.ndarray, span_ms: tuple[float, float]) -> None:
        height = float(np.ptp(average))
        if not 0.3 * ROWS < height / self._gain < 0.95 * ROWS:
            self._gain = step_above(height / (0.85 * ROWS))
        middle = round((average.max() + average.min()) / self._gain * 2) * self._gain / 4
        reach = self._gain * ROWS / 2
        self.set_axes(Axis(*span_ms), Axis(middle - reach, middle + reach))

    def _send_markers(self) -> None:
        if self.listed:
            onset_ms, end_ms = sorted(float(marker.value()) for marker in self.markers)
            channel, unit = self.listed.channel, self.listed.unit.unit
            self.view.send(SetMarkers(channel=channel, unit=unit, onset_ms=onset_ms, end_ms=end_ms))

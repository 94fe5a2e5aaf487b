"""The report's pictures, as inline SVG."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rt.bus.messages import GapMessage, KeptUnit
from rt.exam.report.data import SiteData
from rt.exam.report.markup import tag
from rt.measures.interference import Interference
from rt.presentation.axes import Axis
from rt.presentation.muscle import Muscle, limit_box, scatter_axes
from rt.presentation.palette import unit_colour
from rt.presentation.scales import step_above, ticks, waveform_span_ms
from rt.presentation.words import amplitude_step, symbol


class Chart:
    """A picture with a plotting area, inside margins."""

    def __init__(
        self, title: str, size: tuple[int, int], x: Axis, y: Axis, margins: Sequence[int]
    ) -> None:
        self.svg = tag("svg", viewBox=f"0 0 {size[0]} {size[1]}", role="img", aria_label=title)
        self.left, self.top = margins[0], margins[1]
        self.right, self.bottom = size[0] - margins[2], size[1] - margins[3]
        self.x_axis, self.y_axis = x, y

    def x(self, value: ArrayLike) -> NDArray[np.float64]:
        return self.left + self.x_axis.share(value) * (self.right - self.left)

    def y(self, value: ArrayLike) -> NDArray[np.float64]:
        return self.bottom - self.y_axis.share(value) * (self.bottom - self.top)

    def add(self, name: str, text: str = "", **attributes: str | ArrayLike) -> None:
        plain = {
            k: v if isinstance(v, str) else np.asarray(v).item() for k, v in attributes.items()
        }
        self.svg.append(tag(name, text, **plain))

    def grid(self, xs: Iterable[float], ys: Iterable[float], class_: str = "grid") -> None:
        path = [f"M{self.x(x):.1f} {self.top}V{self.bottom}" for x in xs]
        path += [f"M{self.left} {self.y(y):.1f}H{self.right}" for y in ys]
        self.add("path", d="".join(path), class_=class_)

    def box(self, xs: Sequence[float], ys: Sequence[float], class_: str) -> None:
        (left, right), (bottom, top) = self.x(xs), self.y(ys)
        width, height = max(right - left, 1), bottom - top
        self.add("rect", x=left, y=top, width=width, height=height, class_=class_)

    def axes(self, x_label: str, y_label: str = "") -> None:
        xs = self.x_axis.ticks((self.right - self.left) / 40)
        ys = self.y_axis.ticks((self.bottom - self.top) / 25) if y_label else []
        self.grid(xs, ys)
        for x in xs:
            self.add("text", f"{x:g}", x=self.x(x), y=self.bottom + 12, text_anchor="middle")
        for y in ys:
            self.add("text", f"{y:g}", x=self.left - 5, y=self.y(y) + 3, text_anchor="end")
        self.add("text", x_label, x=self.right, y=self.bottom + 25, text_anchor="end")
        self.add("text", y_label, x=0, y=self.top - 8)


def waveform_plot(kept: KeptUnit, span_ms: tuple[float, float], negative_up: bool) -> Element:
    """Draw a unit's average on a graticule, with its duration shaded."""
    unit = kept.unit
    values = np.nan_to_num(np.array(unit.waveform)) * (-1 if negative_up else 1)
    margin = 0.08 * (float(np.ptp(values)) or 1)
    heights = Axis(values.min() - margin, values.max() + margin)
    gain = step_above((heights.high - heights.low) / 8)
    chart = Chart(f"Waveform {kept.name}", (160, 122), Axis(*span_ms), heights, (0, 2, 0, 14))
    markers = np.clip([unit.parameters.onset_ms, unit.parameters.end_ms], *span_ms).tolist()
    chart.box(markers, heights[:2], "duration")
    sweeps_ms = ticks(*span_ms, 10)
    chart.grid(sweeps_ms, heights.ticks(8))
    chart.grid(markers, [], "marker")
    times_ms = np.linspace(*waveform_span_ms(unit), values.size)
    shown = (times_ms >= span_ms[0]) & (times_ms <= span_ms[1])
    points = zip(chart.x(times_ms[shown]), chart.y(values[shown]), strict=True)
    chart.add("polyline", points=" ".join(f"{x:.1f},{y:.1f}" for x, y in points), class_="trace")
    scale = f"{amplitude_step(gain, kept.amplitude_unit)} × {sweeps_ms[1] - sweeps_ms[0]:g} ms"
    chart.add("text", scale, x=160, y=119, text_anchor="end")
    return chart.svg


def scatter_plot(muscle: Muscle) -> Element:
    """Draw amplitude against duration, over the reference limits if there are any."""
    axes = scatter_axes(muscle)
    chart = Chart("Amplitude against duration", (290, 230), *axes, (38, 20, 8, 28))
    if box := limit_box(muscle, *axes):
        chart.box(*box, "limits")
    chart.axes("Duration, ms", f"Amplitude, {symbol(muscle.amplitude_unit)}")
    found = [kept.unit.parameters for kept in muscle.distinct]
    dots = [(float(chart.x(one.duration_ms)), float(chart.y(one.amplitude))) for one in found]
    taken = list(dots)
    for kept, (x, y) in zip(muscle.distinct, dots, strict=True):
        chart.add("circle", cx=x, cy=y, r=3.5, fill=unit_colour(kept.unit.unit), class_="unit")
        if outlying := muscle.outlying(kept.unit.parameters):
            chart.add("circle", cx=x, cy=y, r=6, class_="outlier")
        if (outlying or len(dots) <= 12) and (place := _free_beside(x, y, taken)):
            taken.append(place)
            chart.add("text", kept.name, x=place[0], y=place[1] + 3, text_anchor="middle")
    return chart.svg


def _free_beside(
    x: float, y: float, taken: Sequence[tuple[float, float]]
) -> tuple[float, float] | None:
    """Return the middle of a dot's label: right, left, above or below, but on nothing else."""
    for place in (x + 16, y), (x - 16, y), (x, y - 12), (x, y + 12):
        if all(abs(place[0] - other[0]) > 15 or abs(place[1] - other[1]) > 9 for other in taken):
            return place
    return None


def raster_plot(site: SiteData, span_s: tuple[float, float], gaps: Iterable[GapMessage]) -> Element:
    """Draw a row of ticks per unit. However long the site, a row holds one tick per column."""
    rows = len(site.units)
    size = (470, 34 + 15 * rows)
    chart = Chart("Firings", size, Axis(*span_s), Axis(0, rows), (38, 6, 10, 28))
    whole = span_s[0] <= site.start_s and site.end_s <= span_s[1]
    chart.axes("Time, s" if whole else "Time, s: the busiest stretch")
    for gap in gaps:
        if gap.end_s > span_s[0] and gap.start_s < span_s[1]:
            chart.box(np.clip([gap.start_s, gap.end_s], *span_s).tolist(), (0, rows), "gap")
    for index, kept in enumerate(site.units):
        times_s = np.asarray(site.firings.get(kept.unit.unit, ()), dtype=float)
        times_s = times_s[(times_s >= span_s[0]) & (times_s <= span_s[1])]
        top = float(chart.y(rows - index)) + 2.5
        columns = np.unique(np.round(chart.x(times_s) * 4) / 4)
        path = "".join(f"M{x:g} {top:g}v10" for x in columns)
        chart.add("path", d=path, stroke=_on_paper(unit_colour(kept.unit.unit)), class_="firings")
        chart.add("text", kept.name, x=chart.left - 6, y=top + 8, text_anchor="end")
    return chart.svg


def cloud_plot(epochs: Sequence[Interference]) -> Element | None:
    """Draw the turns-amplitude cloud, if any epoch had turns."""
    points = [
        (e.turns_per_s, e.turn_amplitude) for e in epochs if e.turns_per_s and e.turn_amplitude
    ]
    if not points:
        return None
    most_turns, most_uv = 1.1 * np.max(points, axis=0)
    axes = Axis(0, max(most_turns, 200)), Axis(0, max(most_uv, 600))
    chart = Chart("Turns against amplitude", (210, 150), *axes, (34, 20, 12, 28))
    chart.axes("Turns per second", "Mean turn amplitude, µV")
    for turns, turn_uv in points[:: -(-len(points) // 400)]:
        chart.add("circle", cx=chart.x(turns), cy=chart.y(turn_uv), r=2, class_="epoch")
    return chart.svg


def _on_paper(colour: str) -> str:
    """Darken a screen colour, so that a thin line of it shows on white."""
    return "#" + bytes(round(0.72 * part) for part in bytes.fromhex(colour[1:])).hex()

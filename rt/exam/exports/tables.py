"""The CSV files of a result, one set per channel. A figure that was not measured is left empty."""

import csv
import heapq
import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from numpy.typing import NDArray

from drivers.errors import InputError
from drivers.text import read_text
from rt.exam.exports.saving import saving
from rt.results import Firing, Unit

UNIT_COLUMNS = (
    *("unit", "firings", "rate_hz", "amplitude_uv", "duration_ms", "area_uv_ms", "rise_ms"),
    *("phases", "turns", "thickness_ms", "size_index", "interval_cv", "stability", "quality"),
    *("isolation", "completeness", "refractory_violations", "onset_ms", "end_ms"),
    *("first_s", "last_s", "state", "merged_into", "site", "amplitude_raw", "area_raw_ms"),
    "noisy",
)


class Template(NamedTuple):
    """A unit's averaged MUAP, as templates.csv holds it."""

    unit: int
    waveform: list[float]
    spike_index: int
    rate_hz: float
    calibrated: bool


def write_live(path: Path, firings: Iterable[Firing]) -> None:
    """Write live.csv: each firing as first published, in the order given."""
    rows = (
        (_seconds(firing.time_s), firing.unit, _seconds(firing.decided_s), _cell(firing.confidence))
        for firing in firings
    )
    _write(path, ("time_s", "unit", "decided_s", "confidence"), rows)


def write_firings(path: Path, firings: Iterable[Firing]) -> None:
    """Write firings.csv: the final answer, in the order given."""
    rows = ((_seconds(firing.time_s), firing.unit, _cell(firing.confidence)) for firing in firings)
    _write(path, ("time_s", "unit", "confidence"), rows)


def write_units(
    path: Path, units: Iterable[Unit], *, calibrated: bool, sites: Mapping[int, int] | None = None
) -> None:
    """Write units.csv. `sites` gives the needle site of each unit, where there were several."""
    figures = (_figures(unit, calibrated, (sites or {}).get(unit.unit, 1)) for unit in units)
    _write(path, UNIT_COLUMNS, ([_cell(row.get(name)) for name in UNIT_COLUMNS] for row in figures))


def write_templates(path: Path, units: Iterable[Unit], *, calibrated: bool) -> None:
    """Write templates.csv: each unit's averaged MUAP, timed from its main spike."""
    rows = (
        (
            unit.unit,
            f"{(index - unit.spike_index) * 1000 / unit.waveform_rate_hz:.9g}",
            _cell(value),
        )
        for unit in units
        for index, value in enumerate(unit.waveform)
    )
    _write(path, ("unit", "time_ms", "amplitude_uv" if calibrated else "amplitude_raw"), rows)


def read_templates(path: Path) -> list[Template]:
    """Read what `write_templates` wrote."""
    points: dict[int, list[tuple[float, float]]] = {}
    try:
        header, *rows = csv.reader(read_text(path).splitlines())
        for unit, time_ms, value in filter(None, rows):
            points.setdefault(int(unit), []).append((float(time_ms), float(value or 0)))
        templates = []
        for number, own in points.items():
            times_ms, waveform = zip(*own, strict=True)
            rate_hz = float(f"{1000 * (len(own) - 1) / (times_ms[-1] - times_ms[0]):.7g}")
            calibrated = header[2] == "amplitude_uv"
            templates.append(
                Template(number, list(waveform), times_ms.index(0), rate_hz, calibrated)
            )
    except (ValueError, ArithmeticError, IndexError, csv.Error):
        raise InputError(
            f"{path}: not as muapscope wrote it. Analyze again, or remove it."
        ) from None
    return templates


def write_trains(path: Path, trains: Mapping[str, NDArray], unscored: Collection[str]) -> None:
    """Write an annotation as CSV. No name of a unit may pass for a spreadsheet formula."""
    rows = (
        (_seconds(time_s), "'" * unit.startswith(tuple("=+@")) + unit, int(unit not in unscored))
        for time_s, unit in in_time_order(trains)
    )
    _write(path, ("time_s", "unit", "scored"), rows)


def write_figures(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[float | None]]
) -> None:
    """Write a table of numbers. A column whose name ends in _s holds times."""
    times = [name.endswith("_s") for name in header]
    cells = (
        [
            _seconds(x) if timed and x is not None else _cell(x)
            for timed, x in zip(times, row, strict=True)
        ]
        for row in rows
    )
    _write(path, header, cells)


def in_time_order(trains: Mapping[str, NDArray]) -> Iterator[tuple[float, str]]:
    """Yield every firing of some rising trains as its time and its unit."""
    return heapq.merge(*(zip(map(float, times), repeat(unit)) for unit, times in trains.items()))


def _figures(unit: Unit, calibrated: bool, site: int) -> dict[str, object]:
    muap = unit.parameters
    scale = "uv" if calibrated else "raw"
    figures: dict[str, object] = {
        "unit": unit.unit,
        "firings": unit.firings,
        "rate_hz": unit.rhythm.rate_hz,
        f"amplitude_{scale}": muap.amplitude,
        "duration_ms": muap.duration_ms,
        f"area_{scale}_ms": muap.area,
        "rise_ms": muap.rise_ms,
        "phases": muap.phases,
        "turns": muap.turns,
        "thickness_ms": muap.thickness_ms,
        "size_index": muap.size_index if calibrated else None,
        "interval_cv": unit.rhythm.interval_cv,
        "stability": unit.stability,
        "onset_ms": muap.onset_ms,
        "end_ms": muap.end_ms,
        "first_s": _seconds(unit.first_s),
        "last_s": _seconds(unit.last_s),
        "state": unit.state,
        "merged_into": unit.merged_into,
        "site": site,
        "noisy": int(muap.noisy),
    }
    if quality := unit.quality:
        figures["quality"] = quality.score
        figures["isolation"] = quality.isolation
        figures["completeness"] = quality.completeness
        figures["refractory_violations"] = quality.refractory_violations
    return figures


def _seconds(time_s: float) -> str:
    return f"{time_s:.6f}"


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.6g}" if math.isfinite(value) else None
    return value


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with saving(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)

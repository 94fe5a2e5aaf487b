"""Compares the end of a long exam with its beginning."""

from collections.abc import Sequence

import numpy as np

from bench.accuracy.trial import Trains
from bench.realtime.processes import Usage
from bench.realtime.report import Curves, Row
from drivers.simulator.source import Firings
from rt.scoring import compare

MEMORY_MB = 400
GROWTH_MB = 10
COST_RATIO = 1.15  # allows for the noise in two timings
DRIFT_MS = 0.1  # a template that goes on learning moves its main spike by a sample or so
FOLLOWED = 0.8  # the accuracy from which a unit counts
STRETCHES = 10  # the first is left out, since units are being learnt and buffers filled


def usage_over(length_s: float, usage: Sequence[Usage]) -> tuple[list[Row], list[Curves]]:
    """Describe the memory and the processor time of an engine."""
    times_s, processor_s, memory_mb = np.array([u for u in usage if u.time_s < length_s]).T
    edges_s = np.linspace(times_s[0], times_s[-1], STRETCHES + 1)
    costs_ms = 1000 * np.diff(np.interp(edges_s, times_s, processor_s)) / np.diff(edges_s)
    growth_mb = memory_mb[-1] - np.interp(edges_s[2], times_s, memory_mb)
    rows = [
        Row("Memory, at most", memory_mb.max(), "MB", at_most=MEMORY_MB),
        Row("Memory, growth after the first fifth", growth_mb, "MB", at_most=GROWTH_MB),
        Row("Processor time per second of signal", costs_ms.mean(), "ms"),
        Row(
            "The same, last tenth over second", costs_ms[-1] / costs_ms[1], "×", at_most=COST_RATIO
        ),
    ]
    costs = {"Engine": (edges_s[1:] / 60, costs_ms)}
    return rows, [
        Curves("Signal (min)", "Memory (MB)", {"Engine": (times_s / 60, memory_mb)}),
        Curves("Signal (min)", "Processor ms per second of signal", costs),
    ]


def drift(truth: Firings, early: Trains, late: Trains) -> list[Row]:
    """Compare each unit's lag behind its true firings, early and late, and give the worst."""
    before, after = (_lags_s(truth, trains) for trains in (early, late))
    drifts_ms = [1000 * abs(after[unit] - before[unit]) for unit in before.keys() & after.keys()]
    worst_ms = max(drifts_ms, default=np.nan)
    return [
        Row("Units followed to the end", len(drifts_ms), at_least=len(before)),
        Row("Drift of firing times, worst unit", worst_ms, "ms", at_most=DRIFT_MS),
    ]


def _lags_s(truth: Firings, trains: Trains) -> dict[int, float]:
    found_s = np.concatenate(list(trains.values()))
    times_s, units = truth
    during = (times_s >= found_s.min()) & (times_s <= found_s.max())
    true = {unit: times_s[during & (units == unit)] for unit in np.unique(units[during])}
    matches = compare(true, trains).matches
    return {unit: match.lag_s for unit, match in matches.items() if match.accuracy >= FOLLOWED}

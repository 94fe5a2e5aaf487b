"""Compares the end of a long exam with its beginning."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bench.realtime.processes import Usage
from bench.realtime.report import Curves, Row

MEMORY_MB = 400
GROWTH_MB = 10
COST_RATIO = 1.15  # allows for the noise in two timings
DRIFT_MS = 0.1  # a template that goes on learning moves its main spike by a sample or so
STRETCHES = 10  # the first is left out, since units are being learnt and buffers filled


def usage_over(length_s: float, usage: Sequence[Usage]) -> tuple[list[Row], list[Curves]]:
    """Describe the memory and the processor time of an engine."""
    times_s, processor_s, memory_mb = np.array([u for u in usage if u.time_s < length_s]).T
    edges_s = np.linspace(times_s[0], times_s[-1], STRETCHES + 1)
    shares = 100 * np.diff(np.interp(edges_s, times_s, processor_s)) / np.diff(edges_s)
    growth_mb = memory_mb[-1] - np.interp(edges_s[2], times_s, memory_mb)
    rows = [
        Row("Memory, at most", memory_mb.max(), "MB", at_most=MEMORY_MB),
        Row("Memory, growth after the first fifth", growth_mb, "MB", at_most=GROWTH_MB),
        Row("Processor time per second of signal", 10 * shares.mean(), "ms"),
        Row("The same, last tenth over second", shares[-1] / shares[1], "×", at_most=COST_RATIO),
    ]
    costs = {"Engine": (edges_s[1:] / 60, 10 * shares)}
    return rows, [
        Curves("Signal (min)", "Memory (MB)", {"Engine": (times_s / 60, memory_mb)}),
        Curves("Signal (min)", "Processor ms per second of signal", costs),
    ]


def drift(true_s: NDArray[np.float64], early_s: ArrayLike, late_s: ArrayLike) -> Row:
    """Compare how far early and late firings lie, as a median, from the nearest true ones."""
    early_ms, late_ms = (1000 * _distance_s(true_s, np.asarray(s)) for s in (early_s, late_s))
    return Row("Drift of firing times", abs(late_ms - early_ms), "ms", at_most=DRIFT_MS)


def _distance_s(true_s: NDArray[np.float64], found_s: NDArray[np.float64]) -> float:
    after = true_s.searchsorted(found_s).clip(1, len(true_s) - 1)
    return float(np.median(np.abs(true_s[[after - 1, after]] - found_s).min(axis=0)))

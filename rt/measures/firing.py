"""The rhythm of a train of firings."""

import numpy as np
from numpy.typing import ArrayLike

from rt.results import FiringStatistics

MIN_INTERVALS = 3
MIN_INTERVALS_FOR_CV = 5
SHORTEST_INTERVAL_S = 0.02  # anything shorter is a doublet or a sorting error
LONGEST_INTERVAL_S = 1.0  # anything longer is a pause
SINGLE_INTERVAL = (0.5, 1.5)  # of the typical one: beyond lie false firings and missed ones


def firing_statistics(intervals_s: ArrayLike) -> FiringStatistics:
    """Estimate the rate and variability of a unit from the intervals between its found firings.

    A missed firing doubles an interval, and a false one or a doublet splits it. So the figures
    come from the densest cluster of intervals, and hold with up to half the firings missed.
    """
    intervals = np.sort(np.asarray(intervals_s, dtype=np.float64))
    intervals = intervals[(intervals >= SHORTEST_INTERVAL_S) & (intervals <= LONGEST_INTERVAL_S)]
    if len(intervals) < MIN_INTERVALS:
        return FiringStatistics(rate_hz=None, interval_cv=None)
    # Within ±25 %, doubled intervals are as dense as single ones but fewer.
    first, last = np.searchsorted(intervals, np.outer([0.75, 1.25], intervals))
    densest = np.argmax((last - first) / intervals**0.25)
    single = intervals[first[densest] : last[densest]]
    for _ in range(3):
        low, high = np.searchsorted(intervals, np.multiply(SINGLE_INTERVAL, single.mean()))
        single = intervals[low:high]
    mean_s = float(single.mean())
    enough = len(single) >= MIN_INTERVALS_FOR_CV
    return FiringStatistics(
        rate_hz=1 / mean_s, interval_cv=float(single.std(ddof=1)) / mean_s if enough else None
    )

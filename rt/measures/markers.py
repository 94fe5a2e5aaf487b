"""The baseline, onset and end of an averaged MUAP (Christodoulou and Pattichis 1999, II-E).

Waveforms here are in µV. The paper's lengths are for needle EMG: they are kept as shares of the
profile's `average_ms`, which is 25 ms there.
"""

import numpy as np
from numpy.typing import NDArray

from rt.profiles import Profile

Waveform = NDArray[np.float64]

QUIET_UV = 10.0  # the height of the sliding windows
BASELINE_WINDOW = 2 / 25
MARKER_WINDOW = 1 / 25
DEPARTURE_SHARE = 1 / 15  # of the amplitude
DEPARTURE_RANGE_UV = (10.0, 20.0)
# The rest is not in the paper, whose averages were cleaner than those of a crowded signal.
FLANK = 7.5 / 25  # at each end of the average, where noise is measured
DEPARTURE_DEVIATIONS = 3.0
LONGEST_LULL = 3 / 25  # within a potential
SATELLITE_UV = 20.0
SATELLITE_HEIGHTS = 5.0  # of a window that holds noise alone


def baseline(waveform: Waveform, spike_index: int, profile: Profile) -> Waveform:
    """Return the level of the signal beyond the first quiet window on each side of the spike.

    It runs straight from one side's level to the other's, because a high-pass filter leaves a
    step behind a large potential.
    """
    width = _window(BASELINE_WINDOW, profile)
    quiet = _quiet_starts(_heights(waveform, width))
    before, after = quiet[quiet + width <= spike_index], quiet[quiet >= spike_index]
    start = before[-1] + width // 2 if before.size else width
    stop = min(after[0] + width // 2, len(waveform) - 1) if after.size else len(waveform) - width
    levels = _median(waveform[:start]), _median(waveform[max(stop, 0) :])
    return np.interp(np.arange(len(waveform)), (start, max(start + 1, stop)), levels)


def onset_and_end(waveform: Waveform, spike_index: int, profile: Profile) -> tuple[int, int]:
    """Return the first and last sample of a MUAP whose baseline is removed."""
    flank = _window(FLANK, profile)
    noise = 1.4826 * _median(np.abs(np.concatenate([waveform[:flank], waveform[-flank:]])))
    threshold = float(np.clip(DEPARTURE_SHARE * np.ptp(waveform), *DEPARTURE_RANGE_UV))
    threshold = max(threshold, DEPARTURE_DEVIATIONS * noise)
    onset = spike_index - _extent(waveform[spike_index::-1], threshold, profile)
    return onset, spike_index + _extent(waveform[spike_index:], threshold, profile)


def _extent(outward: Waveform, threshold: float, profile: Profile) -> int:
    """Return how many samples the potential reaches from its spike, which is `outward[0]`."""
    width = _window(MARKER_WINDOW, profile)
    if len(outward) <= width:
        return len(outward) - 1
    heights = _heights(outward, width)
    # After a lull, only a sharp wave still belongs to the potential: a slow one is noise.
    sharp = heights > max(SATELLITE_UV, SATELLITE_HEIGHTS * _noise_height(heights))
    sharp &= np.abs(outward[: len(heights)]) > threshold
    last_sharp = np.flatnonzero(sharp).max(initial=0)
    departures = np.flatnonzero(np.abs(outward[last_sharp:]) > threshold)
    steps = np.diff(departures, prepend=0)
    connected = departures[np.logical_and.accumulate(steps <= _window(LONGEST_LULL, profile))]
    quiet = _quiet_starts(heights)
    quiet = quiet[quiet >= last_sharp + connected.max(initial=0)]
    start = quiet[0] if quiet.size else len(heights) - 1
    return int(start + np.argmin(np.abs(outward[start : start + width])))


def _median(values: Waveform) -> float:
    return float(np.sort(values)[len(values) // 2])  # several times as fast as np.median


def _window(share: float, profile: Profile) -> int:
    return max(3, profile.samples(share * profile.average_ms))


def _heights(waveform: Waveform, width: int) -> Waveform:
    """Return the peak-to-peak height of each window of `width` samples, by its first sample."""
    high, low, covered = waveform, waveform, 1
    while covered < min(width, len(waveform)):
        step = min(covered, width - covered, len(high) - 1)
        high, low = np.maximum(high[step:], high[:-step]), np.minimum(low[step:], low[:-step])
        covered += step
    return high - low


def _quiet_starts(heights: Waveform) -> NDArray[np.intp]:
    """Return the windows that enclose the signal. They grow where noise alone would fill them."""
    return np.flatnonzero(heights <= max(QUIET_UV, 1.5 * _noise_height(heights)))


def _noise_height(heights: Waveform) -> float:
    return float(np.partition(heights, len(heights) // 4)[len(heights) // 4])

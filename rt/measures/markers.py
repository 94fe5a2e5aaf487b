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
SATELLITE_UV = 25.0


def baseline(waveform: Waveform, spike_index: int, profile: Profile) -> float:
    """Return the mean of the signal beyond the first quiet window on each side of the spike."""
    width = _window(BASELINE_WINDOW, profile)
    quiet = _quiet_starts(_heights(waveform, width))
    before, after = quiet[quiet + width <= spike_index], quiet[quiet >= spike_index]
    start = before[-1] + width // 2 if before.size else width
    stop = after[0] + width // 2 if after.size else len(waveform) - width
    return float(np.concatenate([waveform[:start], waveform[stop:]]).mean())


def onset_and_end(waveform: Waveform, spike_index: int, profile: Profile) -> tuple[int, int]:
    """Return the first and last sample of a MUAP whose baseline is removed."""
    onset = spike_index - _extent(waveform[spike_index::-1], profile)
    return onset, spike_index + _extent(waveform[spike_index:], profile)


def _extent(outward: Waveform, profile: Profile) -> int:
    """Return how many samples the potential reaches from its spike, which is `outward[0]`."""
    width = _window(MARKER_WINDOW, profile)
    if len(outward) <= width:
        return len(outward) - 1
    heights = _heights(outward, width)
    threshold = np.clip(DEPARTURE_SHARE * np.ptp(outward), *DEPARTURE_RANGE_UV)
    departs = np.abs(outward) > threshold
    reach = profile.samples(profile.average_ms / 2)
    sharp = heights[reach:] > max(SATELLITE_UV, 4 * np.median(heights))
    departs[reach:] = False
    departs[reach : len(heights)] = sharp
    last = np.flatnonzero(departs)[-1] if departs.any() else 0
    quiet = _quiet_starts(heights)
    quiet = quiet[quiet >= last]
    start = quiet[0] if quiet.size else len(heights) - 1
    return int(start + np.argmin(np.abs(outward[start : start + width])))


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
    floor = np.partition(heights, len(heights) // 4)[len(heights) // 4]
    return np.flatnonzero(heights <= max(QUIET_UV, 1.5 * floor))

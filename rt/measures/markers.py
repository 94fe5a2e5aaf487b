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
    heights = _heights(waveform, width)
    quiet = _quiet_starts(heights, _noise_height(heights))
    before, after = quiet[quiet <= spike_index - width], quiet[quiet >= spike_index]
    start = int(before[-1]) + width // 2 if before.size else width
    last = len(waveform) - 1
    stop = min(int(after[0]) + width // 2, last) if after.size else len(waveform) - width
    levels = _median(waveform[:start]), _median(waveform[max(stop, 0) :])
    return np.interp(np.arange(len(waveform)), (start, max(start + 1, stop)), levels)


def onset_and_end(waveform: Waveform, spike_index: int, profile: Profile) -> tuple[int, int]:
    """Return the first and last sample of a MUAP whose baseline is removed."""
    flank = _window(FLANK, profile)
    noise = 1.4826 * _median(np.abs(np.concatenate([waveform[:flank], waveform[-flank:]])))
    least, most = DEPARTURE_RANGE_UV
    threshold = min(max(DEPARTURE_SHARE * float(waveform.max() - waveform.min()), least), most)
    threshold = max(threshold, DEPARTURE_DEVIATIONS * noise)
    onset = spike_index - _extent(waveform[spike_index::-1], threshold, profile)
    return onset, spike_index + _extent(waveform[spike_index:], threshold, profile)


def _extent(outward: Waveform, threshold: float, profile: Profile) -> int:
    """Return how many samples the potential reaches from its spike, which is `outward[0]`."""
    width = _window(MARKER_WINDOW, profile)
    if len(outward) <= width:
        return len(outward) - 1
    heights, sizes = _heights(outward, width), np.abs(outward)
    noise_height, departed = _noise_height(heights), sizes > threshold
    # After a lull, only a sharp wave still belongs to the potential: a slow one is noise.
    sharp = heights > max(SATELLITE_UV, SATELLITE_HEIGHTS * noise_height)
    satellites = (sharp & departed[: len(heights)]).nonzero()[0]
    reach = int(satellites[-1]) if satellites.size else 0
    longest_lull = _window(LONGEST_LULL, profile)
    for departure in (reach + departed[reach:].nonzero()[0]).tolist():
        if departure - reach > longest_lull:
            break
        reach = departure
    quiet = _quiet_starts(heights[reach:], noise_height)
    start = reach + int(quiet[0]) if quiet.size else len(heights) - 1
    return start + int(sizes[start : start + width].argmin())


def _median(values: Waveform) -> float:
    return float(np.sort(values)[len(values) // 2])  # several times as fast as np.median


def _window(share: float, profile: Profile) -> int:
    return max(3, profile.samples(share * profile.average_ms))


def _heights(waveform: Waveform, width: int) -> Waveform:
    """Return the peak-to-peak height of each window of `width` samples, by its first sample."""
    high, low, covered = waveform, waveform, 1
    width = min(width, len(waveform))
    while covered < width:
        step = min(covered, width - covered)
        high, low = np.maximum(high[step:], high[:-step]), np.minimum(low[step:], low[:-step])
        covered += step
    return high - low


def _quiet_starts(heights: Waveform, noise_height: float) -> NDArray[np.intp]:
    """Return the windows that enclose the signal. They grow where noise alone would fill them."""
    return (heights <= max(QUIET_UV, 1.5 * noise_height)).nonzero()[0]


def _noise_height(heights: Waveform) -> float:
    return float(np.partition(heights, len(heights) // 4)[len(heights) // 4])

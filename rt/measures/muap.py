"""The parameters of an averaged MUAP (Christodoulou and Pattichis 1999, section II-E)."""

import math

import numpy as np
from numpy.typing import NDArray

from rt.measures.interference import find_turns
from rt.measures.markers import Waveform, baseline, find_markers
from rt.profiles import Profile
from rt.results import MuapParameters

PHASE_UV = 25.0
TURN_UV = 25.0
SWING_ERRORS = 2.5  # a phase or a turn must also exceed this many standard errors of the average
TYPICAL_UV = 400.0  # an uncalibrated potential is measured as if it were this large


def measure_muap(
    average: NDArray[np.floating],
    spike_index: int,
    profile: Profile,
    *,
    calibrated: bool,
    noise: float = 0.0,
    markers_ms: tuple[float, float] | None = None,
) -> tuple[Waveform, MuapParameters]:
    """Remove the baseline of an averaged MUAP and measure it. Polarity does not matter.

    Parameters
    ----------
    average
        The wide-band average at `profile.rate_hz`.
    spike_index
        The sample of its main spike.
    calibrated
        Whether it is in µV. If not, the thresholds scale with the potential.
    noise
        The standard error of its samples. The thresholds rise where they would lie within it.
    markers_ms
        The examiner's onset and end, from the main spike. `average` is then a waveform that this
        function returned before, and keeps its baseline.

    Returns
    -------
    The waveform, as long as `average`, and its parameters.
    """
    waveform = np.array(average, dtype=np.float64)
    step_ms = 1000 / profile.rate_hz
    units_per_uv = 1.0 if calibrated else float(np.ptp(waveform)) / TYPICAL_UV or 1.0
    if markers_ms is None:
        waveform -= units_per_uv * baseline(waveform / units_per_uv, spike_index, profile)
        onset, end, noisy = find_markers(
            waveform / units_per_uv, spike_index, profile, noise / units_per_uv
        )
    else:
        marked = (spike_index + profile.samples(time_ms) for time_ms in markers_ms)
        onset, end = sorted(min(max(index, 0), len(waveform) - 1) for index in marked)
        noisy = False

    muap = waveform[onset : end + 1]
    amplitude = float(muap.max() - muap.min())
    area = float(np.abs(muap).sum()) * step_ms
    thickness_ms = area / amplitude if amplitude else 0.0
    least_swing = SWING_ERRORS * noise
    turns = find_turns(muap, max(TURN_UV * units_per_uv, least_swing)).tolist()
    phases = _count_phases(muap, max(PHASE_UV * units_per_uv, least_swing))
    return waveform, MuapParameters(
        amplitude=amplitude,
        duration_ms=(end - onset) * step_ms,
        onset_ms=(onset - spike_index) * step_ms,
        end_ms=(end - spike_index) * step_ms,
        area=area,
        rise_ms=_rise_samples(muap, turns) * step_ms,
        phases=phases,
        turns=max(len(turns), phases) if noisy else len(turns),  # a marker may cut off a peak
        thickness_ms=thickness_ms,
        size_index=size_index(amplitude, thickness_ms) if calibrated and amplitude else None,
        noisy=noisy,
    )


def size_index(amplitude_uv: float, thickness_ms: float) -> float:
    """Return 2·log10 of the amplitude in mV, plus the thickness."""
    return 2 * math.log10(amplitude_uv / 1000) + thickness_ms


def _count_phases(muap: Waveform, threshold: float) -> int:
    """Count the baseline crossings between excursions beyond the threshold, plus one."""
    positive = muap[np.abs(muap) > threshold] > 0
    return int(np.count_nonzero(positive[1:] != positive[:-1])) + 1


def _rise_samples(muap: Waveform, turns: list[int]) -> int:
    """Return the length of the steepest edge, from the peak before it to the peak after it.

    The paper times the edge from the positive peak to the negative one, which is this edge. Files
    do not say which sign is which.
    """
    if len(muap) < 2:
        return 0
    steepest = int(np.abs(muap[1:] - muap[:-1]).argmax())
    start = max((turn for turn in turns if turn <= steepest), default=0)
    stop = min((turn for turn in turns if turn > steepest), default=len(muap) - 1)
    edge = muap[start : stop + 1]
    return abs(int(edge.argmax()) - int(edge.argmin()))

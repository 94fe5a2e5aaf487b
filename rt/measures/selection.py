"""Which MUAPs count in a muscle's summary.

Stricter rules would bring amplitudes nearer to published norms, but drop the small MUAPs that mark
a myopathy, or leave too few. `python -m bench.measures` compares them.
"""

import numpy as np

from rt.profiles import PROFILES
from rt.results import Unit

COUNTING_VERSION = 2  # 1 knew neither the rise time nor MUAPs that tower over their noise
FEWEST_FIRINGS = 10
LEAST_QUALITY = 0.5
LEAST_AMPLITUDE_UV = 50.0
LEAST_SLOPE_UV_PER_MS = 100.0  # tissue blunts the spike of a unit that lies far from the needle
LONGEST_RISE_MS = 2.0
TOWERING = 0.01  # a noisy MUAP still counts if its noise is under this share of its amplitude
SLOPE_SPAN_MS = 0.1
MOTOR_UNIT_QUALITY, MOTOR_UNIT_FIRINGS = 0.8, 30  # what a waveform class must show to be one
RULE = (
    f"A MUAP counts from {FEWEST_FIRINGS} firings, {LEAST_AMPLITUDE_UV:g} µV, a slope of "
    f"{LEAST_SLOPE_UV_PER_MS:g} µV/ms and a quality of {LEAST_QUALITY}, unless it is noisy or "
    f"takes over {LONGEST_RISE_MS:g} ms to rise."
)


def why_not_counted(unit: Unit, calibrated: bool) -> str:
    """Return in a few words why a unit does not count, or nothing if it does.

    Size and sharpness can be judged only in µV. Surface units are judged by their train alone.
    """
    if unit.firings < FEWEST_FIRINGS:
        return "too few firings"
    if PROFILES[unit.profile].electrode == "needle":
        if calibrated and unit.parameters.amplitude < LEAST_AMPLITUDE_UV:
            return "too small"
        if calibrated and steepest_slope(unit) < LEAST_SLOPE_UV_PER_MS:
            return "too distant"
        if unit.counting_version < COUNTING_VERSION:  # a stored exam counts as it did on its day
            if unit.parameters.noisy:
                return "too noisy"
        elif unit.parameters.rise_ms > LONGEST_RISE_MS:
            return "too distant"
        elif unit.parameters.noisy and not _towers(unit):
            return "too noisy"
    if unit.quality is not None and unit.quality.score < LEAST_QUALITY:
        return "poorly sorted"
    return ""


def _towers(unit: Unit) -> bool:
    """Its duration is rough, but a muscle's means would be further off without it."""
    return 0 < (unit.waveform_noise or 0) < TOWERING * unit.parameters.amplitude


def is_motor_unit(unit: Unit) -> bool:
    """Return whether a waveform class stands apart and keeps time, as one motor unit does."""
    score = unit.quality.score if unit.quality else 0.0
    return score >= MOTOR_UNIT_QUALITY and unit.firings >= MOTOR_UNIT_FIRINGS


def steepest_slope(unit: Unit) -> float:
    """Return the fastest change between a unit's markers, per ms."""
    per_ms, found = unit.waveform_rate_hz / 1000, unit.parameters
    onset, end = (unit.spike_index + round(ms * per_ms) for ms in (found.onset_ms, found.end_ms))
    muap = np.asarray(unit.waveform[max(onset, 0) : end + 1])
    span = max(round(SLOPE_SPAN_MS * per_ms), 1)
    return float(np.abs(muap[span:] - muap[:-span]).max(initial=0)) * per_ms / span

"""Whether two units look alike, as when one motor unit is met again at the next site."""

import numpy as np

from rt.results import Unit

LOOKS_ALIKE = 0.95  # the similarity from which an examiner should be warned


def similarity(unit: Unit, other: Unit) -> float:
    """Compare two units' waveforms at their best lag, from 0 to 1 for the same shape and size.

    Slopes are compared, because the slow parts of all MUAPs are much alike. The same shape at
    twice the size scores 0.8. Waveforms at different rates, so of different profiles, score 0.
    """
    if unit.waveform_rate_hz != other.waveform_rate_hz:
        return 0.0
    first, second = _slopes(unit), _slopes(other)
    energy = first @ first + second @ second
    if not (first.size and second.size and energy):
        return 0.0
    return float(max(2 * np.correlate(first, second, "full").max() / energy, 0))


def _slopes(unit: Unit) -> np.ndarray:
    """Return the change over 0.25 ms, or one sample, between the unit's markers."""
    samples_per_ms = unit.waveform_rate_hz / 1000
    onset = unit.spike_index + round(unit.parameters.onset_ms * samples_per_ms)
    end = unit.spike_index + round(unit.parameters.end_ms * samples_per_ms)
    muap = np.asarray(unit.waveform[max(onset, 0) : end + 1])
    step = max(1, round(0.25 * samples_per_ms))
    return muap[step:] - muap[:-step]

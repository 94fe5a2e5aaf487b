"""Tells motor units from other things that repeat as unevenly: movements, and stimulated responses.

Such a train is still followed and subtracted, since units hide behind it. It is never reported.
"""

import numpy as np
from scipy.linalg import solve_triangular

from rt.sorters.separation.conditioner import RATE_HZ
from rt.sorters.separation.pulses import usual_interval
from rt.sorters.separation.search import Stretch
from rt.sorters.separation.templates import SWEEP, TAPER, average
from rt.sorters.separation.whitening import Indices

_SWEEPS = 100
_FAST_HZ, _FAST_SHARE = 60, 0.06  # a MUAP has a tenth of its power or more above this
# The second spatial pattern of a MUAP, as a share of the first: 0.17 or more as recorded, and 0.5
# or more once the electrodes are whitened. Noise adds to the latter, more so with many patterns.
_SECOND, _SECOND_WHITENED = 0.1, 0.42
_SHARP = 1.5  # a stimulus, over the next sharpest bend that most electrodes share
_BEFORE_STIMULUS = 0.03  # the power before it, over that after it, for each unit of sharpness
# A compound potential's size at the median electrode, in µV and as a share of its largest.
_COMPOUND = ((1000, 1 / 3), (400, 0.7))


def is_mimic(stretch: Stretch, train: Indices, *, calibrated: bool) -> bool:
    """Whether a train cannot be a motor unit's, by its average in a stretch or by its times."""
    some = train[:: -(-len(train) // _SWEEPS)]
    wave = average(stretch.signal, some).compress(stretch.whitening.used, axis=1).astype(float)
    return (
        _is_slow(wave)
        or _stands_still(wave, stretch)
        or _follows_a_stimulus(wave)
        or (calibrated and _is_compound(wave, stretch, some))
        or keeps_to_a_clock(train)
    )


def keeps_to_a_clock(train: Indices) -> bool:
    """Whether firings scatter around fixed ticks. A neuron's delays add up, so it drifts away."""
    if len(train) < 50:
        return False
    intervals = np.diff(train)
    beats = np.rint(intervals / usual_interval(train))
    ticks = np.append(0, beats.cumsum())
    if ticks[-1] < len(train) / 2:
        return False
    period, start = np.polyfit(ticks, train, 1)
    drift = np.var(train - start - period * ticks) / (np.var(intervals - period * beats) + 1e-9)
    return bool(drift < min(0.006 * len(train), 0.9))  # 0.5 for a clock; a neuron's grows as n / 15


def _is_slow(wave: np.ndarray) -> bool:
    power = np.square(np.abs(np.fft.rfft(wave * TAPER, 2 * len(wave), axis=0))).sum(axis=1)
    fast = np.fft.rfftfreq(2 * len(wave), 1 / RATE_HZ) > _FAST_HZ
    return bool(power[fast].sum() < _FAST_SHARE * power.sum())


def _stands_still(wave: np.ndarray, stretch: Stretch) -> bool:
    """A MUAP travels along its fibres, so no one time course serves all electrodes."""
    width, patterns = stretch.whitening.width, wave @ stretch.whitening.patterns
    whitened = solve_triangular(stretch.whitening.spatial_factor, patterns.T, lower=True)
    plain, white = _strongest_patterns(wave), _strongest_patterns(whitened.T)
    limit = _SECOND_WHITENED * (width / 32) ** 0.15
    return bool(plain[1] < _SECOND * plain[0] or white[1] < limit * white[0])


def _strongest_patterns(wave: np.ndarray) -> np.ndarray:
    """Return the two largest singular values."""
    products = wave.T @ wave if wave.shape[1] < len(wave) else wave @ wave.T
    return np.sqrt(np.linalg.eigvalsh(products)[:-3:-1].clip(0))


def _follows_a_stimulus(wave: np.ndarray) -> bool:
    """A stimulus reaches all electrodes at once. So does a MUAP's end, but that comes last."""
    bends = np.median(np.abs(np.diff(wave, 2, axis=0)), axis=1)
    at, power = int(bends.argmax()), np.square(wave).sum(axis=1)
    sharpness = bends[at] / (bends[np.abs(np.arange(len(bends)) - at) > 4].max() + 1e-30)
    before, after = power[: max(at - 3, 0)].sum(), power[at + 6 :].sum()
    return bool(sharpness > _SHARP and before < _BEFORE_STIMULUS * sharpness * after)


def _is_compound(wave: np.ndarray, stretch: Stretch, train: Indices) -> bool:
    """Many units together are large across the array, and outweigh all other activity."""
    sizes = np.ptp(wave, axis=0)
    if not any(np.median(sizes) > max(uv, share * sizes.max()) for uv, share in _COMPOUND):
        return False
    sweeps = stretch.signal[train[:, None] + SWEEP].compress(stretch.whitening.used, axis=2)
    return bool(np.mean(np.square(wave)) > np.mean(np.square(sweeps)) / 2)

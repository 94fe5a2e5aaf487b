"""A filter that flattens the spectrum of the background, and keeps up with it.

Distant units make most of the background, and they are blunt. Whitening against them shortens
each MUAP to its sharp core, so that fewer overlap and near units differ more. It sharpens as far
as each recording allows, where a fixed high-pass would suit only some.
"""

import math

import numpy as np

from rt.dsp.jit import Floats, Record, kernel, layout

ORDER = 8
FRAME = 64
EMPHASIS = 0.9  # a fixed first sharpening, which the adaptive filter builds on
_FLOOR = 0.003  # white noise assumed present, so that an empty band is not blown up
_LOUD = 2.0  # frames this much above the noise begin to count less
_LOUD_POWER = 1.0
_WORTH_A_CHANGE = 1.03  # the old filter's output power over that of the best one
_TAPER = np.hanning(FRAME + 2)[1:-1].astype(np.float32)

WHITENER = layout(
    memory=np.float64,  # in frames
    previous=np.float32,
    filled=np.int64,
    recent=(np.float32, ORDER + FRAME),  # after emphasis
    frame_energy=np.float32,
    frames=np.int64,
    correlation=(np.float64, ORDER + 1),
    taps=(np.float32, ORDER + 1),
    old_taps=(np.float32, ORDER + 1),
    scratch=(np.float64, (2, ORDER + 1)),
)


@kernel
def whiten(whitener: Record, value: np.float32, noise: float) -> np.float32:
    """Filter one sample. `noise` is the variance of the output between spikes, 0 if unknown."""
    newest = ORDER + whitener.filled
    whitener.recent[newest] = value - np.float32(EMPHASIS) * whitener.previous
    whitener.previous = value
    out = np.float32(0)
    for lag in range(ORDER + 1):
        out += whitener.taps[lag] * whitener.recent[np.uint64(newest - lag)]
    whitener.frame_energy += out * out
    whitener.filled += 1
    if whitener.filled == FRAME:
        _end_frame(whitener, noise)
    return out


@kernel
def restart_whitener(whitener: Record, value: np.float32) -> None:
    """Go on after a gap, as if the signal had stood at `value`."""
    whitener.previous, whitener.filled, whitener.frame_energy = value, 0, 0
    whitener.recent[:] = np.float32(1 - EMPHASIS) * value


@kernel
def _end_frame(whitener: Record, noise: float) -> None:
    frame = whitener.recent[ORDER:]
    for index in range(ORDER):
        whitener.recent[index] = frame[FRAME - ORDER + index]
    if noise > 0:
        for index in range(FRAME):
            frame[index] *= _TAPER[index]
        weight = (1 + whitener.frame_energy / (FRAME * _LOUD * noise)) ** -_LOUD_POWER / noise
        for lag in range(ORDER + 1):
            later, total = frame[lag:], np.float32(0)
            for index in range(FRAME - lag):
                total += frame[index] * later[index]
            whitener.correlation[lag] += (
                weight * total - whitener.correlation[lag] / whitener.memory
            )
        whitener.frames += 1
    whitener.filled, whitener.frame_energy = 0, 0


@kernel
def adapt_whitener(whitener: Record) -> bool:
    """Move to the best filter if it is clearly better. The background keeps its power."""
    correlation, best = whitener.correlation, whitener.scratch[0]
    if whitener.frames < 12 or not correlation[0] > 0:
        return False
    least_power = _levinson(correlation, best, whitener.scratch[1])
    power = 0.0
    for row in range(ORDER + 1):
        for column in range(ORDER + 1):
            shared = correlation[abs(row - column)] * (1 + _FLOOR * (row == column))
            power += whitener.taps[row] * whitener.taps[column] * shared
    if power < _WORTH_A_CHANGE * least_power:
        return False
    for lag in range(ORDER + 1):
        whitener.old_taps[lag] = whitener.taps[lag]
        whitener.taps[lag] = best[lag] * math.sqrt(power / least_power)
    return True


@kernel
def _levinson(correlation: Floats, taps: Floats, before: Floats) -> float:
    """Find the prediction-error filter, and return the power of its output."""
    taps[:] = 0
    taps[0], power = 1, correlation[0] * (1 + _FLOOR)
    for order in range(1, ORDER + 1):
        reflection = 0.0
        for lag in range(order):
            reflection -= taps[lag] * correlation[order - lag] / power
        for lag in range(order + 1):
            before[lag] = taps[lag]
        for lag in range(1, order + 1):
            taps[lag] += reflection * before[order - lag]
        power *= 1 - reflection**2
    return power


@kernel
def rewhiten(whitener: Record, shape: Floats) -> None:
    """Turn a waveform seen through the previous filter into one seen through the present one."""
    old, new = whitener.old_taps, whitener.taps
    for index in range(shape.size):
        total = shape[index]
        for lag in range(1, min(ORDER, index) + 1):
            total -= old[lag] * shape[index - lag]
        shape[index] = total / old[0]
    for index in range(shape.size - 1, -1, -1):
        total = np.float32(0)
        for lag in range(min(ORDER, index) + 1):
            total += new[lag] * shape[index - lag]
        shape[index] = total

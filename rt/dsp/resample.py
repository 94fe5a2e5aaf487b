"""A streaming windowed-sinc resampler for any pair of rates."""

import math
import sys

import numpy as np

from rt.dsp.jit import Floats, entry, kernel
from rt.dsp.vectors import copy, dot

_PHASES = 512
_KAISER_BETA = 7.0
_ABSURD = 1e15  # anything larger counts as missing, since its square would overflow


def sinc_table(phases: int, reach: int, cutoff: float, beta: float) -> Floats:
    """Return interpolation weights, one row for each of the fractions 0, 1/phases, ... 1.

    A row weighs the samples from `reach - 1` before to `reach` after the one that the fraction
    follows. `cutoff` is a share of the Nyquist frequency.
    """
    offsets = np.arange(1 - reach, reach + 1) - np.linspace(0, 1, phases + 1)[:, None]
    window = np.i0(beta * np.sqrt(1 - (offsets / reach) ** 2))
    weights = np.sinc(cutoff * offsets) * window
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


class Resampler:
    """Output sample n stands for the instant n / out_hz exactly; it only comes a little late.

    An output that would draw on a missing (non-finite) input is NaN. It draws on `reach` samples
    of the slower rate to each side, and passes the share `band` of what that rate can hold.
    """

    def __init__(self, in_hz: float, out_hz: float, *, reach: int = 10, band: float = 1.0) -> None:
        self._step = in_hz / out_hz
        stretch = max(self._step, 1.0)
        self.reach = 1 if in_hz == out_hz else 4 * math.ceil(reach * stretch / 4)
        self._table = sinc_table(_PHASES, self.reach, band / stretch, _KAISER_BETA)
        self._tail = np.zeros(2 * self.reach, np.float32)  # the latest inputs
        self._taken = 0
        self._given = 0
        self._last = sys.maxsize  # the last input, once it is known

    def push(self, samples: Floats) -> Floats:
        """Return the output samples that these inputs complete."""
        out = np.empty(int(samples.size / self._step) + 2, np.float32)
        count = _interpolate(
            self._tail, samples, self._taken, self._given, self._step, self._table, out
        )
        self._taken += samples.size
        self._given += count
        return out[:count]

    def flush(self) -> Floats:
        """Return the last outputs, as if the last value stood from now on."""
        self._last = self._taken - 1
        return self.push(np.repeat(self._tail[-1:], self.reach))

    def last_input(self, output_index: int) -> int:
        """Return the index of the latest input sample that an output sample draws on."""
        return min(int(output_index * self._step) + self.reach, self._last)


@entry
def _interpolate(
    tail: Floats, samples: Floats, taken: int, given: int, step: float, table: Floats, out: Floats
) -> int:
    taps = tail.size
    if not taken and samples.size:  # as if the first value had always stood
        tail[:] = samples[0]
    known = np.empty(taps + samples.size, np.float32)
    copy(known, tail, taps)
    copy(known[taps:], samples, samples.size)
    copy(tail, known[samples.size :], taps)
    return _weigh(known, taken - taps, given, step, table, out)


@kernel
def _weigh(known: Floats, first: int, given: int, step: float, table: Floats, out: Floats) -> int:
    """Fill `out` from output `given` on, as far as the inputs `known` from `first` on allow."""
    taps = table.shape[1]
    for count in range(out.size):
        position = (given + count) * step
        before = int(position)
        near = known[before + 1 - taps // 2 - first :]
        if near.size < taps:
            return count
        weights = table[int((position - before) * _PHASES + 0.5)]
        total = dot(weights, near, taps) if step != 1 else near[0]
        out[count] = total if abs(total) < _ABSURD else np.nan
    return out.size

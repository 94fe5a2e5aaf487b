"""Waveforms at fractions of a sample: cutting, placing and comparing them."""

import numpy as np

from rt.dsp.jit import Floats, Record, kernel
from rt.dsp.resample import sinc_table
from rt.sorting.state import CORE, HALF, MARGIN, PHASES, WIDTH

REACH = 4
_WEIGHTS = sinc_table(PHASES, REACH, 1.0, 3.5)
_SMOOTHING = np.hanning(11)[1:-1].astype(np.float32) / 5


@kernel
def dot(left: Floats, right: Floats, count: int) -> np.float32:
    total = np.float32(0)
    for index in range(count):
        total += left[index] * right[index]
    return total


@kernel
def add(target: Floats, source: Floats, factor: float, count: int) -> None:
    scale = np.float32(factor)
    for index in range(count):
        target[index] += scale * source[index]


@kernel
def copy(target: Floats, source: Floats, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@kernel
def cut(signal: Floats, place: int, sweep: Floats) -> None:
    """Fill `sweep` with the signal around a place, which must lie HALF + REACH from its ends."""
    weights, near = _WEIGHTS[place % PHASES], signal[place // PHASES - HALF + 1 - REACH :]
    for index in range(WIDTH):
        total = np.float32(0)
        for tap in range(2 * REACH):
            total += weights[tap] * near[index + tap]
        sweep[index] = total


@kernel
def smooth_square(shape: Floats, out: Floats) -> None:
    """Fill `out` with the power of `shape` over the half millisecond around each sample."""
    out[:WIDTH] = 0
    for tap in range(_SMOOTHING.size):
        lag = tap - _SMOOTHING.size // 2
        source, target = shape[max(lag, 0) :], out[max(-lag, 0) :]
        for index in range(WIDTH - abs(lag)):
            target[index] += _SMOOTHING[tap] * source[index] * source[index]


@kernel
def refresh(template: Record, scratch: Floats) -> None:
    """Derive the rest of a template from its row 0."""
    shape = template.shape[0]
    scratch[:] = 0
    copy(scratch[HALF:], shape, WIDTH)
    for phase in range(1, PHASES):
        cut(scratch, WIDTH * PHASES - phase, template.shape[phase])
    smooth_square(shape, template.envelope)
    template.energy = dot(shape, shape, WIDTH)
    for index in range(CORE):
        template.core_energy[index + 1] = template.core_energy[index] + shape[MARGIN + index] ** 2


@kernel
def put(signal: Floats, template: Record, place: int, factor: float) -> None:
    """Add a multiple of a template to a signal, with its main spike at a place."""
    add(signal[place // PHASES - HALF :], template.shape[place % PHASES], factor, WIDTH)


@kernel
def overlap(signal: Floats, template: Record, place: int) -> np.float32:
    """Return the product of a signal with the core of a template at a place."""
    core = template.shape[place % PHASES][MARGIN:]
    return dot(signal[place // PHASES - HALF + MARGIN :], core, CORE)


@kernel
def climb(signal: Floats, template: Record, place: int, lowest: int, highest: int) -> int:
    """Return the nearest place, within bounds, at which a template's overlap peaks."""
    height = overlap(signal, template, place)
    for step in (1, -1):
        while lowest <= place + step <= highest:
            beside = overlap(signal, template, place + step)
            if beside <= height:
                break
            place, height = place + step, beside
    return place


@kernel
def best_place(signal: Floats, template: Record, centre: int, reach: int) -> tuple[int, float]:
    """Return where, within `reach` places of `centre`, a template overlaps most, and how much."""
    place, height = centre, np.float32(-np.inf)
    for candidate in range(centre - reach, centre + reach + 1, PHASES // 2):
        value = overlap(signal, template, candidate)
        if value > height:
            place, height = candidate, value
    place = climb(signal, template, place, centre - reach, centre + reach)
    return place, overlap(signal, template, place)


@kernel
def sort(values: Floats, count: int) -> None:
    """Sort a few values in place. numba's own sort allocates, and is slow to compile."""
    for index in range(1, count):
        value, hole = values[index], index
        while hole and values[hole - 1] > value:
            values[hole] = values[hole - 1]
            hole -= 1
        values[hole] = value

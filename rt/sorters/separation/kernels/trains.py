"""Loops over a filter's output and over trains. `pulses` says what they are for."""

import math

import numpy as np

from rt.dsp.jit import Floats, Indices, compiled


@compiled("intp(f4[::1], f4, intp, intp[::1])")
def find_maxima(output: Floats, lowest: float, apart: int, found: Indices) -> int:
    """List the maxima above a height that have no higher sample nearer than `apart`."""
    count, at = 0, 1
    while at < len(output) - 1:
        height = output[at]
        if height > lowest and height >= output[at - 1] and height > output[at + 1]:
            higher, around = 0, output[max(at - apart + 1, 0) : at + apart]
            for near in range(len(around)):
                higher += around[near] > height
            if not higher:
                found[count], count, at = at, count + 1, at + apart - 1
        at += 1
    return count


@compiled("void(intp[::1], intp, intp[::1])")
def running_median(values: Indices, reach: int, medians: Indices) -> None:
    """Give each value the median of those within `reach`, mirrored at the ends."""
    last = len(values) - 1
    for at in range(len(values)):
        for one in range(at - reach, at + reach + 1):
            value, below, equal = values[abs(last - abs(last - abs(one))) % len(values)], 0, 0
            for other in range(at - reach, at + reach + 1):
                rival = values[min(abs(last - abs(last - abs(other))), last)]
                below += rival < value
                equal += rival == value
            if below <= reach < below + equal:
                medians[at] = value
                break


@compiled("UniTuple(intp, 2)(intp[::1], intp[::1], intp[::1])")
def commonest_lag(train: Indices, other: Indices, counts: Indices) -> tuple[int, int]:
    """Return the lag, give or take a sample, at which `other` most often follows, and how often.

    `counts` has a zero for each lag, with that of no lag in the middle.
    """
    reach, first = len(counts) // 2, 0
    for at in train:
        while first < len(other) and other[first] < at - reach:
            first += 1
        for index in range(first, len(other)):
            if other[index] > at + reach:
                break
            counts[other[index] - at + reach] += 1
    best, most = reach, 0
    for index in range(1, len(counts) - 1):
        count = counts[index - 1] + counts[index] + counts[index + 1]
        if count > most or (count == most and counts[index] > counts[best]):
            best, most = index, count
    return best - reach, most


@compiled("void(intp[::1], f8[::1], f8[::1], f8[::1], UniTuple(f8, 3), f8[::1])")
def sum_paths(
    samples: Indices,
    evidence: np.ndarray,
    intervals: np.ndarray,
    density: np.ndarray,
    terms: tuple[float, float, float],
    totals: np.ndarray,
) -> None:
    """Give each pulse the logarithm of the odds of all trains that have it as their latest firing.

    `density` is that of an interval, in steps of a share of the usual one. `terms` are that step,
    the chance that a run ends, and how often one begins in a sample. `evidence` is a logarithm too.
    """
    (step, ending, beginning), ended = terms, 0.0  # the odds of all trains that are over by now
    first = 0
    for at in range(len(samples)):
        reach = step * len(density) * intervals[at]
        while samples[at] - samples[first] >= reach:
            ended = np.logaddexp(ended, totals[first] + math.log(ending))
            first += 1
        total = ended + math.log(beginning)
        for last in range(first, at):
            usual = (intervals[at] + intervals[last]) / 2
            index = min(int((samples[at] - samples[last]) / usual / step), len(density) - 1)
            total = np.logaddexp(total, totals[last] + math.log(density[index] / usual))
        totals[at] = total + evidence[at]

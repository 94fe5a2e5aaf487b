"""The live filters, which match a whole MUAP against the signal's innovations.

An innovation is the part of a sample that the samples before it do not predict, scaled to be white.
A short covariance is enough to make them, however long the MUAP is.
"""

from typing import NamedTuple

import numpy as np

from rt.dsp.jit import Floats
from rt.sorters.separation.templates import BEFORE, ArrayTemplate, halves_in_use
from rt.sorters.separation.whitening import STRIDE, Whitening, row_span, rows_at

TAPS = 36
LATEST_END = 36  # samples after the main spike, which bounds the delay
_ENOUGH = 0.95  # a filter ends once it has this share of what there is to match


class MatchedFilter(NamedTuple):
    """A unit's MUAP as innovations."""

    weights: Floats  # taps × electrodes
    strengths: Floats  # what each tap gives when the unit fires
    emphasis: Floats  # of each tap in a misfit: a similar MUAP differs where this one is strong
    end: int  # from the main spike to the last tap
    wave: Floats  # at every sample up to `LATEST_END`, to be subtracted when the unit has fired

    @property
    def clarity(self) -> float:
        """The height of its pulses over the RMS of its output."""
        return float(self.strengths.sum() / (np.linalg.norm(self.weights) + 1e-20))


def innovations(signal: Floats, predictor: Floats, step: int = 1) -> Floats:
    """Return the innovation of each sample that has a whole row behind it."""
    taps = len(predictor) // signal.shape[1]
    return rows_at(signal, np.arange(0, len(signal) - row_span(taps), step), taps) @ predictor


def match(
    template: ArrayTemplate, whitening: Whitening, predictor: Floats, earliest_end: int
) -> MatchedFilter:
    """Return a template's filter."""
    halves = np.zeros_like(template.halves[:, : BEFORE + LATEST_END + 1])
    halves[..., whitening.used] = halves_in_use(template, whitening)[:, : halves.shape[1]]
    first, second = (innovations(half, predictor, STRIDE) for half in halves)
    mean, (gains, strengths) = (first + second) / 2, tap_gains(first, second)
    between = innovations(halves.mean(axis=0)[1:], predictor, STRIDE)
    wave = np.repeat(gains[:, None] * mean, STRIDE, axis=0)[:-1]
    wave[1::STRIDE] = (gains[1:] + gains[:-1])[:, None] / 2 * between
    spare = int(np.sum(strengths.cumsum()[:-1] > _ENOUGH * strengths.sum()))
    spare = min(spare, (LATEST_END - earliest_end) // STRIDE)
    weights, strengths = (_last_taps(one, spare) for one in (gains[:, None] * mean, strengths))
    emphasis = _smooth(strengths).clip(1e-3) ** 0.35
    emphasis *= np.sqrt(np.sum(emphasis**2) / np.sum(emphasis**4))
    return MatchedFilter(weights, strengths, emphasis, LATEST_END - STRIDE * spare, wave)


def tap_gains(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Return each tap's gain, and what it then gives for a firing, from two averages' innovations.

    Taps that hold mostly the noise of the average count for less.
    """
    mean, shared = (first + second) / 2, np.einsum("ij,ij->i", first, second)
    power = np.einsum("ij,ij->i", mean, mean)
    gains = (_smooth(shared) / (_smooth(power) + 1e-9)).clip(0, 1)
    return gains, gains * np.maximum(shared, 0.2 * power)


def _smooth(values: Floats) -> Floats:
    padded = np.concatenate([values[:1], values, values[-1:]])
    return (padded[:-2] + values + padded[2:]) / 3


def _last_taps(values: Floats, spare: int) -> Floats:
    before = np.zeros((TAPS, *values.shape[1:]), np.float32)
    return np.concatenate([before, values[: len(values) - spare]])[-TAPS:]

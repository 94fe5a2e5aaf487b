"""A stretch of signal with the known units taken out, in which weaker ones stand clear.

A filter that is made from some firings finds those firings again, even if they are noise. So every
output here is corrected: at each firing it is what the filter would give without that firing.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from rt.dsp.jit import Floats
from rt.dsp.mains import MainsSetting
from rt.sorters.separation.hum import remove_lines_in_steps
from rt.sorters.separation.kernels.sweeps import add_wave, sum_sweeps
from rt.sorters.separation.pulses import find_pulses
from rt.sorters.separation.spectra import Spectra
from rt.sorters.separation.templates import BEFORE, SWEEP, TAPER, average
from rt.sorters.separation.whitening import (
    STRIDE,
    Indices,
    Mask,
    Whitening,
    row_span,
    rows_at,
    tap_count,
)
from rt.sorters.separation.work import Job

MARGIN = 2 * len(SWEEP)  # at each end of a stretch, where no firing is sought
QUICK, THOROUGH = 640, 1024  # values of a row. Longer rows find more units, in fewer rounds.
_NEAR = np.arange(-4, 5)  # the rows that resemble a row
_VALUES = 2**17  # of the rows that are whitened in one step of work


class Residual:
    """The signal of the electrodes in use. Call `peel` once before anything else.

    Filters work on its patterns, with rows as long as `row_values` allows.
    """

    def __init__(self, signal: Floats, whitening: Whitening, row_values: int = THOROUGH) -> None:
        self._given, self._used, self._patterns = signal, whitening.used, whitening.patterns
        self.taps = max(tap_count(whitening.width, row_values), whitening.taps)
        self._earlier = (row_span(self.taps) - row_span(whitening.taps)) // 2  # its rows begin
        self.muaps: list[Floats] = []
        self._sizes = np.full(len(signal), np.nan, np.float32)

    def peel(self, trains: Sequence[Indices], mains_hz: MainsSetting) -> Job[None]:
        """Subtract the hum and each train's average, and whiten what is left."""
        self.signal = np.empty((len(self._given), len(self._patterns)), np.float32)
        present = np.empty(len(self.signal), bool)
        for rows in _pieces(self.signal):
            self.signal[rows] = self._given[rows].compress(self._used, axis=1)
            present[rows] = self.signal[rows].any(axis=1)
            yield 80 * self.signal[rows].size
        self.whole = whole_rows(present[:, None], self.taps)
        self._broken = np.flatnonzero(~self.whole)
        yield from remove_lines_in_steps(self.signal, mains_hz)
        self.muaps = [np.zeros((len(SWEEP), self.signal.shape[1]), np.float32) for _ in trains]
        for _ in range(2):  # the first averages still hold some of each other
            for muap, train in zip(self.muaps, trains, strict=True):
                change = TAPER * average(self.signal, train)
                add_wave(self.signal, train - BEFORE, -change)
                muap += change
                yield 15 * change.size * len(train)
        self.signal[~present] = 0
        self._reduced = yield from _multiplied(self.signal, self._patterns)
        self._spectra = Spectra(self._reduced, self.taps)
        yield from self._spectra.transform()
        sums = yield from self._spectra.moments()
        width = self._reduced.shape[1]
        whitening = Whitening(sums, np.ones(width, bool), fewest=width)
        self._spatial, self._whiten = whitening.spatial, (yield from whitening.invert())
        some = np.linspace(MARGIN, len(self.signal) - MARGIN, 24).astype(int)
        near = yield from self._whitened((some[:, None] + _NEAR).ravel())
        near = near.reshape(len(some), len(_NEAR), -1)
        likeness = np.einsum("ijk,ik->j", near, near[:, len(_NEAR) // 2])
        self._likeness = likeness / max(likeness.max(), 1e-20)

    def busiest_rows(self, count: int) -> Job[Indices]:
        """Return the rows that stand out most, each of which probably holds a MUAP."""
        whiten = np.linalg.inv(np.linalg.cholesky(self._spatial)).astype(np.float32)
        white = yield from _multiplied(self._reduced, whiten.T)
        power = np.einsum("ij,ij->i", white, white)
        span = row_span(self.taps)
        power = np.roll(uniform_filter1d(power, span + 1), -span // 2) * self.whole
        rows, heights = find_pulses(power, 0)
        return rows[np.argsort(-heights, kind="stable")[:count]]

    def outputs(self, trains: Sequence[Indices], means: Floats | None = None) -> Job[Floats]:
        """Return the output of each train's filter. Trains are of rows, and so are outputs."""
        if means is None:
            means = np.array([self._mean_row(train) for train in trains])
            yield 20 * means.shape[1] * sum(map(len, trains))
        upper = self._whiten.T
        self.filters = blas.strmm(1.0, upper, blas.strmm(1.0, upper, means.T, trans_a=1)).T
        yield self._whiten.size * (len(means) + 25)
        outputs = yield from self._spectra.filtered(self.filters)
        unknown = np.unique(np.concatenate(trains))
        unknown = unknown[np.isnan(self._sizes[unknown])]
        white = yield from self._whitened(unknown)
        self._sizes[unknown] = np.einsum("ij,ij->i", white, white)
        for output, train in zip(outputs, trains, strict=True):
            own = self._sizes[train, None] * self._likeness / len(train)
            near = train[:, None] + _NEAR
            output[near] = (output[near] - own) * len(train) / max(len(train) - 1, 1)
            yield 60 * len(output) + 3e6
        outputs[:, self._broken] = 0
        return outputs

    def restored_outputs(self, trains: Sequence[Indices], leads: Sequence[int]) -> Job[Floats]:
        """Return each peeled unit's output with its own MUAPs put back, timed by the spikes."""
        starts = np.arange(len(SWEEP) - row_span(self.taps))
        leads = [lead + self._earlier for lead in leads]
        rows = [rows_at(muap @ self._patterns, starts, self.taps) for muap in self.muaps]
        means = np.array([own[BEFORE - lead] for own, lead in zip(rows, leads, strict=True)])
        shifted = [train - lead for train, lead in zip(trains, leads, strict=True)]
        outputs = yield from self.outputs(shifted, means)
        for index, output in enumerate(outputs):
            response = rows[index] @ self.filters[index]
            add_wave(output[:, None], trains[index] - BEFORE, response[:, None])
            output[:] = np.roll(output * self.whole, leads[index])
        return outputs

    def innovations(self) -> Job[tuple[Floats, Floats]]:
        """Return the innovation of each sample, and what takes a row to that of its last tap."""
        last = self._whiten[-self._reduced.shape[1] :]
        white = yield from self._spectra.filtered(last)
        predictor = (self._patterns @ last.T.reshape(self.taps, len(last), -1)).reshape(
            -1, len(last)
        )
        return np.roll(white.T, row_span(self.taps), axis=0).copy(), predictor

    def split(self, train: Indices) -> Job[list[Indices]]:
        """Part a train's firings along the direction in which their shapes differ most."""
        rows = yield from self._whitened(train)
        rows -= rows.mean(axis=0)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True) + 1e-20
        side = np.linalg.eigh(rows @ rows.T)[1][:, -1] > 0
        return [part for part in (train[side], train[~side]) if len(part) > 1]

    def _mean_row(self, train: Indices) -> Floats:
        total = np.zeros((row_span(self.taps) + 1, self._reduced.shape[1]), np.float32)
        sum_sweeps(self._reduced, train, total)
        return total[::STRIDE].ravel() / np.float32(len(train))

    def _whitened(self, starts: Indices) -> Job[Floats]:
        white = np.empty((len(starts), len(self._whiten)), np.float32)
        step = _VALUES // len(self._whiten)
        for first in range(0, len(starts), step):
            rows = rows_at(self._reduced, starts[first : first + step], self.taps).T
            white[first:][:step] = blas.strmm(1.0, self._whiten.T, rows, trans_a=1, overwrite_b=1).T
            yield (0.7 * rows.shape[1] + 10) * self._whiten.size
        return white


def in_patterns(signal: Floats, whitening: Whitening) -> Job[Floats]:
    """Return a column for each pattern of a signal of all electrodes."""
    weights = np.zeros((len(whitening.used), whitening.width), np.float32)
    weights[whitening.used] = whitening.patterns
    return _multiplied(signal, weights)


def whole_rows(signal: np.ndarray, taps: int) -> Mask:
    """Return which rows touch neither a gap nor the margins."""
    span = row_span(taps)
    whole = ~np.roll(maximum_filter1d(~signal.any(axis=1), span + 3), -span // 2)
    whole[:MARGIN] = whole[-MARGIN:] = False
    return whole


def _multiplied(signal: Floats, weights: Floats) -> Job[Floats]:
    product = np.empty((len(signal), weights.shape[1]), np.float32)
    for rows in _pieces(signal):
        np.matmul(signal[rows], weights, out=product[rows])
        yield signal[rows].size * (weights.shape[1] + 20)
    return product


def _pieces(signal: Floats) -> list[slice]:
    step = 4 * _VALUES // signal.shape[1]
    return [slice(first, first + step) for first in range(0, len(signal), step)]

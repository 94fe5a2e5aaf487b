"""Fills in the samples that single electrodes have lost or clipped.

Units are told apart by fine differences between electrodes, so a sample that is only a little
wrong does much harm. Each is therefore given the value that the other electrodes, and the samples
around it, make most likely. A filter then gives what can be expected of it without that sample.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular

from rt.dsp.clipping import ClipDetector
from rt.dsp.jit import Floats

_ABSURD = 1e12  # anything larger counts as missing
_LONGEST_S = 0.25  # an electrode that is without samples for longer stays missing
_REMEMBERED = 8192  # samples, from which the electrodes' likeness is learnt
_RENEWED_S = 1.0
_ROW_VALUES = 384
_TAPS = (2, 8)
_RIDGE = 5e-7  # of an electrode's power, and of the usual one's
_MOST_AT_ONCE = 400  # unknown samples, which bounds the work


class Mender:
    """Takes an array's samples a few milliseconds at a time, and changes no sound one."""

    def __init__(self, rate_hz: float, electrodes: int) -> None:
        self._clips = ClipDetector(rate_hz, [None] * electrodes)
        self._longest, self._renewed = _LONGEST_S * rate_hz, _RENEWED_S * rate_hz
        self._taps = int(np.clip(_ROW_VALUES // electrodes, *_TAPS))
        self._past = np.zeros((_REMEMBERED, electrodes), np.float32)  # a ring, mended
        self._kept = self._since_gap = self._due = 0
        self._lost = np.full(electrodes, np.inf)  # for how many samples each has had no sound one
        self._model: _Model | None = None

    def mend(self, samples: Floats) -> Floats:
        """Return the next samples, with NaN for those that cannot be filled in."""
        if np.abs(samples).max(initial=0) < _ABSURD:
            if not (sides := self._clips.push(samples)).any():
                self._lost[:] = 0
                self._keep(samples)
                return samples
            samples, missing = samples.copy(), np.zeros(samples.shape, bool)
        else:
            missing = ~(np.abs(samples) < _ABSURD)
            samples = np.where(missing, np.float32(np.nan), samples)
            sides = self._clips.push(samples)
        unknown = missing | (sides != 0)
        self._lost = np.where(unknown.all(axis=0), self._lost + len(samples), 0)
        lost = self._lost > self._longest
        if (missing.mean(axis=1) > 0.5).any():  # a gap
            self._since_gap = 0
            if lost.all():  # the amplifier may come back with other offsets
                self._kept, self._due, self._model = 0, 0, None
            return samples
        if unknown.any():
            samples = self._held(samples, missing)
        if unknown[:, ~lost].any() and self._since_gap >= self._taps and (model := self._learnt()):
            samples = model.fill(self._latest(self._taps - 1), samples, unknown, sides)
        self._keep(samples)
        samples[:, lost] = np.nan
        return samples

    def _keep(self, samples: Floats) -> None:
        room = self._past[self._kept % _REMEMBERED :][: len(samples)]
        room[:], self._past[: len(samples) - len(room)] = samples[: len(room)], samples[len(room) :]
        self._kept, self._since_gap = self._kept + len(samples), self._since_gap + len(samples)

    def _latest(self, count: int) -> Floats:
        return self._past[np.arange(self._kept - count, self._kept) % _REMEMBERED]

    def _held(self, samples: Floats, missing: NDArray[np.bool_]) -> Floats:
        """Put an electrode's nearest value in for the missing ones, until more is known."""
        rows = np.maximum.accumulate(np.where(missing, -1, np.arange(len(samples))[:, None]))
        rows = np.where(rows < 0, missing.argmin(axis=0), rows)
        held = np.take_along_axis(samples, rows, axis=0)
        return np.where(np.isnan(held), self._latest(1), held)

    def _learnt(self) -> "_Model | None":
        if self._kept >= max(self._due, 2 * self._taps * self._past.shape[1]):
            self._model = _Model(self._latest(min(self._kept, _REMEMBERED)), self._taps)
            self._due = self._kept + int(min(self._renewed, self._kept / 2))
        return self._model


class _Model:
    """Predicts each instant from the few before it. The likeliest samples surprise it least."""

    def __init__(self, signal: Floats, taps: int) -> None:
        width, self._taps = signal.shape[1], taps
        self._mean = signal.mean(axis=0, dtype=np.float64)
        centred = signal - self._mean
        rows = np.hstack([centred[tap : len(signal) - taps + 1 + tap] for tap in range(taps)])
        covariance = rows.T @ rows / len(rows)
        powers = np.diag(covariance)
        ridge = _RIDGE * (powers + (np.median(powers) or powers.max() or 1.0))
        factor = cholesky(covariance + np.diag(ridge), lower=True)
        last = np.eye(len(factor), width, width - len(factor))
        self._whiten = solve_triangular(factor, last, trans="T", lower=True)  # a row's innovation
        self._precision = self._whiten @ self._whiten.T

    def fill(
        self, before: Floats, samples: Floats, unknown: NDArray[np.bool_], sides: NDArray[np.int8]
    ) -> Floats:
        """Return the samples with the unknown ones at their likeliest."""
        if unknown.sum() > _MOST_AT_ONCE and (half := len(samples) // 2):
            first = self.fill(before, samples[:half], unknown[:half], sides[:half])
            before = np.concatenate([before, first])[half:]
            second = self.fill(before, samples[half:], unknown[half:], sides[half:])
            return np.concatenate([first, second])
        width, size = samples.shape[1], len(self._whiten)
        values = (np.concatenate([before, samples]) - self._mean).ravel()
        places = np.flatnonzero(unknown) + before.size
        starts = width * np.arange(len(samples))
        pulls = values[starts[:, None] + np.arange(size)] @ self._whiten @ self._whiten.T
        slope, curvature = np.zeros(len(places)), np.zeros((len(places), len(places)))
        spans = places.searchsorted([starts, starts + size]).T.tolist()
        for start, pull, (first, end) in zip(starts, pulls, spans, strict=True):
            if len(within := places[first:end] - start):
                slope[first:end] += pull[within]
                curvature[first:end, first:end] += self._precision[within[:, None], within]
        # A clipped sample lay beyond its rail. One that would come out short of it stays there.
        free, changes = np.ones(len(places), bool), np.zeros(len(places))
        for _ in range(3):
            changes[free] = -np.linalg.solve(curvature[free][:, free], slope[free])
            if not (short := changes * sides[unknown] < 0).any():
                break
            changes[short], free[short] = 0, False
        filled = samples.copy()
        filled[unknown] += changes
        return filled

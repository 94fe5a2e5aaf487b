"""A unit's MUAP at every electrode, and the filter that finds it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.signal.windows import tukey

from rt.dsp.jit import Floats
from rt.sorters.separation.kernels.sweeps import add_wave, sum_sweeps
from rt.sorters.separation.whitening import Indices, Mask, Whitening, row_span, rows_at

BEFORE, AFTER = 56, 72  # samples of a template around its main spike
SWEEP = np.arange(-BEFORE, AFTER)
TAPER = tukey(len(SWEEP), 0.3).astype(np.float32)[:, None]
LATEST_END = 34  # a filter ends no later than this after the spike, which bounds the delay
_REMEMBERED = 120  # firings
_HALF_SLOT = 512  # samples; slots go to the two halves in turn
_ALIKE = 0.8


class ArrayTemplate(NamedTuple):
    """Two averages, each of half the firings. What they share is the MUAP, and the rest noise."""

    halves: Floats  # 2 × samples × electrodes; NaN for an electrode that was left out
    firings: int
    lead: int  # from the first sample of the filter's row to the main spike

    @property
    def muaps(self) -> Floats:
        """The average of all firings."""
        return self.halves.mean(axis=0)

    def followed_by(self, newer: "ArrayTemplate") -> "ArrayTemplate":
        """Return a newer average, made up from this one where it has few firings or none."""
        kept = min(self.firings, max(_REMEMBERED - newer.firings, 0))
        halves = newer.halves + kept / (kept + newer.firings) * (self.halves - newer.halves)
        either = np.where(np.isnan(newer.halves), self.halves, newer.halves)
        halves = np.where(np.isnan(halves), either, halves)
        return ArrayTemplate(halves, kept + newer.firings, self.lead)


def average(signal: Floats, train: Indices) -> Floats:
    """Return the mean of the sweeps around some spikes."""
    total = np.zeros((len(SWEEP), signal.shape[1]), np.float32)
    sum_sweeps(signal, train - BEFORE, total)
    return total / np.float32(len(train))


def average_halves(
    signal: Floats,
    train: Indices,
    start: int,
    used: Mask,
    peeled: tuple[Indices, Floats] | None = None,
) -> Floats:
    """Average a signal that begins at sample `start`. A firing always goes to the same half.

    `peeled` is a train and a MUAP that the signal lacks, and that the averages are to have.
    """
    odd = (train + start) // _HALF_SLOT % 2 == 1
    if min(odd.sum(), (~odd).sum()) < len(train) / 4:
        odd = np.arange(len(train)) % 2 == 1
    halves = np.full((2, len(SWEEP), len(used)), np.nan, np.float32)
    for half, some in zip(halves, (train[odd], train[~odd]), strict=True):
        mean = average(signal, some)
        if peeled:
            lags = (peeled[0] - some[:, None]).ravel()
            add_wave(mean, lags[np.abs(lags) < len(SWEEP)], peeled[1] / np.float32(len(some)))
        half[:, used] = mean
    return halves


def design_filters(templates: Sequence[ArrayTemplate], whitening: Whitening) -> Floats:
    """Return filters whose pulses are 1 high."""
    rows = np.array([_rows(one, np.array([one.lead]), whitening)[:, 0] for one in templates])
    solved = whitening.solve(rows.reshape(2 * len(rows), -1)).reshape(rows.shape)
    filters = solved.mean(axis=1)
    power = np.einsum("ij,ij->i", filters, rows.mean(axis=1)) + 1e-20
    height = np.maximum(np.einsum("ij,ij->i", solved[:, 0], rows[:, 1]), 0.2 * power)
    return (filters / height[:, None]).astype(np.float32)


def best_lead(template: ArrayTemplate, whitening: Whitening) -> int:
    """Return where a filter should lie on a MUAP to stand out most."""
    leads = row_span(whitening.taps) - np.arange(-6, LATEST_END + 1, 2)
    first, second = _whitened(template, leads, whitening)
    return int(leads[np.einsum("ij,ij->i", first, second).argmax()])


def find_alike(
    template: ArrayTemplate, others: Sequence[ArrayTemplate], whitening: Whitening
) -> tuple[int, int] | None:
    """Return which of `others` is the same MUAP, and how much later its main spike lies."""
    best, found = _ALIKE, None
    if not others:
        return None
    leads = np.arange(row_span(whitening.taps) - AFTER + 1, BEFORE + 1)
    shifted = _whitened(template, leads, whitening)
    sizes = np.einsum("ij,ij->i", *shifted).clip(1e-9)
    for index, other in enumerate(others):
        halves = _whitened(other, np.array([other.lead]), whitening)[:, 0]
        size = max(halves[0] @ halves[1], 0.25 * halves[0] @ halves[0])
        likeness = 2 * shifted.mean(axis=0) @ halves.mean(axis=0) / (sizes + size)
        if likeness.max() > best:
            best, found = likeness.max(), (index, int(other.lead - leads[likeness.argmax()]))
    return found


def _whitened(template: ArrayTemplate, leads: Indices, whitening: Whitening) -> np.ndarray:
    rows = _rows(template, leads, whitening)
    flat = rows.reshape(2 * len(leads), -1).T
    return solve_triangular(whitening.factor, flat, lower=True, check_finite=False).T.reshape(
        rows.shape
    )


def _rows(template: ArrayTemplate, leads: Indices, whitening: Whitening) -> np.ndarray:
    halves = halves_in_use(template, whitening) @ whitening.patterns
    return np.array([rows_at(half, BEFORE - leads, whitening.taps) for half in halves])


def halves_in_use(template: ArrayTemplate, whitening: Whitening) -> Floats:
    """Return both averages at the electrodes in use. One that has come back is predicted."""
    halves = template.halves.compress(whitening.used, axis=2)
    if (new := np.isnan(halves[0, 0])).any():
        spatial = whitening.spatial
        weights = np.linalg.solve(spatial[~new][:, ~new], spatial[~new][:, new])
        halves[..., new] = halves[..., ~new] @ weights
    return halves

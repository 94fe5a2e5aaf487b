"""The extended signal, its covariance, and the filters that pick one unit out of it.

Row t of the extended signal holds every electrode at the samples t, t + STRIDE, and so on. A row
has about 800 values, so the rows are never all formed at once.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, eigh, lapack, solve_triangular, svd

from rt.dsp.jit import Floats, Indices
from rt.sorters.separation.work import Job, complete

STRIDE = 2  # the band ends at a quarter of the rate, so the samples in between add little
_ROW_VALUES = 768
_TAPS = (6, 16)
# Ridges are shares of the usual electrode's own noise power. Units differ most in faint patterns,
# so a row gets only as much as the shortness of its stretch calls for.
_RIDGE_PER_EXCESS, _LEAST_RIDGE, _FIRM_RIDGE = 0.15, 0.025, 0.25
_ROUNDING = 2e-6  # of the mean power: the least ridge that single precision allows
_MOST_PATTERNS = 192
_PANEL = 64  # columns that are factorised in one step of work

Mask = NDArray[np.bool_]


def tap_count(electrodes: int, values: int = _ROW_VALUES) -> int:
    """Return how many samples of each electrode a row holds."""
    return int(np.clip(round(values / electrodes), *_TAPS))


def row_span(taps: int) -> int:
    """Return the distance from a row's first sample to its last."""
    return STRIDE * (taps - 1)


def rows_at(signal: np.ndarray, starts: Indices, taps: int) -> np.ndarray:
    """Return some rows of the extended signal."""
    rows = signal.take(starts[:, None] + np.arange(0, STRIDE * taps, STRIDE), axis=0)
    return rows.reshape(len(starts), taps * signal.shape[1])


class Moments(NamedTuple):
    """What the covariance of a stretch's rows can be rebuilt from."""

    products: np.ndarray  # of the first tap with every tap
    entering: np.ndarray  # the rows that a shift by one tap would add
    leaving: np.ndarray  # and those it would drop
    rows: int


def moments(signal: Floats, taps: int) -> Job[Moments]:
    """Sum over the rows that lie within a signal, at a fraction of the cost of forming them."""
    rows, products = len(signal) - row_span(taps), []
    for tap in range(taps):
        products.append(signal[:rows].T @ signal[STRIDE * tap :][:rows])
        yield 1.3 * rows * products[-1].size
    heard = int(signal[:rows].any(axis=1).sum())
    return Moments(np.hstack(products), *edge_rows(signal, taps), heard)


def edge_rows(signal: Floats, taps: int) -> tuple[Floats, Floats]:
    """Return `entering` and `leaving` of a signal's moments."""
    edge, rows = np.arange(STRIDE), len(signal) - row_span(taps)
    return rows_at(signal, rows + edge, taps - 1), rows_at(signal, edge, taps - 1)


def pool(parts: Sequence[Moments]) -> Job[Moments]:
    """Return the moments of several stretches together."""
    products, entering, leaving = parts[0].products.astype(np.float64), [], [parts[0].leaving]
    for before, part in pairwise(parts):
        products += part.products
        if not np.array_equal(before.entering, part.leaving):  # which cancel where they adjoin
            entering.append(before.entering)
            leaving.append(part.leaving)
        yield 40 * products.size
    edges = np.vstack([*entering, parts[-1].entering]), np.vstack(leaving)
    return Moments(products.astype(np.float32), *edges, sum(part.rows for part in parts))


class Whitening:
    """The covariance of a stretch's rows, for the electrodes in use.

    Its rows are rows of `patterns`, of which it keeps at least the `fewest`. A `firm` one has a
    larger ridge, and so also suits a signal that is only like this one. Its factor is worked out
    when it is first needed. `factorise` does that in steps.
    """

    def __init__(self, sums: Moments, used: Mask, *, fewest: int = 24, firm: bool = False) -> None:
        self.used, self.taps, self._sums = used, sums.products.shape[1] // len(used), sums
        spatial = sums.products[:, : len(used)][used][:, used] / np.float64(max(sums.rows, 1))
        self._floor = _ROUNDING * np.trace(spatial) / len(spatial) + 1e-20
        self.spatial = (spatial + spatial.T) / 2 + self._floor * np.eye(len(spatial))
        self.patterns = _patterns(self.spatial, sums.rows, fewest)
        self.width = self.patterns.shape[1]
        self.size = self.taps * self.width  # of a row
        self.is_firm = firm
        self._factor: Floats | None = None

    def whole(self) -> "Whitening":
        """Return the covariance as other programs take it: firm, and of every pattern."""
        return Whitening(self._sums, self.used, fewest=len(self.used), firm=True)

    @property
    def excess(self) -> float:
        """How much louder than 1 the innovations of a like signal are, by this one's chance fit."""
        return STRIDE * self.size / max(self._sums.rows, 1)

    @cached_property
    def spatial_factor(self) -> np.ndarray:
        """The Cholesky factor of the patterns' covariance."""
        spatial = self.patterns.T @ self.spatial @ self.patterns
        return np.linalg.cholesky(spatial + _FIRM_RIDGE * self._noise * np.eye(self.width))

    @cached_property
    def _noise(self) -> float:
        """The usual electrode's power that the others do not predict."""
        return float(np.median(1 / np.diag(np.linalg.inv(self.spatial))))

    @property
    def factor(self) -> Floats:
        """The covariance's lower Cholesky factor."""
        return complete(self.factorise())

    def factorise(self) -> Job[Floats]:
        """Return the factor."""
        if self._factor is None:
            least = _FIRM_RIDGE if self.is_firm else _LEAST_RIDGE
            share = min(max(_RIDGE_PER_EXCESS * self.excess, least), 1)
            ridge = share * self._noise + self._floor
            yield 10 * len(self.spatial) ** 3
            for _ in range(30):
                upper = yield from self._covariance(ridge)
                if (yield from _factorise(upper)):
                    break
                ridge *= 4
            else:
                upper = np.eye(self.size, dtype=np.float32)  # the samples were absurd
            self._factor = upper.T
        return self._factor

    def invert(self) -> Job[Floats]:
        """Return the inverse of the factor, which whitens a row."""
        factor = yield from self.factorise()
        inverse = np.zeros(factor.shape, np.float32)
        for first in range(0, self.size, _PANEL):
            rows = slice(first, first + _PANEL)
            own = inverse[rows, rows] = lapack.strtri(factor[rows, rows], lower=True)[0]
            before = -own @ factor[rows, :first]
            for left in range(0, first, 4 * _PANEL):
                columns = slice(left, min(left + 4 * _PANEL, first))
                inverse[rows, columns] = before[:, left:] @ inverse[left:first, columns]
            yield _PANEL * first * (0.7 * first + 200) + 2e6
        return inverse

    def predictor(self) -> Job[Floats]:
        """Return what takes a row of all electrodes to the innovation of its last tap."""
        factor, width = (yield from self.factorise()), self.width
        last, solved = np.eye(self.size, width, width - self.size, np.float32), []
        for first in range(0, width, _PANEL // 2):
            some = last[:, first : first + _PANEL // 2]
            solved.append(solve_triangular(factor, some, trans="T", lower=True, check_finite=False))
            yield factor.size * some.shape[1]
        whole = np.hstack(solved)
        # Any rotation of innovations is as white. The one nearest to the electrodes themselves
        # hardly changes when the patterns do, so what was averaged of earlier ones stays valid.
        left, _, right = svd(whole[-width:], check_finite=False)
        yield 60 * width**3
        turned = whole.reshape(self.taps, width, width) @ (left @ right).T
        weights = np.zeros((self.taps * len(self.used), len(self.used)), np.float32)
        weights[np.ix_(np.tile(self.used, self.taps), self.used)] = np.vstack(
            self.patterns @ turned @ self.patterns.T
        )
        yield weights.size * (width + 200)
        return weights

    def solve(self, rows: Floats) -> Floats:
        """Return for each row the filter that finds it, with the least of everything else."""
        return lapack.spotrs(self.factor, rows.T, lower=True)[0].T

    def _covariance(self, ridge: float) -> Job[Floats]:
        """Return its upper triangle. Each row of blocks follows from the one before."""
        sums, width = self._sums, self.width
        edges = self._of_patterns(np.vstack([sums.entering, sums.leaving]))
        signed = (
            edges.T * np.repeat(np.array([1, -1], np.float32), len(edges) // 2) / max(sums.rows, 1)
        )
        upper = np.zeros((self.size, self.size), np.float32)
        first = self._of_patterns(self.patterns.T @ sums.products[self.used])
        upper[:width] = first / max(sums.rows, 1)
        yield sums.products.size * (2 * width + 50)
        for start in range(width, self.size, width):
            above = slice(start - width, start)
            change = signed[above] @ edges[:, above.start :]
            np.add(upper[above, above.start : -width], change, out=upper[start:][:width, start:])
            yield change.size * (60 + len(edges))
        upper[np.diag_indices_from(upper)] += np.float32(ridge)
        return upper

    def _of_patterns(self, rows: Floats) -> Floats:
        values = rows.reshape(-1, len(self.used)).compress(self.used, axis=1)
        return (values @ self.patterns).reshape(len(rows), -1)


def _patterns(spatial: np.ndarray, rows: int, fewest: int) -> Floats:
    """Return a column for each pattern over the electrodes that holds more than their own noise.

    The rest would only add noise to an average of few firings, and work to every step.
    """
    if fewest >= len(spatial):
        return np.eye(len(spatial), dtype=np.float32)
    powers, patterns = eigh(spatial.astype(np.float32), driver="evd", check_finite=False)
    # White noise alone spreads the powers this far above the lowest, but for a few bridges.
    spread = min(math.sqrt(STRIDE * len(powers) / max(rows, 1)), 1)
    noise = powers[len(powers) // 32] * ((1 + spread) / (1 - 0.9 * spread)) ** 2
    count = np.clip(np.count_nonzero(powers > noise), fewest, _MOST_PATTERNS)
    return np.ascontiguousarray(patterns[:, -count:])


def _factorise(upper: Floats) -> Job[bool]:
    """Turn a covariance's upper triangle into its Cholesky factor. Return whether it has one."""
    for first in range(0, len(upper), _PANEL):
        rows = slice(first, first + _PANEL)
        panel = upper[rows, first:] - upper[:first, rows].T @ upper[:first, first:]
        corner, failed = lapack.spotrf(panel[:, :_PANEL])
        if failed or not np.isfinite(corner).all():
            return False
        upper[rows, :first] = 0
        upper[rows, first:] = blas.strsm(1.0, corner, panel.T, side=1, overwrite_b=True).T
        upper[rows, rows] = corner
        yield panel.size * (first + 200) + 2e6
    return True

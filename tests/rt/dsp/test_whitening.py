import numba
import numpy as np
import pytest
from scipy.linalg import solve_toeplitz
from scipy.signal import lfilter

from rt.dsp import whitening
from rt.dsp.vectors import correlate, dot


@numba.njit
def products(left, right, out):
    correlate(left, right, 16, out, out.size)
    return dot(left[3:], right, 24)


def test_vector_kernels_match_numpy():
    left, right = np.random.default_rng(0).normal(size=(2, 60)).astype(np.float32)
    out = np.empty(45, np.float32)
    assert products(left, right, out) == pytest.approx(left[3:27] @ right[:24], abs=1e-5)
    assert out == pytest.approx(np.correlate(left, right[:16]), abs=1e-5)


def test_the_filter_solves_the_normal_equations_and_knows_how_it_changed():
    whitener = np.zeros(1, whitening.WHITENER)[0].view(np.recarray)
    lags = np.arange(whitening.ORDER + 1)
    whitener.correlation[:] = 0.9**lags * np.cos(0.5 * lags)
    whitener.taps[:2], whitener.frames = (1, 0.2), 100
    old = whitener.taps.copy()
    assert whitening.adapt_whitener(whitener)
    floored = whitener.correlation * (1 + whitening._FLOOR * (lags == 0))
    expected = -solve_toeplitz(floored[:-1], floored[1:])
    assert whitener.taps[1:] / whitener.taps[0] == pytest.approx(expected, abs=1e-6)
    assert lfilter(old, 1, whitener.change[::-1])[lags] == pytest.approx(whitener.taps, abs=1e-5)
    assert not whitening.adapt_whitener(whitener)

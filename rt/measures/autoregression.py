"""Autoregressive models, x(n) = -Σ a(k)·x(n-k) + e(n), and their spectra.

Signals have no missing samples and no offset.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class ArModel(NamedTuple):
    """The coefficients a(1) to a(p), and the variance of e."""

    coefficients: NDArray[np.float64]
    variance: float


def fit_covariance(samples: ArrayLike, order: int) -> ArModel:
    """Fit by the covariance method: least squares over the samples that have a whole past."""
    signal = np.asarray(samples, dtype=np.float64)
    rows = np.lib.stride_tricks.sliding_window_view(signal, order + 1)
    past, present = rows[:, -2::-1], rows[:, -1]
    coefficients = np.linalg.lstsq(past, -present)[0].astype(np.float64)
    return ArModel(coefficients, float(np.mean((present + past @ coefficients) ** 2)))


def fit_burg(samples: ArrayLike, max_order: int) -> list[ArModel]:
    """Fit by Burg's method, which passes through every order. Returns those from 1 up."""
    forward = backward = np.asarray(samples, dtype=np.float64)
    model = ArModel(np.empty(0), float(np.mean(forward**2)))
    models = []
    for _ in range(max_order):
        forward, backward = forward[1:], backward[:-1]
        energy = forward @ forward + backward @ backward
        reflection = float(-2 * (forward @ backward) / energy) if energy else 0.0
        forward, backward = forward + reflection * backward, backward + reflection * forward
        earlier = model.coefficients
        coefficients = np.append(earlier + reflection * earlier[::-1], reflection)
        model = ArModel(coefficients, model.variance * (1 - reflection**2))
        models.append(model)
    return models


def best_by_aic(models: list[ArModel], sample_count: int) -> ArModel:
    """Return the model with the least Akaike criterion, N·ln(variance) + 2·order."""
    variances = np.maximum([model.variance for model in models], np.finfo(float).tiny)
    orders = np.array([len(model.coefficients) for model in models])
    return models[int(np.argmin(sample_count * np.log(variances) + 2 * orders))]


def ar_spectrum(model: ArModel, frequencies_hz: ArrayLike, rate_hz: float) -> NDArray[np.float64]:
    """Return the model's one-sided power density, which integrates to the signal's variance."""
    lags = np.arange(1, len(model.coefficients) + 1)
    phases = np.exp(-2j * np.pi * np.outer(np.asarray(frequencies_hz) / rate_hz, lags))
    return 2 * model.variance / rate_hz / np.abs(1 + phases @ model.coefficients) ** 2

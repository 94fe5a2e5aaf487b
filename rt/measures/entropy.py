"""Multiscale entropy of surface EMG at 1 kHz (Istenič et al. 2010, section 2.4)."""

from collections.abc import Sequence
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

Wavelet = Literal["haar", "morl", "mexh", "db8"]

SCALES = (2, 4, 8, 16, 32, 64, 128, 256)
BINS = 1000


def wavelet_transform(samples: ArrayLike, wavelet: Wavelet = "haar") -> NDArray[np.float64]:
    """Equation 1: the continuous wavelet transform, one row for each of `SCALES`."""
    signal = np.asarray(samples, dtype=np.float64)
    kernels = [_kernel(wavelet, scale) for scale in SCALES]
    rows = [np.correlate(signal, kernel, "full")[(len(kernel) - 1) // 2 :] for kernel in kernels]
    return np.array([row[: len(signal)] for row in rows])


def shannon_entropy(values: NDArray[np.floating], low: float, high: float) -> float:
    """Equation 2: the entropy in bits of the values' histogram over 1,000 bins."""
    counts = np.histogram(values, BINS, (low, high))[0]
    shares = counts[counts > 0] / counts.sum()
    return float(shares @ np.log2(1 / shares))


def multiscale_entropy(
    contractions: Sequence[ArrayLike], wavelet: Wavelet = "haar"
) -> NDArray[np.float64]:
    """Return the entropy of each of one subject's contractions (rows) at each scale (columns).

    All share one set of bins, over the whole range of their transforms: so the figures tell how
    full and how strong each is against the strongest, whatever the gain. No sample may be missing.
    """
    transforms = [wavelet_transform(samples, wavelet) for samples in contractions]
    low, high = min(map(np.min, transforms)), max(map(np.max, transforms))
    return np.array([[shannon_entropy(row, low, high) for row in rows] for rows in transforms])


@cache
def _kernel(wavelet: Wavelet, scale: int) -> NDArray[np.float64]:
    """Return ψ(t/a)/√a, integrated over each sample. PyWavelets' own CWT has no Haar or db8."""
    if wavelet == "haar":
        return np.repeat([1.0, -1.0], scale // 2) / np.sqrt(scale)
    import pywt

    integral, positions = pywt.integrate_wavelet(wavelet, precision=14)[-2:]
    edges = positions[0] + np.arange(round(np.ptp(positions) * scale) + 1) / scale
    return np.sqrt(scale) * np.diff(np.interp(edges, positions, integral))

"""The average of a unit's discharges."""

import numpy as np
from numpy.typing import NDArray


def trimmed_average(sweeps: NDArray[np.floating]) -> NDArray[np.float64]:
    """Average discharges, leaving out at each sample the values beyond one SD of its mean.

    This is section II-E of Christodoulou and Pattichis (1999). Each sweep's own offset is taken
    out first: a wandering baseline would otherwise decide which sweeps count.

    Parameters
    ----------
    sweeps
        One row per discharge, aligned. NaN is missing signal.

    Returns
    -------
    One value per column; 0 where every sweep is missing.
    """
    values = np.array(sweeps, dtype=np.float32)
    known = np.isfinite(values)
    if not known.all():
        values[~known] = 0
    weights = known.astype(np.float32)
    values -= _mean(values.T, weights.T)[:, None]
    squares = values - _mean(values, weights)
    squares *= squares
    # Two values lie exactly one SD from their mean: rounding must not drop them.
    known &= squares <= 1.001 * _mean(squares, weights)
    np.copyto(weights, known)
    return _mean(values, weights).astype(np.float64)


def _mean(values: NDArray[np.float32], weights: NDArray[np.float32]) -> NDArray[np.float32]:
    counts = np.ones(len(weights), np.float32) @ weights
    return np.einsum("ij,ij->j", values, weights) / np.maximum(counts, 1)

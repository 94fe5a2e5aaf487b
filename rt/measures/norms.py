"""Reference values from healthy people's MUAPs. See docs/how-to/norms.md."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rt.measures.reference import Limits
from rt.measures.summary import TOLERATED_OUTLIERS, WANTED_MUAPS

FEWEST_SUBJECTS = 3  # for anything but a mean
ENOUGH_SUBJECTS = 20
OUTLIER_REACH_SD = 2.5  # more than 2, since every muscle is held against fourteen limits

_COUNTS = ("phases", "turns")
_LINEAR = ("size_index", *_COUNTS)  # the others are skewed, and go by their logarithms

Subject = Sequence[Sequence[float]]  # the values of each of one person's muscles: sides or visits


def healthy_limits(parameter: str, subjects: Sequence[Subject]) -> Limits:
    """Return the limits of one field of `MuapParameters`. Each subject weighs the same.

    A muscle is marked from its third outlier in 20. So `low` and `high` bound what the third
    lowest and the third highest of 20 MUAPs are in healthy muscles.
    """
    muscles = [np.asarray(values, dtype=np.float64) for subject in subjects for values in subject]
    weights = np.array([1 / len(subject) for subject in subjects for _ in subject])
    mean, sd = _mean_and_sd(np.array([[values.mean()] for values in muscles]), weights)
    if len(subjects) < FEWEST_SUBJECTS:
        return Limits(mean=mean, subjects=len(subjects))
    if parameter not in _LINEAR:
        muscles = [np.log(np.maximum(values, 0.01)) for values in muscles]
    shares, bounds = _third_lowest_shares(), []
    for side, own in (-1, shares), (1, 1 - shares):
        third, scatter = _mean_and_sd(np.array([np.quantile(v, own) for v in muscles]), weights)
        bound = third + side * OUTLIER_REACH_SD * scatter * math.sqrt(1 + 1 / len(subjects))
        bounds.append(bound if parameter in _LINEAR else math.exp(bound))
    if parameter in _COUNTS:
        return Limits(mean=mean, sd=sd, high=math.ceil(bounds[1]), subjects=len(subjects))
    return Limits(mean=mean, sd=sd, low=bounds[0], high=bounds[1], subjects=len(subjects))


def _third_lowest_shares() -> NDArray[np.float64]:
    """Return equally likely places, in a muscle's distribution, of the third lowest of 20."""
    from scipy.special import betaincinv

    rank = TOLERATED_OUTLIERS + 1
    return betaincinv(rank, WANTED_MUAPS + 1 - rank, (np.arange(25) + 0.5) / 25)


def _mean_and_sd(rows: NDArray[np.float64], weights: NDArray[np.float64]) -> tuple[float, float]:
    """Each row is a muscle's, and a subject's weights add up to 1."""
    mean = np.average(rows.mean(axis=1), weights=weights)
    between = weights @ (rows.mean(axis=1) - mean) ** 2 / max(weights.sum() - 1, 1)
    return float(mean), math.sqrt(between + np.average(rows.var(axis=1), weights=weights))

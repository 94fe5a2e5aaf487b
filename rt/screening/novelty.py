"""Recognising signal unlike anything that a model was trained on."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from rt.screening.classifiers.base import Floats, squared_distances
from rt.screening.features import Rows

MOST_ROWS = 1000
USUAL_SHARE = 0.95
MARGIN = 1.25


class Novelty(NamedTuple):
    """Compares rows with the nearest training rows, in standard deviations of each feature."""

    centre: Floats
    spread: Floats
    reference: Floats
    limit: Floats  # a little more than training subjects lie from each other

    @classmethod
    def learn(cls, subjects: Sequence[Rows], centre: Floats, spread: Floats) -> Self:
        """Find how far a subject's rows usually lie from those of everybody else."""
        owners = np.repeat(np.arange(len(subjects)), [len(rows) for rows in subjects])
        kept = np.unique(np.linspace(0, len(owners) - 1, MOST_ROWS, dtype=int))
        spread = np.where(spread > 1e-9, spread, 1.0)
        reference = np.nan_to_num((np.concatenate(subjects)[kept] - centre) / spread)
        distances = squared_distances(reference, reference)
        distances[owners[kept, None] == owners[kept]] = np.inf
        limit = MARGIN * np.quantile(np.sqrt(distances.min(axis=1)), USUAL_SHARE)
        return cls(centre, spread, reference, np.array(max(limit, 1e-9)))

    def of(self, rows: Rows) -> float:
        """Return the distance of a subject's typical row against the limit: over 1 is too far."""
        scores = np.nan_to_num((rows - self.centre) / self.spread)
        nearest = np.sqrt(squared_distances(scores, self.reference).min(axis=1))
        return float(np.median(nearest) / self.limit)

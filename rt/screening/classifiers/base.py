"""What the classifiers have in common."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin

Floats = NDArray[np.float64]


class Examples(NamedTuple):
    """Training rows, each with its class from 0, its weight, and its subject."""

    rows: Floats
    labels: NDArray[np.intp]
    weights: Floats
    subjects: NDArray[np.intp]

    def where(self, chosen: NDArray[np.bool_]) -> "Examples":
        """Return some of the examples."""
        return Examples(
            self.rows[chosen], self.labels[chosen], self.weights[chosen], self.subjects[chosen]
        )


class Classifier(ClassifierMixin, BaseEstimator):
    """Subclasses learn arrays in `_learn`, and give each class a score in `_scores`."""

    def fit(
        self,
        rows: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Learn. `groups` names each row's subject, which inner tuning then keeps together."""
        self.classes_, labels = np.unique(y, return_inverse=True)
        weights = np.ones(len(labels)) if sample_weight is None else np.asarray(sample_weight)
        subjects = np.arange(len(labels)) if groups is None else np.asarray(groups)
        self._learn(Examples(np.asarray(rows, dtype=np.float64), labels, weights, subjects))
        return self

    def predict_proba(self, rows: ArrayLike) -> Floats:
        """Return the softmax of the scores: it ranks the classes, but is not calibrated."""
        return softmax(self._scores(np.asarray(rows, dtype=np.float64)), axis=1)

    def predict(self, rows: ArrayLike) -> NDArray:
        """Return the class with the highest score."""
        return self.classes_[self.predict_proba(rows).argmax(axis=1)]

    def _learn(self, examples: Examples) -> None:
        raise NotImplementedError

    def _scores(self, rows: Floats) -> Floats:
        raise NotImplementedError


def squared_distances(rows: Floats, others: Floats) -> Floats:
    """Return the squared Euclidean distance from each row to each of the others."""
    lengths = np.square(rows).sum(axis=1)[:, None] + np.square(others).sum(axis=1)
    return np.maximum(lengths - 2 * rows @ others.T, 0)

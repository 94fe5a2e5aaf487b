"""A classifier whose samples are people, so that no split can put one on both sides."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.utils.validation import has_fit_parameter

from rt.screening.features import Rows, Scaling

MOST_DEVIATIONS = 3.0  # one wild feature must not outvote the others
LEAST_PROBABILITY = 1e-3  # nor one row the others


class SubjectClassifier(ClassifierMixin, BaseEstimator):
    """Scales each subject's rows, classifies them, and pools the answers.

    Every class weighs the same in training, and within it every subject, however many rows it
    has. A missing feature counts as the training median.

    Parameters
    ----------
    classifier
        Any scikit-learn classifier with `predict_proba`.
    """

    def __init__(self, classifier: BaseEstimator, scaling: Scaling = "standard") -> None:
        self.classifier = classifier
        self.scaling = scaling

    def fit(self, subjects: Sequence[Rows], y: ArrayLike) -> Self:
        """Learn from one array of rows, and one label, for each subject."""
        self.classes_, labels, members = np.unique(y, return_inverse=True, return_counts=True)
        counts = np.array([len(rows) for rows in subjects])
        groups = np.repeat(np.arange(len(subjects)), counts)
        weights = (members.mean() / members[labels] / counts)[groups]
        rows = np.concatenate(subjects)
        self.centre_, self.spread_ = np.transpose([_centre_and_spread(one) for one in rows.T])
        self.origin_, self.unit_ = np.zeros_like(self.centre_), np.ones_like(self.centre_)
        if self.scaling == "standard":
            self.origin_, self.unit_ = self.centre_, self.spread_
        elif self.scaling == "range":
            tame = self.scaled(rows)
            self.origin_, self.unit_ = tame.min(axis=0), np.ptp(tame, axis=0)
        self.unit_ = np.where(self.unit_ > 1e-9, self.unit_, 1.0)

        extras = {"sample_weight": weights, "groups": groups}
        taken = {name: extras[name] for name in extras if has_fit_parameter(self.classifier, name)}
        self.fitted_ = clone(self.classifier).fit(self.scaled(rows), labels[groups], **taken)
        return self

    def scaled(self, rows: Rows) -> Rows:
        """Return rows as the classifier sees them."""
        reach = MOST_DEVIATIONS * self.spread_
        offsets = np.clip(np.nan_to_num(rows - self.centre_), -reach, reach)
        return (self.centre_ + offsets - self.origin_) / self.unit_

    def predict_proba(self, subjects: Sequence[Rows]) -> NDArray[np.float64]:
        """Return, for each subject, the geometric mean of its rows' probabilities."""
        probabilities = [self.fitted_.predict_proba(self.scaled(rows)) for rows in subjects]
        pooled = [np.log(rows + LEAST_PROBABILITY).mean(axis=0) for rows in probabilities]
        return softmax(pooled, axis=1)

    def predict(self, subjects: Sequence[Rows]) -> NDArray:
        """Return each subject's likeliest class."""
        return self.classes_[self.predict_proba(subjects).argmax(axis=1)]


def _centre_and_spread(feature: NDArray[np.float64]) -> tuple[float, float]:
    """Return the median, and a standard deviation that a few outliers cannot inflate."""
    known = feature[np.isfinite(feature)]
    if not known.size:
        return 0.0, 0.0
    low, median, high = np.quantile(known, [0.1, 0.5, 0.9])
    return median, (high - low) / 2.563 or known.std()

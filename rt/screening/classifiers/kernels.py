"""Classifiers that compare a row with training rows through a Gaussian."""

from itertools import combinations

import numpy as np
from scipy.special import logsumexp
from sklearn.svm import SVC

from rt.screening.classifiers.base import Classifier, Examples, Floats, squared_distances

SPREADS = 2.0 ** np.arange(0, -5.5, -0.5)  # of the typical distance between rows


class RadialSvm(Classifier):
    """Istenič et al. (2010), section 2.5: LIBSVM's C-SVC, one class against one, by votes."""

    def __init__(self, gamma: float = 2**-4, c: float = 2**10) -> None:
        self.gamma = gamma
        self.c = c

    def _learn(self, examples: Examples) -> None:
        pairs = list(combinations(range(len(self.classes_)), 2))
        duals = np.zeros((len(examples.rows), len(pairs)))
        self.intercept_ = np.zeros(len(pairs))
        for column, pair in enumerate(pairs):
            members = np.flatnonzero(np.isin(examples.labels, pair))
            rows, labels, weights, _ = (values[members] for values in examples)
            machine = SVC(C=self.c, gamma=self.gamma).fit(rows, labels, weights)
            duals[members[machine.support_], column] = machine.dual_coef_[0]
            self.intercept_[column] = machine.intercept_[0]
        support = duals.any(axis=1)
        self.vectors_, self.duals_ = examples.rows[support], duals[support]
        self.gamma_ = np.array(self.gamma)  # a model's file must not depend on the default

    def _scores(self, rows: Floats) -> Floats:
        kernel = np.exp(-self.gamma_ * squared_distances(rows, self.vectors_))
        decisions = kernel @ self.duals_ + self.intercept_
        votes, margins = np.zeros((2, len(self.classes_), len(rows)))
        for column, (first, second) in enumerate(combinations(range(len(self.classes_)), 2)):
            decision = decisions[:, column]
            votes[[first, second]] += [decision <= 0, decision > 0]
            margins[[first, second]] += [-decision, decision]
        return (votes + margins / (3 * (np.abs(margins) + 1))).T  # margins only break ties


class ProbabilisticNetwork(Classifier):
    """El-Nashar et al. (1999), equation 10: a Gaussian on every training row.

    Unless `sigma` is given, it is the one that best classifies each training subject by the rest.
    """

    def __init__(self, sigma: float | None = None) -> None:
        self.sigma = sigma

    def _learn(self, examples: Examples) -> None:
        self.patterns_ = examples.rows
        shares = np.eye(len(self.classes_))[examples.labels] * examples.weights[:, None]
        self.shares_ = shares / shares.sum(axis=0)
        self.sigma_ = np.array(self.sigma or self._best_sigma(examples))

    def _scores(self, rows: Floats) -> Floats:
        return self._log_densities(squared_distances(rows, self.patterns_), float(self.sigma_))

    def _log_densities(self, distances: Floats, sigma: float) -> Floats:
        exponents = -distances / (2 * sigma**2)
        columns = [
            logsumexp(exponents[:, shares > 0] + np.log(shares[shares > 0]), axis=1)
            for shares in self.shares_.T
        ]
        return np.transpose(columns)

    def _best_sigma(self, examples: Examples) -> float:
        stride = 1 + len(examples.rows) // 500
        tried = examples.where(np.arange(len(examples.rows)) % stride == 0)
        distances = squared_distances(tried.rows, self.patterns_)
        sigmas = SPREADS * (np.sqrt(distances.mean()) or 1.0)
        distances[tried.subjects[:, None] == examples.subjects] = np.inf
        guesses = [self._log_densities(distances, sigma).argmax(axis=1) for sigma in sigmas]
        return float(sigmas[np.argmax((np.array(guesses) == tried.labels) @ tried.weights)])

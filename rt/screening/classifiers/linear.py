"""Linear classifiers, fitted by scikit-learn."""

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression

from rt.screening.classifiers.base import Classifier, Examples, Floats


class _Linear(Classifier):
    def _keep(self, fitted: LogisticRegression | LinearDiscriminantAnalysis) -> None:
        self.coef_, self.intercept_ = fitted.coef_, fitted.intercept_

    def _scores(self, rows: Floats) -> Floats:
        scores = rows @ self.coef_.T + self.intercept_
        return np.c_[np.zeros(len(rows)), scores] if len(self.coef_) == 1 else scores


class Logistic(_Linear):
    """Logistic regression with a ridge penalty, which grows as `c` falls."""

    def __init__(self, c: float = 0.05) -> None:
        self.c = c

    def _learn(self, examples: Examples) -> None:
        regression = LogisticRegression(C=self.c, max_iter=2000)
        self._keep(regression.fit(examples.rows, examples.labels, examples.weights))


class FisherDiscriminant(_Linear):
    """El-Nashar et al. (1999), equation 4, with the threshold midway between the classes.

    With fewer rows than features the covariance is singular, and its pseudo-inverse serves.
    """

    def _learn(self, examples: Examples) -> None:
        priors = np.full(len(self.classes_), 1 / len(self.classes_))
        self._keep(LinearDiscriminantAnalysis(priors=priors).fit(examples.rows, examples.labels))

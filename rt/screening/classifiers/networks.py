"""Networks with one hidden layer, trained on squared error and stopped early.

Both follow Subasi et al. (2006) in their targets of 0.1 and 0.9, and El-Nashar et al. (1999) in
training by conjugate gradients until subjects that were set aside stop improving.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit

from rt.screening.classifiers.base import Classifier, Examples, Floats, squared_distances

Weights = dict[str, Floats]
Backward = Callable[[Floats], Weights]  # from the gradient at the outputs to that of the weights

VALIDATION_SHARE = 0.25
MAX_ITERATIONS = 400
PATIENCE = 40
MORLET_FREQUENCY = 1.75
SCORE_GAIN = 5.0  # outputs of 0.9 and 0.1 then stand for odds of about 50 to 1


class _Network(Classifier):
    def __init__(self, hidden: int = 50, random_state: int = 0) -> None:
        self.hidden = hidden
        self.random_state = random_state

    def initial_weights(self, rows: Floats, outputs: int, rng: np.random.Generator) -> Weights:
        """Return the weights from which training starts."""
        raise NotImplementedError

    def forward(self, weights: Weights, rows: Floats) -> tuple[Floats, Backward]:
        """Return the outputs, and the function that propagates their errors back."""
        raise NotImplementedError

    def _learn(self, examples: Examples) -> None:
        rng = np.random.default_rng(self.random_state)
        # The biases could absorb this shift, but gradient descent is far slower without it.
        self.centre_ = examples.rows.mean(axis=0)
        examples = examples._replace(rows=examples.rows - self.centre_)
        aside = _set_aside(examples, rng)
        training = examples.where(~aside)
        validation = examples.where(aside) if aside.any() else training
        initial = self.initial_weights(training.rows, len(self.classes_), rng)
        bounds = np.cumsum([array.size for array in initial.values()])[:-1]

        def unpack(vector: Floats) -> Weights:
            parts = zip(initial, np.split(vector, bounds), strict=True)
            return {name: part.reshape(initial[name].shape) for name, part in parts}

        def cost(vector: Floats, batch: Examples) -> tuple[float, Floats]:
            """Subasi et al., equation 8, and its gradient."""
            outputs, backward = self.forward(unpack(vector), batch.rows)
            errors = outputs - (0.1 + 0.8 * np.eye(len(self.classes_))[batch.labels])
            weighted = errors * (batch.weights / batch.weights.sum())[:, None]
            gradients = backward(weighted)
            return np.sum(errors * weighted) / 2, np.concatenate(
                [gradients[name].ravel() for name in initial]
            )

        best = np.concatenate([array.ravel() for array in initial.values()])
        costs: list[float] = []

        def keep_best(vector: Floats) -> None:
            nonlocal best
            costs.append(cost(vector, validation)[0])
            waited = len(costs) - 1 - np.argmin(costs)
            if waited == 0:
                best = vector.copy()
            elif waited >= PATIENCE:
                raise StopIteration

        options = {"maxiter": MAX_ITERATIONS}
        minimize(cost, best, (training,), "CG", jac=True, callback=keep_best, options=options)
        self.__dict__.update(unpack(best))

    def _scores(self, rows: Floats) -> Floats:
        return SCORE_GAIN * self.forward(self.__dict__, rows - self.centre_)[0]


class BackpropNetwork(_Network):
    """Sigmoid nodes in both layers."""

    def initial_weights(self, rows: Floats, outputs: int, rng: np.random.Generator) -> Weights:
        spread = np.sqrt(rows.var(axis=0).sum()) or 1.0
        return {
            "inner_": rng.normal(0, 0.3 / spread, (rows.shape[1], self.hidden)),
            "inner_bias_": np.zeros(self.hidden),
            "outer_": rng.normal(0, 1 / np.sqrt(self.hidden), (self.hidden, outputs)),
            "outer_bias_": np.zeros(outputs),
        }

    def forward(self, weights: Weights, rows: Floats) -> tuple[Floats, Backward]:
        hidden = expit(rows @ weights["inner_"] + weights["inner_bias_"])
        outputs = expit((hidden - 0.5) @ weights["outer_"] + weights["outer_bias_"])

        def backward(errors: Floats) -> Weights:
            at_output = errors * outputs * (1 - outputs)
            at_hidden = at_output @ weights["outer_"].T * hidden * (1 - hidden)
            return {
                "inner_": rows.T @ at_hidden,
                "inner_bias_": at_hidden.sum(axis=0),
                "outer_": (hidden - 0.5).T @ at_output,
                "outer_bias_": at_output.sum(axis=0),
            }

        return outputs, backward


class WaveletNetwork(_Network):
    """Subasi et al. (2006), equations 7 and 11: radial Morlet nodes beside linear terms.

    Each node has a translation and a dilation, and both are trained.
    """

    def initial_weights(self, rows: Floats, outputs: int, rng: np.random.Generator) -> Weights:
        spread = np.sqrt(rows.var(axis=0).sum()) or 1.0
        return {
            "translations_": rows[rng.choice(len(rows), self.hidden)],
            "log_dilations_": np.log(spread) + rng.uniform(-0.7, 0.7, self.hidden),
            "outer_": np.zeros((self.hidden, outputs)),
            "direct_": np.zeros((rows.shape[1], outputs)),
            "bias_": np.full(outputs, 0.1 + 0.8 / outputs),
        }

    def forward(self, weights: Weights, rows: Floats) -> tuple[Floats, Backward]:
        translations, narrowness = weights["translations_"], np.exp(-2 * weights["log_dilations_"])
        squares = squared_distances(rows, translations) * narrowness
        phases, envelope = MORLET_FREQUENCY * np.sqrt(squares), np.exp(-squares / 2)
        wavelets = np.cos(phases) * envelope
        outputs = wavelets @ weights["outer_"] + rows @ weights["direct_"] + weights["bias_"]

        def backward(errors: Floats) -> Weights:
            slopes = -(MORLET_FREQUENCY**2 * np.sinc(phases / np.pi) * envelope + wavelets) / 2
            at_squares = errors @ weights["outer_"].T * slopes
            pulls = 2 * at_squares * narrowness
            return {
                "translations_": pulls.sum(axis=0)[:, None] * translations - pulls.T @ rows,
                "log_dilations_": -2 * (at_squares * squares).sum(axis=0),
                "outer_": wavelets.T @ errors,
                "direct_": rows.T @ errors,
                "bias_": errors.sum(axis=0),
            }

        return outputs, backward


def _set_aside(examples: Examples, rng: np.random.Generator) -> NDArray[np.bool_]:
    """Choose the rows of a quarter of each class's subjects, but never its only one."""
    chosen = []
    for label in np.unique(examples.labels):
        subjects = rng.permutation(np.unique(examples.subjects[examples.labels == label]))
        chosen += list(subjects[1:][: max(1, round(VALIDATION_SHARE * len(subjects)))])
    return np.isin(examples.subjects, chosen)

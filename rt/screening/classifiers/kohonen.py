"""The labelled two-dimensional feature map of El-Nashar et al. (1999), section IV-C."""

import numpy as np
from numpy.typing import NDArray

from rt.screening.classifiers.base import Classifier, Examples, Floats, squared_distances

INITIAL_GAIN = 0.9
FINAL_RADIUS = 0.3  # in nodes


class KohonenMap(Classifier):
    """A square map of `side` nodes. The paper shows 18 patterns 1,000 times, hence `steps`."""

    def __init__(self, side: int = 6, steps: int = 18_000, random_state: int = 0) -> None:
        self.side = side
        self.steps = steps
        self.random_state = random_state

    def winners(self, rows: Floats) -> NDArray[np.intp]:
        """Return the node that responds most to each row. Nodes are counted row by row."""
        return squared_distances(rows, self.nodes_).argmin(axis=1)

    def _learn(self, examples: Examples) -> None:
        rng = np.random.default_rng(self.random_state)
        rows, shares = examples.rows, examples.weights / examples.weights.sum()
        places = np.indices((self.side, self.side), dtype=float).reshape(2, -1).T
        apart = squared_distances(places, places)
        nodes = rows[rng.choice(len(rows), len(places))]
        gains = np.linspace(INITIAL_GAIN, 0, self.steps)
        radii = np.geomspace(self.side / 2, FINAL_RADIUS, self.steps)
        shown = rng.choice(len(rows), self.steps, p=shares)
        for index, gain, radius in zip(shown, gains, radii, strict=True):
            errors = rows[index] - nodes
            winner = np.einsum("ij,ij->i", errors, errors).argmin()
            nodes += gain * np.exp(apart[winner] / (-2 * radius**2))[:, None] * errors
        self.nodes_ = nodes

        # A node takes the class of the rows it wins; one that wins none, that of its nearest row.
        votes = np.zeros((len(nodes), len(self.classes_)))
        np.add.at(votes, (self.winners(rows), examples.labels), shares)
        nearest = examples.labels[squared_distances(nodes, rows).argmin(axis=1)]
        self.node_labels_ = np.where(votes.any(axis=1), votes.argmax(axis=1), nearest)

    def _scores(self, rows: Floats) -> Floats:
        """The winning node's class comes first, and the others by their nearest node."""
        distances = np.sqrt(squared_distances(rows, self.nodes_))
        owned = self.node_labels_ == np.arange(len(self.classes_))[:, None]
        farthest = distances.max(axis=1)[:, None, None]
        return -np.where(owned, distances[:, None], 2 * farthest).min(axis=2)

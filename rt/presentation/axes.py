"""An axis of a plot, whatever it is drawn with."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rt.presentation.scales import log_ticks, ticks


class Axis(NamedTuple):
    """A range of values."""

    low: float
    high: float
    logarithmic: bool = False

    def share(self, value: ArrayLike) -> NDArray[np.float64]:
        """Return how far along the axis values lie: 0 at its low end and 1 at its high end."""
        values = np.asarray(value, dtype=np.float64)
        if self.logarithmic:
            return np.log(np.maximum(values / self.low, 1)) / np.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)

    def ticks(self, most: float) -> list[float]:
        """Return the round values to label, with about `most` spaces between them or fewer."""
        if self.logarithmic:
            return log_ticks(self.low, self.high, most)
        return ticks(self.low, self.high, most)

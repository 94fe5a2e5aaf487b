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
        low, high = np.log10(self[:2]) if self.logarithmic else self[:2]
        return (self.place(value) - low) / (high - low)

    def ticks(self, most: float) -> list[float]:
        """Return the round values to label, with about `most` spaces between them or fewer."""
        if self.logarithmic:
            return log_ticks(self.low, self.high, most)
        return ticks(self.low, self.high, most)

    def place(self, value: ArrayLike) -> NDArray[np.float64]:
        """Return values on a linear scale: themselves, or their logarithms."""
        values = np.asarray(value, dtype=np.float64)
        return np.log10(np.maximum(values, self.low)) if self.logarithmic else values

"""The gain of the trace, which follows the signal until the examiner sets it."""

import numpy as np

from rt.presentation.scales import step_above
from rt.scope.model.history import History

HALF_HEIGHT = 4  # divisions
_PIECES, _PIECE_S = 12, 0.25
_QUIETEST_UV = 50.0  # at which resting muscle is watched; noise should not fill the screen


class Gain:
    """Amplitude per division, in 1-2-5 steps."""

    def __init__(self) -> None:
        self.per_division = 100.0
        self.automatic = True

    def step(self, by: int) -> None:
        """Move by some steps, and stay there."""
        self.per_division = min(max(step_above(self.per_division, by), 1e-12), 1e12)
        self.automatic = False

    def follow(self, history: History, *, calibrated: bool) -> None:
        """Fit the last seconds, but neither chase one artefact nor waver between two steps."""
        if not self.automatic:
            return
        piece = history.index(_PIECE_S)
        pieces = history.read(history.end - _PIECES * piece, history.end).reshape(_PIECES, piece)
        peaks = np.fmax.reduce(np.abs(pieces), axis=1)
        peaks = np.sort(peaks[peaks > 0])
        if peaks.size == 0:
            return
        needed = float(peaks[peaks.size // 2]) / HALF_HEIGHT
        floor = _QUIETEST_UV if calibrated else 0
        if needed > 1.1 * self.per_division:
            self.per_division = step_above(needed)
        else:
            self.per_division = min(self.per_division, step_above(max(1.1 * needed, floor)))

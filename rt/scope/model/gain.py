"""The gain of the trace, which follows the signal until the examiner sets it."""

import numpy as np

from rt.presentation.scales import step_above
from rt.scope.model.history import History

HALF_HEIGHT = 4  # divisions
_PIECES, _PIECE_S = 12, 0.25
_OVERSHOOT = 1.2  # the usual peak may leave the graticule by this much
_QUIETEST_UV = 100.0  # gives the 50 µV/div at which resting muscle is watched


class Gain:
    """Amplitude per division, in 1-2-5 steps.

    Attributes
    ----------
    peak
        How far the signal usually reaches from zero. It changes seldom, and then by a good step.
    """

    def __init__(self) -> None:
        self.per_division = 100.0
        self.automatic = True
        self.peak = 0.0

    def step(self, by: int) -> None:
        """Move by some steps, and stay there."""
        self.per_division = min(max(step_above(self.per_division, by), 1e-12), 1e12)
        self.automatic = False

    def follow(self, history: History, *, calibrated: bool) -> None:
        """Fit the last seconds, but neither chase one artefact nor waver between two steps."""
        piece = history.index(_PIECE_S)
        pieces = history.read(history.end - _PIECES * piece, history.end).reshape(_PIECES, piece)
        peaks = np.fmax.reduce(np.abs(pieces), axis=1)
        peaks = np.sort(peaks[peaks > 0])
        if peaks.size == 0:
            return
        peak = max(float(peaks[peaks.size // 2]), _QUIETEST_UV if calibrated else 0)
        if not 0.75 * self.peak < peak < 1.25 * self.peak:
            self.peak = peak
        needed = peak / HALF_HEIGHT
        if (
            self.automatic
            and not step_above(self.per_division, -1) < needed < _OVERSHOOT * self.per_division
        ):
            self.per_division = step_above(needed / _OVERSHOOT)

"""How hard a muscle works, from surface EMG: the start and end of contractions, and the MVC."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

FRAME_S = 0.01  # onsets are timed to a frame, more finely than the envelope is published
ENVELOPE_FRAMES = 10
REST_FRAMES = 50
REST_MEMORY = 1200  # stretches of REST_FRAMES: ten minutes
ONSET_RATIO, OFFSET_RATIO = 3.0, 2.0  # of the resting RMS
RELAXED_SHARE = 1 / 20  # of a contraction's mean envelope: below it lies rest, however loud
HOLD_FRAMES = 25  # longer than a heartbeat or a single twitch stays in the envelope
MVC_WINDOW_S = 1.0


class Transition(NamedTuple):
    """A contraction began (`active`) or ended, at a sample counted from the tracker's first."""

    sample: int
    active: bool


class EffortTracker:
    """Finds the contractions of one channel, however it is cut up.

    The envelope is the RMS of the last 100 ms. A contraction begins where it passes three times
    the resting RMS, which is that of the quietest half second of the last ten minutes. So one that
    is under way at the first sample has no onset. Transitions are known 250 ms late.
    """

    def __init__(self, rate_hz: float) -> None:
        self.frame_samples = max(1, round(FRAME_S * rate_hz))
        self.active = False
        self.rest_rms: float | None = None
        self._pending = np.empty(0)
        self._powers: deque[float] = deque(maxlen=REST_FRAMES)
        self._rests: deque[float] = deque(maxlen=REST_MEMORY)
        self._frames = 0
        self._held = 0
        self._effort, self._effort_frames = 0.0, 0  # the mean envelope of this contraction

    def push(self, samples: ArrayLike) -> list[Transition]:
        """Take high-passed samples, NaN where missing."""
        pending = np.concatenate([self._pending, np.asarray(samples, dtype=np.float64)])
        whole = len(pending) - len(pending) % self.frame_samples
        frames, self._pending = pending[:whole].reshape(-1, self.frame_samples), pending[whole:]
        transitions = []
        for power in np.square(frames).mean(axis=1).tolist():
            self._powers.append(power)
            self._frames += 1
            recent = list(self._powers)[-ENVELOPE_FRAMES:]
            if self._frames % REST_FRAMES == 0:
                self._update_rest()
            if self._changes_state(math.sqrt(sum(recent) / len(recent))):
                # The envelope rises as soon as activity enters its window, and falls as it leaves.
                frame = self._frames - HOLD_FRAMES - (0 if self.active else ENVELOPE_FRAMES - 1)
                transitions.append(Transition(frame * self.frame_samples, self.active))
        return transitions

    def _update_rest(self) -> None:
        powers = np.array(self._powers)
        if powers.min() > 1e-4 * powers.max():  # not a gap, a flat line, or the decay into one
            self._rests.append(math.sqrt(powers.mean()))
            self.rest_rms = min(self._rests)

    def _changes_state(self, level: float) -> bool:
        if self.rest_rms is None:
            return False
        quiet = OFFSET_RATIO * self.rest_rms
        if self.active:
            crossed = level < max(quiet, RELAXED_SHARE * self._effort)
            if not crossed and math.isfinite(level):
                self._effort_frames += 1
                self._effort += (level - self._effort) / self._effort_frames
        else:
            crossed = level > ONSET_RATIO * self.rest_rms
        self._held = self._held + 1 if crossed else 0
        if self._held < HOLD_FRAMES:
            return False
        if self.active and level > quiet:  # rest has grown louder, and is learnt anew
            self._rests = deque([level], REST_MEMORY)
            self.rest_rms = level
        self.active, self._held = not self.active, 0
        self._effort, self._effort_frames = 0.0, 0
        return True


def mvc_level(samples: ArrayLike, rate_hz: float) -> float | None:
    """Return the RMS of the strongest whole second of a maximal contraction, if there is one.

    The share of MVC is the envelope divided by this.
    """
    signal = np.asarray(samples, dtype=np.float64)
    width = round(MVC_WINDOW_S * rate_hz)
    known = np.isfinite(signal)
    energy = np.cumsum(np.r_[0, np.where(known, signal, 0) ** 2])
    missing = np.cumsum(np.r_[0, ~known])
    whole = (energy[width:] - energy[:-width])[missing[width:] == missing[:-width]]
    return math.sqrt(whole.max() / width) if whole.any() else None

"""What the surface measures, the guided protocol and a screening model find.

Messages carry these, and exams store them: a new field needs a default.
"""

from typing import Literal

from msgspec import Struct

LEVEL_S = 0.1
ENTROPY_S = 5.0  # the length of a hold
SPECTRUM_STEP_HZ = 10.0


class Level(Struct, frozen=True):
    """One point of the envelope: the RMS of the `LEVEL_S` before a time."""

    time_s: float
    rms: float


class Contraction(Struct, frozen=True, kw_only=True):
    """A stretch of activity, as far as it is known.

    The opening stretch of a signal has no onset. It is a contraction only if it comes to an end:
    an onset before that shows that it was rest.
    """

    start_s: float
    has_onset: bool
    end_s: float | None
    rms: float | None
    median_hz: float | None
    fatigue_percent_per_s: float | None  # the trend of the median frequency
    fatigue_error_percent_per_s: float | None  # one standard error


class SurfaceEpoch(Struct, frozen=True, kw_only=True):
    """Half a second of surface EMG. Where any of it is missing, it has no figures."""

    start_s: float
    end_s: float
    active: bool  # between an onset and its end
    rms: float | None = None
    mean_hz: float | None = None
    median_hz: float | None = None
    ar_spectrum_db: list[float] | None = None  # from 0 Hz, every 10 Hz
    entropy_bits: list[float] | None = None  # of the last 5 s, at scales 2 to 256; once a second
    contractions: list[Contraction] = []  # those under way, or that ended, in this epoch


class Hold(Struct, frozen=True, kw_only=True):
    """One attempt at a step of the guided protocol."""

    step: int  # from 1
    level: float | None  # in % of MVC; None for a trial of the MVC itself
    start_s: float
    end_s: float
    effort: float | None  # the mean share of MVC, once the MVC is known
    fault: str | None  # what spoilt it
    kept: bool


class Guidance(Struct, frozen=True, kw_only=True):
    """What the subject of the guided protocol is to do now, and how they are doing."""

    stage: Literal["baseline", "rest", "reach", "hold", "done"]
    step: int
    steps: int
    level: float | None  # of this step or, at rest, the next
    band: tuple[float, float] | None  # the shares of MVC that count as on target
    effort: float | None  # a share of MVC; in its trials, of the strongest effort so far
    left_s: float
    driven_by: Literal["force", "envelope"]
    channel: str


class Verdict(Struct, frozen=True, kw_only=True):
    """What a laboratory's model makes of a stretch of signal. Research output, no diagnosis."""

    start_s: float
    end_s: float
    probabilities: dict[str, float]  # empty if it abstains
    abstention: str | None
    balanced_accuracy: float  # cross-validated by subject, on the training data
    interval: tuple[float, float]  # 95 %, of that accuracy

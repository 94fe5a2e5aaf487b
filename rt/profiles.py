"""The kinds of electrode, and the time scale on which each is analysed."""

from dataclasses import dataclass
from typing import Literal

ProfileName = Literal["needle", "surface"]


@dataclass(frozen=True, kw_only=True)
class Profile:
    """Everything that differs between needle and surface EMG. Both run the same chain."""

    name: ProfileName
    rate_hz: float  # every input is resampled to this
    highpass_hz: float  # lower edge of the wide-band signal, on which MUAPs are measured
    spike_ms: float  # the part of a MUAP around its main spike that identifies it
    average_ms: float  # the shortest stretch over which a MUAP is averaged and measured
    isolates_units: bool  # if not, classes of waveforms are reported, and quality tells the rest

    def samples(self, duration_ms: float) -> int:
        """Return the whole number of samples nearest to a duration."""
        return round(duration_ms * self.rate_hz / 1000)


NEEDLE = Profile(
    name="needle", rate_hz=20_000, highpass_hz=2, spike_ms=6, average_ms=25, isolates_units=True
)
SURFACE = Profile(
    name="surface", rate_hz=1_000, highpass_hz=10, spike_ms=20, average_ms=60, isolates_units=False
)
PROFILES: dict[str, Profile] = {profile.name: profile for profile in (NEEDLE, SURFACE)}

"""How figures are named and written. An uncalibrated figure is never labelled µV."""

import math
import re
from typing import NamedTuple

from rt.bus.messages import AmplitudeUnit
from rt.profiles import PROFILES, ProfileName
from rt.results import MuapParameters

NOTICE = "Research software, not a certified medical device."
ROUGH = "~"
ROUGH_NOTE = f"{ROUGH} The average is noisy, so the duration is rough, and more often too short."
MISSING = "–"

_CLASS_WORDS = {
    "unit": "waveform class",
    "units": "waveform classes",
    "Unit": "Waveform class",
    "Units": "Waveform classes",
}
_UNIT_WORD = re.compile(r"(?<!motor )\b[Uu]nits?\b")

ALARM_NAMES: dict[str, str] = {
    "signal_lost": "Signal lost",
    "samples_dropped": "Samples dropped",
    "rate_differs": "Rate differs",
    "not_finite": "Invalid samples",
    "flat": "Flat line",
    "clipping": "Clipping",
    "hum": "Hum",
    "too_dense": "Too dense to sort",
    "running_behind": "Running behind",
    "disk": "Disk",
    "analysis_fault": "Analysis fault",
}


def alarm_name(kind: str) -> str:
    """Return the two or three words by which an alarm is shown."""
    return ALARM_NAMES.get(kind, kind.replace("_", " ").capitalize())


def symbol(unit: AmplitudeUnit) -> str:
    """Return the amplitude unit as it is printed."""
    return "µV" if unit == "uV" else "a.u."


def figure(value: float | None, decimals: int | None = None) -> str:
    """Write a number with fixed decimals, or else to three digits whatever its size."""
    if value is None or not math.isfinite(value):
        return MISSING
    if abs(value) >= 1e6 or (decimals is None and 0 < abs(value) < 1e-4):
        return f"{value:.2e}".replace("-", "−")
    if decimals is None:
        decimals = max(0, 2 - math.floor(math.log10(abs(value)))) if value else 0
    return f"{value:z.{decimals}f}".replace("-", "−")


def duration(muap: MuapParameters) -> str:
    """Write a MUAP's duration in ms, without the unit. A rough one is marked."""
    return ROUGH * muap.noisy + figure(muap.duration_ms, 1)


def amplitude(value: float | None, unit: AmplitudeUnit) -> str:
    """Write a measured amplitude with its unit."""
    whole = unit == "uV" and value is not None and abs(value) >= 10
    return f"{figure(value, 0 if whole else None)} {symbol(unit)}"


def amplitude_step(value: float, unit: AmplitudeUnit) -> str:
    """Write a gain as an amplifier's knob would."""
    if unit == "uV" and value >= 1000:
        return f"{value / 1000:g} mV"
    return f"{value:g} {symbol(unit)}"


def percent(share: float | None) -> str:
    """Write a share of one."""
    return MISSING if share is None else f"{100 * share:.0f} %"


def clock(time_s: float) -> str:
    """Write a time as minutes and seconds, with hours once there are any."""
    minutes, seconds = divmod(int(max(time_s, 0)), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"


def counted(count: int, noun: str) -> str:
    """Write "1 unit" or "2 units"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def in_terms(text: str, profile: ProfileName) -> str:
    """Put one of our own sentences about units into the terms of a profile.

    A surface electrode rarely isolates motor units, so what it finds are waveform classes.
    """
    if PROFILES[profile].isolates_units:
        return text
    return _UNIT_WORD.sub(lambda word: _CLASS_WORDS[word[0]], text)


class Parameter(NamedTuple):
    """A field of `MuapParameters`, with neutral words for a value below and above its limits."""

    name: str
    label: str
    unit_pattern: str  # {} stands for the amplitude unit
    decimals: int | None
    below: str
    above: str

    def unit(self, unit: AmplitudeUnit) -> str:
        """Return the parameter's unit as it is printed."""
        return self.unit_pattern.format(symbol(unit))

    def write(self, value: float | None, unit: AmplitudeUnit) -> str:
        """Write a value of this parameter, without its unit."""
        if isinstance(value, int):
            return str(value)
        return figure(value, 0 if self.decimals is None and unit == "uV" else self.decimals)


PARAMETERS = (
    Parameter("duration_ms", "Duration", "ms", 1, "short", "long"),
    Parameter("amplitude", "Amplitude", "{}", None, "low", "high"),
    Parameter("area", "Area", "{}·ms", None, "small area", "large area"),
    Parameter("rise_ms", "Rise time", "ms", 2, "fast rise", "slow rise"),
    Parameter("thickness_ms", "Thickness", "ms", 2, "thin", "thick"),
    Parameter("size_index", "Size index", "", 2, "small", "large"),
    Parameter("phases", "Phases", "", 1, "few phases", "many phases"),
    Parameter("turns", "Turns", "", 1, "few turns", "many turns"),
)
_NEEDLE_ONLY = ("rise_ms", "thickness_ms", "size_index", "turns")


def parameters_of(profile: ProfileName) -> list[Parameter]:
    """Return the parameters that mean something under a profile."""
    return [one for one in PARAMETERS if profile == "needle" or one.name not in _NEEDLE_ONLY]

"""What passes through the engine: samples, and the events that an exam stores beside them.

Everything shown and reported is worked out from the events. So a review needs no sorter, and shows
what was shown on the day, whichever release sorted it. These types are a stored format: a new
field needs a default.
"""

import math
from typing import Self, TypeAlias

from msgspec import Struct

from drivers.source import Block, Channel, SourceInfo
from rt.bus import commands
from rt.bus.findings import Guidance, Hold, Level, SurfaceEpoch, Verdict
from rt.bus.messages import Alarm, AmplitudeUnit
from rt.measures.interference import Interference
from rt.results import Conditions, Firing, Unit, UnitChange

# Stored exams are told by this very reason which gaps to pass over, so it cannot be reworded.
NOT_SORTED = "recorded but not sorted: analysis fell behind"

Cut: TypeAlias = commands.KeepSite | commands.ClearSite
Action: TypeAlias = (
    Cut
    | commands.SetMuscle
    | commands.RejectUnit
    | commands.MergeUnits
    | commands.SetMarkers
    | commands.AddNote
    | commands.SetMvc
    | commands.Undo
)


class Segment(Struct, frozen=True, kw_only=True):
    """Opens a stretch with one rate and one set of channels. Its blocks count from its start."""

    start_s: float
    rate_hz: float
    channels: tuple[Channel, ...]
    kind: str
    name: str

    @classmethod
    def of(cls, info: SourceInfo, start_s: float = 0.0) -> Self:
        """Describe what an open source delivers, in terms that JSON can hold."""
        return cls(
            start_s=start_s,
            rate_hz=float(info.rate_hz),
            channels=tuple(map(_storable, info.channels)),
            kind=info.kind,
            name=_text(info.name),
        )

    def time_s(self, index: int) -> float:
        """Return the exam's time at one of this segment's samples."""
        return self.start_s + int(index) / self.rate_hz

    def index(self, time_s: float) -> int:
        """Return the sample nearest to a time."""
        return round((time_s - self.start_s) * self.rate_hz)


class Event(Struct, frozen=True, tag_field="type"):
    """Something that happened when the samples before `time_s`, and no others, had been taken."""

    time_s: float


class Sorted(Event, frozen=True, tag="sorted"):
    """What one channel's sorter decided."""

    channel: str
    firings: list[Firing]
    changes: list[UnitChange]


class Measured(Event, frozen=True, tag="measured"):
    """A unit as the sorter measures it, before any of the examiner's edits."""

    channel: str
    amplitude_unit: AmplitudeUnit
    unit: Unit


class Surveyed(Event, frozen=True, tag="surveyed"):
    """The state of one channel's signal."""

    channel: str
    amplitude_unit: AmplitudeUnit
    conditions: Conditions | None
    interference: Interference | None


class Acted(Event, frozen=True, tag="acted"):
    """An action of the examiner."""

    action: Action


class Gap(Event, frozen=True, tag="gap"):
    """Samples are missing, or were not sorted, from `time_s` on."""

    end_s: float
    reason: str


class Alarmed(Event, frozen=True, tag="alarmed"):
    """The alarms that hold from now on."""

    alarms: list[Alarm]


class Enveloped(Event, frozen=True, tag="enveloped"):
    """A point of one channel's envelope."""

    channel: str
    amplitude_unit: AmplitudeUnit
    found: Level


class Gauged(Event, frozen=True, tag="gauged"):
    """An epoch of one channel's surface EMG."""

    channel: str
    amplitude_unit: AmplitudeUnit
    found: SurfaceEpoch


class Guided(Event, frozen=True, tag="guided"):
    """What the guided protocol showed."""

    guidance: Guidance


class Held(Event, frozen=True, tag="held"):
    """An attempt at a hold. It comes again if the examiner keeps or repeats it."""

    hold: Hold


class Screened(Event, frozen=True, tag="screened"):
    """A model's verdict on one channel."""

    channel: str
    verdict: Verdict


AnyEvent: TypeAlias = (
    Sorted
    | Measured
    | Surveyed
    | Acted
    | Gap
    | Alarmed
    | Enveloped
    | Gauged
    | Guided
    | Held
    | Screened
)
Item: TypeAlias = Segment | Block | AnyEvent  # an empty block says only that time is passing


def amplitude_unit(channel: Channel) -> AmplitudeUnit:
    """Return what a channel's amplitudes are in."""
    return "uV" if channel.calibrated else "a.u."


def block_end(block: Block) -> int:
    """Return the index of the sample after a block."""
    return block.start + len(block.samples)


def _storable(channel: Channel) -> Channel:
    scale, limits = channel.uv_per_unit, channel.limits
    finite = limits is not None and all(map(math.isfinite, limits))
    return Channel(
        label=_text(channel.label),
        uv_per_unit=None if scale is None else float(scale),
        limits=(float(limits[0]), float(limits[1])) if limits and finite else None,
    )


def _text(name: str) -> str:
    """A file's name may hold bytes that are no text."""
    return name.encode("utf-8", "replace").decode("utf-8")

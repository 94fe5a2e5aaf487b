"""What the engine publishes. docs/reference/bus.md describes the bytes.

Times are seconds from the exam's first sample. A message about one channel names it by its label.
A new field needs a default, and a plain `Literal` cannot grow: older subscribers would drop it.
"""

from typing import TYPE_CHECKING, Literal

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from rt import registry
from rt.bus.findings import Guidance, Hold, SurfaceEpoch, Verdict
from rt.measures.reference import Reference
from rt.profiles import ElectrodeKind
from rt.results import Conditions, Unit

PROTOCOL_VERSION = 1
MOTOR_UNIT = "motor_unit"
AT_STRONG_EFFORT = "strong_effort"  # the kind of each unit at such a site

AmplitudeUnit = Literal["uV", "a.u."]  # "a.u.": the channel is uncalibrated
AlarmKind = Literal[
    "signal_lost",
    "samples_dropped",
    "rate_differs",
    "not_finite",
    "flat",
    "clipping",
    "hum",
    "too_dense",
    "running_behind",
    "disk",
    "analysis_fault",
    "artefact",
    "markers_lost",
    "force_lost",
    "not_sorted",
]


class Message(Struct, kw_only=True, tag_field="type"):
    """What every message holds. The publisher fills these in."""

    version: int = PROTOCOL_VERSION
    engine: str = ""  # random, and new with each run
    seq: int = 0  # counts the messages of one type, so a jump shows a loss


class SignalMessage(Message, kw_only=True, tag="signal"):
    """The conditioned wide-band signal. Missing samples are NaN, or left out."""

    channel: str
    start_s: float
    rate_hz: float
    amplitude_unit: AmplitudeUnit
    samples: NDArray[np.float32]  # in the JSON, their number


class FiringMessage(Message, kw_only=True, tag="firing"):
    """One discharge, as soon as it is decided. Unit -1 is a spike left unassigned.

    The unit is the sorter's own, even if it has been merged or rejected: either can be undone.
    """

    channel: str
    time_s: float
    unit: int
    decided_s: float  # the last input sample that the decision used
    confidence: float


class UnitMessage(Message, kw_only=True, tag="unit"):
    """A unit of the current site: sent when its state changes, and repeated twice a second."""

    channel: str
    site: int
    amplitude_unit: AmplitudeUnit
    unit: Unit
    markers_moved: bool = False  # the examiner set the duration
    resembles: str | None = None  # the name of an earlier unit of this muscle that looks the same
    merge_shift_s: float = 0.0  # what to add to a merged unit's times to get `merged_into`'s
    kind: str = MOTOR_UNIT  # or the spontaneous discharge that it is
    overruled: bool | None = None  # whether it counts, if the examiner has said so
    final: bool = False  # its figures are those of its final train


class TrainsMessage(Message, kw_only=True, tag="trains"):
    """After a second look or an edit, these take the place of the firings between two times."""

    channel: str
    start_s: float
    end_s: float
    trains: dict[int, list[float]]  # each unit's times


class GapMessage(Message, kw_only=True, tag="gap"):
    """Samples of every channel are missing between two times."""

    start_s: float
    end_s: float
    reason: str


class Alarm(Struct, frozen=True):
    """Something that the examiner must know, for as long as it holds."""

    kind: AlarmKind | str  # a later release may add kinds
    text: str
    channel: str | None = None


class ChannelStatus(Struct, frozen=True, kw_only=True):
    """One of the channels being sorted."""

    channel: str
    amplitude_unit: AmplitudeUnit
    conditions: Conditions | None


class Playback(Struct, frozen=True, kw_only=True):
    """The transport of a replay."""

    length_s: float | None
    speed: float | None  # None is flat out
    paused: bool
    seeks: int = 0  # rises with each seek: what a subscriber has gathered is then void


class StatusMessage(Message, kw_only=True, tag="status"):
    """The engine's heartbeat, four times a second and whenever an alarm starts or ends."""

    state: Literal["running", "reconnecting", "ended"]
    time_s: float  # how far the signal has been sorted
    source_kind: str
    source_name: str  # a device or a stream, never a file's name
    source_rate_hz: float
    profile: ElectrodeKind  # "surface" for an array too
    channels: list[ChannelStatus]
    recording: bool
    lost_samples: int  # in all gaps so far
    alarms: list[Alarm]
    playback: Playback | None  # None when live
    command_endpoint: str  # for the host 0.0.0.0, put in the one that you subscribed to
    exact_profile: str | None = None  # such as "array", where `profile` does not say all
    second_look: bool = False  # one is under way, or a merged unit is being measured
    lsl_offset_s: float | None = None  # from a time of a live exam to this computer's LSL clock


class KeptUnit(Struct, frozen=True, kw_only=True):
    """A unit as it stood when its site was kept."""

    name: str  # site and unit, such as "2.7"
    muscle: str
    site: int
    channel: str
    amplitude_unit: AmplitudeUnit
    unit: Unit
    markers_moved: bool = False
    resembles: str | None = None  # such a unit does not count as distinct
    kind: str = MOTOR_UNIT
    overruled: bool | None = None
    final: bool = False


def as_kept(message: UnitMessage, muscle: str) -> KeptUnit:
    """Return a unit as it is when its site has been kept."""
    shared = {name: getattr(message, name) for name in KeptUnit.__struct_fields__[2:]}
    return KeptUnit(name=f"{message.site}.{message.unit.unit}", muscle=muscle, **shared)


class Note(Struct, frozen=True, kw_only=True):
    """Where the examiner wrote a note. Its text may name a patient, so it stays in the exam."""

    time_s: float
    site: int


class SiteInfo(Struct, frozen=True, kw_only=True):
    """One site of the exam."""

    site: int
    muscle: str
    start_s: float
    cleared: bool
    strong: bool = False  # it is one of strong effort


class ExamMessage(Message, kw_only=True, tag="exam"):
    """Where the examination stands: sent when it changes, and repeated twice a second.

    `kept` is sent only when it changes, or somebody subscribes: do so again after a jump in `seq`.
    """

    muscle: str
    site: int  # from 1, counted through the whole exam
    site_start_s: float
    kept: list[KeptUnit] | None  # None: as in the message before. `Subscriber` fills them in.
    notes: list[Note]
    undoes: str | None  # what an undo would take back, in words
    reference: Reference | None = None  # the laboratory's limits, if the settings name any
    mvc: dict[str, float] = {}  # the RMS of the MVC, for each channel that has one
    sites: list[SiteInfo] = []  # in a replay, with those still to come


class EnvelopeMessage(Message, kw_only=True, tag="envelope"):
    """Surface EMG, ten times a second: the RMS of the 100 ms before a time."""

    channel: str
    amplitude_unit: AmplitudeUnit
    time_s: float
    rms: float
    mvc_share: float | None


class SurfaceMessage(Message, kw_only=True, tag="surface"):
    """Surface EMG, twice a second: contractions, frequencies, spectrum and entropy."""

    channel: str
    amplitude_unit: AmplitudeUnit
    epoch: SurfaceEpoch
    mvc_share: float | None


class ProtocolMessage(Message, kw_only=True, tag="protocol"):
    """The guided protocol, ten times a second."""

    guidance: Guidance
    holds: list[Hold]  # every attempt so far


class ScreeningMessage(Message, kw_only=True, tag="screening"):
    """A model's latest verdict on this site: sent when it comes, and repeated twice a second."""

    channel: str
    verdict: Verdict


if not TYPE_CHECKING:  # or no misspelt name in this module would be found

    def __getattr__(name: str) -> type[Message]:
        """Give the analysers' own messages too."""
        return registry.named(name, Message)

"""What a report is made from. Times are seconds from the exam's first sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from numpy.typing import ArrayLike

from rt.bus.findings import Guidance, Hold, Verdict
from rt.bus.messages import Alarm, AmplitudeUnit, GapMessage, KeptUnit
from rt.measures.interference import Interference
from rt.measures.reference import Reference
from rt.presentation.activity import Activity
from rt.profiles import ProfileName
from rt.results import Conditions


@dataclass(frozen=True, kw_only=True)
class SiteData:
    """One channel at one needle site, without its rejected and merged units."""

    site: int
    muscle: str
    channel: str
    amplitude_unit: AmplitudeUnit
    start_s: float
    end_s: float
    units: Sequence[KeptUnit]
    firings: Mapping[int, ArrayLike]  # the times of each unit, rising
    conditions: Conditions | None = None
    interference: Sequence[Interference] = ()  # one per `EPOCH_S`, or a selection of them


@dataclass(frozen=True, kw_only=True)
class ReportNote:
    """What the examiner wrote."""

    time_s: float
    site: int
    text: str


@dataclass(frozen=True, kw_only=True)
class ReportData:
    """A whole examination, or the analysis of one file."""

    title: str  # the name of the exam or the file
    source: str
    length_s: float
    sites: Sequence[SiteData]
    profile: ProfileName = "needle"
    negative_up: bool = False
    started: datetime | None = None
    notes: Sequence[ReportNote] = ()
    gaps: Sequence[GapMessage] = ()
    alarms: Sequence[tuple[Alarm, float]] = ()  # each with the seconds for which it held in all
    warnings: Sequence[str] = ()
    settings: Mapping[str, str] = field(default_factory=dict)
    reference: Reference | None = None
    activities: Mapping[tuple[str, AmplitudeUnit], Activity] = field(default_factory=dict)
    mvc: Mapping[str, float] = field(default_factory=dict)
    guidance: Guidance | None = None  # the guided protocol's last
    holds: Sequence[Hold] = ()
    verdicts: Sequence[tuple[int, str, Verdict]] = ()  # each after its site and channel

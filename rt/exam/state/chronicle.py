"""What a report needs to know of an exam's course, in bounded memory."""

from array import array
from collections import defaultdict

from rt.bus.findings import Guidance, Hold, Verdict
from rt.bus.messages import Alarm, AmplitudeUnit
from rt.exam.events import (
    NOT_SORTED,
    Alarmed,
    AnyEvent,
    Enveloped,
    Gap,
    Gauged,
    Guided,
    Held,
    Screened,
    Sorted,
    Surveyed,
)
from rt.presentation.activity import Activity
from rt.results import UNASSIGNED, Conditions

MAX_TRAIN = 20_000  # firings of one unit: over half an hour, at one needle site
MAX_GAPS = 10_000
MAX_SURVEYS = 600  # of one channel at one site


class Chronicle:
    """Firing times, gaps, alarms and surveys.

    Attributes
    ----------
    trains
        The firing times of each channel's units, by the sorter's own ids.
    surveys
        Each channel's, in order. Of a long site, the first and the latest.
    activities
        The surface measures of each channel.
    holds
        The attempts of the guided protocol, by their start.
    verdicts
        A model's latest on each channel, by the start of the site that it is about.
    """

    def __init__(self) -> None:
        self.lost_s = 0.0
        self.trains: defaultdict[tuple[str, int], array] = defaultdict(lambda: array("d"))
        self.gaps: list[Gap] = []
        self.surveys: defaultdict[str, list[Surveyed]] = defaultdict(list)
        self.activities: defaultdict[tuple[str, AmplitudeUnit], Activity] = defaultdict(Activity)
        self.guidance: Guidance | None = None
        self.holds: dict[float, Hold] = {}
        self.verdicts: dict[tuple[str, float], Verdict] = {}
        self.alarms: list[Alarm] = []
        self._held: dict[tuple[str, str | None], tuple[Alarm, float]] = {}
        self._alarmed_s = 0.0

    def take(self, event: AnyEvent, site_start_s: float) -> None:
        """Take the next event."""
        if isinstance(event, Sorted):
            for firing in event.firings:
                if firing.unit != UNASSIGNED:
                    train = self.trains[event.channel, firing.unit]
                    if len(train) < MAX_TRAIN:
                        train.append(firing.time_s)
        elif isinstance(event, Surveyed):
            surveys = self.surveys[event.channel]
            if len(surveys) >= MAX_SURVEYS and surveys[-MAX_SURVEYS].time_s > site_start_s:
                surveys.pop()
            surveys.append(event)
        elif isinstance(event, Enveloped | Gauged):
            self.activities[event.channel, event.amplitude_unit].take(event.found)
        elif isinstance(event, Guided):
            self.guidance = event.guidance
        elif isinstance(event, Held):
            self.holds[event.hold.start_s] = event.hold
        elif isinstance(event, Screened):
            self.verdicts[event.channel, site_start_s] = event.verdict
        elif isinstance(event, Gap):
            if event.reason != NOT_SORTED:
                self.lost_s += event.end_s - event.time_s
            if len(self.gaps) < MAX_GAPS:
                self.gaps.append(event)
        elif isinstance(event, Alarmed):
            self._held = self._held_until(event.time_s)
            self.alarms, self._alarmed_s = event.alarms, self._past_gaps(event.time_s)

    def conditions(self, channel: str) -> Conditions | None:
        """Return a channel's latest conditions."""
        surveys = self.surveys[channel]
        return surveys[-1].conditions if surveys else None

    def alarm_times(self, end_s: float) -> list[tuple[Alarm, float]]:
        """Return each kind of alarm that was raised, with the seconds for which it held in all."""
        held = self._held_until(end_s).values()
        # Waiting for the first sample raises an alarm, and loses nothing.
        return [(alarm, held_s) for alarm, held_s in held if held_s or alarm.kind != "signal_lost"]

    def _past_gaps(self, time_s: float) -> float:
        """Events are timed by the samples taken, which stand still during a gap."""
        return max(time_s, self.gaps[-1].end_s) if self.gaps else time_s

    def _held_until(self, time_s: float) -> dict[tuple[str, str | None], tuple[Alarm, float]]:
        held, time_s = dict(self._held), self._past_gaps(time_s)
        for alarm in self.alarms:
            first, held_s = held.get((alarm.kind, alarm.channel), (alarm, 0.0))
            held[alarm.kind, alarm.channel] = first, held_s + max(time_s - self._alarmed_s, 0.0)
        return held

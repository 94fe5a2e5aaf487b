"""Turns what the engine knows into messages, and repeats the state for those who join late."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from rt.bus import messages
from rt.bus.gatherer import SignalGatherer
from rt.bus.publisher import Publisher
from rt.exam.events import (
    Acted,
    AnyEvent,
    Enveloped,
    Gap,
    Gauged,
    Guided,
    Measured,
    Screened,
    Sorted,
)
from rt.exam.state.edits import in_words
from rt.exam.state.examination import Examination
from rt.exam.track import Track
from rt.measures.reference import Reference
from rt.presentation.activity import share_of
from rt.presentation.words import in_terms
from rt.profiles import Profile
from rt.results import Update

REPEAT_EVERY_S = 0.5


class Broadcast:
    """The messages about firings, units and the exam."""

    def __init__(self, publisher: Publisher, profile: Profile, reference: Reference | None) -> None:
        self._publish = publisher.publish
        self._profile, self._reference = profile, reference
        self._gatherer = SignalGatherer(profile.rate_hz, self._publish)
        self._repeats: deque[Callable[[], None]] = deque()
        self._repeat_at = 0.0
        self._kept: list[messages.KeptUnit] | None = None  # as every subscriber has them

    def welcome(self) -> None:
        """Put the kept units in the next `exam` message, for somebody who has just subscribed."""
        self._kept = None

    def firings(self, event: Sorted) -> None:
        """Publish firings."""
        for firing in event.firings:
            message = messages.FiringMessage(
                channel=event.channel,
                time_s=firing.time_s,
                unit=firing.unit,
                decided_s=firing.decided_s,
                confidence=firing.confidence,
            )
            self._publish(message)

    def signal(self, track: Track, update: Update) -> None:
        """Publish a stretch of the wide-band signal, or keep a very short one for the next."""
        self._gatherer.add(track.label, track.amplitude_unit, update.start_s, update.signal)

    def flush(self) -> None:
        """Publish all the signal so far."""
        self._gatherer.flush()

    def announce(self, event: AnyEvent, examination: Examination, undoable: list[Acted]) -> None:
        """Publish what an event has changed, once the examination has taken it."""
        if isinstance(event, Sorted):
            for change in event.changes:
                self._units(examination, event.channel, change.unit)
        elif isinstance(event, Measured):
            self._units(examination, event.channel, event.unit.unit)
        elif isinstance(event, Enveloped | Gauged):
            self._surface(event, examination)
        elif isinstance(event, Guided):
            self._protocol(event, examination)
        elif isinstance(event, Screened):
            self._verdicts(examination)
        elif isinstance(event, Gap):
            self.flush()
            self._publish(gap_message(event))
        elif isinstance(event, Acted):
            self.state(examination, undoable)

    def state(self, examination: Examination, undoable: list[Acted]) -> None:
        """Publish the exam and all its current units, now."""
        self.flush()
        self._queue(examination, undoable)
        while self._repeats:
            self._repeats.popleft()()

    def repeat(self, examination: Examination, undoable: list[Acted]) -> None:
        """Publish a small piece of the state, if any is due."""
        self._gatherer.flush_stale()
        if not self._repeats and time.monotonic() >= self._repeat_at:
            self._queue(examination, undoable)
        if self._repeats:
            self._repeats.popleft()()

    def _surface(self, event: Enveloped | Gauged, examination: Examination) -> None:
        """Publish a point of the envelope, or an epoch."""
        shared: dict[str, Any] = {
            "channel": event.channel,
            "amplitude_unit": event.amplitude_unit,
            "mvc_share": share_of(event.found.rms, examination.mvc.get(event.channel)),
        }
        if isinstance(event, Gauged):
            self._publish(messages.SurfaceMessage(epoch=event.found, **shared))
        else:
            level = event.found
            self._publish(messages.EnvelopeMessage(time_s=level.time_s, rms=level.rms, **shared))

    def _protocol(self, event: Guided, examination: Examination) -> None:
        """Publish the guided protocol."""
        holds = list(examination.chronicle.holds.values())
        self._publish(messages.ProtocolMessage(guidance=event.guidance, holds=holds))

    def _verdicts(self, examination: Examination) -> None:
        """Publish a model's verdicts on the current site."""
        for (channel, site_start_s), verdict in examination.chronicle.verdicts.items():
            if site_start_s == examination.site.start_s:
                self._publish(messages.ScreeningMessage(channel=channel, verdict=verdict))

    def _units(self, examination: Examination, channel: str, only: int | None = None) -> None:
        """Publish the current site's units of a channel."""
        resembles = {kept.unit.unit: kept.resembles for kept in examination.current(channel)}
        for entry in examination.entries(channel, examination.site):
            if only in (None, entry.unit.unit):
                message = messages.UnitMessage(
                    channel=channel,
                    site=examination.site.number,
                    amplitude_unit=entry.amplitude_unit,
                    unit=entry.unit,
                    markers_moved=entry.markers_moved,
                    resembles=resembles.get(entry.unit.unit),
                    merge_shift_s=entry.merge_shift_s,
                )
                self._publish(message)

    def _queue(self, examination: Examination, undoable: list[Acted]) -> None:
        self._repeat_at = time.monotonic() + REPEAT_EVERY_S
        self._repeats = deque([partial(self._exam, examination, undoable)])
        self._repeats += (partial(self._units, examination, name) for name in examination.ledgers)
        if examination.chronicle.verdicts:
            self._repeats.append(partial(self._verdicts, examination))

    def _exam(self, examination: Examination, undoable: list[Acted]) -> None:
        site, notes = examination.site, examination.edits.notes
        before, self._kept = self._kept, examination.kept()
        message = messages.ExamMessage(
            muscle=site.muscle,
            site=site.number,
            site_start_s=site.start_s,
            kept=None if self._kept and self._kept == before else self._kept,
            notes=[messages.Note(time_s=time_s, site=number) for time_s, number, _ in notes],
            undoes=in_terms(in_words(undoable[-1].action), self._profile.name)
            if undoable
            else None,
            reference=self._reference,
            mvc=examination.mvc,
        )
        self._publish(message)


def gap_message(gap: Gap) -> messages.GapMessage:
    """Return a gap as the bus and the report have it."""
    return messages.GapMessage(start_s=gap.time_s, end_s=gap.end_s, reason=gap.reason)

"""Sorts every channel of a signal, each on its own, and tells what it finds as events."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from drivers.source import Block, Channel
from rt.bus.messages import Alarm
from rt.exam.events import AnyEvent, Segment, Sorted, block_end
from rt.exam.recipe import Recipe
from rt.exam.track import Track
from rt.results import Sorting, UnitChange, Update

RESTART_AFTER_S = 1.0  # the least time between two fresh starts of a sorter that keeps failing
SKIP_S = 30.0  # of a gap at a time, which takes a sorter a few hundredths of a second


class Final(NamedTuple):
    """One sorter's last word. Its units from `first_new` on were found by the second look alone."""

    channel: Channel
    sorting: Sorting
    first_new: int


class Analysis:
    """The same code serves a live exam, a replay and a batch. It has no clock but the samples.

    Parameters
    ----------
    tell
        Takes each event, at once.
    show
        Takes each channel's wide-band signal.
    forgive
        Takes the exception of a channel's sorter, which starts afresh. By default it is raised.
    breathe
        Is called between the pieces of a long gap.

    Attributes
    ----------
    finals
        With a second look, the final answer of each sorter that has finished.
    """

    def __init__(
        self,
        recipe: Recipe,
        tell: Callable[[AnyEvent], None],
        *,
        show: Callable[[Track, Update], None] = lambda track, update: None,
        forgive: Callable[[Exception], None] | None = None,
        breathe: Callable[[], None] = lambda: None,
    ) -> None:
        self._breathe = breathe
        self.segment: Segment | None = None
        self.time_s = 0.0
        self.finals: list[Final] = []
        self._recipe, self._tell, self._show, self._forgive = recipe, tell, show, forgive
        self._tracks: dict[int, Track] = {}  # by column
        self._failed_s: dict[int, float] = {}
        self._next_units: dict[str, int] = {}
        self._next = self._turn = self._wanted = 0

    def begin(self, segment: Segment) -> None:
        """End the segment before, and start another. Unit ids go on rising."""
        ended = list(self._tracks.values())
        self.finish()
        for track in ended:
            self._retire(track)
        self.segment, self.time_s, self._next = segment, segment.start_s, 0
        self._wanted = len(self._recipe.emg(segment.channels))
        self._failed_s.clear()

    def push(self, block: Block) -> None:
        """Sort a block. Samples missing before it are passed over."""
        segment = self.segment
        if segment is None or not len(block.samples):
            return
        missing = block.start - self._next
        if missing > 0:
            self.time_s = segment.time_s(block.start)
            self._each(lambda track: self._skip(track, missing, round(SKIP_S * segment.rate_hz)))
        self._next = block_end(block)
        self.time_s = segment.time_s(self._next)
        if len(self._tracks) < self._wanted:
            self._start_tracks(segment, block.start)
        pushed = {}
        for column, track in list(self._tracks.items()):  # every channel's firings go out first
            try:
                samples = np.ascontiguousarray(block.samples[:, column])
                pushed[track] = update, _ = track.worker.push(samples), samples
                self._announce(track, update)
            except Exception as error:
                self._fail(column, error)
        self._each(lambda track: self._digest(track, *pushed[track]))

    def chore(self) -> None:
        """Do one small piece of the measuring that is due, for the channel whose turn it is."""
        self._turn += 1
        if self._tracks:
            column = list(self._tracks)[self._turn % len(self._tracks)]
            self._each(self._survey_or_measure, [column])

    def survey(self) -> None:
        """Describe the signal of every channel that is due."""
        self._each(lambda track: self._tell_all(track.survey(self.time_s)))

    def measure(self) -> None:
        """Measure every unit of the site as it stands."""
        self._each(lambda track: self._tell_all(track.measure_all(self.time_s)))

    def new_site(self) -> None:
        """Take a last measure of the site's units, and retire them."""
        self.measure()
        self._each(lambda track: self._tell_changes(track, track.new_site()))

    def finish(self) -> None:
        """Flush the end of the signal through the sorters, and take a last measure."""
        self._each(self._finish)
        self._tracks.clear()

    def alarms(self) -> list[Alarm]:
        """Return what is wrong with the signal."""
        return [alarm for track in self._tracks.values() for alarm in track.alarms()]

    def _start_tracks(self, segment: Segment, first: int) -> None:
        for column, channel in enumerate(segment.channels):
            resting = self.time_s < self._failed_s.get(column, -math.inf) + RESTART_AFTER_S
            if column not in self._tracks and not resting and channel.label != self._recipe.force:
                unit = self._next_units.get(channel.label, 1)
                try:
                    track = Track(self._recipe, segment, channel, first=first, first_unit=unit)
                    self._tracks[column] = track
                except Exception as error:
                    self._fail(column, error)

    def _each(self, work: Callable[[Track], None], columns: Iterable[int] | None = None) -> None:
        for column in list(columns or self._tracks):
            try:
                work(self._tracks[column])
            except Exception as error:
                self._fail(column, error)

    def _fail(self, column: int, error: Exception) -> None:
        if self._forgive is None:
            raise error
        self._forgive(error)
        self._failed_s[column] = self.time_s
        if track := self._tracks.pop(column, None):
            self._retire(track)

    def _retire(self, track: Track) -> None:
        self._next_units[track.label] = track.next_unit
        changes = [UnitChange(self.time_s, unit, "retired") for unit in sorted(track.active)]
        self._tell_changes(track, changes)

    def _finish(self, track: Track) -> None:
        self._take(track, track.worker.finish())
        self._tell_all(track.survey(self.time_s, last=True))
        if self._recipe.second_look:
            self.finals.append(Final(track.channel, track.worker.final(), track.worker.next_unit))
        else:
            self._tell_all(track.measure_all(self.time_s))
        track.next_unit = max(track.next_unit, track.worker.next_unit)

    def _survey_or_measure(self, track: Track) -> None:
        self._tell_all(list(track.survey(self.time_s)) or track.measure_one(self.time_s))

    def _skip(self, track: Track, count: int, piece: int) -> None:
        self._take(track, track.worker.skip(min(count, piece)))
        for done in range(piece, count, piece):
            self._breathe()
            update = track.worker.skip(min(count - done, piece))
            self._take(track, replace(update, signal=update.signal[:0]))  # it is all NaN

    def _take(self, track: Track, update: Update) -> None:
        self._announce(track, update)
        self._digest(track, update)

    def _announce(self, track: Track, update: Update) -> None:
        if update.firings or update.changes:
            self._tell(Sorted(self.time_s, track.label, update.firings, update.changes))

    def _digest(self, track: Track, update: Update, samples: np.ndarray | None = None) -> None:
        if len(update.signal):
            self._show(track, update)
            self._tell_all(track.envelope(self.time_s, update))
        track.digest(update, samples)

    def _tell_changes(self, track: Track, changes: list[UnitChange]) -> None:
        if changes:
            self._tell(Sorted(self.time_s, track.label, [], changes))

    def _tell_all(self, events: Iterable[AnyEvent]) -> None:
        for event in events:
            self._tell(event)

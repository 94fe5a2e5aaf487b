"""Plays a tape at any speed, with pause and seek."""

import math
import time
from collections.abc import Iterable, Iterator

from drivers.errors import InputError
from drivers.replay import Replay
from drivers.source import Block, Source
from rt.bus import messages
from rt.exam.events import Acted, Item, Segment, block_end
from rt.exam.feeds.items import BEHIND_S, interleave, until
from rt.exam.feeds.tape import Tape
from rt.exam.recording.recorder import Recorder

LEAD_IN_S = 5.0  # of signal shown before the place sought, so that a paused scope is not blank
PACED_BLOCK_MS = 10.0
FLAT_OUT_BLOCK_MS = 100.0
SPEEDS = (1e-3, 1e6)


class Playback:
    """A feed with a transport. A speed of None is flat out."""

    def __init__(
        self,
        tape: Tape,
        *,
        speed: float | None = 1.0,
        duration_s: float | None = None,
        recorder: Recorder | None = None,
    ) -> None:
        self.tape = tape
        self.paused = False
        self._speed = speed
        self._duration_s = duration_s
        self._recorder = recorder
        self._length_s = min(filter(None, (tape.length_s, duration_s)), default=None)
        self._seeks = 0
        self.sought_s = self._position_s = 0.0
        self._replay: Replay | None = None
        self._forget_lag()
        self._start(())

    @property
    def shown_from_s(self) -> float:
        """The time before which nothing need be shown."""
        return self.sought_s - LEAD_IN_S

    def next(self) -> Item | None:
        """Return the next item, or None at the end."""
        self._steer()
        item = next(self._items, None)
        if isinstance(item, Segment):
            self._segment = item
        elif isinstance(item, Block) and len(item.samples):
            self._position_s = self._segment.time_s(block_end(item))
            self._keep_time(len(item.samples) / self._segment.rate_hz)
        elif item is None:
            self._forget_lag()
        return item

    def idle(self) -> bool:
        """A tape can always wait."""
        return True

    def alarms(self) -> list[messages.Alarm]:
        """Return the alarm of a paced tape that plays slower than was asked."""
        if self._behind_s <= BEHIND_S:
            return []
        text = "The replay cannot keep this speed. Lower it, or sort fewer channels."
        return [messages.Alarm("running_behind", text)]

    def close(self) -> None:
        """Release the tape."""
        self._playing.close()

    def status(self) -> messages.Playback:
        """Describe the transport."""
        return messages.Playback(
            length_s=self._length_s, speed=self._speed, paused=self.paused, seeks=self._seeks
        )

    def set_speed(self, speed: float | None) -> None:
        """Change the speed, or raise `InputError`."""
        if speed is not None and not SPEEDS[0] <= speed <= SPEEDS[1]:
            raise InputError(f"The speed must lie between {SPEEDS[0]:g} and {SPEEDS[1]:g}.")
        self._speed = speed

    def seek(self, time_s: float, actions: Iterable[Acted]) -> bool:
        """Hurry to a time. Return True if that means starting again, with `actions` to return."""
        if self._recorder:
            raise InputError("A replay that is being recorded cannot seek.")
        if self._length_s is None:
            raise InputError("This signal has no known length to seek in.")
        self._seeks += 1
        self.sought_s = min(max(time_s, 0.0), self._length_s)
        if not self.tape.exam and self.sought_s >= self._position_s:
            return False
        self.close()
        self._position_s = 0.0
        self._start(actions)
        return True

    def _start(self, actions: Iterable[Acted]) -> None:
        exam = self.tape.exam
        self._playing = self.tape.play(self._pace, max(self.shown_from_s, 0.0))
        items = until(
            interleave(self._playing, exam.events() if exam else actions), self._duration_s
        )
        self._items: Iterator[Item] = (
            self._recorder.tap(items, patient=True) if self._recorder else items
        )

    def _forget_lag(self) -> None:
        self._behind_s = 0.0
        self._played_at: float | None = None

    def _keep_time(self, played_s: float) -> None:
        before, self._played_at = self._played_at, time.monotonic()
        if before is not None and self._replay and (speed := self._replay.speed):
            self._behind_s = max(self._behind_s + self._played_at - before - played_s / speed, 0)

    def _pace(self, source: Source) -> Replay:
        block_ms = PACED_BLOCK_MS if self._speed else FLAT_OUT_BLOCK_MS
        self._replay = Replay(source, block_ms=block_ms)
        self._forget_lag()
        self._steer()
        return self._replay

    def _steer(self) -> None:
        if replay := self._replay:
            hurry = self._position_s < self.sought_s and not math.isclose(
                self._position_s, self.sought_s
            )
            speed, paused = (None, False) if hurry else (self._speed, self.paused)
            if (speed, paused) != (replay.speed, replay.paused):  # setting restarts its clock
                replay.speed, replay.paused = speed, paused
                self._forget_lag()

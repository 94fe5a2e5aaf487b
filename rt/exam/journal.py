"""Decides which events an exam stores."""

from rt.exam.events import Acted, AnyEvent, Measured
from rt.exam.recording.recorder import Recorder

GROWTH = 1.25  # a unit's average changes with the logarithm of its number of firings
AT_LEAST_EVERY_S = 10.0


class Journal:
    """Stores every event but most measures of units, which would outweigh the signal.

    The measures held back are stored before each action and at the end, so that a review sees the
    units exactly as the examiner did when it mattered.
    """

    def __init__(self, recorder: Recorder | None) -> None:
        self._recorder = recorder
        self._stored: dict[tuple[str, int], tuple[float, int]] = {}  # when, at how many firings
        self._held: dict[tuple[str, int], Measured] = {}

    def log(self, event: AnyEvent) -> None:
        """Take the next event."""
        if self._recorder is None:
            return
        if isinstance(event, Acted):
            self.catch_up(event.time_s)
        elif isinstance(event, Measured):
            key = event.channel, event.unit.unit
            time_s, firings = self._stored.get(key, (0.0, 0))
            if event.unit.firings < GROWTH * firings and event.time_s < time_s + AT_LEAST_EVERY_S:
                self._held[key] = event
                return
            self._held.pop(key, None)
            self._stored[key] = event.time_s, event.unit.firings
        self._recorder.log(event)

    def catch_up(self, time_s: float) -> None:
        """Store the measures held back."""
        while self._recorder and self._held:
            _, held = self._held.popitem()
            self._recorder.log(Measured(time_s, held.channel, held.amplitude_unit, held.unit))

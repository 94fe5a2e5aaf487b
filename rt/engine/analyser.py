"""What the engine asks of an analyser."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

from drivers.source import Block
from rt.bus.commands import Command
from rt.bus.messages import Alarm
from rt.exam.config import AnalysisConfig
from rt.exam.events import Event, Segment

Events = Iterable[Event]


class Analyser:
    """Turns the samples of all channels into events. It has no clock but `time_s`, the samples'.

    Override what you need. To take one channel at a time, derive from `ChannelAnalyser`.

    Attributes
    ----------
    takes
        The types of event that `take` gets.
    replaces
        The types of stored event that a review passes over while this analyser runs.
    commands
        Those that `handle_command` gets, each with the refusal for when this analyser does not run.
    waits_for_compiler
        Whether a first exam may begin before `warm_up`. It must then be idle while
        `rt.dsp.jit.COMPILING` is set.
    """

    takes: tuple[type[Event], ...] = ()
    replaces: tuple[type[Event], ...] = ()
    commands: ClassVar[dict[type[Command], str]] = {}
    waits_for_compiler: ClassVar[bool] = False

    @classmethod
    def start(cls, config: AnalysisConfig, given: Sequence[object]) -> "Analyser | None":
        """Return what is to run, if anything. `given` is from the command line, such as a model."""
        raise NotImplementedError

    @classmethod
    def warm_up(cls) -> None:
        """Call any compiled code once, so that no sample has to wait for it."""

    @property
    def busy(self) -> bool:
        """Whether the end of the exam should wait for events that `poll` has yet to give."""
        return False

    @property
    def ends_exam(self) -> bool:
        """Whether the exam has done what it was for."""
        return False

    def begin(self, segment: Segment, time_s: float) -> Events:
        """Expect a segment's rate and channels. The one before it has been finished."""
        return ()

    def push(self, block: Block, time_s: float) -> Events:
        """Take the next samples, as they came. Their owner may reuse them."""
        return ()

    def skip(self, count: int, time_s: float) -> Events:
        """Pass over missing samples, in a time that does not grow with their number."""
        return ()

    def take(self, event: Any) -> Events:
        """Take an event of another analyser, or an action."""
        return ()

    def poll(self, time_s: float) -> Events:
        """Do a small piece of the work that can wait. How often this is called may vary.

        Samples that come meanwhile have to wait, so cut a longer piece into steps by `Lull`s.
        """
        return ()

    def measure(self, time_s: float) -> Events:
        """Bring all figures up to date, because the site ends or a report is wanted."""
        return ()

    def new_site(self, time_s: float) -> Events:
        """Forget this site, because the needle has moved."""
        return ()

    def finish(self, time_s: float) -> Events:
        """Decide what is still open, at the end of a segment. `poll` and `measure` follow."""
        return ()

    def alarms(self) -> list[Alarm]:
        """Return what the examiner must know now."""
        return []

    def handle_command(self, command: Any, time_s: float) -> tuple[str, Events]:
        """Return what was done, in words, and the events. Or raise `InputError`."""
        raise NotImplementedError

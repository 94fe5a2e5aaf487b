"""The loop of a live exam or a replay: take an item, publish what it brings, then do a chore."""

import time
from collections import deque
from collections.abc import Callable

from drivers.errors import InputError, MuapscopeError
from drivers.source import Block
from rt.bus import commands
from rt.bus.commands import Command, Reply
from rt.bus.publisher import Publisher
from rt.exam.analysis import Analysis
from rt.exam.broadcast import Broadcast
from rt.exam.events import (
    Acted,
    Action,
    AnyEvent,
    Cut,
    Enveloped,
    Item,
    Measured,
    Screened,
    Segment,
    Sorted,
)
from rt.exam.feeds.items import TICK_S
from rt.exam.feeds.live import LiveFeed
from rt.exam.feeds.playback import Playback
from rt.exam.journal import Journal
from rt.exam.protocol.guide import Guide
from rt.exam.recording.recorder import Recorder, amend
from rt.exam.reporting import Cover, Reporter
from rt.exam.screening.screener import Screener
from rt.exam.state import rules
from rt.exam.state.examination import Examination
from rt.exam.status import Status
from rt.exam.track import Track
from rt.presentation.words import clock
from rt.results import Update

ATTEND_EVERY_S = 0.005
OVERDUE_S = 0.05  # chores wait this long at most for a moment when no samples do
LAST_VERDICT_S = 60.0  # the longest that the end of the signal waits for a model
MEASURING_SHARE = 0.15  # of the time, however many units there are


class Engine:
    """Runs one exam, on the thread that calls `run`."""

    def __init__(
        self,
        feed: LiveFeed | Playback,
        cover: Cover,
        publisher: Publisher,
        reporter: Reporter,
        recorder: Recorder | None = None,
        *,
        guide: Guide | None = None,
        screener: Screener | None = None,
    ) -> None:
        self._guide, self._screener, self._mvc = guide, screener, cover.mvc
        self._feed, self._recipe = feed, cover.recipe
        self._publisher, self._reporter = publisher, reporter
        self._status = Status(publisher, feed, cover, recorder)
        self._broadcast = Broadcast(publisher, cover.recipe.profile, cover.reference)
        self._journal = Journal(recorder)
        self._playback = feed if isinstance(feed, Playback) else None
        self._reviewed = self._playback.tape.exam if self._playback else None
        self._amendments = self._reviewed.amendments() if self._reviewed else []
        self._taken: list[Acted] = []  # every action so far, for a replay that starts again
        self._to_return: deque[Acted] = deque()
        self._attend_at = self._measure_at = 0.0
        self._stopping = False
        self._start()

    def run(self, goes_on: Callable[[bool], bool]) -> None:
        """Run until told to stop, or `goes_on`, given whether the signal has ended, says no."""
        try:
            while not self._stopping and goes_on(self._ended):
                if self._ended:
                    time.sleep(TICK_S)
                else:
                    self._step()
                now = time.monotonic()
                if now >= self._attend_at + (0 if self._feed.idle() else OVERDUE_S):
                    self._attend_at = now + ATTEND_EVERY_S
                    self._guarded(self._attend)
        finally:
            self._stopping = True
            self._feed.close()
            while not (self._ended or self._playback):  # what has arrived is still sorted
                self._step()
            self._guarded(self._end)

    def _start(self) -> None:
        self._ended = False
        self._examination = Examination(self._amendments, self._mvc)
        self._give_up_at: float | None = None
        if self._screener:
            self._screener.restart()
        self._analysis = Analysis(
            self._recipe,
            self._tell,
            show=self._show,
            forgive=self._status.note_fault,
            breathe=lambda: self._guarded(self._beat),
        )

    def _step(self) -> None:
        item = self._feed.next()
        self._guarded(self._run_out if item is None else lambda: self._take(item))

    def _run_out(self) -> None:
        """End, once a model has had its say on the last of the signal."""
        if self._screener and not self._stopping:
            self._screen(self._screener, last=True)
            if self._awaits_verdict():
                time.sleep(TICK_S)
                return
        self._end()

    def _awaits_verdict(self) -> bool:
        self._give_up_at = self._give_up_at or time.monotonic() + LAST_VERDICT_S
        return bool(self._screener and self._screener.busy and time.monotonic() < self._give_up_at)

    def _screen(self, screener: Screener, *, last: bool = False) -> None:
        if screened := screener.poll(self._analysis.time_s, last=last):
            self._tell(screened)

    def _guarded(self, work: Callable[[], None]) -> None:
        """Whatever goes wrong in here, acquisition and recording go on."""
        try:
            work()
        except Exception as error:
            self._status.note_fault(error)

    def _take(self, item: Item) -> None:
        if isinstance(item, Block):
            self._push(item)
        elif isinstance(item, Screened) and self._screener:
            return  # the model of the day gives way to the one that was asked for
        elif isinstance(item, Segment):
            self._analysis.begin(item)
        elif not isinstance(item, Acted) or self._reviewed:
            self._tell(item)
        elif self._to_return:
            self._perform(self._to_return.popleft())

    def _push(self, block: Block) -> None:
        segment = self._analysis.segment if len(block.samples) else None
        if segment and self._guide:
            self._guide.push(segment, block)
        self._analysis.push(block)
        if segment and self._screener:
            self._screener.push(segment, block)

    def _end(self) -> None:
        if not self._ended:
            self._ended = True
            self._analysis.finish()
            self._journal.catch_up(self._analysis.time_s)
            self._broadcast.state(self._examination, self._undoable())
            self._beat(now=True)

    def _shown(self, time_s: float) -> bool:
        return not self._playback or time_s >= self._playback.shown_from_s

    def _show(self, track: Track, update: Update) -> None:
        if self._shown(self._analysis.time_s):
            self._broadcast.signal(track, update)

    def _tell(self, event: AnyEvent) -> None:
        shown = self._shown(event.time_s)
        if shown and isinstance(event, Sorted):
            self._broadcast.firings(event)
        self._journal.log(event)
        examination = self._examination
        is_repeat = isinstance(event, Measured) and (
            event.unit.unit in examination.ledger(event.channel).measured
        )
        examination.take(event)
        if shown and not is_repeat:  # a known unit's measures go out with the repeated state
            self._broadcast.announce(event, examination, self._undoable())
        if self._screener:
            self._screener.take(event)
        if self._guide and isinstance(event, Enveloped):
            for following in self._guide.take(event):
                self._tell(following)
            self._stopping |= self._guide.finished and not self._awaits_verdict()

    def _attend(self) -> None:
        self._publisher.serve(self._obey)
        newcomer = self._publisher.has_newcomer()
        if newcomer:
            self._broadcast.welcome()
        self._beat(now=newcomer)
        if (now := time.monotonic()) >= self._measure_at:
            worked_s = time.thread_time()
            self._analysis.chore()
            self._measure_at = now + (time.thread_time() - worked_s) / MEASURING_SHARE
        if self._screener and not self._ended:
            self._screen(self._screener)
        self._broadcast.repeat(self._examination, self._undoable())

    def _beat(self, *, now: bool = False) -> None:
        chronicle = self._examination.chronicle
        if change := self._status.beat(self._analysis, chronicle, ended=self._ended, now=now):
            self._tell(change)

    def _undoable(self) -> list[Acted]:
        return self._examination.amendments if self._reviewed else self._examination.actions

    def _obey(self, command: Command) -> Reply:
        self._broadcast.flush()  # a command may move the time
        try:
            if isinstance(command, Action):
                return Reply(ok=True, text=self._act(command))
            if isinstance(command, commands.WriteReport):
                self._analysis.measure()
                time_s, negative_up = self._analysis.time_s, command.negative_up
                return self._reporter.write(self._examination, time_s, negative_up=negative_up)
            if isinstance(command, commands.SteerProtocol):
                return Reply(ok=True, text=self._steer_protocol(command))
            if isinstance(command, commands.Stop):
                self._stopping = True
                return Reply(ok=True, text="Ending the exam")
            return Reply(ok=True, text=self._steer(command))
        except MuapscopeError:
            raise
        except Exception as error:
            self._status.note_fault(error)
            return Reply(ok=False, text=f"That failed ({type(error).__name__}). The exam goes on.")

    def _act(self, action: Action) -> str:
        if isinstance(action, Cut):
            if self._reviewed:
                raise InputError("The sites of a recorded exam cannot be changed.")
            self._analysis.measure()
        elif isinstance(action, commands.SetMvc) and not action.rms:
            action = rules.recent_mvc(self._examination, self._analysis.time_s)
        text = rules.check(action, self._examination, self._undoable(), self._recipe.profile.name)
        acted = Acted(self._analysis.time_s, action)
        if self._reviewed:
            amend(self._reviewed.folder, acted)
            self._amendments.append(acted)
            self._examination.amend(acted)
            self._broadcast.state(self._examination, self._undoable())
            return text
        self._perform(acted)
        if self._to_return:  # from here on the units may differ from those that they were about
            text += f", in place of the later actions ({len(self._to_return)})"
            self._to_return.clear()
        return text

    def _perform(self, acted: Acted) -> None:
        if isinstance(acted.action, Cut):
            self._analysis.new_site()
            if self._playback:
                self._playback.tape.new_site()
        self._taken.append(acted)
        self._tell(acted)

    def _steer_protocol(self, command: commands.SteerProtocol) -> str:
        if self._guide is None:
            raise InputError("No guided protocol is running.")
        text, events = self._guide.steer(command, self._analysis.time_s)
        for event in events:
            self._tell(event)
        return text

    def _steer(self, command: Command) -> str:
        if (playback := self._playback) is None:
            raise InputError("A live exam cannot be paused, hurried or moved in time.")
        text = ""
        if isinstance(command, commands.Pause):
            playback.paused = command.paused
            text = "Paused" if command.paused else "Playing"
        elif isinstance(command, commands.SetSpeed):
            playback.set_speed(command.speed)
            text = f"Speed {command.speed:g}×" if command.speed else "Flat out"
        elif isinstance(command, commands.Seek):
            actions = [*self._taken, *self._to_return]
            if playback.seek(command.time_s, actions):
                self._taken, self._to_return = [], deque(actions)
                self._start()
            text = f"Moving to {clock(playback.sought_s)}"
        self._beat(now=True)
        self._broadcast.state(self._examination, self._undoable())
        return text

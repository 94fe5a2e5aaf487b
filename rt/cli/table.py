"""The scope for a terminal: a live table of the units. Like the scope, it is a subscriber."""

import math
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from drivers.errors import MuapscopeError
from rt.bus.commander import Commander
from rt.bus.commands import Command
from rt.bus.messages import ExamMessage, Message, StatusMessage, UnitMessage
from rt.bus.subscriber import Subscriber
from rt.cli import guidance
from rt.cli.output import printable
from rt.presentation import words
from rt.presentation.muscle import is_motor_unit
from rt.presentation.palette import unit_colour

DRAW_EVERY_S, GUIDED_DRAW_EVERY_S = 0.5, 0.09
SILENT_AFTER_S = 1.5
LAST_WORDS_S = 0.7

_COLUMNS = ("Firings", "Rate Hz", "Amplitude", "Duration ms", "Phases")


class TerminalTable:
    """Redraws a table in a terminal. To a pipe or a file go the alarms, and the last table."""

    def __init__(self, endpoint: str, keys: str | Path | None = None) -> None:
        types = ("status", "unit", "exam", *guidance.TYPES)
        self._subscriber, self._keys = Subscriber(endpoint, types=types, keys=keys), keys
        self._findings = guidance.Findings()
        self._listening = False
        self._console = Console(markup=False, highlight=False, emoji=False)
        self._status: StatusMessage | None = None
        self._exam: ExamMessage | None = None
        self._units: dict[tuple[str, int], UnitMessage] = {}
        self._heard_at = 0.0
        self._end_at = math.inf

    def run(self) -> None:
        """Show the engine until its signal ends, or `finish` is called. Any one thread may."""
        live = Live(
            console=self._console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=self._console.is_terminal and sys.stderr.isatty(),
        )
        # Where output is a closed pipe, rich would end the program; only this thread ends.
        with closing(self._subscriber), suppress(OSError, SystemExit):
            with live:
                draw_at = 0.0
                while time.monotonic() < self._end_at and not self._ended():
                    if message := self._subscriber.receive(0.1):
                        self._take(message)
                    if self._console.is_terminal and time.monotonic() >= draw_at:
                        live.update(self._render(self._console.height - 8), refresh=True)
                        guided = self._findings.protocol
                        draw_at = time.monotonic() + (
                            GUIDED_DRAW_EVERY_S if guided else DRAW_EVERY_S
                        )
            if self._status:
                self._console.print(self._render(None))

    def finish(self) -> None:
        """Make `run` return soon, from another thread."""
        self._end_at = time.monotonic() + (LAST_WORDS_S if self._status else 0)

    def _ended(self) -> bool:
        return self._status is not None and self._status.state == "ended"

    def _take(self, message: Message) -> None:
        self._heard_at = time.monotonic()
        for line in self._findings.take(message):
            if not self._console.is_terminal:
                self._console.print(line, soft_wrap=True)
        if self._findings.protocol and self._status and not self._listening:
            self._listening = True
            guidance.listen_for_keys(self._send)
        if isinstance(message, UnitMessage):
            key = message.channel, message.unit.unit
            self._units[key] = message
            if message.unit.state in ("merged", "rejected"):
                del self._units[key]
        elif isinstance(message, ExamMessage):
            if self._exam and self._exam.site != message.site:
                self._findings.verdicts.clear()
            self._exam = message
            self._units = {key: m for key, m in self._units.items() if m.site == message.site}
        elif isinstance(message, StatusMessage):
            before, self._status = self._status, message
            if before and _run_of(before) != _run_of(message):
                self._units.clear()
                self._findings = guidance.Findings()
            if not self._console.is_terminal:
                known = {(alarm.kind, alarm.channel) for alarm in before.alarms} if before else ()
                for alarm, line in zip(message.alarms, _alarm_lines(message), strict=True):
                    if (alarm.kind, alarm.channel) not in known:
                        self._console.print(f"{words.clock(message.time_s)} {line}", soft_wrap=True)

    def _send(self, command: Command) -> None:
        if self._status:
            try:
                text = Commander(self._status.command_endpoint, keys=self._keys).ask(command).text
            except MuapscopeError as error:
                text = str(error)
            self._console.print(printable(text), soft_wrap=True)

    def _render(self, most_rows: int | None) -> Group:
        status = self._status
        if status is None:
            return Group(Text("Waiting for the engine…", style="dim"))
        if time.monotonic() - self._heard_at > SILENT_AFTER_S and not self._ended():
            return Group(Text("The engine does not answer.", style="bold red"))
        units = [] if self._findings.protocol else [m for _, m in sorted(self._units.items())]
        channels = len(status.channels) if most_rows is None else max(most_rows // 4, 1)
        findings = self._findings.lines(channels, last=most_rows is None)
        rows = (
            len(units)
            if most_rows is None
            else max(most_rows - len(status.alarms) - len(findings), 1)
        )
        if hidden := max(len(units) - rows, 0):
            units.sort(key=lambda message: message.unit.state != "active")
        noisy = any(message.unit.parameters.noisy for message in units[:rows])
        notes = f"and {hidden} more. " * bool(hidden) + f"{words.ROUGH} Noisy average. " * noisy
        return Group(
            Text(printable(self._headline(status)), style="bold"),
            *(Text(line, style="bold red") for line in _alarm_lines(status)),
            *findings,
            *([] if self._findings.protocol else [_table(units[:rows], status)]),
            Text(notes + words.NOTICE, style="dim"),
        )

    def _headline(self, status: StatusMessage) -> str:
        facts = [
            words.clock(status.time_s),
            status.state,
            " ".join(filter(None, (status.source_kind, status.source_name))),
            f"{status.source_rate_hz:g} Hz",
            "recording" if status.recording else "not recording",
        ]
        if any(channel.amplitude_unit != "uV" for channel in status.channels):
            facts.append("UNCALIBRATED")
        if exam := self._exam:
            facts += [
                exam.muscle,
                f"site {exam.site}",
                f"{len(exam.kept)} kept" if exam.kept else "",
            ]
        return " · ".join(filter(None, facts))


def _run_of(status: StatusMessage) -> tuple[str, int]:
    return status.engine, status.playback.seeks if status.playback else 0


def _alarm_lines(status: StatusMessage) -> list[str]:
    lines = []
    for alarm in status.alarms:
        where = f" ({alarm.channel})" if alarm.channel and len(status.channels) > 1 else ""
        lines.append(printable(f"{words.alarm_name(alarm.kind)}{where}: {alarm.text}"))
    return lines


def _table(units: list[UnitMessage], status: StatusMessage) -> Table:
    name_channel, needle = len(status.channels) > 1, status.profile == "needle"
    first, last = ("Unit", ("Turns", "Quality")) if needle else ("Waveform class", ("Quality",))
    table = Table(box=None, padding=(0, 1), header_style="underline")
    for title in ("Channel",) * name_channel + (first, *_COLUMNS, *last):
        table.add_column(title, justify="right", no_wrap=True)
    for message in units:
        unit, muap = message.unit, message.unit.parameters
        table.add_row(
            *(printable(message.channel),) * name_channel,
            Text(
                "motor unit " * (not needle and is_motor_unit(unit)) + str(unit.unit),
                style=f"bold {unit_colour(unit.unit)}",
            ),
            str(unit.firings),
            words.figure(unit.rhythm.rate_hz, 1),
            words.amplitude(muap.amplitude, message.amplitude_unit),
            words.duration(muap),
            str(muap.phases),
            *(str(muap.turns),) * needle,
            words.percent(unit.quality.score if unit.quality else None),
            style="dim" if unit.state == "retired" else None,
        )
    return table

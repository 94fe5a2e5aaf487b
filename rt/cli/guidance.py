"""The surface measures, the guided protocol and a model's verdicts, for the terminal's table."""

import os
import sys
import threading
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from rich.text import Text

from rt.bus.commands import SteerProtocol
from rt.bus.findings import Guidance
from rt.bus.messages import Message, ProtocolMessage, ScreeningMessage, SurfaceMessage
from rt.cli.output import printable
from rt.presentation import guidance as words
from rt.presentation.activity import at_rest, fatigue
from rt.presentation.words import amplitude, figure, percent
from rt.stdin import take_over

TYPES = ("surface", "protocol", "screening")
BAR_CELLS, BAR_SHARE = 60, 1.2
KEYS = "Enter: go on now · r Enter: repeat the hold · k Enter: keep a spoilt one · Ctrl-C: end"

_ACTIONS: dict[bytes, Literal["go", "repeat", "keep"]] = {b"": "go", b"r": "repeat", b"k": "keep"}


class Findings:
    """Keeps the latest of each, and words them."""

    def __init__(self) -> None:
        self.protocol: ProtocolMessage | None = None
        self.verdicts: dict[str, ScreeningMessage] = {}
        self._surface: dict[str, SurfaceMessage] = {}
        self._trends: defaultdict[str, str] = defaultdict(str)

    def take(self, message: Message) -> list[str]:
        """Take a message, and return what is news in it, for a terminal that cannot redraw."""
        news = []
        if isinstance(message, SurfaceMessage):
            self._surface[message.channel] = message
            for found in message.epoch.contractions:
                known = found.fatigue_percent_per_s is not None
                self._trends[message.channel] = f"fatigue {fatigue(found)}" * known
        elif isinstance(message, ScreeningMessage):
            self.verdicts[message.channel] = message
        elif isinstance(message, ProtocolMessage):
            before, self.protocol, now = self.protocol, message, message.guidance
            if before is None:
                news.append(words.driver(now))
            seen = before.holds if before else []
            news += [words.attempt(hold) for hold in message.holds if hold not in seen]
            if before is None or before.guidance.stage != now.stage:
                news.append(f"{words.instruction(now)}. {words.progress(now)}")
        return [printable(line) for line in news]

    def lines(self, most_channels: int, *, last: bool) -> list[Text]:
        """Return what to show above the table. The last one needs no target bar."""
        lines = [Text(printable(self._activity(one))) for one in self._surface.values()]
        lines = lines[:most_channels]
        if self.protocol and not last:
            now, holds = self.protocol.guidance, self.protocol.holds
            lines += [
                Text(),
                Text(f"{words.instruction(now)} · {now.left_s:.0f} s", style="bold"),
                _bar(now),
                Text(printable(f"{words.progress(now)} {words.driver(now)}")),
                *(Text(words.attempt(h), style="" if h.kept else "yellow") for h in holds[-1:]),
                Text(KEYS, style="dim"),
            ]
        for message in list(self.verdicts.values())[:most_channels]:
            lines.append(Text(printable(f"{message.channel}: {words.finding(message.verdict)}")))
        if self.verdicts:
            lines.append(Text(f"{words.accuracy(message.verdict)} {words.RESEARCH_OUTPUT}"))
        return lines

    def _activity(self, message: SurfaceMessage) -> str:
        epoch = message.epoch
        facts = [
            f"{message.channel}: RMS {amplitude(epoch.rms, message.amplitude_unit)}",
            "" if message.mvc_share is None else f"{percent(message.mvc_share)} of MVC",
            "at rest" if at_rest(epoch) else f"median {figure(epoch.median_hz, 0)} Hz",
            self._trends[message.channel],
        ]
        return " · ".join(filter(None, facts))


def listen_for_keys(send: Callable[[SteerProtocol], None]) -> None:
    """Turn the lines that are typed into commands, for as long as the program runs."""

    def listen() -> None:
        with suppress(OSError, ValueError, AttributeError):  # there may be no input at all
            number, typed = sys.stdin.fileno(), b""
            if not os.isatty(number):
                number = take_over(number)
            elif os.name == "posix" and os.tcgetpgrp(number) != os.getpgrp():
                return  # a job in the background that read its terminal would be stopped
            while more := os.read(number, 256):  # not sys.stdin, whose lock would block the exit
                *lines, typed = (typed + more).split(b"\n")
                for line in lines:
                    if action := _ACTIONS.get(line.strip().lower()):
                        send(SteerProtocol(action=action))

    threading.Thread(target=listen, name="keys", daemon=True).start()


def _bar(guidance: Guidance) -> Text:
    def cell(share: float) -> int:
        return min(round(share / BAR_SHARE * BAR_CELLS), BAR_CELLS)

    filled, band = cell(guidance.effort or 0), guidance.band
    cells = ["#"] * filled + ["."] * (BAR_CELLS - filled)
    if band:
        cells.insert(cell(band[1]), "]")
        cells.insert(cell(band[0]), "[")
    reading = f" {percent(guidance.effort)}" * bool(band)
    return Text("".join(cells) + reading, style="bold green" if words.on_target(guidance) else "")

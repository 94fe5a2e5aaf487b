"""64 channels at 20 kHz over LSL, sorted and recorded by an engine that is held to one core.

The engine spends spare time on shorter blocks, so its share of the core understates the room that
is left. A second run shows that room, with half as many channels again.
"""

import numpy as np
from numpy.typing import NDArray

from bench.realtime.amplifier import LiveRun, core_share, examine
from bench.realtime.machine import CAN_PIN
from bench.realtime.report import Result, Row, UnavailableError, distributions, quantile_rows
from bench.realtime.signals import patient
from rt.engine.feeds.feed import BEHIND_S
from rt.results import UNASSIGNED

CHANNELS = (64, 96)


def run(*, quick: bool) -> Result:
    if not CAN_PIN:
        raise UnavailableError("this system cannot hold a process to one core")
    duration_s = 10 if quick else 40
    rows: list[Row] = []
    latencies_ms: dict[str, NDArray[np.float64]] = {}
    samples = patient(duration_s, max(CHANNELS))
    for count in CHANNELS:
        live = examine(samples[:, :count].copy(), scope=False, one_core=True)
        rows += _rows(live, count, duration_s)
        latencies_ms[f"{count} channels"] = live.latencies_ms
    return Result(
        f"{duration_s} s from muapscope's simulator, with other units on each channel",
        rows,
        [distributions("Latency (ms)", latencies_ms)],
    )


def _rows(live: LiveRun, count: int, duration_s: float) -> list[Row]:
    share = core_share(live.usage, duration_s)
    with_units = {firing.channel for firing in live.firings if firing.unit != UNASSIGNED}
    case = f"{count} channels"
    return [
        Row(f"{case}, those with units", len(with_units), at_least=count),
        Row(f"{case}, samples lost", live.lost_samples, at_most=0),
        Row(f"{case}, share of the core", 100 * share, "%"),
        # A backlog would lose nothing in so short a run, but it would raise the alarm.
        *quantile_rows(f"{case}, latency", live.latencies_ms, (None, 1000 * BEHIND_S)),
        Row(f"{case}, memory", np.max([usage.memory_mb for usage in live.usage]), "MB"),
    ]

"""Whole live exams of 64 and 256 electrodes over LSL, recorded, without a window."""

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.arrays.signals import read_grid
from bench.realtime.amplifier import Amplifier, core_share, unrecorded
from bench.realtime.machine import CHECKOUT
from bench.realtime.processes import ANY_PORT, MUAPSCOPE, Listener, started
from bench.realtime.report import Result, Row
from bench.realtime.signals import Folders
from drivers import simulate_grid

RATE_HZ = 2048
BLOCK_MS = 20


def run(*, quick: bool, folders: Folders) -> Result:
    duration_s = 8 if quick else 30
    four = [simulate_grid(duration_s, seed=seed).samples for seed in range(11, 15)]
    large = simulate_grid(duration_s, seed=17, rows=16, columns=16, spacing_mm=4).samples
    small, signal = four[0], "muapscope's simulator"
    if (real := folders.public / "arrays" / "vastus_lateralis.mat").exists():
        small = read_grid(real, real.with_suffix(".truth.csv")).samples[: duration_s * RATE_HZ]
        signal += ", but the real grid for 64 electrodes"
    rows = _examine("64", small, [])
    rows += _examine("256 as one grid", large, [])
    rows += _examine("256 as four", np.hstack(four), ["--grid", "8x8@8"])
    if folders.beside:
        rows += _examine("64, the other checkout", small, [], folders.beside.resolve())
        rows += _examine("256, the other checkout", large, [], folders.beside.resolve())
    return Result(f"{duration_s} s from {signal}", rows)


def _examine(
    case: str, samples: NDArray[np.float32], options: Sequence[str], checkout: Path = CHECKOUT
) -> list[Row]:
    amplifier, length_s = Amplifier(samples, BLOCK_MS, RATE_HZ), len(samples) / RATE_HZ
    command = ["live", "--source", amplifier.source, "--profile", "array", "--headless", *options]
    with (
        started(
            *MUAPSCOPE, *command, *ANY_PORT, environment={"PYTHONPATH": str(checkout)}
        ) as engine,
        closing(Listener(engine, ["firing", "status"])) as listener,
    ):
        amplifier.play(engine)
        alarms = set(listener.alarms)
        engine.wait_for(lambda: listener.reached(length_s - 0.1) or listener.ran_dry())
        engine.wait_for(lambda: engine.exam().length_s >= length_s - 1e-3)
        lost = unrecorded(engine.exam(), samples, len(samples))
    arrived_s, firings = listener.firings()
    deciding = np.rint([firing.decided_s * RATE_HZ for firing in firings]).astype(int)
    waits_ms = amplifier.latencies_ms(deciding, arrived_s)
    share = core_share(listener.usage, length_s - 0.1)
    return [
        Row(f"{case}: share of a core", 100 * share, "%"),
        Row(f"{case}: alarms {', '.join(sorted(alarms))}".strip(), len(alarms), at_most=0),
        Row(f"{case}: samples not recorded", lost, at_most=0),
        Row(f"{case}: first firing", firings[0].decided_s, "s"),
        Row(f"{case}: units", len({(firing.channel, firing.unit) for firing in firings})),
        Row(f"{case}: from a block to its firings, median", np.median(waits_ms), "ms"),
        Row(f"{case}: the same, at worst", waits_ms.max(), "ms"),
    ]

"""Ten minutes in real time over LSL, with the scope and the recorder."""

import numpy as np

from bench.realtime.amplifier import examine
from bench.realtime.report import Result, Row
from bench.realtime.steadiness import STRETCHES, drift, usage_over
from drivers.simulator import simulate
from rt.results import UNASSIGNED


def run(*, quick: bool) -> Result:
    length_s = 30 if quick else 600
    patient = simulate(length_s)
    live = examine(patient.samples[:, None], scope=True)
    times_s = [firing.time_s for firing in live.firings if firing.unit != UNASSIGNED]
    _, early_s, *_, late_s = np.array_split(times_s, STRETCHES)
    _, early_ms, *_, late_ms = np.array_split(live.latencies_ms, STRETCHES)
    rows, plots = usage_over(length_s, live.usage)
    return Result(
        f"{length_s} s from muapscope's simulator",
        [
            Row("Samples lost", live.lost_samples, at_most=0),
            *rows,
            drift(patient.firings.times_s, early_s, late_s),
            Row("Median latency, second tenth", float(np.median(early_ms)), "ms"),
            Row("Median latency, last tenth", float(np.median(late_ms)), "ms"),
            Row("The scope's memory at the end", live.scope_memory_mb, "MB"),
        ],
        plots,
    )

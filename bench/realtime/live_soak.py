"""Ten minutes in real time over LSL, with the scope and the recorder."""

import numpy as np

from bench.accuracy.trial import trains_of
from bench.realtime.amplifier import examine
from bench.realtime.report import Result, Row
from bench.realtime.steadiness import STRETCHES, drift, usage_over
from drivers.simulator import simulate
from rt.results import Firing


def run(*, quick: bool) -> Result:
    length_s = 30 if quick else 600
    patient = simulate(length_s)
    live = examine(patient.samples[:, None], scope=True)
    firings = [Firing(f.time_s, f.unit, f.decided_s, f.confidence) for f in live.firings]
    count = len(firings) // STRETCHES
    early, late = trains_of(firings[count : 2 * count]), trains_of(firings[-count:])
    _, early_ms, *_, late_ms = np.array_split(live.latencies_ms, STRETCHES)
    rows, plots = usage_over(length_s, live.usage)
    return Result(
        f"{length_s} s from muapscope's simulator",
        [
            Row("Samples lost", live.lost_samples, at_most=0),
            *rows,
            *drift(patient.firings, early, late),
            Row("Median latency, second tenth", float(np.median(early_ms)), "ms"),
            Row("Median latency, last tenth", float(np.median(late_ms)), "ms"),
            Row("The scope's memory at the end", live.scope_memory_mb, "MB"),
        ],
        plots,
    )

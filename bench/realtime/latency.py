"""Wall time from pushing the deciding sample into LSL to the firing reaching a subscriber.

The targets are ratios to a bare relay. The cases take turns, so that a slow spell meets them all.
"""

import numpy as np

from bench.realtime.amplifier import SETTLING_S, examine, relay
from bench.realtime.report import QUANTILES, Result, Row, distributions, quantile_rows
from bench.realtime.signals import patient

BLOCKS_MS = (1, 10)
TURN_S = SETTLING_S + 10
WHOLE, HEADLESS, RELAY = "Scope and recorder", "Recorder alone", "Bare relay"


def run(*, quick: bool) -> Result:
    turns, samples = 1 if quick else 3, patient(TURN_S)
    rows: list[Row] = []
    plots = []
    for block_ms in BLOCKS_MS:
        taken = [
            {
                WHOLE: examine(samples, scope=True, block_ms=block_ms).latencies_ms,
                RELAY: relay(samples, block_ms),
                HEADLESS: examine(samples, scope=False, block_ms=block_ms).latencies_ms,
            }
            for _ in range(turns)
        ]
        latencies_ms = {case: np.concatenate([turn[case] for turn in taken]) for case in taken[0]}
        for case, values_ms in latencies_ms.items():
            rows += quantile_rows(f"{case}, {block_ms} ms blocks", values_ms)
        for name, share in QUANTILES.items():
            ours_ms, bare_ms = (np.percentile(latencies_ms[case], share) for case in (WHOLE, RELAY))
            what = f"{WHOLE} over the relay, {block_ms} ms blocks, {name}"
            rows.append(Row(what, ours_ms / bare_ms, "×"))
        plots.append(distributions(f"Latency with {block_ms} ms blocks (ms)", latencies_ms))
    return Result(f"{turns} × {TURN_S:g} s from muapscope's simulator", rows, plots)

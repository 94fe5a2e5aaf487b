"""Wall time from pushing the deciding sample into LSL to the firing reaching a subscriber."""

from bench.realtime.amplifier import examine, relay
from bench.realtime.report import Result, Row, distributions, quantile_rows
from bench.realtime.signals import patient

TARGETS_MS = (1, 5)
BLOCKS_MS = (1, 10)
WHOLE = "Scope and recorder"


def run(*, quick: bool) -> Result:
    duration_s = 10 if quick else 30
    samples = patient(duration_s)
    rows: list[Row] = []
    plots = []
    for block_ms in BLOCKS_MS:
        latencies_ms = {
            WHOLE: examine(samples, scope=True, block_ms=block_ms).latencies_ms,
            "Recorder alone": examine(samples, scope=False, block_ms=block_ms).latencies_ms,
            "Bare relay": relay(samples[: len(samples) // 2], block_ms),
        }
        for name, values_ms in latencies_ms.items():
            targets_ms = TARGETS_MS if name == WHOLE else (None, None)
            rows += quantile_rows(f"{name}, {block_ms} ms blocks", values_ms, targets_ms)
        plots.append(distributions(f"Latency with {block_ms} ms blocks (ms)", latencies_ms))
    return Result(f"{duration_s} s from muapscope's simulator", rows, plots)

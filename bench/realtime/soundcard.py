"""Wall time from a virtual sound card taking the deciding sample to the firing's arrival.

A card does not say when it took a sample. Its clock is therefore set by the most punctual block
of a bare relay that listens at the same time, which leaves out any constant delay in the card.
"""

import tempfile
import time
from contextlib import ExitStack, closing

import numpy as np

from bench.realtime.amplifier import SETTLING_S
from bench.realtime.processes import ANY_PORT, MUAPSCOPE, RELAY, Listener, started
from bench.realtime.report import Result, Row, UnavailableError, distributions, quantile_rows
from bench.virtual_card import VirtualCard
from drivers.simulator import simulate

SOURCE = "audio:pulse"
FULL_SCALE_UV = 10_000


def run(*, quick: bool) -> Result:
    if not VirtualCard.can_run():
        raise UnavailableError("it needs PulseAudio and PortAudio, which scripts/test installs")
    duration_s = 10 if quick else 30
    with ExitStack() as stack:
        card = VirtualCard(stack.enter_context(tempfile.TemporaryDirectory()))
        samples = simulate(duration_s, rate_hz=card.rate_hz).samples / FULL_SCALE_UV
        card.plug_in()
        stack.callback(card.unplug)
        command = ["live", "--source", SOURCE, "--uv-per-unit", str(FULL_SCALE_UV), *ANY_PORT]
        engine = stack.enter_context(started(*MUAPSCOPE, *command, environment=card.environment))
        relay = stack.enter_context(started(*RELAY, SOURCE, environment=card.environment))
        exam = stack.enter_context(closing(Listener(engine, ["firing", "status"])))
        bare = stack.enter_context(closing(Listener(relay, ["block"])))
        engine.wait_for(lambda: exam.reached(1.0) and bare.arrivals)
        card.play(samples).wait()
        time.sleep(0.3)
        stored = engine.exam().segments()[0]
        stored.open()
        recorded = np.concatenate([block.samples[:, 0] for block in iter(stored.read, None)])

    # From here on, samples count from the first that was played.
    blocks = [np.frombuffer(body, np.float32) for _, body in bare.arrivals]
    played = np.count_nonzero(samples)
    if any(np.count_nonzero(got) != played for got in (recorded, np.concatenate(blocks))):
        raise RuntimeError("The card lost samples, so its clock is unknown. Is the computer busy?")
    relayed_s = np.array([at_s for at_s, _ in bare.arrivals])
    ends = np.cumsum([len(block) for block in blocks]) - _onset(np.concatenate(blocks))
    chosen = np.arange(round(SETTLING_S * card.rate_hz), len(samples) - card.rate_hz, 7)
    during = (ends > chosen[0]) & (ends < chosen[-1])
    origin_s = (relayed_s - ends / card.rate_hz)[during].min()
    relay_s = relayed_s[ends.searchsorted(chosen, "right")] - chosen / card.rate_hz - origin_s
    arrived_s, firings = exam.firings()
    decided_s = np.array([f.decided_s for f in firings]) - _onset(recorded) / card.rate_hz
    engine_s = (arrived_s - decided_s - origin_s)[decided_s > SETTLING_S]
    latencies_ms = {"Scope and recorder": 1000 * engine_s, "Bare relay": 1000 * relay_s}
    rows = [row for name, values in latencies_ms.items() for row in quantile_rows(name, values)]
    block_ms = 1000 * float(np.median(np.diff(ends))) / card.rate_hz
    return Result(
        f"{duration_s} s from muapscope's simulator, at {card.rate_hz} Hz through PulseAudio",
        [*rows, Row("The card's usual block", block_ms, "ms")],
        [distributions("Latency (ms)", latencies_ms)],
    )


def _onset(samples: np.ndarray) -> int:
    return int(np.flatnonzero(np.nan_to_num(samples))[0])

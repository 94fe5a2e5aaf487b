"""Plays a signal in real time into a real LSL outlet, for a live exam or a bare relay."""

import secrets
import time
from contextlib import closing
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bench.realtime.processes import ANY_PORT, MUAPSCOPE, RELAY, Child, Listener, Usage, started
from bench.realtime.signals import BLOCK_MS, RATE_HZ
from drivers.lsl.outlet import LslOutlet
from drivers.source import Block, Channel, SourceInfo
from rt.bus.messages import FiringMessage
from rt.exam.events import NOT_SORTED, Gap
from rt.exam.recording.reader import StoredExam

SETTLING_S = 3.0  # left out of latencies: the window is still opening


class Amplifier:
    """A stream that holds one signal, under a name that nothing else has."""

    def __init__(
        self, samples: NDArray[np.float32], block_ms: float = BLOCK_MS, rate_hz: float = RATE_HZ
    ) -> None:
        name = f"bench-{secrets.token_hex(4)}"
        self.source = f"lsl:{name}"
        self._samples, self._rate_hz = samples, rate_hz
        self._block = round(block_ms * rate_hz / 1000)
        channels = tuple(Channel(label=f"EMG{i}", uv_per_unit=1.0) for i in range(samples.shape[1]))
        info = SourceInfo(kind="simulator", name=name, rate_hz=rate_hz, channels=channels)
        self._outlet = LslOutlet(name, info)
        self._pushed_s: list[float] = []

    def play(self, to: Child) -> None:
        """Wait until a program has subscribed, and push the whole signal."""
        to.wait_for(lambda: self._outlet.has_listener)
        origin_s = time.perf_counter()
        for start in range(0, len(self._samples), self._block):
            block = Block(start, self._samples[start : start + self._block])
            time.sleep(
                max(origin_s + (start + self._block) / self._rate_hz - time.perf_counter(), 0)
            )
            self._pushed_s.append(time.perf_counter())
            self._outlet.push(block)

    def latencies_ms(self, samples: NDArray, arrived_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the time from just before the push of each sample until something arrived."""
        waits_s = arrived_s - np.take(self._pushed_s, samples // self._block)
        return 1000 * waits_s[samples >= SETTLING_S * self._rate_hz]


class LiveRun(NamedTuple):
    """How `muapscope live` fared."""

    latencies_ms: NDArray[np.float64]
    firings: list[FiringMessage]
    usage: list[Usage]
    lost_samples: int  # not sorted, or not recorded exactly
    scope_memory_mb: float  # at the end


def examine(
    samples: NDArray[np.float32], *, scope: bool, block_ms: float = BLOCK_MS, one_core: bool = False
) -> LiveRun:
    """Sort and record every channel of a signal, live."""
    amplifier = Amplifier(samples, block_ms)
    command = ["live", "--source", amplifier.source, "--channel", "all", *ANY_PORT]
    with (
        started(*MUAPSCOPE, *command, *["--headless"] * (not scope), one_core=one_core) as engine,
        closing(Listener(engine, ["firing", "status"])) as listener,
    ):
        amplifier.play(engine)
        length_s = len(samples) / RATE_HZ
        status = engine.wait_for(lambda: listener.reached(length_s) or listener.ran_dry())
        engine.wait_for(lambda: engine.exam().length_s >= status.time_s - 1e-6)
        lost = status.lost_samples + unrecorded(engine.exam(), samples, len(samples))
        lost += _unsorted(engine.exam())
        scopes_mb = [child.memory_info().rss / 1e6 for child in engine.process.children()]
        if scope and not scopes_mb:
            raise RuntimeError(f"The scope did not stay open:\n{engine.output()}")
    arrived_s, firings = listener.firings()
    deciding = np.rint([firing.decided_s * RATE_HZ for firing in firings]).astype(int)
    latencies_ms = amplifier.latencies_ms(deciding, arrived_s)
    return LiveRun(latencies_ms, firings, listener.usage, lost, sum(scopes_mb))


def relay(samples: NDArray[np.float32], block_ms: float) -> NDArray[np.float64]:
    """Return the latencies, in ms, of every tenth sample through the bare relay."""
    amplifier = Amplifier(samples, block_ms)
    with (
        started(*RELAY, amplifier.source) as child,
        closing(Listener(child, ["block"])) as listener,
    ):
        amplifier.play(child)
        time.sleep(0.3)
    arrived_s, counts = np.array([(at_s, len(body) / 4) for at_s, body in listener.arrivals]).T
    if counts.sum() != len(samples):
        raise RuntimeError("The relay lost samples.")
    chosen = np.arange(9, len(samples), 10)
    return amplifier.latencies_ms(chosen, arrived_s[counts.cumsum().searchsorted(chosen, "right")])


def core_share(usage: list[Usage], end_s: float) -> float:
    """Return the share of a core that an engine took, from when it had settled until a time."""
    first, *_, last = (one for one in usage if SETTLING_S < one.time_s < end_s)
    return (last.processor_s - first.processor_s) / (last.time_s - first.time_s)


def _unsorted(exam: StoredExam) -> int:
    gaps = (event for event in exam.events() if isinstance(event, Gap))
    return round(RATE_HZ * sum(gap.end_s - gap.time_s for gap in gaps if gap.reason == NOT_SORTED))


def unrecorded(exam: StoredExam, signal: NDArray[np.float32], length: int) -> int:
    """Count the instants that an exam does not hold bit for bit. The signal repeats to a length."""
    stored = exam.segments()[0]
    stored.open()
    for start, samples in iter(stored.read, None):
        sent = signal[np.arange(start, start + len(samples)) % len(signal)]
        length -= int(np.all(samples == sent, axis=1).sum())
    return length

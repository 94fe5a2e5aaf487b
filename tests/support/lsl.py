"""A real LSL outlet in another process, with the faults of an amplifier.

Run as a script, this file is that process. It takes its orders on standard input.
"""

import json
import queue
import signal
import subprocess
import sys
import threading
import time
import uuid
from pathlib import Path

import numpy as np
import pytest

BLOCK_S = 0.01


class LslAmplifier:
    """Streams under `name`, from the moment that somebody listens."""

    def __init__(self, folder):
        self.name = f"test-{uuid.uuid4().hex[:12]}"
        self._folder = Path(folder)
        self._process = None

    def start(self, samples=None, **options):
        """Start streaming `samples` once, or else each sample's own number for ever.

        The options are those of `_serve`. Returns once the stream can be found.
        """
        self.kill()
        options.setdefault("name", self.name)
        if samples is not None:
            options["path"] = str(self._folder / f"{self.name}.npy")
            np.save(options["path"], np.reshape(samples, (len(samples), -1)))
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__, json.dumps(options)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        assert self._process.stdout.readline() == "ready\n"
        return self

    def drop(self, duration_s):
        """Go quiet, and lose the samples of that time."""
        print("drop", duration_s, file=self._process.stdin, flush=True)

    def stall(self, duration_s):
        """Go quiet, and then send the backlog."""
        print("stall", duration_s, file=self._process.stdin, flush=True)

    def freeze(self):
        """Stop answering, but close no connection, like a computer that has lost power."""
        self._process.send_signal(signal.SIGSTOP)

    def kill(self):
        """Vanish. `start` brings it back, with any rate or channels."""
        if self._process:
            self._process.kill()
            self._process.communicate()
            self._process = None


@pytest.fixture
def lsl_amplifiers(tmp_path):
    """Makes amplifiers, which are killed after the test."""
    made = []

    def make():
        made.append(LslAmplifier(tmp_path))
        return made[-1]

    yield make
    for amplifier in made:
        amplifier.kill()


@pytest.fixture
def lsl_amplifier(lsl_amplifiers):
    """An amplifier that is not yet started."""
    return lsl_amplifiers()


def _serve(
    name,
    *,
    rate_hz=20_000,
    real_rate_hz=None,
    speed=1.0,  # stamps stay those of real time
    channels=1,
    dtype="float32",
    labels=(),
    units=("microvolts",),  # the last one holds for further channels
    type="EMG",
    source_id=None,
    stamps="exact",  # or "pushed": the time of sending, as most programs leave it
    path=None,
):
    import pylsl

    samples = np.load(path) if path else None
    channels = channels if samples is None else samples.shape[1]
    info = pylsl.StreamInfo(name, type, channels, rate_hz, dtype, source_id or f"id-{name}")
    nodes = info.desc().append_child("channels")
    for index in range(channels if units else 0):
        node = nodes.append_child("channel")
        node.append_child_value("label", labels[index] if labels else f"EMG{index}")
        node.append_child_value("unit", units[min(index, len(units) - 1)])
    outlet = pylsl.StreamOutlet(info, max_buffered=30)
    orders = queue.SimpleQueue()
    threading.Thread(target=_take_orders, args=(orders,), daemon=True).start()
    print("ready", flush=True)

    real_rate_hz = real_rate_hz or rate_hz
    size, sent, origin_s = max(1, round(BLOCK_S * real_rate_hz)), 0, None
    while True:
        order, duration_s = (None, 0) if orders.empty() else orders.get()
        if order == "end":
            return
        if order == "stall":
            time.sleep(duration_s)
        if order == "drop":
            sent += round(duration_s * real_rate_hz)
        if origin_s is None and not outlet.wait_for_consumers(0.05):
            continue
        origin_s = origin_s or pylsl.local_clock()
        time.sleep(max(0, origin_s + (sent + size) / real_rate_hz / speed - pylsl.local_clock()))
        if samples is None:
            block = np.tile(np.arange(sent, sent + size)[:, None], channels)
        else:
            block = samples[sent : sent + size]
        last_s = origin_s + (sent + len(block)) / real_rate_hz
        outlet.push_chunk(block, last_s if stamps == "exact" else 0.0)
        sent += size


def _take_orders(orders):
    for line in sys.stdin:
        order, duration_s = line.split()
        orders.put((order, float(duration_s)))
    orders.put(("end", 0))  # the test is gone


if __name__ == "__main__":
    _serve(**json.loads(sys.argv[1]))

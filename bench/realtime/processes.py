"""Starts the real command, and notes when each of its messages arrives."""

import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

import msgspec
import numpy as np
import psutil
import zmq
from numpy.typing import NDArray

from bench.realtime.machine import pin
from rt.bus.messages import FiringMessage, StatusMessage
from rt.exam.recording.reader import StoredExam

MUAPSCOPE = ("-m", "rt.cli")
RELAY = ("-m", "bench.realtime.relay")
ANY_PORT = ("--publish", "tcp://127.0.0.1:*")
PATIENCE_S = 120.0

_Found = TypeVar("_Found")


class Child:
    """A running Python program, in a folder of its own."""

    def __init__(self, process: psutil.Popen, folder: Path) -> None:
        self.process, self.folder = process, folder

    def wait_for(self, look: Callable[[], _Found | None], within_s: float = PATIENCE_S) -> _Found:
        """Return what `look` finds, as soon as it does."""
        deadline_s = time.monotonic() + within_s
        while not (found := look()):
            if self.process.poll() is not None or time.monotonic() > deadline_s:
                raise RuntimeError(f"Gave up on {self.process.args}, which said:\n{self.output()}")
            time.sleep(0.02)
        return found

    def finish(self) -> float:
        """Wait until it has ended well, and return its peak memory meanwhile, in MB."""
        peak_mb = 0.0
        while self.process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak_mb = max(peak_mb, self.process.memory_info().rss / 1e6)
            time.sleep(0.01)
        if self.process.returncode:
            raise RuntimeError(f"{self.process.args} failed, and said:\n{self.output()}")
        return peak_mb

    def output(self) -> str:
        """Return what it has printed."""
        return (self.folder / "output.txt").read_text(errors="replace")

    def says(self, words: str) -> str:
        """Wait until it prints some words, and return the rest of their line."""
        return self.wait_for(lambda: re.search(f"{words} (.*)\n", self.output()))[1]

    def exam(self) -> StoredExam:
        """Open what it has recorded so far."""
        return StoredExam(self.folder / self.says("Recording in"))


@contextmanager
def started(
    *arguments: str, one_core: bool = False, environment: Mapping[str, str] = {}
) -> Iterator[Child]:
    """Run Python away from the user's settings, and kill it and its children at the end."""
    with tempfile.TemporaryDirectory() as name, Path(name, "output.txt").open("w") as output:
        process = psutil.Popen(
            [sys.executable, *arguments],
            cwd=name,
            env={**os.environ, "XDG_CONFIG_HOME": name, **environment},
            stdout=output,
            stderr=output,
        )
        try:
            if one_core:
                pin(process)
            yield Child(process, Path(name))
        finally:
            with suppress(psutil.NoSuchProcess):
                for child in process.children():
                    child.kill()
                    time.sleep(0.3)  # for the engine to collect it, and with it its processor time
                process.kill()
            process.wait()


class Usage(NamedTuple):
    """What an engine had used when it reached a time in the signal."""

    time_s: float
    processor_s: float
    memory_mb: float


class Listener:
    """An ordinary subscriber on a thread, which leaves all decoding but the status for later.

    Attributes
    ----------
    arrivals
        Each message's `time.perf_counter` and its second frame.
    """

    def __init__(self, child: Child, types: Sequence[str]) -> None:
        self.arrivals: list[tuple[float, bytes]] = []
        self.usage: list[Usage] = []
        self.status: StatusMessage | None = None
        self.alarms: set[str] = set()  # the kinds that have stood
        self._process = child.process
        self._socket: zmq.Socket = zmq.Context.instance().socket(zmq.SUB)
        self._socket.setsockopt(zmq.RCVTIMEO, 100)
        self._socket.setsockopt(zmq.RCVHWM, 0)
        for word in types:
            self._socket.subscribe(word)
        self._socket.connect(child.says("Publishing at"))
        self._listening = True
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Stop listening."""
        self._listening = False
        self._thread.join()
        self._socket.close(linger=0)

    def reached(self, time_s: float) -> StatusMessage | None:
        """Return the status if the engine has come this far."""
        return self.status if self.status and self.status.time_s >= time_s - 1e-6 else None

    def ran_dry(self) -> StatusMessage | None:
        """Return the status once the engine waits for samples, having sorted them or not."""
        alarms = {alarm.kind for alarm in self.status.alarms} if self.status else set()
        return (
            self.status if alarms & {"signal_lost", "running_behind"} == {"signal_lost"} else None
        )

    def firings(self) -> tuple[NDArray[np.float64], list[FiringMessage]]:
        """Return when each firing arrived, and the firings. None may be missing."""
        firings = [msgspec.json.decode(body, type=FiringMessage) for _, body in self.arrivals]
        if not firings or firings[-1].seq - firings[0].seq + 1 != len(firings):
            raise RuntimeError("Firings were lost on the bus, or there were none.")
        return np.array([at_s for at_s, _ in self.arrivals]), firings

    def _listen(self) -> None:
        while self._listening:
            with suppress(zmq.Again, psutil.NoSuchProcess):
                word, body = self._socket.recv_multipart()
                if word != b"status":
                    self.arrivals.append((time.perf_counter(), body))
                    continue
                self.status = status = msgspec.json.decode(body, type=StatusMessage)
                self.alarms.update(alarm.kind for alarm in status.alarms)
                processor_s = sum(self._process.cpu_times()[:2])
                memory_mb = self._process.memory_info().rss / 1e6
                self.usage.append(Usage(status.time_s, processor_s, memory_mb))

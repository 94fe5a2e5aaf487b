"""Plays a file or the simulator at the pace of an amplifier."""

import math
import time

import numpy as np

from drivers.errors import InputError
from drivers.source import Block, Source, SourceInfo


class Replay:
    """Paces a source that would deliver as fast as it is read.

    Parameters
    ----------
    source
        A file or the simulator. Opening and closing the replay opens and closes it.
    speed
        A multiple of real time, or None for flat out. Like `paused`, it may be set while playing.
    block_ms
        The signal time in each block. None passes the source's own blocks on.
    """

    def __init__(
        self, source: Source, *, speed: float | None = 1.0, block_ms: float | None = 10.0
    ) -> None:
        self._source = source
        self._block_ms = block_ms
        self._paused = False
        self._pending = Block(0, np.zeros((0, 0), np.float32))
        self._anchor: tuple[float, int] | None = None  # a clock time, and the sample due then
        self.speed = speed

    @property
    def speed(self) -> float | None:
        """The multiple of real time; None is flat out."""
        return self._speed

    @speed.setter
    def speed(self, speed: float | None) -> None:
        if speed is not None and not 0 < speed < math.inf:
            raise InputError(f"Cannot play at speed {speed:g}. Give a number above 0, or max.")
        self._speed, self._anchor = speed, None

    @property
    def paused(self) -> bool:
        """While true, reads come back empty and no sample is skipped."""
        return self._paused

    @paused.setter
    def paused(self, paused: bool) -> None:
        self._paused, self._anchor = paused, None

    def open(self) -> SourceInfo:
        """Open the source. The clock starts with the first read."""
        info = self._source.open()
        self._rate_hz = info.rate_hz
        self._block_size = self._block_ms and max(1, round(self._block_ms * info.rate_hz / 1000))
        self._pending = Block(0, np.zeros((0, len(info.channels)), np.float32))
        self._anchor = None
        return info

    def read(self, timeout_s: float) -> Block | None:
        """Return the next block once its last sample is due."""
        if self._paused:
            return self._wait_in_vain(timeout_s)
        if not len(self._pending.samples):
            block = self._source.read(timeout_s)
            if block is None or not len(block.samples):
                return block
            if block.start != self._pending.start:
                self._anchor = None  # nobody wants to sit through a recorded gap
            self._pending = block

        start, samples = self._pending
        size = min(len(samples), int(self._block_size or len(samples)))
        wait_s = self._wait_s(start, start + size)
        if wait_s > timeout_s:
            return self._wait_in_vain(timeout_s)
        if wait_s > 0:
            time.sleep(wait_s)
        self._pending = Block(start + size, samples[size:])
        return Block(start, samples[:size])

    def close(self) -> None:
        """Close the source."""
        self._source.close()

    def _wait_s(self, start: int, end: int) -> float:
        speed, now_s = self._speed, time.perf_counter()
        if speed is None:
            return 0.0
        anchor_s, anchor_sample = self._anchor = self._anchor or (now_s, start)
        return anchor_s + (end - anchor_sample) / (self._rate_hz * speed) - now_s

    def _wait_in_vain(self, timeout_s: float) -> Block:
        time.sleep(timeout_s)
        return Block(self._pending.start, self._pending.samples[:0])

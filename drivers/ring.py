"""Hands samples from a device's thread to the reader's."""

import time
from collections import deque
from contextlib import suppress
from queue import Empty, SimpleQueue

import numpy as np
from numpy.typing import NDArray

from drivers.source import Block


class RingBuffer:
    """A preallocated buffer for one writer and one reader, with absolute sample indices.

    Parameters
    ----------
    capacity
        The writer never waits. A reader that falls more than this many samples behind loses the
        oldest: its next block starts later than the last one ended.
    channels
        The number of columns.
    """

    def __init__(self, *, capacity: int, channels: int) -> None:
        self._rows = np.full((capacity, channels), np.nan, np.float32)  # touches every page now
        self._claimed = 0  # rows that the writer has begun to write
        self._written = 0
        self._taken = 0
        self._holes: deque[tuple[int, int]] = deque()  # each a row, and all skipped before it
        self._skipped = 0
        self._offset = 0  # samples skipped before the reader's row
        self._bell: SimpleQueue[None] = SimpleQueue()  # unlike an Event, rung without a lock

    def write(self, samples: NDArray[np.floating]) -> None:
        """Append samples, one row per instant and one column per channel."""
        capacity = len(self._rows)
        self._claimed = end = self._written + len(samples)
        samples = samples[-capacity:]
        first = (end - len(samples)) % capacity
        head = min(len(samples), capacity - first)
        self._rows[first : first + head] = samples[:head]
        self._rows[: len(samples) - head] = samples[head:]
        self._written = end
        if self._bell.empty():
            self._bell.put(None)

    def skip(self, count: int) -> None:
        """Note that the device lost `count` samples before the next ones written."""
        if count > 0:
            self._skipped += count
            self._holes.append((self._written, self._skipped))

    def read(self, timeout_s: float) -> Block:
        """Return the unread samples up to the next gap, or an empty block after `timeout_s`."""
        deadline_s = time.monotonic() + timeout_s
        while self._taken == self._written and (left_s := deadline_s - time.monotonic()) > 0:
            with suppress(Empty):
                self._bell.get(timeout=left_s)
        return self._take()

    def _take(self) -> Block:
        capacity = len(self._rows)
        end = self._written
        start = max(self._taken, end - capacity)
        while self._holes and self._holes[0][0] <= start:
            self._offset = self._holes.popleft()[1]
        if self._holes:
            end = min(end, self._holes[0][0])
        samples = self._rows.take(np.arange(start, end) % capacity, axis=0)
        # The writer may have come round while those were copied.
        intact = min(end, max(start, self._claimed - capacity))
        self._taken = end
        return Block(intact + self._offset, samples[intact - start :])

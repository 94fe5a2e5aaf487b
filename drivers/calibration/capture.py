"""Takes an unbroken stretch of signal from a live source."""

import time

import numpy as np
from numpy.typing import NDArray

from drivers.errors import MuapscopeError
from drivers.source import Source, SourceInfo

SETTLING_S = 0.3  # an input thumps as it is switched on
PATIENCE_S = 10.0


def capture(source: Source, info: SourceInfo, duration_s: float) -> NDArray[np.float32]:
    """Return that much of an open source, starting afresh after any gap."""
    settling = round(SETTLING_S * info.rate_hz)
    wanted = settling + round(duration_s * info.rate_hz)
    deadline_s = time.monotonic() + 2 * duration_s + PATIENCE_S
    stretches: list[NDArray[np.float32]] = []
    start = end = 0
    while end - start < wanted:
        block = source.read(0.1)
        if block is None or time.monotonic() > deadline_s:
            raise MuapscopeError(
                f"{info.name} gave no unbroken {duration_s:g} s of signal. Check its connection."
            )
        if not len(block.samples) or not np.isfinite(block.samples).all():
            continue
        if block.start != end:
            stretches, start = [], block.start
        stretches.append(block.samples)
        end = block.start + len(block.samples)
    return np.concatenate(stretches)[settling:wanted]

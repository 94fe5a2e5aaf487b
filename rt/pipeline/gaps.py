"""Missing samples."""

from collections.abc import Callable

import numpy as np

from rt.dsp.jit import Floats
from rt.results import Update

_BLOCK = 2**16


def push_missing(push: Callable[[Floats], Update], count: int) -> Update:
    """Push NaN in bounded memory. Return all that it decides, and the signal's first part only."""
    if count < 0:
        raise ValueError(f"count must be 0 or more, not {count}")
    missing = np.full(min(count, _BLOCK), np.nan, np.float32)
    first = push(missing)
    for start in range(_BLOCK, count, _BLOCK):
        update = push(missing[: count - start])
        first.firings.extend(update.firings)
        first.changes.extend(update.changes)
    return first

"""Reading a source in a test."""

import time
from itertools import pairwise

import numpy as np


def take(source, count, deadline_s=60):
    """Return blocks that hold at least `count` samples."""
    blocks, ends_s = [], time.monotonic() + deadline_s
    while count > 0:
        assert time.monotonic() < ends_s, "the samples did not come"
        block = source.read(0.1)
        count -= len(block.samples)
        blocks += [block] * bool(len(block.samples))
    return blocks


def joined(blocks):
    return np.concatenate([block.samples for block in blocks])


def indices(blocks):
    return np.concatenate([block.start + np.arange(len(block.samples)) for block in blocks])


def gaps(blocks):
    """Return the length of each gap, in samples."""
    steps = (after.start - block.start - len(block.samples) for block, after in pairwise(blocks))
    return [step for step in steps if step]

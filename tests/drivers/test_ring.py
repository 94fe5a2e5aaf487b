import threading

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.ring import RingBuffer
from tests.support.sources import indices, joined

STEPS = st.lists(st.tuples(st.sampled_from(["write", "skip", "read"]), st.integers(0, 40)))


def numbered(start, count):
    return np.arange(start, start + count)[:, None] * np.array([1.0, -1.0])


def drain(ring):
    blocks = []
    while len((block := ring.read(0)).samples):
        blocks.append(block)
    return blocks


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(1, 30), STEPS)
def test_the_newest_samples_come_under_their_own_index(capacity, steps):
    ring, index, unread = RingBuffer(capacity=capacity, channels=2), 0, []
    for step, count in [*steps, ("read", 0)]:
        if step == "write":
            ring.write(numbered(index, count))
            unread += range(index, index + count)
        elif step == "skip":
            ring.skip(count)
        else:
            blocks = drain(ring)
            assert [i for block in blocks for i in indices([block])] == unread[-capacity:]
            for block in blocks:
                assert (block.samples == numbered(block.start, len(block.samples))).all()
            unread, count = [], 0
        index += count


def test_a_racing_writer_never_tears_a_block():
    ring, total = RingBuffer(capacity=4096, channels=2), 2_000_000

    def write():
        for start in range(0, total, 1000):
            ring.write(numbered(start, 1000))

    writer = threading.Thread(target=write)
    writer.start()
    blocks = [ring.read(30)]
    while blocks[-1].start + len(blocks[-1].samples) < total:
        blocks.append(ring.read(30))
    writer.join()
    np.testing.assert_array_equal(joined(blocks)[:, 0], indices(blocks))


def test_a_block_is_the_readers_own():
    ring = RingBuffer(capacity=4, channels=2)
    ring.write(numbered(0, 4))
    block = ring.read(0)
    ring.write(numbered(4, 4))
    np.testing.assert_array_equal(block.samples, numbered(0, 4))

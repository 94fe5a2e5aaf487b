import numba
import numpy as np

from rt.dsp.vectors import highest, whole_vectors


def test_highest_finds_the_first_maximum_and_ignores_what_lies_beyond():
    compiled, rng = (
        numba.njit(lambda values, count: highest(values, count)),
        np.random.default_rng(0),
    )
    for count in range(1, 70):
        values = np.full(whole_vectors(count), 99, np.float32)
        values[:count] = rng.integers(-4, 4, count) / 3
        values[rng.integers(count)] = 1
        assert compiled(values, count) == np.argmax(values[:count])

"""Holds the matrix library to one thread, since more would round differently from run to run."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@contextmanager
def one_thread() -> Iterator[None]:
    """Does what threadpoolctl's own limit does, in a small part of its time."""
    libraries = _libraries("scipy.linalg" in sys.modules)
    counts = [(one, count) for one in libraries if (count := one.get_num_threads()) != 1]
    for library, _ in counts:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, count in counts:
            library.set_num_threads(count)


@cache
def _libraries(with_scipy: bool) -> list[Any]:
    """SciPy brings a library of its own, which may be loaded after the first look."""
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)

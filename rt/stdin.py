"""Standard input, for a thread that waits on it."""

import os
from pathlib import Path


def take_over(number: int) -> int:
    """Return a private handle to an input, and leave an empty one in its place.

    On Windows, importing NumPy or SciPy hangs while another thread reads a pipe as standard input.
    """
    private = os.dup(number)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), number)
    return private

"""Gets the sorter's machine code ready before any sample needs it.

Compiling is left to a child process, and the code is loaded from its cache. In this process, the
compiler would keep its memory and swallow Ctrl-C.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable

from rt.cli.output import say


class _NotCachedError(BaseException):
    """Not an `Exception`, which the compiler would wrap in one of its own."""


def compile_sorter(goes_on: Callable[[], bool] = lambda: True) -> None:
    """Load the machine code, compiling it first if need be, and for as long as `goes_on`."""
    from rt.dsp.jit import on_first_compilation

    try:
        with on_first_compilation(_refuse):
            _load()
    except _NotCachedError:
        say("Compiling the sorter for this computer, which takes a minute or two, once.")
        with subprocess.Popen(
            [sys.executable, "-P", "-m", __name__], stdin=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as child:
            try:
                while child.poll() is None:
                    if not goes_on():
                        raise KeyboardInterrupt from None
                    time.sleep(0.1)
            finally:
                child.kill()
        _load()  # compiles here after all, where no cache can be written


def _refuse() -> None:
    raise _NotCachedError


def _load() -> None:
    from rt.dsp.quality import QualityMonitor
    from rt.pipeline.sorter import warm_up

    warm_up()
    QualityMonitor(1.0).push([0.0])


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)  # returns when the pipe closes
    os._exit(1)


def _compile_all() -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _load()
    os._exit(0)  # without waiting for that read


if __name__ == "__main__":
    _compile_all()

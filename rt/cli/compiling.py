"""Gets the sorter's machine code ready before any sample needs it.

Compiling is left to child processes, two at a time, and the code is loaded from their cache. In
this process, the compiler would keep its memory and swallow Ctrl-C.
"""

import gc
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module

from rt.cli.output import say, warn
from rt.profiles import PROFILES, Profile
from rt.stdin import take_over

_BLAS = "scipy.linalg.cython_blas"
_NO_CACHE = (
    "The compiled sorter could not be stored, so each start compiles it again. Set "
    "NUMBA_CACHE_DIR to a folder that you may write in."
)


class _NotCachedError(BaseException):
    """Not an `Exception`, which the compiler would wrap in one of its own."""


def compile_sorter(
    goes_on: Callable[[], bool] = lambda: True,
    profile: Profile | None = None,
    *,
    at_once: bool = False,
) -> None:
    """Load the machine code, compiling it first if need be, and for as long as `goes_on`.

    A grid needs little of it, and is spared the rest. With `at_once`, this returns once a trace
    can be shown, and `rt.dsp.jit.COMPILING` is set until the sorter is ready too.
    """
    from rt.dsp.jit import COMPILING, on_first_compilation

    name = profile.name if profile and profile.is_grid else ""
    _import_numba_without_blas()
    await_compiler(goes_on)
    with suppress(_NotCachedError), on_first_compilation(_refuse):
        _load(name)
        return
    wait = "some seconds" if name else "up to a minute"
    say(f"Compiling the sorter for this computer, which takes {wait}, once.")
    gc.enable()  # a session holds it off while it starts, and a compiler here would need it
    with ExitStack() as children:
        search = children.enter_context(_child("all" if name else "search", name))
        _await(children.enter_context(_child("trace", name)), goes_on)
        rest = search if name else children.enter_context(_child("rest", name))
        if name or not at_once:
            _finish([search, rest], name, goes_on)
            return
        _load_trace(name)
        COMPILING.set()
        owned = children.pop_all()

    def go_on() -> None:
        with owned:
            owned.callback(COMPILING.clear)
            _finish([search, rest], name, lambda: True)

    threading.Thread(target=go_on, name="compiling", daemon=True).start()


def await_compiler(goes_on: Callable[[], bool]) -> None:
    """Wait for what `compile_sorter` has left to do, or raise `KeyboardInterrupt`."""
    from rt.dsp.jit import COMPILING

    while COMPILING.is_set():
        _pause(goes_on)


@contextmanager
def _child(part: str, profile: str) -> Iterator[subprocess.Popen[bytes]]:
    """It has a session of its own: the Ctrl-C that ends an exam leaves a second look to do."""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, part, profile],
        stdin=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def _pause(goes_on: Callable[[], bool]) -> None:
    if not goes_on():
        raise KeyboardInterrupt from None
    time.sleep(0.05)


def _await(child: subprocess.Popen[bytes], goes_on: Callable[[], bool]) -> None:
    while child.poll() is None:
        _pause(goes_on)


def _finish(
    children: list[subprocess.Popen[bytes]], profile: str, goes_on: Callable[[], bool]
) -> None:
    from rt.dsp.jit import on_first_compilation

    for child in children:
        _await(child, goes_on)
    with on_first_compilation(lambda: warn(_NO_CACHE)):
        _load(profile)


def _refuse() -> None:
    raise _NotCachedError


def _import_numba_without_blas() -> None:
    """Keep numba from importing scipy.linalg, which takes 0.2 s and which no kernel uses."""
    hidden = sys.modules.setdefault(_BLAS, None) is None  # type: ignore[arg-type]
    try:
        import_module("numba.np.arraymath")
    finally:
        if hidden:
            del sys.modules[_BLAS]


def _load(profile: str = "") -> None:
    from rt.sorters.protocol import sorter_kind

    sorter_kind(PROFILES[profile or "needle"]).warm_up()
    _load_analysers(profile, all_of_them=True)


def _load_analysers(profile: str, *, all_of_them: bool) -> None:
    from rt import registry
    from rt.engine.analyser import Analyser

    for kind in registry.find("analyser", Analyser, PROFILES.get(profile)):
        if all_of_them or not kind.waits_for_compiler:
            kind.warm_up()


def _load_trace(profile: str) -> None:
    from rt.sorters.given.sorter import GivenSorter

    GivenSorter.warm_up()
    _load_analysers(profile, all_of_them=False)


def _load_search(profile: str) -> None:
    from rt.sorters.templates.sorter import warm_up_search

    warm_up_search()


def _load_rest(profile: str) -> None:
    from rt.sorters.templates.sorter import warm_up_sweeps

    warm_up_sweeps()
    _load_analysers(profile, all_of_them=True)


def _end_with_parent(pipe: int) -> None:
    os.read(pipe, 1)  # returns when the pipe closes
    os._exit(1)


def _compile(part: str, profile: str) -> None:
    threading.Thread(target=_end_with_parent, args=[take_over(0)], daemon=True).start()
    gc.disable()  # the compiler makes many objects, and this process ends soon
    {"all": _load, "trace": _load_trace, "search": _load_search, "rest": _load_rest}[part](profile)
    os._exit(0)  # without waiting for that read


if __name__ == "__main__":
    _compile(*sys.argv[1:])

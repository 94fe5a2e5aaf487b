"""How the hot path is compiled.

State lives in NumPy records with fixed-size fields. numba passes a record as one pointer, so a
call costs nothing to speak of, and memory is bounded by construction.
"""

import hashlib
import inspect
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core import codegen, compiler, event
from numba.extending import register_jitable
from numpy.typing import NDArray

Record: TypeAlias = Any  # one element of a structured array, read by attribute in a kernel
Floats: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.intp]
Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: sorting amplifies a last-bit difference, and a replay must match what was shown.
# No runtime: compiled code cannot allocate, and counts no references.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
# `_KernelLibrary` relies on numba's internals. Other releases give the same results, compiled in
# nearly twice the time.
_KNOWN_INSIDE = {(0, 68)}
_COMPILED = re.compile(
    rb"import numba|from numba|@kernel|@entry|@compiled|= layout\("
)  # marks a source file
COMPILING = threading.Event()  # while a live exam runs ahead of its sorter's machine code


def layout(**fields: Any) -> np.dtype:
    """Declare a record. Each field is a dtype, or (dtype, shape) for an array."""
    return np.dtype(list(fields.items()), align=True)


class _KernelLibrary(codegen.JITCodeLibrary):
    """Is optimised and turned into machine code only as a part of an entry.

    numba does both for every function, with all that it calls: so again at each level of calls.
    """

    codegen = SimpleNamespace(set_env=lambda name, value: None)  # it has no code to give one to

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCompiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        if numba.version_info.short in _KNOWN_INSIDE:
            library = _KernelLibrary(target.codegen(), "kernel")
        super().__init__(typing, target, library, *rest)


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    # Unlike njit, this does not compile the function again for each constant argument.
    options = {"no_cfunc_wrapper": True, "pipeline_class": _KernelCompiler, **_OPTIONS}
    return cast(Function, register_jitable(**options)(function))


def entry(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk where possible."""
    # numba watches only the function's own file. Naming the cached code after all the source that
    # it can call makes an edit or an upgrade anywhere in it count.
    function.__qualname__ += "_" + _digest(Path(inspect.getfile(function)).parent)
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.njit(**_OPTIONS)(function))


def compiled(signature: str | tuple[Any, ...]) -> Callable[[Function], Function]:
    """Make an `entry` for these types alone, at once, so that no call ever waits for it."""

    def compile_now(function: Function) -> Function:
        dispatcher: Any = entry(function)
        if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            dispatcher.compile(signature)
            dispatcher.disable_compile()
        return cast(Function, dispatcher)

    return compile_now


@contextmanager
def on_first_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if anything in the block has to be compiled, and not just loaded."""
    once = cache(announce)

    class Listener(event.Listener):
        def on_start(self, _: event.Event) -> None:
            once()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@cache
def _digest(package: Path) -> str:
    folders = (Path(__file__).parent, package)
    sources = (path.read_bytes() for folder in folders for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(b"".join(filter(_COMPILED.search, sources))).hexdigest()[:10]

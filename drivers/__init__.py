"""Where samples come from: amplifiers, files and the simulator."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from drivers.errors import InputError, MuapscopeError, SourceLostError
    from drivers.files import FileSource
    from drivers.live import live_source
    from drivers.lsl import LslOutlet
    from drivers.replay import Replay
    from drivers.ring import RingBuffer
    from drivers.simulator import Simulation, Simulator, simulate
    from drivers.source import Block, Channel, Source, SourceInfo

__all__ = [
    "Block",
    "Channel",
    "FileSource",
    "InputError",
    "LslOutlet",
    "MuapscopeError",
    "Replay",
    "RingBuffer",
    "Simulation",
    "Simulator",
    "Source",
    "SourceInfo",
    "SourceLostError",
    "live_source",
    "simulate",
]

# Searched in this order, the light ones first.
_MODULES = ("errors", "source", "ring", "replay", "simulator", "files", "lsl", "live")


def __getattr__(name: str) -> Any:
    # Every command imports this package, and --help should not wait for numpy.
    if name in __all__:
        for module in map(import_module, (f"drivers.{module}" for module in _MODULES)):
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module 'drivers' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

"""Real-time sorting and measurement of motor unit action potentials."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rt.bus import commands, messages
    from rt.bus.commander import Commander
    from rt.bus.subscriber import Subscriber
    from rt.pipeline.offline import sort
    from rt.pipeline.sorter import Sorter, warm_up
    from rt.profiles import NEEDLE, SURFACE
    from rt.results import UNASSIGNED, Conditions, Firing, Sorting, Unit, UnitChange, Update

__all__ = [
    "NEEDLE",
    "SURFACE",
    "UNASSIGNED",
    "Commander",
    "Conditions",
    "Firing",
    "Sorter",
    "Sorting",
    "Subscriber",
    "Unit",
    "UnitChange",
    "Update",
    "commands",
    "messages",
    "sort",
    "warm_up",
]

# Searched in this order, the light ones first.
_MODULES = (
    "profiles",
    "results",
    "bus.subscriber",
    "bus.commander",
    "pipeline.sorter",
    "pipeline.offline",
)


def __getattr__(name: str) -> Any:
    # Every command imports this package, and --help should not wait for numba.
    if name in ("commands", "messages"):
        return import_module(f"rt.bus.{name}")
    if name in __all__:
        for module in map(import_module, (f"rt.{module}" for module in _MODULES)):
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module 'rt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

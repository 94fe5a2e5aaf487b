"""All that `rt` and `drivers` export, from its signatures and docstrings."""

import inspect
from collections.abc import Iterator
from typing import Any

from msgspec import Struct

import drivers
import rt
from scripts.reference.records import declaration, prose

ON_THE_BUS = rt.Unit, rt.Conditions


def paragraphs() -> Iterator[str]:
    for package in rt, drivers:
        things = {f"{package.__name__}.{name}": getattr(package, name) for name in package.__all__}
        yield f"## {package.__name__}"
        if plain := [f"`{name}`" for name, thing in things.items() if not callable(thing)]:
            yield f"Constants and modules: {', '.join(plain)}."
        for name in sorted(filter(lambda name: callable(things[name]), things), key=str.lower):
            yield f"### {name}"
            yield from filter(None, _describe(name, things[name]))


def _describe(name: str, thing: Any) -> Iterator[str]:
    is_class = inspect.isclass(thing)
    if thing in ON_THE_BUS:
        yield f"{prose(thing)} Its fields are [those on the bus](bus.md#objects-within-them)."
    elif is_class and (issubclass(thing, Struct | tuple) or hasattr(thing, "__dataclass_fields__")):
        yield prose(thing)
        yield declaration(thing, rt.Unit if thing is rt.ArrayUnit else Struct)
    elif is_class and (
        issubclass(thing, Exception) or thing in (rt.Result, rt.Editor, drivers.Source)
    ):
        yield prose(thing)
    else:
        yield f"`{name}{_signature(thing)}`"
        yield prose(thing)
    members = vars(thing).items() if is_class else ()
    yield "\n".join(
        f"- `{word}{_signature(member)}`: {' '.join(member.__doc__.split())}"
        for word, member in members
        if word[0] != "_"
        and (inspect.isfunction(member) or isinstance(member, property))
        and member.__doc__
    )


def _signature(thing: Any) -> str:
    if isinstance(thing, property):
        return ""
    words = []
    for one in inspect.signature(thing).parameters.values():
        stars = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}.get(one.kind.name, "")
        if one.kind == one.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if one.default is one.empty:
            words += [stars + one.name] * (one.name != "self")
        else:
            is_profile = isinstance(one.default, type(rt.NEEDLE))
            default = f"rt.{one.default.name.upper()}" if is_profile else repr(one.default)
            words.append(f"{one.name}={'...' if callable(one.default) else default}")
    return f"({', '.join(words)})"

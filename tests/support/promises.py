"""Lists what users may rely on, one fact a line. An addition that breaks nothing changes no line.

To renew tests/promises.txt: python -m tests.support.promises
"""

import dataclasses
import enum
import inspect
import types
from pathlib import Path
from typing import Literal, Union, get_args, get_origin, get_type_hints

import msgspec
import numpy as np
import typer
from matplotlib.axes import Axes
from pandas import DataFrame

import drivers
import rt
from rt import registry
from rt.cli.app import app
from rt.settings import Settings
from rt.sorters.separation.known import KnownUnits

PINNED = Path(__file__).parents[1] / "promises.txt"
OPAQUE = {"MotorUnit"}  # how the simulator models a unit is its own affair


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


def offered():
    return {*_api(), *_flags("muapscope", typer.main.get_command(app)), *_config()}


def _api():
    for package in (drivers, rt):
        for name in package.__all__:
            yield from _exported(f"{package.__name__}.{name}", getattr(package, name))
    yield f"rt.messages: version {rt.messages.PROTOCOL_VERSION}"


def _exported(name, thing):
    if inspect.ismodule(thing):
        base = thing.Message if thing is rt.messages else thing.Command
        for kind in registry.find("messages", base):
            yield from _exported(f"{name}.{kind.__name__}", getattr(thing, kind.__name__))
        for member, kind in vars(thing).items():
            if _is_record(kind) and kind.__module__ == thing.__name__:
                yield from _exported(f"{name}.{member}", kind)
    elif inspect.isclass(thing):
        yield from _class(name, thing)
    elif callable(thing):
        yield from _call(name, thing)
    else:
        yield f"{name} = {_value(thing)}"


def _class(name, kind):
    if issubclass(kind, Exception):
        yield f"{name} is a {kind.__base__.__name__}"
    elif _is_record(kind):
        yield f"{name} is the record {kind.__name__}"
        yield from _record(kind)
    else:
        yield from (f"{name}.{attribute}" for attribute in inspect.get_annotations(kind))
        if getattr(kind.__init__, "__module__", None) == kind.__module__:
            yield from _call(name, kind.__init__)
    for member, value in vars(kind).items():
        if inspect.isfunction(value) and (member[0] != "_" or member == "__enter__"):
            yield from _call(f"{name}.{member}", value)
        elif isinstance(value, property) and member[0] != "_":
            yield f"{name}.{member}"


def _call(name, function):
    hints = get_type_hints(
        function, localns={"DataFrame": DataFrame, "Axes": Axes, "KnownUnits": KnownUnits}
    )
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    needed = ", ".join(p.name for p in parameters if p.default is p.empty)
    yield f"{name}({needed}) -> {_type(hints.get('return'))}"
    yield from _records_in(hints.get("return"))
    for place, parameter in enumerate(parameters):
        if parameter.default is not parameter.empty:
            where = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else f"argument {place}"
            yield f"{name}: {where} {parameter.name} = {_value(parameter.default)}"
        yield from _choices(f"{name}: {parameter.name}", hints.get(parameter.name))


def _record(kind):
    """A message, command or result. A new field needs a default, and comes last."""
    name, hints = kind.__name__, get_type_hints(kind)
    fields = inspect.signature(kind).parameters.values()
    yield f"{name} needs ({', '.join(f.name for f in fields if f.default is f.empty)})"
    if issubclass(kind, tuple):
        yield f"{name} unpacks into {len(fields)}"
    if issubclass(kind, msgspec.Struct) and kind.__struct_config__.tag not in (None, name):
        yield f"{name} is sent as {kind.__struct_config__.tag!r}"
    for place, field in enumerate(fields):
        where = "" if field.kind == field.KEYWORD_ONLY else f" (argument {place})"
        default = "" if field.default is field.empty else f" = {_value(field.default)}"
        hint = hints[field.name]
        # Whoever receives a word must know it: only a command's choices may grow, or an open set.
        if issubclass(kind, rt.commands.Command) or str in get_args(hint):
            yield from _choices(f"{name}.{field.name}", hint)
            hint = str if _literals(hint) else hint
        yield f"{name}.{field.name}{where}: {_type(hint)}{default}"
        yield from _records_in(hint)


def _flags(name, command):
    hints = get_type_hints(command.callback) if command.callback else {}
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            label = f"{name} <argument {arguments.index(parameter)}>"
        else:
            label = f"{name} {parameter.opts[0]}"
        default = "" if parameter.default is None else f" = {_value(parameter.default)}"
        yield f"{label}: {_type(hints[parameter.name])}{default}"
        yield from _choices(label, hints[parameter.name])
    needed = ["<argument>" if p in arguments else p.opts[0] for p in command.params if p.required]
    yield f"{name} needs ({', '.join(needed)})"
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _flags(f"{name} {word}", subcommand)


def _config():
    for table in msgspec.structs.fields(Settings):
        if not _is_record(table.type):  # the drivers' own tables
            continue
        for key in msgspec.structs.fields(table.type):
            yield f"config.toml {table.name}.{key.name} = {key.default!r}"
            yield from _choices(f"config.toml {table.name}.{key.name}", key.type)


def _is_record(kind):
    return isinstance(kind, type) and (
        issubclass(kind, msgspec.Struct | tuple) or dataclasses.is_dataclass(kind)
    )


def _records_in(hint):
    if _is_record(hint) and hint.__name__ not in OPAQUE:
        yield from _record(hint)
    for part in get_args(hint):
        yield from _records_in(part)


def _choices(label, hint):
    return (f"{label} may be {choice!r}" for choice in _literals(hint))


def _literals(hint):
    if isinstance(hint, enum.EnumType):
        return [choice.value for choice in hint]
    if get_origin(hint) is Literal:
        return list(get_args(hint))
    return [choice for part in get_args(hint) for choice in _literals(part)]


def _type(hint):
    """Spell a type the same way under every Python and NumPy."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin is np.ndarray or getattr(origin, "__name__", "") == "NDArray":
        return "array"
    if origin is Literal:
        return " | ".join(map(repr, parts))
    if origin in (Union, types.UnionType):
        return " | ".join(map(_type, parts))
    if origin:
        return f"{origin.__name__}[{', '.join(map(_type, parts))}]"
    if isinstance(hint, enum.EnumType):
        return "choice"
    if isinstance(hint, list):
        return f"[{', '.join(map(_type, hint))}]"
    return "None" if hint in (None, types.NoneType) else getattr(hint, "__name__", "...")


def _value(value):
    """A choice or a profile goes by its name. A function's address would change with each run."""
    if inspect.isfunction(value):
        return "a function"
    return repr(getattr(value, "value", getattr(value, "name", value)))


if __name__ == "__main__":
    for line in sorted(pinned() - offered()):
        print("No longer promised:", line)
    PINNED.write_text("".join(f"{line}\n" for line in sorted(offered())), encoding="utf-8")

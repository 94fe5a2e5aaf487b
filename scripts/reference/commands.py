"""The commands and their options, as `--help` has them."""

from collections import Counter
from collections.abc import Iterator
from enum import EnumType
from typing import Any, get_args, get_type_hints

import typer

from rt.cli.app import app


def paragraphs() -> Iterator[str]:
    """An option that several commands share is explained once."""
    commands = dict(_leaves("muapscope", typer.main.get_command(app)))
    uses = Counter(_row(command, one) for command in commands.values() for one in command.params)
    shared = [row for row, count in uses.items() if count > 1 and row.startswith("| `--")]
    for name, command in commands.items():
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        yield f"## {name.partition(' ')[2]}"
        yield f"`{' '.join([name, *(one.metavar for one in arguments)])}`: {command.help}"
        rows = {_row(command, one): one.opts[0] for one in command.params}
        if own := [row for row in rows if row not in shared]:
            yield _table(own)
        if also := [f"`{flag}`" for row, flag in rows.items() if row in shared]:
            yield f"[Shared options](#shared-options): {', '.join(also)}."
    yield "## Shared options"
    yield _table(sorted(shared))


def _leaves(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "commands"):
        yield name, command
    for word, below in getattr(command, "commands", {}).items():
        yield from _leaves(f"{name} {word}", below)


def _row(command: Any, parameter: Any) -> str:
    flags = [] if parameter.param_type_name == "argument" else parameter.opts
    value = parameter.metavar or "|".join(
        _choices(get_type_hints(command.callback)[parameter.name])
    )
    usage = " ".join(filter(None, [", ".join([*flags, *parameter.secondary_opts]), value]))
    text = " ".join((parameter.help or "").split()).replace("<", "&lt;")
    return f"| {_code(usage)} | {text} |"


def _choices(hint: Any) -> list[str]:
    if isinstance(hint, EnumType):
        return [choice.value for choice in hint]  # type: ignore[var-annotated]
    return [hint] if isinstance(hint, str) else [a for one in get_args(hint) for a in _choices(one)]


def _code(usage: str) -> str:
    """A bar within code ends a table's cell in some readers, so the choices stand apart."""
    return " or ".join(f"`{part}`" for part in usage.split("|"))


def _table(rows: list[str]) -> str:
    return "\n".join(["| Option | Means |", "|---|---|", *rows])

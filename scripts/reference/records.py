"""Messages, commands and events: their fields as the source declares them."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any, get_args, get_type_hints

from msgspec import Struct

import rt
from rt import registry
from rt.exam import events as exam_events


def bus() -> Iterator[str]:
    messages = _kinds(rt.messages, "messages", rt.messages.Message)
    commands = _kinds(rt.commands, "messages", rt.commands.Command)
    yield "## Messages"
    for kind in messages:
        yield f"### {kind.__struct_config__.tag}"
        yield f"{prose(kind)} In Python, `{kind.__name__}`."
        yield declaration(kind, rt.messages.Message)
    yield "## Commands"
    yield _table(commands, ())
    yield "## Objects within them"
    for kind in _within([*messages, *commands, rt.commands.Reply], [rt.commands.Reply]):
        yield f"**{kind.__name__}.** {prose(kind)}"
        yield declaration(kind)


def events() -> Iterator[str]:
    kinds = _kinds(exam_events, "events", exam_events.Event)
    yield _table([kind for kind in kinds if kind.stored], ("time_s",))


def prose(thing: object) -> str:
    """Return a docstring, with its lists of parameters or attributes as Markdown."""
    text, *sections = re.split(r"\n\n(\w+)\n-+\n", inspect.cleandoc(thing.__doc__ or ""))
    items = re.findall(r"^(\S.*)\n((?: {4}.*\n?)+)", "\n".join(sections[1::2]), re.MULTILINE)
    listed = "\n".join(f"- `{name}`: {' '.join(said.split())}" for name, said in items)
    return f"{text}\n\n{listed}".strip()


def declaration(kind: type, base: type = Struct) -> str:
    """Return the lines that declare a record's fields, with their comments."""
    lines = []
    for own in reversed(kind.__mro__[: kind.__mro__.index(base) if issubclass(kind, base) else 1]):
        source = textwrap.dedent(inspect.getsource(own))
        for node in ast.parse(source).body[0].body:  # type: ignore[attr-defined]
            line = source.splitlines()[node.lineno - 1].strip()
            if isinstance(node, ast.AnnAssign) and "ClassVar" not in line:
                lines.append(re.sub(r"  # noqa: \w+", "", line))
    return "\n".join(["```py", *lines, "```"]) if lines else ""


def _kinds(module: Any, part: str, base: Any) -> list[Any]:
    own = [one for one in vars(module).values() if isinstance(one, type) and issubclass(one, base)]
    kinds: dict[Any, None] = dict.fromkeys([*own, *registry.find(part, base)])
    return [kind for kind in kinds if kind.__struct_config__.tag != kind.__name__]


def _table(kinds: Iterable[Any], common: tuple[str, ...]) -> str:
    """A field in brackets may be left out."""
    rows = ["| `type` | Fields | Means |", "|---|---|---|"]
    for kind in kinds:
        fields = (one for one in inspect.signature(kind).parameters.values())
        names = ", ".join(
            f"`{one.name}`" if one.default is one.empty else f"[`{one.name}`]"
            for one in fields
            if one.name not in common
        )
        said = " ".join(prose(kind).replace("\n- ", " ").split())
        rows.append(f"| `{kind.__struct_config__.tag}` | {names} | {said} |")
    return "\n".join(rows)


def _within(kinds: Iterable[Any], found: list[type]) -> list[type]:
    for kind in kinds:
        is_record = isinstance(kind, type) and issubclass(kind, Struct)
        parts = get_type_hints(kind).values() if is_record else get_args(kind)
        for part in parts:
            if part not in found:
                found += [part] if isinstance(part, type) and issubclass(part, Struct) else []
                _within([part], found)
    return found

"""muapscope keys"""

from pathlib import Path
from typing import Annotated

import typer


def keys(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The engine's key folder; made if it is new.")
    ],
    viewer: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Allow one more viewer. May be repeated."),
    ] = None,
) -> None:
    """Make the keys that publishing beyond this machine needs."""
    from rt.bus.security import add_viewer, make_engine_keys

    made = make_engine_keys(folder)
    typer.echo(f"{'Made' if made else 'Kept'} the engine's keys in {folder}.")
    typer.echo("To use them, set `keys` to that folder under [bus] in the engine's config file.")
    for name in viewer or ():
        typer.echo(f"Move {add_viewer(folder, name)} to that viewer's machine, as its key folder.")

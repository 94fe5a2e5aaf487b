"""Print the tables of accuracy, for the public sets or for recordings of your own."""

import argparse
from collections.abc import Iterator
from pathlib import Path

from bench.accuracy import tables
from bench.accuracy.recordings import DATA
from bench.accuracy.scenarios import SCENARIOS
from bench.accuracy.spread import UNSCORED, spread
from drivers.errors import InputError


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.accuracy", description=__doc__)
    parser.add_argument(
        "table",
        nargs="?",
        choices=["methods", "contractions", "scenarios", "spread"],
        help="by default the first three; spread shows how the scenarios vary",
    )
    parser.add_argument("--data", type=Path, default=DATA, metavar="DIR", help="the public sets")
    parser.add_argument(
        "--recordings",
        type=Path,
        metavar="DIR",
        help="your own needle recordings, each with a NAME.truth.csv or NAME.eaf if it has one",
    )
    parser.add_argument("--seeds", type=int, help="patients per scenario, for spread")
    parser.add_argument(
        "--scenario",
        action="append",
        default=[],
        choices=[name for name in SCENARIOS if name not in UNSCORED],
        metavar="NAME",
        help="the only ones, for spread",
    )
    options = parser.parse_args()
    if options.recordings and options.table:
        parser.error(f"--recordings has tables of its own: leave out {options.table!r}")
    if options.seeds is not None and options.seeds < 2:
        parser.error("a spread needs --seeds of 2 or more")
    try:
        for line in _lines(options):
            print(line, flush=True)
    except InputError as error:
        parser.exit(2, f"{error}\n")


def _lines(options: argparse.Namespace) -> Iterator[str]:
    if options.recordings:
        yield from tables.own_recordings(options.recordings)
    elif options.table == "spread":
        yield from spread(options.seeds, options.scenario)
    elif options.table == "methods":
        yield from tables.methods(options.data)
    elif options.table == "contractions":
        yield from tables.contractions(options.data)
    else:
        if options.table is None and options.data.is_dir():
            yield from tables.methods(options.data)
            yield from tables.contractions(options.data)
        elif options.table is None:
            yield "The public sets were not found. Name their folder with --data."
        yield from tables.scenarios()


if __name__ == "__main__":
    main()

"""Print the accuracy tables: python -m bench.accuracy [methods|scenarios] [--data DIR]"""

import argparse
from pathlib import Path

from bench.accuracy import tables
from bench.accuracy.recordings import DATA


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", choices=["methods", "scenarios"])
    parser.add_argument("--data", type=Path, default=DATA)
    options = parser.parse_args()
    if options.table != "scenarios" and options.data.is_dir():
        for line in tables.methods(options.data):
            print(line, flush=True)
    elif options.table != "scenarios":
        print(f"There are no recordings in {options.data}, so the methods are not compared.")
    if options.table != "methods":
        for line in tables.scenarios():
            print(line, flush=True)


if __name__ == "__main__":
    main()

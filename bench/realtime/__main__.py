"""Run the real-time benchmarks: python -m bench.realtime [NAME...]"""

import argparse
import importlib
import os
import sys
import time
from pathlib import Path

from bench.realtime.machine import CHECKOUT, LoadMeter, describe_machine
from bench.realtime.report import UnavailableError, gather, write_section

BENCHMARKS = (
    "delay",
    "latency",
    "soundcard",
    "throughput",
    "dense",
    "channels",
    "grids",
    "start",
    "scaling",
    "frames",
    "long_exam",
    "soak",
    "live_soak",
)
ON_RECORDINGS = ("delay", "throughput", "dense")  # the others need a signal of known make-up


def main() -> None:
    """Run each benchmark named, or all, and write what it finds."""
    parser = argparse.ArgumentParser(prog="python -m bench.realtime", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--quick", action="store_true", help="short runs, for development")
    parser.add_argument("--out", type=Path, default=CHECKOUT / "bench" / "out", metavar="DIR")
    parser.add_argument("--data", type=Path, metavar="DIR", help="the public sets")
    parser.add_argument(
        "--recordings", type=Path, metavar="DIR", help=f"your own, for {', '.join(ON_RECORDINGS)}"
    )
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT", help="to compare grids with")
    options = parser.parse_args()
    for folder in options.data, options.recordings, options.beside:
        if folder and not folder.is_dir():
            parser.error(f"{folder}: no such folder")
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"there is no {min(unknown)!r}: choose from {', '.join(BENCHMARKS)}")
    _prepare()
    from bench.realtime.signals import DATA, Folders
    from drivers.errors import InputError

    folders = Folders(options.data or DATA, options.recordings, options.beside)
    options.out.mkdir(parents=True, exist_ok=True)
    print(describe_machine())
    for name in options.names or (ON_RECORDINGS if folders.own else BENCHMARKS):
        benchmark = importlib.import_module(f"bench.realtime.{name}")
        started, load = time.strftime("%Y-%m-%d %H:%M"), LoadMeter()
        where = {"folders": folders} if name in (*ON_RECORDINGS, "grids") else {}
        try:
            result = benchmark.run(quick=options.quick, **where)
        except InputError as error:
            parser.exit(2, f"{error}\n")
        except UnavailableError as reason:
            print(f"Skipped {name}: {reason}", file=sys.stderr)
            continue
        run = f"{'Quick run' if options.quick else 'Run'} of {started}. {load.describe()}"
        print(write_section(options.out, name, benchmark.__doc__ or "", result, run), flush=True)
    print(f"Wrote {gather(options.out, BENCHMARKS, describe_machine())}")


def _prepare() -> None:
    """Set what this process and its children read as they load their libraries, and compile."""
    os.environ["LSLAPICFG"] = str(CHECKOUT / "tests" / "support" / "lsl_api.cfg")  # loopback only
    os.environ["PYTHONPATH"] = str(CHECKOUT)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program has its bytecode
    from rt.cli.scope import has_display

    if not has_display():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from rt.cli.compiling import compile_sorter

    compile_sorter()


if __name__ == "__main__":
    main()

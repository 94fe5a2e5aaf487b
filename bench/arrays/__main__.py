"""How well and how fast grids are sorted: `python -m bench.arrays [NAME ...]`.

With `--recording FILE --reference CSV` it takes a recording of your own in place of the simulator.
The reference has the columns time_s and unit, and optionally scored (0 or 1).

With `--beside CHECKOUT` it times the live sorter beside that of another checkout, on the recording
or on 256 simulated electrodes.

With `--peers PYTHON` it runs other programs beside muapscope, and the names are theirs. PYTHON is
that of an environment with the packages of the extra `array-peers`.
"""

import argparse
from pathlib import Path

from bench.arrays.comparison import beside_peers
from bench.arrays.peers import PEERS
from bench.arrays.scenarios import ON_A_RECORDING, SCENARIOS
from bench.arrays.signals import read_grid, read_places, simulate
from bench.arrays.speed import beside_checkout
from bench.arrays.tracking import print_tracking


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = ", ".join([*SCENARIOS, *ON_A_RECORDING, "tracked", *PEERS])
    parser.add_argument("names", nargs="*", help=f"any of {names}")
    parser.add_argument("--recording", type=Path)
    parser.add_argument("--reference", type=Path)
    parser.add_argument("--peers", type=Path, metavar="PYTHON")
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    options = parser.parse_args()
    if bool(options.recording) != bool(options.reference):
        parser.error("--recording and --reference go together")
    on_a_recording = ON_A_RECORDING | {
        "tracked": lambda grid: print_tracking(grid, read_places(options.recording))
    }
    scenarios = on_a_recording if options.recording else SCENARIOS
    if unknown := set(options.names) - set(PEERS if options.peers else scenarios):
        parser.error(f"there is no {'peer' if options.peers else 'scenario'} {unknown.pop()}")
    grid = read_grid(options.recording, options.reference) if options.recording else None
    if options.peers:
        beside_peers(grid or simulate(seed=11, effort=0.1), options.peers, options.names or PEERS)
    elif options.beside:
        samples, rate_hz, _ = grid or simulate(seed=17, rows=16, columns=16, spacing_mm=4)
        beside_checkout(samples, rate_hz, options.beside)
    elif grid:
        for name in options.names or ["recorded"]:
            on_a_recording[name](grid)
    else:
        for name in options.names or SCENARIOS:
            SCENARIOS[name]()


if __name__ == "__main__":
    main()

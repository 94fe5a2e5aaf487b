"""How well wires are sorted: `python -m bench.wires [simulated] [moving]`.

With `--recordings DIR` it takes the recordings of that folder, each with its NAME.truth.csv, and
sorts them beside their single contacts, and beside MountainSort5 where that is installed.
`--kilosort PYTHON` adds Kilosort4, from the environment of that Python.
"""

import argparse
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from bench.accuracy.peers import HIGHPASSES_HZ, mountainsort
from bench.accuracy.recordings import load_cases
from bench.accuracy.scenarios import Case
from bench.accuracy.trial import LEARNING_S, run
from bench.wires.figures import WELL, live_speed, score
from bench.wires.kilosort_peer import kilosort
from bench.wires.scenarios import MOVING, SCENARIOS
from rt.scoring import compare
from rt.sorters.templates.sorter import warm_up


def print_row(name: str, cases: list[Case]) -> None:
    trials = [run(case) for case in cases]
    live = score(cases, [trial.live for trial in trials], LEARNING_S)
    cells = [name, str(live), str(score(cases, [trial.final for trial in trials]))]
    if cases[0].profile == "wires":
        speeds, delays_ms = zip(*map(live_speed, cases), strict=True)
        median, late = np.percentile(np.concatenate(delays_ms), [50, 99])
        cells += f"{min(speeds):.1f} to {max(speeds):.1f}", f"{median:.1f}, {late:.1f}"
    print(f"| {' | '.join(cells)} |", flush=True)


def print_rivals(cases: list[Case]) -> None:
    best, well = [], 0
    for case in cases:
        alone = (case._replace(samples=one.copy(), profile="needle") for one in case.samples.T)
        found = [run(one).final for one in alone]
        best.append(max(found, key=lambda trains: score([case], [trains]).accuracy))
        matches = (
            pair for trains in found for pair in compare(case.trains, trains).matches.items()
        )
        well += len({unit for unit, match in matches if match.accuracy >= WELL})
    print(f"| The best single contact | | | | {score(cases, best)} |")
    print(f"Units per record that reach {WELL} on some single contact: {well / len(cases):.1f}")
    for highpass_hz in HIGHPASSES_HZ if find_spec("mountainsort5") else ():
        began_s = time.process_time()
        found = [mountainsort(case.samples, case.rate_hz, highpass_hz) for case in cases]
        speed = sum(len(c.samples) / c.rate_hz for c in cases) / (time.process_time() - began_s)
        print(f"| MountainSort5, {highpass_hz} Hz | | | | {score(cases, found)} | {speed:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="simulated, moving, or both")
    parser.add_argument("--recordings", type=Path, metavar="DIR")
    parser.add_argument("--kilosort", type=Path, metavar="PYTHON")
    parser.add_argument("--patients", type=int, default=3, help="for each simulated row")
    options = parser.parse_args()
    tables = {"simulated": SCENARIOS, "moving": MOVING}
    if unknown := set(options.names) - set(tables):
        parser.error(f"there is no table {unknown.pop()}")
    warm_up()
    print(
        "| | Live: accuracy | extra | at 0.9 | Final: accuracy | extra | at 0.9 | Speed | Delay |"
    )
    if options.recordings:
        cases = [
            case for case in load_cases(options.recordings, wires=True).values() if case.trains
        ]
        if not cases:
            parser.error(f"no recording in {options.recordings} has a NAME.truth.csv")
        print_row("All contacts as one", cases)
        print_rivals(cases)
        for hz in HIGHPASSES_HZ if options.kilosort else ():
            found = [kilosort(options.kilosort, one.samples, one.rate_hz, hz) for one in cases]
            print(f"| Kilosort4, {hz} Hz | | | | {score(cases, found)} |")
    for table in options.names or ([] if options.recordings else tables):
        for name, scenario in tables[table].items():
            print_row(name, [scenario(100 + seed) for seed in range(options.patients)])


if __name__ == "__main__":
    main()

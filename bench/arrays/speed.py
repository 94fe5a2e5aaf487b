"""The live sorter's processor time beside that of another checkout, such as the last release.

They take turns, each in a process of its own, so that a slow spell meets both. At once, they would
slow each other for all of the quicker one's run, but for only a part of the other's.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

BLOCK_S = 0.02
TURNS = 5


def beside_checkout(samples: np.ndarray, rate_hz: float, other: Path) -> None:
    checkouts = {"this": Path(__file__).parents[2], "other": other.resolve()}
    with tempfile.TemporaryDirectory() as folder:
        np.save(signal := Path(folder, "signal.npy"), samples)
        command = [sys.executable, "-P", "-B", __file__, str(signal), str(rate_hz)]
        turns = [[_run(command, one) for one in checkouts.values()] for _ in range(TURNS)]
    ours, theirs = (
        {key: np.median([run[key] for run in runs]) for key in runs[0]}
        for runs in zip(*turns, strict=True)
    )
    for name, figures in zip(checkouts, (ours, theirs), strict=True):
        print(name, ", ".join(f"{key} {value:.3g}" for key, value in figures.items()))
    print(f"{theirs['processor_s'] / ours['processor_s']:.2f} times as fast", flush=True)


def _run(command: list[str], checkout: Path) -> dict[str, float]:
    said = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(checkout)})
    return dict(json.loads(said))


def _time_sorter(samples: np.ndarray, rate_hz: float) -> dict[str, float]:
    import rt

    rt.ArraySorter(rate_hz, samples.shape[1]).push(samples[:100])  # loads the compiled code
    sorter, block = rt.ArraySorter(rate_hz, samples.shape[1]), round(BLOCK_S * rate_hz)
    marks_s, changes = [time.process_time()], []
    for first in range(0, len(samples), block):
        changes += sorter.push(samples[first : first + block]).changes
        marks_s.append(time.process_time())
    return {
        "processor_s": marks_s[-1] - marks_s[0],
        "units": sum(unit.state == "active" for unit in sorter.units()),
        "first_unit_s": changes[0].time_s if changes else np.nan,
        "longest_block_ms": 1000 * np.diff(marks_s).max(),
    }


if __name__ == "__main__":
    print(json.dumps(_time_sorter(np.load(sys.argv[1]), float(sys.argv[2]))))

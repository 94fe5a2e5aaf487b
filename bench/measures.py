"""MUAP parameters by diagnosis on the Copenhagen biceps recordings.

python -m bench.measures [--data DIR]
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from rt.pipeline.offline import sort
from rt.results import Unit
from rt.screening.cohort import Reader
from rt.screening.labels import read_labels

LEAST_QUALITY = 0.7
LEAST_FIRINGS = 10
COLUMNS = {
    "Duration, ms": (lambda unit: unit.parameters.duration_ms, 1),
    "Amplitude, µV": (lambda unit: unit.parameters.amplitude, 0),
    "Thickness, ms": (lambda unit: unit.parameters.thickness_ms, 2),
    "Phases": (lambda unit: unit.parameters.phases, 1),
    "Turns": (lambda unit: unit.parameters.turns, 1),
    "Rate, Hz": (lambda unit: unit.rhythm.rate_hz, 1),
    "Stability": (lambda unit: unit.stability, 2),
}


def trusted(unit: Unit) -> bool:
    """Whether an examiner would keep the unit."""
    return unit.firings >= LEAST_FIRINGS and bool(
        unit.quality and unit.quality.score >= LEAST_QUALITY
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    groups = defaultdict(list)
    for subject in read_labels(parser.parse_args().data / "clinical-copenhagen" / "labels.csv"):
        sortings = [sort(one.samples, one.rate_hz) for one in Reader().recordings(subject)]
        groups[subject.label].append([u for one in sortings for u in one.units if trusted(u)])

    print("Mean ± SD of the subjects' means.\n")
    print("| Group | Subjects | Units |", " | ".join(COLUMNS), "|")
    print("|---" * (len(COLUMNS) + 3) + "|")
    for label in "myopathic", "normal", "neurogenic":
        people = groups[label]
        cells = [label, str(len(people)), str(sum(map(len, people)))]
        for read, digits in COLUMNS.values():
            means = [np.nanmean(np.array([*map(read, units)], float)) for units in people]
            cells.append(f"{np.mean(means):.{digits}f} ± {np.std(means, ddof=1):.{digits}f}")
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()

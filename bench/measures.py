"""MUAP parameters by diagnosis on the Copenhagen biceps recordings.

python -m bench.measures [--data DIR]
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from rt.measures.muap import measure_muap
from rt.pipeline.offline import sort
from rt.presentation.muscle import DOUBTFUL_QUALITY, FEWEST_FIRINGS
from rt.profiles import NEEDLE
from rt.results import Unit
from rt.screening.cohort import Reader
from rt.screening.labels import read_labels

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
    """Whether the unit would enter an exam's summary."""
    poor = unit.quality is not None and unit.quality.score < DOUBTFUL_QUALITY
    return unit.firings >= FEWEST_FIRINGS and not poor


def duration_changes(units: list[Unit], noise_uv: float) -> np.ndarray:
    """Return what slow noise, like that of distant units, does to each average's duration."""
    white = np.random.default_rng(0).normal(size=(len(units), 2 * len(units[0].waveform)))
    noises = lfilter([noise_uv * np.sqrt(1 - 0.98**2)], [1, -0.98], white)[:, white.shape[1] // 2 :]
    noisy = [
        measure_muap(unit.waveform + noise, unit.spike_index, NEEDLE, calibrated=True)[
            1
        ].duration_ms
        for unit, noise in zip(units, noises, strict=True)
    ]
    return np.subtract(noisy, [unit.parameters.duration_ms for unit in units])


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

    print("\n| Added noise, µV | Mean change in duration, ms | Absolute, ms |\n|---|---|---|")
    units = [unit for people in groups.values() for found in people for unit in found]
    clean = [unit for unit in units if np.std(unit.waveform[:150] + unit.waveform[-150:]) < 2]
    for noise_uv in 2, 4, 8:
        changes = duration_changes(clean, noise_uv)
        print(f"| {noise_uv} | {changes.mean():+.1f} | {np.abs(changes).mean():.1f} |")
    print(f"\nOn the {len(clean)} cleanest averages.")


if __name__ == "__main__":
    main()

"""The public recordings, as cases."""

from pathlib import Path

import numpy as np

from bench.accuracy.scenarios import Case
from drivers.files import FileSource
from rt.exam.exports.annotations import read_annotation

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def load_case(header: Path) -> Case:
    """Read a WFDB record, and the NAME.truth.csv beside it if there is one."""
    source = FileSource(header)
    info = source.open()
    samples = np.concatenate([block.samples[:, 0] for block in iter(source.read, None)])
    source.close()
    truth = header.with_suffix(".truth.csv")
    if not truth.exists():
        return Case(samples, info.rate_hz, {})
    trains, unscored = read_annotation(truth)
    return Case(
        samples,
        info.rate_hz,
        {int(unit): times_s for unit, times_s in trains.items()},
        unscored=frozenset(map(int, unscored)),
    )


def load_cases(folder: Path) -> list[Case]:
    return [load_case(header) for header in sorted(folder.glob("*.hea"))]

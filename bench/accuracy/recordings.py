"""Recordings on disk, as cases: the public sets, or a user's own."""

import sys
from contextlib import closing
from pathlib import Path

import numpy as np

from bench.accuracy.scenarios import Case
from drivers.errors import InputError
from drivers.files import FileSource
from rt.exports.annotations import read_annotation

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"  # unless --data names another
_ANNOTATIONS = (".truth.csv", ".eaf")
_NO_RECORDINGS = (
    *_ANNOTATIONS,
    ".dat",
    ".bin",
    ".npz",
    ".md",
    "labels.csv",
)  # a .hea names its samples


def load_case(path: Path, wires: bool = False) -> Case:
    """Read a recording, and the NAME.truth.csv or NAME.eaf beside it if there is one."""
    with closing(FileSource(path, channels=["all"] * wires)) as source:
        rate_hz = source.open().rate_hz
        blocks = list(iter(source.read, None))
    if not blocks:
        raise InputError(f"{path}: it holds no samples.")
    length, columns = blocks[-1].start + len(blocks[-1].samples), blocks[0].samples.shape[1]
    samples = np.full((length, columns), np.nan, np.float32)
    for block in blocks:
        samples[block.start : block.start + len(block.samples)] = block.samples
    case = Case(samples if wires else samples[:, 0].copy(), rate_hz, {})
    case = case._replace(profile="wires") if wires else case
    for annotation in map(path.with_suffix, _ANNOTATIONS):
        if annotation.exists():
            trains, unscored = read_annotation(annotation)
            return case._replace(trains=trains, unscored=unscored)
    return case


def load_cases(folder: Path, every: int = 1, wires: bool = False) -> dict[str, Case]:
    """Read every so many of a folder's recordings, by file name. Say which cannot be read."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder.")
    files = (path for path in sorted(folder.iterdir()) if path.is_file())
    cases = {}
    for path in [path for path in files if not path.name.lower().endswith(_NO_RECORDINGS)][::every]:
        try:
            cases[path.name] = load_case(path, wires)
        except InputError as error:
            print(f"Left out: {error}", file=sys.stderr)
    if not cases:
        raise InputError(
            f"{folder}: no recording here can be read. docs/reference/formats.md lists what can."
        )
    return cases

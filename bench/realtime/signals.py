"""The signals that the benchmarks use. Each is made before any clock starts."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.typing import NDArray

from bench.accuracy.recordings import DATA, load_cases
from drivers.simulator import Simulator, simulate
from drivers.simulator.muscle import CONDITIONS

RATE_HZ = 20_000
BLOCK_MS = 10
RECORD_S = 10
UV_PER_STEP = 0.5  # of a 16-bit file
WAV_OPTIONS = ("--uv-per-unit", str(UV_PER_STEP * 2**15))


class Signal(NamedTuple):
    """One channel, in µV."""

    samples: NDArray[np.float32]
    rate_hz: float

    @property
    def length_s(self) -> float:
        return len(self.samples) / self.rate_hz

    def blocks(self) -> Iterator[NDArray[np.float32]]:
        """Cut the signal as an amplifier would."""
        size = round(self.rate_hz * BLOCK_MS / 1000)
        return (self.samples[start : start + size] for start in range(0, len(self.samples), size))


class Folders(NamedTuple):
    """Where recordings are."""

    public: Path = DATA  # it may be absent
    own: Path | None = None
    beside: Path | None = None  # another checkout, to compare with


def sorter_records(folders: Folders, *, quick: bool) -> tuple[str, list[Signal]]:
    """Return the user's records, else the public simulated set, else our simulator's; named."""
    every = 6 if quick else 1
    if folders.own:
        records = read_folder(folders.own, every)
        return f"{len(records)} of the recordings in {folders.own}", records
    if (folders.public / "simulated").is_dir():
        records = read_folder(folders.public / "simulated", every)
        return f"{len(records)} records of the simulated set (emgsim)", records
    cases = [(c, effort) for c in CONDITIONS for effort in (0.05, 0.1, 0.15) for _ in range(3)]
    records = [
        Signal(simulate(RECORD_S, condition=condition, effort=effort, seed=seed).samples, RATE_HZ)
        for seed, (condition, effort) in enumerate(cases[::every])
    ]
    return f"{len(records)} records from muapscope's simulator", records


def read_folder(folder: Path, every: int) -> list[Signal]:
    """Return every so many of the recordings in a folder."""
    cases = load_cases(folder, every).values()
    return [Signal(case.samples.astype(np.float32), case.rate_hz) for case in cases]


def patient(duration_s: float, channels: int = 1) -> NDArray[np.float32]:
    """Return the demo's patient, with one column for each needle."""
    simulator = Simulator(duration_s=duration_s, channels=channels)
    simulator.open()
    return np.concatenate([block.samples for block in iter(simulator.read, None)])


def save_wav(path: Path, samples: NDArray[np.float32], repeats: int = 1) -> NDArray[np.float32]:
    """Write a signal, end to end as often as asked. Return one round of it as it will be read."""
    steps = np.rint(samples / UV_PER_STEP).astype(np.int16)
    with soundfile.SoundFile(path, "w", RATE_HZ, 1, "PCM_16") as file:
        for _ in range(repeats):
            file.write(steps)
    return steps * np.float32(UV_PER_STEP)

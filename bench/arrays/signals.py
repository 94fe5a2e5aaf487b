"""The signals that are decomposed, each with the firings that it is scored against."""

import csv
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import drivers
from bench.arrays.trial import Trains, trains_of
from rt.analysers.electrodes.inputs import NO_FORCE, ArrayChoice


class ScoredGrid(NamedTuple):
    """A column for each electrode, and the true or reference trains."""

    samples: np.ndarray
    rate_hz: float
    truth: Trains


def read_grid(path: Path, reference: Path) -> ScoredGrid:
    source = drivers.FileSource(path, channels=ArrayChoice((), NO_FORCE).in_file(path))
    info = source.open()
    samples = np.concatenate([block.samples for block in iter(source.read, None)])
    with reference.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row.get("scored", "1") == "1"]
    truth = trains_of((row["unit"], float(row["time_s"])) for row in rows)
    return ScoredGrid(samples, info.rate_hz, truth)


def read_places(path: Path) -> list[tuple[int, int]]:
    with closing(
        drivers.FileSource(path, channels=ArrayChoice((), NO_FORCE).in_file(path))
    ) as file:
        return [channel.place or (n, 0) for n, channel in enumerate(file.open().channels)]


def simulate(**options: Any) -> ScoredGrid:
    grid = drivers.simulate_grid(30, **options)
    truth = trains_of(zip(grid.firings.units.tolist(), grid.firings.times_s, strict=True))
    return ScoredGrid(grid.samples, grid.rate_hz, truth)


def spoil(samples: np.ndarray, rate_hz: float) -> np.ndarray:
    """Add hum that differs between electrodes, and make one dead, one noisy and one popping."""
    rng, size = np.random.default_rng(0), float(np.median(samples.std(axis=0)))
    times_s, count = np.arange(len(samples))[:, None] / rate_hz, samples.shape[1]
    spoilt = samples.copy()
    for harmonic, share in ((1, 1.0), (3, 0.3), (5, 0.1)):
        phases = 2 * np.pi * 50.03 * harmonic * times_s + rng.normal(0, 1, count)
        spoilt += share * size * rng.lognormal(0, 0.5, count) * np.sin(phases)
    dead, noisy, popping = rng.choice(count, 3, replace=False)
    spoilt[:, dead] = 0
    spoilt[:, noisy] += rng.normal(0, 3 * size, len(samples))
    pops = (rng.random(len(samples)) < 1 / rate_hz) * rng.normal(0, 20 * size, len(samples))
    spoilt[:, popping] += np.convolve(pops, np.exp(-np.arange(400) / 60))[: len(samples)]
    return spoilt


def degrade(samples: np.ndarray, seed: int) -> np.ndarray:
    """Scale by 0.8, add 8 µV of white noise, and make three electrodes dead."""
    rng = np.random.default_rng(seed)
    degraded = (0.8 * samples + rng.normal(0, 8, samples.shape)).astype(np.float32)
    degraded[:, rng.choice(samples.shape[1], 3, replace=False)] = 0
    return degraded


def clip(samples: np.ndarray, share: float) -> np.ndarray:
    """Clip all electrodes at the one level that this share of the samples pass."""
    level = np.float32(np.quantile(np.abs(samples), 1 - share))
    return samples.clip(-level, level)


def puncture(samples: np.ndarray, share: float) -> np.ndarray:
    """Lose single samples of single electrodes."""
    return np.where(np.random.default_rng(0).random(samples.shape) < share, np.nan, samples)

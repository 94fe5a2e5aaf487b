"""Is a duration right? A unit of known shape is added to a real record, and found again."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bench.measures.records import sort_trains
from rt.measures.muap import SWING_SHARE, SWING_UV
from rt.results import Unit
from rt.scoring import compare
from rt.screening.recording import Recording

DURATIONS_MS = (4, 8, 12, 18)
KINDS = [(ends, duration_ms) for ends in ("abrupt", "tapering") for duration_ms in DURATIONS_MS]
UV_PER_MS = (25, 80)  # the range of the amplitude, over the duration
FOUND = 0.7  # the accuracy from which a sorted unit is the added one


class Known(NamedTuple):
    """An added unit, and what was measured of it if it was found."""

    duration_ms: float
    ends: str
    amplitude_uv: float
    phases: int
    found: Unit | None


def potential(
    duration_ms: float, ends: str, rng: np.random.Generator
) -> tuple[NDArray[np.float64], NDArray[np.float64], int]:
    """Return the times in ms and the µV of 3 or 5 half sine waves, and how many are phases.

    The first and last are slow and low, as a MUAP's are, and the potential is 0 beyond them. With
    tapering ends they are triangles of half that height, whose long sides face outward.
    """
    spikes = int(rng.choice([1, 1, 3]))
    spike_ms = min(rng.uniform(0.8, 1.4), duration_ms / (spikes + 3))
    slow_ms, first = duration_ms - spikes * spike_ms, rng.uniform(0.3, 0.5)
    widths_ms = [first * slow_ms, *[spike_ms] * spikes, (1 - first) * slow_ms]
    peaks = np.array([rng.uniform(0.2, 0.35), *[-1, 0.5, -0.6][:spikes], rng.uniform(0.15, 0.3)])
    lobe = np.linspace(0, 1, 100, endpoint=False)
    waves = np.outer(peaks, np.sin(np.pi * lobe))
    if ends == "tapering":
        for index, top in (0, 0.8), (-1, 0.2):
            waves[index] = np.interp(lobe, (0, top, 1), (0, peaks[index] / 2, 0))
    waves *= duration_ms * rng.uniform(*UV_PER_MS) / np.ptp(waves)
    starts_ms = np.cumsum([0, *widths_ms])
    times_ms = np.append(starts_ms[:-1, None] + np.outer(widths_ms, lobe), duration_ms)
    least_uv = min(SWING_UV, SWING_SHARE * np.ptp(waves))
    return times_ms, np.append(waves, 0), int((np.abs(waves).max(axis=1) > least_uv).sum())


def add_and_measure(recording: Recording, number: int, version: int) -> Known:
    """Add one unit that fires at about 9 Hz. `number` chooses its shape and firings."""
    rng, (ends, duration_ms) = np.random.default_rng(number), KINDS[number % len(KINDS)]
    shape_ms, shape_uv, phases = potential(duration_ms, ends, rng)
    clock_ms = 1000 * np.arange(len(recording.samples)) / recording.rate_hz
    onsets_ms = rng.normal(110, 14, int(clock_ms[-1] / 100) + 1).cumsum()
    onsets_ms = onsets_ms[onsets_ms < clock_ms[-1] - duration_ms]
    added = np.interp(
        clock_ms, (onsets_ms[:, None] + shape_ms).ravel(), np.tile(shape_uv, len(onsets_ms)), 0, 0
    )
    trains = sort_trains(recording.samples + added, recording.rate_hz, version)
    spikes_s = (onsets_ms + shape_ms[shape_uv.argmin()]) / 1000
    match = compare({0: spikes_s}, {n: train.times_s for n, train in trains.items()}).matches[0]
    found = isinstance(match.partner, int) and match.accuracy >= FOUND and trains[match.partner]
    return Known(duration_ms, ends, float(np.ptp(shape_uv)), phases, found.unit if found else None)


def bias_rows(known: list[Known]) -> Iterator[list[str]]:
    """Yield, for each kind of shape, the errors of the units that were found."""
    for ends, duration_ms in KINDS:
        added = [one for one in known if (one.ends, one.duration_ms) == (ends, duration_ms)]
        kept = [(one, one.found.parameters) for one in added if one.found]
        if not kept:
            continue
        errors_ms = np.array([found.duration_ms - duration_ms for _, found in kept])
        sizes = [found.amplitude / one.amplitude_uv - 1 for one, found in kept]
        yield [
            ends,
            str(duration_ms),
            f"{len(kept)} of {len(added)}",
            f"{errors_ms.mean():+.1f}",
            f"{np.abs(errors_ms).mean():.1f}",
            f"{100 * np.mean(sizes):+.1f}",
            f"{100 * np.mean([found.phases == one.phases for one, found in kept]):.0f}",
        ]

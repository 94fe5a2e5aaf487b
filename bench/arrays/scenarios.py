"""What is measured, on a recording and on the simulator."""

from collections.abc import Callable
from typing import Any

import numpy as np

import rt
from bench.arrays.artefacts import MOVEMENTS, beats, m_wave, movement, repeat
from bench.arrays.signals import ScoredGrid, clip, degrade, puncture, simulate, spoil
from bench.arrays.trial import LIVE_FROM_S, Run, Trains, accuracies, between, run, trains_of
from rt.scoring import ARRAY_LAG_S, compare, is_regular


def describe(name: str, result: Run, figures: str) -> None:
    print(
        f"{name}: {figures}; first unit at {min(result.announced_s, default=np.nan):.1f} s, "
        f"delay {result.delay_ms:.0f} ms, longest push {result.stall_ms:.0f} ms, "
        f"{result.left_out} electrodes left out, "
        f"{result.live_speed:.1f} × real time live and {result.speed:.1f} × in all",
        flush=True,
    )


def recorded(grid: ScoredGrid) -> None:
    samples, rate_hz, _ = grid
    _score(grid, {"as recorded": samples, "spoilt": spoil(samples, rate_hz)})


def damaged(grid: ScoredGrid) -> None:
    signals = {f"{share:.1%} clipped": clip(grid.samples, share) for share in (0.008, 0.03)}
    _score(grid, signals | {"1.0% missing": puncture(grid.samples, 0.01)})


def joined(grid: ScoredGrid, copies: int) -> None:
    """Join a recording to itself, and count the units that fire alike in every copy."""
    final = run(np.tile(grid.samples, (copies, 1)), grid.rate_hz).final
    length_s, worst = len(grid.samples) / grid.rate_hz, []
    for train in final.values():
        parts = [between({0: train - copy * length_s}, 0, length_s) for copy in range(copies)]
        fullest = max(parts, key=lambda part: len(part.get(0, ())))
        worst.append(min(accuracies(fullest, part)[0] if part else 0 for part in parts))
    alike = sum(accuracy >= 0.9 for accuracy in worst)
    others = np.sort(worst)[: len(worst) - alike].round(2)
    print(f"{copies} copies: {alike} of {len(final)} alike; the others {others}", flush=True)


def started(grid: ScoredGrid) -> None:
    """Sort a recording's first 16 s live, from the units of its last 16 s."""
    samples, rate_hz, truth = grid
    count = round(16 * rate_hz)
    earlier = rt.ArraySorter(rate_hz, samples.shape[1], second_look=True)
    earlier.push(samples[-count:])
    earlier.final()
    known, own = earlier.known_units(), samples[:count]
    trials = ("from cold", None, own), ("from them", known, own), ("turned", known, own[:, ::-1])
    for name, start_from, signal in trials:
        sorter = rt.ArraySorter(rate_hz, samples.shape[1], start_from=start_from)
        live = trains_of((firing.unit, firing.time_s) for firing in sorter.push(signal).firings)
        score = np.mean([*accuracies(between(truth, 0, 16), live).values()])
        print(f"{name}: live {score:.3f} with {len(live)} units; fits {sorter.fits()}", flush=True)


def degraded(grid: ScoredGrid) -> None:
    """Weaken a recording's second half and add noise. Count the whole one's units that it keeps.

    Given their firings to learn from, the sorter shows how many the signal would allow.
    """
    samples, rate_hz, _ = grid
    half, whole = len(samples) // 2, run(samples, rate_hz).final
    truth = between({unit: train - half / rate_hz for unit, train in whole.items()}, 0)
    for seed in range(4):
        signal = degrade(samples[half:], seed)
        sorter = rt.ArraySorter(rate_hz, signal.shape[1], second_look=True)
        sorter.push(signal)
        cold = sorter.final()
        known = sorter.learn(sorter.setup, sorter.signal(0.0), truth, 1)
        sorter = rt.ArraySorter(rate_hz, signal.shape[1], second_look=True, start_from=known)
        sorter.push(signal)
        for name, final in (("from cold", cold), ("given the firings", sorter.final())):
            scores = accuracies(trains_of((one.unit, one.time_s) for one in final.firings), truth)
            good = sum(score >= 0.9 for score in scores.values())
            print(f"{name}: {len(scores)} units, {good} of {len(truth)} at 0.9", flush=True)


def _score(grid: ScoredGrid, signals: dict[str, np.ndarray]) -> None:
    _, rate_hz, truth = grid
    for name, signal in signals.items():
        result = run(signal, rate_hz)
        live = accuracies(between(truth, LIVE_FROM_S), between(result.live, LIVE_FROM_S))
        describe(
            name,
            result,
            f"final {np.mean([*accuracies(truth, result.final).values()]):.3f} with "
            f"{sum(map(is_regular, result.final.values()))} regular trains of {len(result.final)}, "
            f"live {np.mean([*live.values()]):.3f}",
        )


def simulated(name: str, *, spoilt: bool = False, **options: Any) -> tuple[Run, Trains]:
    samples, rate_hz, truth = simulate(**options)
    result = run(spoil(samples, rate_hz) if spoilt else samples, rate_hz)
    live = {
        unit: accuracies({unit: train}, between(truth, train[0] - ARRAY_LAG_S))[unit]
        for unit, train in between(result.live, LIVE_FROM_S).items()
    }
    figures = []
    for label, scores, units in (
        ("live", live, result.live_units),
        ("final", accuracies(result.final, truth), result.final_units),
    ):
        errors = [
            one.quality.score - scores[one.unit]
            for one in units
            if one.quality and one.unit in scores
        ]
        figures.append(
            f"{label} {len(scores)} units at {np.mean([*scores.values()] or [np.nan]):.3f} "
            f"(quality off by {np.mean(np.abs(errors or [np.nan])):.2f})"
        )
    describe(name, result, ", ".join(figures))
    return result, truth


def doubling(seed: int) -> Run:
    result, truth = simulated(f"doubling {seed}", seed=seed, effort=lambda t: 0.1 + 0.1 * (t > 15))
    old = {unit: train for unit, train in result.live.items() if train[0] < 10}
    matches = compare(between(old, 10, 15), between(truth, 10, 15), ARRAY_LAG_S).matches
    after = [
        accuracies(between({unit: truth[match.partner]}, 15), between({unit: old[unit]}, 15))[unit]
        for unit, match in matches.items()
    ]
    before = np.mean([match.accuracy for match in matches.values()])
    partners = compare(between(result.live, 15), truth, ARRAY_LAG_S).matches.values()
    new = sum(one.matched > one.missed and truth[one.partner][0] > 15 for one in partners)
    losses = np.sort([match.accuracy for match in matches.values()] - np.array(after))
    print(
        f"  {len(old)} old units from {before:.3f} to {np.mean(after):.3f}, "
        f"each losing {' '.join(f'{loss:.2f}' for loss in losses)}; {new} newly recruited"
    )
    return result


def noise() -> None:
    samples = np.random.default_rng(0).normal(0, 10, (30 * 2048, 64)).astype(np.float32)
    result = run(spoil(samples, 2048), 2048)
    describe("noise", result, f"{len(result.announced_s)} live units, {len(result.final)} final")


def mimics() -> None:
    """Add each to a contraction and to noise, and count the units that keep its time."""
    rng, (samples, rate_hz, _) = np.random.default_rng(0), simulate(seed=11, columns=4, effort=0.1)
    active = samples[: round(8 * rate_hz)]
    grounds = active, rng.normal(0, 3, active.shape).astype(np.float32)
    shapes = {kind: movement(kind, 32, rng) for kind in MOVEMENTS}
    shapes |= {f"M-wave, stimulus {size}": m_wave(32, rng, stimulus=size) for size in (0, 0.3, 1)}
    for name, shape in shapes.items():
        taken, counts = [], []
        rates_hz = (4.5, 6, 9) if name in MOVEMENTS else (20, 8, 12)
        for beat_hz, size_uv in zip(rates_hz, (3000, 1000, 300), strict=True):
            for ground in grounds:
                times_s = beats(8, beat_hz, rng)
                result = run(repeat(ground, rate_hz, shape, size_uv, times_s), rate_hz)
                trains = *result.live.values(), *result.final.values()
                taken += [size_uv] * any(_is_locked(train, times_s) for train in trains)
                counts += [len(result.final)] * (ground is active)
        print(f"{name}: a unit in {len(taken)} of 6 {taken}; final units {counts}", flush=True)
    print(f"neither: {len(run(active, rate_hz).final)} final units")


def _is_locked(train_s: np.ndarray, times_s: np.ndarray) -> bool:
    phases = np.interp(train_s, times_s, np.arange(len(times_s)))
    return len(train_s) > 5 and abs(np.exp(2j * np.pi * phases).mean()) > 0.85


ON_A_RECORDING: dict[str, Callable[[ScoredGrid], None]] = {
    "recorded": recorded,
    "damaged": damaged,
    "twice": lambda grid: joined(grid, 2),
    "tenfold": lambda grid: joined(grid, 10),
    "started": started,
    "degraded": degraded,
}
SCENARIOS: dict[str, Callable[[], object]] = {
    "steady": lambda: [simulated(f"effort {e}", seed=11, effort=e) for e in (0.1, 0.3)],
    "spoilt": lambda: simulated("effort 0.1, spoilt", seed=11, effort=0.1, spoilt=True),
    "doubling": lambda: [doubling(seed) for seed in (12, 13, 14, 31, 32, 33)],
    "noise": noise,
    "mimics": mimics,
    "small": lambda: simulated("32 at 1 kHz", seed=15, columns=4, rate_hz=1000),
    "fast": lambda: simulated("64 at 10 kHz", seed=16, rate_hz=10_000),
    "large": lambda: simulated("256 at 2 kHz", seed=17, rows=16, columns=16, spacing_mm=4),
}

"""How far the scenarios' figures vary between patients.

A test averages a few patients. This shows the range that such a mean keeps to in all but one draw
in `1 / RISK`, and so whether a limit can be raised. It never sets a limit: a sorter that had got
worse would then lower its own.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bench.accuracy import figures
from bench.accuracy.scenarios import SCENARIOS
from bench.accuracy.trial import LEARNING_S, Trial, run

FIRST_SEED = 100  # the tests' seeds start at 0, and the tables' at 10
RISK = 0.002
_SEEDS = 60
_DRAWS = 20_000
_VARIED = ("needle_jump", "polyphasic", "doublets", "jiggle", "insertion_bursts", "surface")
UNSCORED = ("noise_alone", "hum_alone", "interference")  # no unit is to be found in them


class Figures(NamedTuple):
    """Mean accuracy per unit, and extra units per record."""

    live: float
    final: float
    live_extra: float
    final_extra: float


def patients(scenario: str) -> int:
    """Return how many patients a scenario's test averages."""
    return 12 if scenario in _VARIED else 4


def figures_of(trial: Trial) -> Figures:
    live = figures.score([trial.case], [trial.live], LEARNING_S)
    final = figures.score([trial.case], [trial.final])
    return Figures(live.accuracy, final.accuracy, live.extra, final.extra)


def draw_means(values: Sequence[Sequence[float]], count: int, seed: int = 0) -> np.ndarray:
    """Return the means of many draws of `count` rows."""
    return np.random.default_rng(seed).choice(values, (_DRAWS, count)).mean(axis=1)


def worst(means: np.ndarray) -> Figures:
    """Return the lowest accuracies and the most extra units that are not too rare to expect."""
    floors = np.quantile(means[:, :2], RISK, axis=0)
    return Figures(*floors.tolist(), *np.quantile(means[:, 2:], 1 - RISK, axis=0).tolist())


def spread(seeds: int | None = None, names: Sequence[str] = ()) -> Iterator[str]:
    """Yield each scenario's mean figures and the worst to expect, then other figures' ranges."""
    notes: list[str] = []
    yield f"Each has: {', '.join(Figures._fields)}"
    for number, name in enumerate(names or [name for name in SCENARIOS if name not in UNSCORED]):
        trials = [run(SCENARIOS[name](FIRST_SEED + seed)) for seed in range(seeds or _SEEDS)]
        values = [*map(figures_of, trials)]
        low = np.round(worst(draw_means(values, patients(name), number)), 3)
        yield f"{name}: {np.mean(values, axis=0).round(3)}, and of {patients(name)} at worst {low}"
        notes += _other_ranges(name, trials)
    yield from notes


def _other_ranges(name: str, trials: Sequence[Trial]) -> Iterator[str]:
    def line(what: str, values: Sequence[float]) -> str:
        means = draw_means([[value] for value in values], patients(name))
        low, middle, high = np.quantile(means, [RISK, 0.5, 1 - RISK])
        return f"{name}, {what}: {middle:.3g}, from {low:.3g} to {high:.3g}"

    if name == "late_recruitment":
        yield line("discharges to confirm", [figures.discharges_to_confirm(t, 0) for t in trials])
    if name == "many_units":
        yield line(
            "found live", [figures.score([t.case], [t.live], LEARNING_S).found for t in trials]
        )
    if name == "superpositions":
        for depth in 2, 3:
            yield line(f"found among {depth}", [figures.found_among(t, depth) for t in trials])

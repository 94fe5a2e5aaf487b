"""The Markdown tables of accuracy."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from bench.accuracy import figures, peers
from bench.accuracy.mixtures import mixtures
from bench.accuracy.recordings import load_cases
from bench.accuracy.scenarios import SCENARIOS, Case
from bench.accuracy.trial import LEARNING_S, Trains, Trial, run, trains_of
from rt.sorters.offline import sort
from rt.sorters.paper.epoch import PaperMethod

SEEDS = range(10, 15)
_PAPER: tuple[PaperMethod, ...] = ("sofm-lvq", "sofm", "statistical")
_LIVE_AND_FINAL = ("Live: accuracy", "extra", "Final: accuracy", "extra")


def _row(*cells: object) -> str:
    words = (
        f"{cell:.2f}".replace("nan", "") if isinstance(cell, float) else cell for cell in cells
    )
    return "| " + " | ".join(map(str, words)) + " |"


def _head(*titles: str) -> str:
    return "\n" + _row(*titles) + "\n" + "|---" * len(titles) + "|"


def _paper(method: PaperMethod, case: Case) -> Trains:
    return trains_of(sort(case.samples, case.rate_hz, method=method).firings)


def _peer(highpass_hz: float, case: Case) -> Trains:
    return peers.mountainsort(case.samples, case.rate_hz, highpass_hz)


def _other_methods() -> dict[str, Callable[[Case], Trains]]:
    others: dict[str, Callable[[Case], Trains]] = {}
    if find_spec("mountainsort5"):
        others = {f"MountainSort5, {hz} Hz": partial(_peer, hz) for hz in peers.HIGHPASSES_HZ}
    return others | {f"1999 `{method}`": partial(_paper, method) for method in _PAPER}


def _live_and_final(trials: Sequence[Trial]) -> tuple[float, ...]:
    cases = [trial.case for trial in trials]
    live = figures.score(cases, [trial.live for trial in trials], LEARNING_S)
    final = figures.score(cases, [trial.final for trial in trials])
    return live.accuracy, live.extra, final.accuracy, final.extra


def own_recordings(folder: Path) -> Iterator[str]:
    """The sorter on each of a user's recordings, then every method on them all."""
    trials = {name: run(case) for name, case in load_cases(folder).items()}
    yield _head("Recording", "Units", "Regular", *_LIVE_AND_FINAL)
    for name, trial in trials.items():
        scores = _live_and_final([trial]) if trial.case.trains else [""] * 4
        yield _row(name, len(trial.final), int(figures.regular_trains([trial.final])[0]), *scores)
    cases = [trial.case for trial in trials.values()]

    def row(name: str, results: list[Trains], start_s: float = 0.0) -> str:
        known = [index for index, case in enumerate(cases) if case.trains]
        pairs = [cases[index] for index in known], [results[index] for index in known]
        scores = figures.score(*pairs, start_s) if known else [""] * 3
        return _row(name, *scores, *figures.regular_trains(results))

    yield _head("Method", "Accuracy", "Found", "Extra", "Regular", "Share")
    yield row("muapscope, final", [trial.final for trial in trials.values()])
    yield row("muapscope, live", [trial.live for trial in trials.values()], LEARNING_S)
    for name, method in _other_methods().items():
        yield row(name, [*map(method, cases)])


def contractions(data: Path) -> Iterator[str]:
    """The sorter on sums of the simulated records, and in their first seconds."""
    simulated = load_cases(data / "simulated")
    yield _head("Signal", *_LIVE_AND_FINAL)
    for name, cases in mixtures(simulated).items():
        yield _row(name, *_live_and_final([*map(run, cases)]))
    whole = figures.score(simulated.values(), [run(case).live for case in simulated.values()])
    yield f"\nThe simulated set, live from the first sample: {whole.accuracy:.2f}"


def methods(data: Path) -> Iterator[str]:
    """Every method on the public recordings, then what the sorter says of its own results."""
    names = ("annotated", "simulated", "clinical-copenhagen")
    sets = [[*load_cases(data / name).values()] for name in names]
    trials = [[*map(run, cases)] for cases in sets]

    def row(name: str, results: list[list[Trains]], start_s: float = 0.0) -> str:
        scores = (
            *figures.score(sets[0], results[0], start_s),
            *figures.score(sets[1], results[1], start_s),
        )
        return _row(name, *scores, *figures.regular_trains(results[2]))

    yield _head(
        *("Method", "Annotated: accuracy", "found", "extra", "Simulated: accuracy", "found"),
        *("extra", "Copenhagen: regular", "share"),
    )
    yield row("muapscope, final", [[trial.final for trial in some] for some in trials])
    yield row("muapscope, live", [[trial.live for trial in some] for some in trials], LEARNING_S)
    for name, method in _other_methods().items():
        yield row(name, [[*map(method, cases)] for cases in sets])
    yield from _self_assessment(trials[1])
    yield _head("Recordings", "Called too dense at their end", "Live units per record", "Final")
    dense = [*map(run, load_cases(data / "clinical-algiers").values())]
    for name, some in ("Simulated", trials[1]), ("Copenhagen", trials[2]), ("Algiers", dense):
        counts = np.mean([(len(trial.live), len(trial.final)) for trial in some], axis=0)
        yield _row(name, f"{sum(trial.too_dense for trial in some)} of {len(some)}", *counts)


def _self_assessment(trials: Sequence[Trial]) -> Iterator[str]:
    units = figures.qualities(trials)
    yield from _bands(("Quality", "Units", "True accuracy"), units, [0, 0.5, 0.7, 0.9, 1])
    yield f"\nRank correlation of quality and accuracy: {spearmanr(*units.T).statistic:.2f}"
    firings = figures.confidences(trials)
    yield from _bands(("Confidence", "Live firings", "Right"), firings, [0, 0.7, 0.9, 0.99, 1])


def _bands(titles: Sequence[str], pairs: np.ndarray, edges: list[float]) -> Iterator[str]:
    yield _head(*titles)
    bands = np.digitize(pairs[:, 0], edges[1:-1])
    for band in np.unique(bands):
        truths = pairs[bands == band, 1]
        yield _row(f"{edges[band]} to {edges[band + 1]}", truths.size, truths.mean())


def scenarios() -> Iterator[str]:
    """Each scenario over several simulated patients."""
    yield _head("Scenario", *_LIVE_AND_FINAL)
    kept = {}
    for name, make in SCENARIOS.items():
        kept[name] = [run(make(seed)) for seed in SEEDS]
        yield _row(make.__doc__, *_live_and_final(kept[name]))
    yield _head("MUAPs within 2 ms", "Firings", "Found live")
    depths, found = figures.overlaps(kept["superpositions"], LEARNING_S).T
    for depth in np.unique(depths):
        yield _row(depth, np.sum(depths == depth), found[depths == depth].mean())
    counts = [figures.discharges_to_confirm(trial, 0) for trial in kept["late_recruitment"]]
    yield f"\nDischarges until a late unit was confirmed: {counts}"

"""Runs the sorter on one signal, and compares what it finds with the truth."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.accuracy.scenarios import Case
from rt.pipeline.sorter import Sorter
from rt.profiles import PROFILES
from rt.results import UNASSIGNED, Firing, Sorting, UnitChange
from rt.scoring import Comparison, compare

LEARNING_S = 2.0  # live results are scored from here on
Trains = dict[int, NDArray[np.float64]]


def trains_of(firings: Iterable[Firing], changes: Iterable[UnitChange] = ()) -> Trains:
    """Group firings by unit. As in live.csv, labels follow merges and times stay."""
    times_s = defaultdict(list)
    for firing in firings:
        times_s[firing.unit].append(firing.time_s)
    for change in changes:
        if change.merged_into is not None:
            times_s[change.merged_into] += times_s.pop(change.unit, [])
    return {unit: np.sort(times) for unit, times in times_s.items() if times and unit != UNASSIGNED}


def after(trains: Trains, start_s: float) -> Trains:
    later = {unit: times[times >= start_s] for unit, times in trains.items()}
    return {unit: times for unit, times in later.items() if times.size}


def accuracy(comparison: Comparison) -> float:
    """Return the mean over the true units."""
    return float(np.mean([match.accuracy for match in comparison.matches.values()]))


@dataclass
class Trial:
    """What the sorter made of a case, live and on its second look."""

    case: Case
    firings: list[Firing]
    changes: list[UnitChange]
    sorting: Sorting
    dense_share: float  # of the time after the first two seconds

    @property
    def live_trains(self) -> Trains:
        return after(trains_of(self.firings, self.changes), LEARNING_S)

    @property
    def live(self) -> Comparison:
        return compare(after(self.case.trains, LEARNING_S), self.live_trains)

    @property
    def final(self) -> Comparison:
        return compare(self.case.trains, trains_of(self.sorting.firings))

    def discharges_to_confirm(self, unit: int) -> int:
        """Return how often a true unit had fired when it was confirmed."""
        partner, times_s = self.live.matches[unit].partner, self.case.trains[unit]
        confirmed_s = min((c.time_s for c in self.changes if c.unit == partner), default=np.inf)
        return int(np.searchsorted(times_s, confirmed_s))


def run(case: Case) -> Trial:
    """Sort a case in blocks of a quarter of a second."""
    sorter = Sorter(case.rate_hz, profile=PROFILES[case.profile], second_look=True)
    block = round(case.rate_hz / 4)
    updates, dense = [], []
    for start in range(0, case.samples.size, block):
        updates.append(sorter.push(case.samples[start : start + block]))
        if start >= LEARNING_S * case.rate_hz:
            dense.append(sorter.conditions().too_dense)
    updates.append(sorter.finish())
    return Trial(
        case,
        [firing for update in updates for firing in update.firings],
        [change for update in updates for change in update.changes],
        sorter.final(),
        float(np.mean(dense)),
    )

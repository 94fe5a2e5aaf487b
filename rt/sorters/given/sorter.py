"""Stands in for a sorter, and ends with the trains that it was given."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import uniform_filter1d

from rt.dsp.conditioner import Conditioner
from rt.dsp.jit import Floats
from rt.profiles import NEEDLE
from rt.results import UnitChange, Update
from rt.sorters.gaps import skip_missing
from rt.sorters.protocol import SorterSetup, UnitSorter
from rt.units.decomposition import Decomposition
from rt.units.train import Train, between, make_train

AVERAGED = 100  # firings, to find a unit's spike
NEAR_SHARE = 1 / 6  # of a spike's length: times this near the spike are taken as they are
KNOWN_AFTER = 20  # firings


class GivenSorter(UnitSorter):
    """It decides no firing, but passes the signal on for the other analysers."""

    def __init__(self, setup: SorterSetup) -> None:
        super().__init__(setup)
        self.next_unit, self._conditioned = setup.first_unit, 0
        self._conditioner = Conditioner(setup.rate_hz, setup.profile, setup.mains_hz)
        self._waiting = {n: t[:KNOWN_AFTER][-1] for n, t in setup.given.items() if len(t)}

    @classmethod
    def of(cls, setup: SorterSetup) -> Self:
        return cls(setup)

    @classmethod
    def warm_up(cls) -> None:
        Conditioner(NEEDLE.rate_hz, NEEDLE).flush()

    def push(self, samples: ArrayLike) -> Update:
        self._keep(samples := np.asarray(samples, np.float32))
        if samples.ndim == 1:
            return self._pass_on(self._conditioner.push(samples))
        # Only the guess at the electrodes' places reads this, and waits for a unit to do so.
        known = [unit for unit, time_s in self._waiting.items() if time_s <= self._end_s]
        changes = [UnitChange(self._waiting.pop(unit), unit, "active") for unit in known]
        return Update(self._end_s, np.diff(samples, axis=0), [], changes)

    def skip(self, count: int) -> Update:
        self._taken += count
        if self.setup.channels > 1:
            return Update(self._end_s, np.empty(0, np.float32), [], [])
        second = self.setup.profile.samples(1000)
        return skip_missing(count, self._conditioner, self._pass_on, self._leap, second)

    def finish(self) -> Update:
        return self._pass_on(
            self._conditioner.flush() if self.setup.channels == 1 else np.empty(0, np.float32)
        )

    def trains(self) -> dict[int, Train]:
        """Another program may time a unit at any point of its MUAP, so each moves to its spike."""
        signal, profile = self.signal(self.setup.start_s), self.setup.profile
        inside = {n: t[between(t, signal.span_s)] for n, t in self.setup.given.items()}
        parts, trains = Decomposition(signal, {}, profile), {}
        for unit in sorted((n for n in inside if len(inside[n])), key=lambda n: inside[n][-1]):
            times_s = inside[unit]
            for _ in range(2):  # the spike may lie at the very edge of the first average
                times_s = times_s + self._lag_s(parts.sweeps(times_s[-AVERAGED:], None))
            times_s = times_s[between(times_s, signal.span_s)]
            trains[unit] = make_train(times_s, np.ones(len(times_s)))
        return {unit: train for unit, train in trains.items() if len(train)}

    def _lag_s(self, sweeps: Floats) -> float:
        profile = self.setup.profile
        near, before = max(profile.samples(NEAR_SHARE * profile.spike_ms), 1), profile.sweep[0]
        muaps = np.median(np.nan_to_num(sweeps - sweeps.mean(axis=2, keepdims=True)), axis=0)
        power = np.square(muaps - uniform_filter1d(muaps, 2 * near + 1, axis=1)).sum(axis=0)
        if len(sweeps) < 4 or power[before - near : before + near + 1].max() >= 0.3 * power.max():
            return 0.0
        return (int(power.argmax()) - before) / profile.rate_hz

    def _pass_on(self, signal: Floats) -> Update:
        start_s = self.setup.start_s + self._conditioned / self.setup.profile.rate_hz
        self._leap(len(signal))
        return Update(start_s, signal, [], [])

    def _leap(self, count: int) -> None:
        self._conditioned += count

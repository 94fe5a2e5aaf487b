"""Chooses what works on each channel: the online sorter, a 1999 method, or nothing but filters."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivers.errors import InputError
from drivers.source import Channel
from rt.dsp.conditioner import Conditioner
from rt.dsp.mains import MainsSetting
from rt.profiles import Profile
from rt.results import Sorting, Update

Method = Literal["online", "sofm-lvq", "sofm", "statistical", "stored"]

LEAST_RATE_HZ = 100.0
FAIR_RATES_HZ = {"needle": 4000.0, "surface": 500.0}


class Worker(Protocol):
    """What all of them can do."""

    @property
    def next_unit(self) -> int: ...
    def push(self, samples: ArrayLike) -> Update: ...
    def skip(self, count: int) -> Update: ...
    def finish(self) -> Update: ...
    def final(self) -> Sorting: ...


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How a signal is analysed. The method "stored" is for a review, whose results exist."""

    profile: Profile
    mains_hz: MainsSetting
    method: Method = "online"
    second_look: bool = False
    force: str | None = None  # the label of a channel that is recorded, and not analysed

    def emg(self, channels: Iterable[Channel]) -> list[Channel]:
        """Return the channels that are analysed."""
        return [channel for channel in channels if channel.label != self.force]

    def check_rate(self, rate_hz: float) -> list[str]:
        """Return a warning if a rate is low for the profile. Raise `InputError` if it is no use."""
        if rate_hz < LEAST_RATE_HZ:
            raise InputError(
                f"{rate_hz:g} Hz is too slow for EMG, which needs {LEAST_RATE_HZ:g} Hz at the very "
                "least. Check --channel and --rate."
            )
        if rate_hz >= FAIR_RATES_HZ[self.profile.name]:
            return []
        hint = " For surface EMG, give --profile surface." * (self.profile.name == "needle")
        what = "needle MUAPs" if self.profile.isolates_units else "surface EMG"
        return [f"{rate_hz:g} Hz is too slow to measure {what} well.{hint}"]

    def worker(self, rate_hz: float, *, calibrated: bool, start_s: float, unit: int) -> Worker:
        """Return a worker whose first sample is at `start_s`, and whose first unit is `unit`."""
        if self.method == "stored":
            return _Filters(rate_hz, self, start_s)
        options: dict[str, Any] = {
            "profile": self.profile,
            "mains_hz": self.mains_hz,
            "calibrated": calibrated,
            "start_s": start_s,
            "first_unit": unit,
        }
        if self.method == "online":
            from rt.pipeline.sorter import Sorter

            return Sorter(rate_hz, second_look=self.second_look, **options)
        from rt.pipeline.paper import PaperSorter

        return PaperSorter(rate_hz, method=self.method, **options)


class _Filters:
    """Gives the wide-band signal and finds nothing. It starts afresh after a skip."""

    next_unit = 1

    def __init__(self, rate_hz: float, recipe: Recipe, start_s: float) -> None:
        self._rate_hz, self._recipe = rate_hz, recipe
        self._start(start_s)

    def push(self, samples: ArrayLike) -> Update:
        self._taken += np.size(samples)
        return self._update(self._conditioner.push(samples))

    def skip(self, count: int) -> Update:
        rest = self.finish()
        self._start(self._start_s + (self._taken + count) / self._rate_hz)
        return rest

    def finish(self) -> Update:
        return self._update(self._conditioner.flush())

    def final(self) -> Sorting:
        return Sorting([], [])

    def _start(self, start_s: float) -> None:
        self._conditioner = Conditioner(self._rate_hz, self._recipe.profile, self._recipe.mains_hz)
        self._start_s, self._taken, self._given = start_s, 0, 0

    def _update(self, signal: NDArray[np.float32]) -> Update:
        start_s = self._start_s + self._given / self._recipe.profile.rate_hz
        self._given += len(signal)
        return Update(start_s, signal, [], [])

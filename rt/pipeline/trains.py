"""Every firing of a signal that may last for hours, at 20 bytes each."""

from array import array
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, cast, overload

import numpy as np
from numpy.typing import NDArray

from rt.pipeline.sweeps import Discharges
from rt.pipeline.units import UnitHistory
from rt.profiles import Profile
from rt.results import Firing, Unit

_FIRINGS_AT_A_TIME = 4096


class UnitTrain(NamedTuple):
    """A measured unit and its firings."""

    unit: Unit
    times_s: NDArray[np.float64]
    confidences: NDArray[np.float64]


class WholeHistory(UnitHistory):
    """A history that forgets no firing. It keeps them in columns, and none in `train`."""

    def __init__(self, discharges: Discharges) -> None:
        super().__init__(0, discharges, remembered=0)
        self._columns: list[array] = [array("d"), array("d"), array("I")]

    def note(self, time_s: float, confidence: float, whole_since: float) -> None:
        """Count a firing."""
        super().note(time_s, confidence, whole_since)
        stretch = int(whole_since) % 2**32  # it is only ever compared with the next
        for column, value in zip(self._columns, (time_s, confidence, stretch), strict=True):
            column.append(value)

    def join(self, other: "WholeHistory", shift_s: float) -> None:
        """Absorb another unit, with all its firings."""
        self.absorb(other, shift_s)
        joint = [np.concatenate(pair) for pair in zip(self._columns, other._columns, strict=True)]
        joint[0][len(self._columns[0]) :] += shift_s
        order = np.lexsort(joint[::-1])
        self._columns = [array(column.dtype.char, column[order].tobytes()) for column in joint]

    def close(self, profile: Profile, calibrated: bool) -> UnitTrain:
        """Measure the unit, and give up its firings."""
        self.train = cast(Any, np.column_stack(self._columns))
        times_s, confidences, _ = map(np.asarray, self._columns)
        return UnitTrain(self.measure(profile, calibrated), times_s, confidences)


class Firings(Sequence[Firing]):
    """The firings of some units in order of time. Each is made when it is asked for."""

    def __init__(self, trains: Sequence[UnitTrain], decided_s: float) -> None:
        self._decided_s = decided_s
        times_s = [np.empty(0), *(train.times_s for train in trains)]
        order = np.concatenate(times_s).argsort(kind="stable")
        self._confidences = np.concatenate([[], *(train.confidences for train in trains)])[order]
        ids = np.array([train.unit.unit for train in trains], np.int32)
        self._units = ids.repeat([len(train.times_s) for train in trains])[order]
        self._times_s = np.concatenate(times_s)
        self._times_s.sort()

    def __len__(self) -> int:
        return len(self._times_s)

    @overload
    def __getitem__(self, index: int) -> Firing: ...
    @overload
    def __getitem__(self, index: slice) -> list[Firing]: ...
    def __getitem__(self, index: int | slice) -> Firing | list[Firing]:
        times_s, units, confidences = (
            column[index].tolist() for column in (self._times_s, self._units, self._confidences)
        )
        if not isinstance(index, slice):
            return Firing(times_s, units, self._decided_s, confidences)
        rows = zip(times_s, units, confidences, strict=True)
        return [Firing(time_s, unit, self._decided_s, sure) for time_s, unit, sure in rows]

    def __iter__(self) -> Iterator[Firing]:
        for first in range(0, len(self), _FIRINGS_AT_A_TIME):
            yield from self[first : first + _FIRINGS_AT_A_TIME]

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, Firings | list) else NotImplemented

    def __repr__(self) -> str:
        return f"<{len(self)} firings>"

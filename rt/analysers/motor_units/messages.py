"""A unit's map, and the commands about units that rt/bus does not have."""

from typing import Self

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from rt.bus.commands import Command
from rt.bus.messages import Message
from rt.profiles import ARRAY_LABEL
from rt.units.changes import FiringChange
from rt.units.template import Template

MAP_SAMPLES = 48  # or more, if those would span less than this:
LEAST_MAP_S = 0.012
MISSING = -128


class UnitMap(Struct, frozen=True, kw_only=True):
    """A unit's MUAP at every electrode, coarsely, and how well it is separated."""

    unit: int
    electrode: int  # at which it is largest
    silhouette: float | None
    pnr_db: float | None
    rate_hz: float
    step: float  # the amplitude of one count; −128 counts is missing
    counts: bytes  # signed; `samples` for each electrode, with the main spike in the middle
    samples: int = MAP_SAMPLES

    @classmethod
    def of(
        cls, unit: int, template: Template, silhouette: float | None, pnr_db: float | None
    ) -> Self:
        """Keep every other sample of a unit's MUAPs, in one byte each."""
        spike = template.spike_index
        samples = max(MAP_SAMPLES, round(LEAST_MAP_S * template.rate_hz / 2))
        muaps = template.muaps[:, spike - samples : spike + samples : 2]
        step = float(np.nan_to_num(np.abs(muaps)).max()) / 127 or 1.0
        return cls(
            unit=unit,
            electrode=template.largest,
            silhouette=silhouette,
            pnr_db=pnr_db,
            rate_hz=template.rate_hz / 2,
            step=step,
            samples=samples,
            counts=np.nan_to_num(np.rint(muaps / step), nan=MISSING).astype(np.int8).tobytes(),
        )

    @property
    def span_ms(self) -> float:
        """How much of the MUAP it holds."""
        return 1000 * self.samples / self.rate_hz

    def muaps(self) -> NDArray[np.float64]:
        """Return a row for each electrode. One that was left out is NaN."""
        counts = np.frombuffer(self.counts, np.int8).reshape(-1, self.samples)
        return np.where(counts == MISSING, np.nan, counts * self.step)


class UnitMapMessage(Message, kw_only=True, tag="unit_map"):
    """A unit of the current site, repeated twice a second."""

    map: UnitMap
    channel: str = ARRAY_LABEL


class CountUnit(Command, kw_only=True, tag="count_unit"):
    """Have a unit, current or kept, count or not, whatever the rule says."""

    channel: str
    unit: int
    counts: bool


class ChangeFirings(Command, kw_only=True, tag="change_firings"):
    """Remove and add firings of final units, in one step. A new number starts a new unit."""

    channel: str
    changes: list[FiringChange]


class AverageTriggered(Command, kw_only=True, tag="average_triggered"):
    """Make a unit of potentials that the sorter has none for. The engine fills in `unit`.

    Their average stands for it until its site's second look, when it is measured as any other.
    """

    channel: str
    times_s: list[float]
    waveform: list[float]  # as long as any unit's, with the trigger at its spike
    noise: float  # the standard error of that
    unit: int = 0


class GetSweeps(Command, kw_only=True, tag="get_sweeps"):
    """Ask for the signal around a unit's last firings. The reply has them as `sweeps`."""

    takes_long = True

    channel: str
    unit: int
    count: int = 8
    alone: bool = True  # the other units are subtracted
    before_s: float | None = None

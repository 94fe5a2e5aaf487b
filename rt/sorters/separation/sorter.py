"""The live sorter for an array of electrodes."""

import gc
from collections.abc import Collection, Iterator, Mapping
from functools import cache
from typing import Self, get_args

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from rt.dsp.jit import Floats
from rt.dsp.mains import MainsSetting
from rt.dsp.threads import one_thread
from rt.profiles import ARRAY
from rt.results import ArrayUnit, ElectrodeState, Firing, Sorting, UnitChange, Update
from rt.sorters.history import UnitHistory
from rt.sorters.protocol import SorterSetup, UnitSorter
from rt.sorters.separation.conditioner import FRAME, RATE_HZ, ArrayConditioner
from rt.sorters.separation.detector import REPORTABLE
from rt.sorters.separation.electrodes import STATES, mend_brief_faults
from rt.sorters.separation.hum import remove_lines
from rt.sorters.separation.known import KnownUnits, learn_units
from rt.sorters.separation.limits import check_array
from rt.sorters.separation.mending import Mender
from rt.sorters.separation.online import CHUNK, OnlineDecomposition
from rt.sorters.separation.roster import PulseSource, Round
from rt.sorters.separation.second_look import ArraySecondLook
from rt.sorters.separation.templates import BEFORE
from rt.units.measuring import array_unit
from rt.units.signal import Signal
from rt.units.template import Template
from rt.units.train import Train, make_train

_LONG_GAP_S = 12.0  # by then nothing is left to learn from, and the rest is leapt over
_PIECE = 2**14  # samples taken at a time


@cache
def _warm_up() -> None:
    """Do now what would otherwise hold up one push for tens of milliseconds."""
    Mender(RATE_HZ, 1).mend(np.zeros((1, 1), np.float32))  # loads its compiled code
    gc.collect()  # Python owes a full collection after so many imports


class ArraySorter(UnitSorter):
    """Finds the motor units under an array of surface electrodes as its samples arrive.

    The result is the same however the samples are cut into blocks, and nothing that has been
    returned depends on later samples.

    Parameters
    ----------
    rate_hz
        The rate of the samples that will be pushed: 1 kHz or more.
    electrodes
        How many columns they have, in any order. It is meant for 32 to 256.
    mains_hz
        Which hum is taken out before MUAPs are learnt: any steady tone ("auto"), the harmonics of
        50 or 60 Hz, or none ("off"). The live filters ignore hum in any case.
    calibrated
        Whether the samples are in µV. Sorting does not depend on their scale; measuring does.
    start_s
        The time of the first sample.
    first_unit
        The id of the first unit.
    start_from
        Earlier units, from `known_units` or `Result.known_units`. Each is reported under its number
        once it has fired five times. `fits` says if they do not fit.
    second_look
        Prepare for `final`. A push then stalls every 30 s of signal, so leave this off live, and
        the samples are kept in a temporary file.
    """

    def __init__(
        self,
        rate_hz: float,
        electrodes: int,
        *,
        mains_hz: MainsSetting = "auto",
        calibrated: bool = True,
        start_s: float = 0.0,
        first_unit: int = 1,
        second_look: bool = False,
        start_from: KnownUnits | None = None,
    ) -> None:
        check_array(rate_hz, electrodes)
        if mains_hz not in get_args(MainsSetting):
            raise ValueError(f'mains_hz must be 50, 60, "auto" or "off", not {mains_hz!r}')
        super().__init__(
            SorterSetup(
                profile=ARRAY,
                rate_hz=rate_hz,
                channels=electrodes,
                mains_hz=mains_hz,
                calibrated=calibrated,
                start_s=start_s,
                second_look=second_look,
            )
        )
        self._rate_hz, self._electrodes, self._mains_hz = rate_hz, electrodes, mains_hz
        self._start_s = start_s
        self.next_unit = max(first_unit, start_from.next_unit if start_from else first_unit)
        is_alike = not start_from or (start_from.templates and len(start_from.faults) == electrodes)
        self._fits: bool | None = None if is_alike else False
        _warm_up()
        self._conditioner = ArrayConditioner(rate_hz, electrodes)
        with one_thread():
            known = start_from if is_alike else None
            self._online = OnlineDecomposition(electrodes, mains_hz, calibrated, 0, known)
        self._looks = [ArraySecondLook(electrodes, mains_hz, calibrated, 0)] if second_look else []
        self._units: dict[PulseSource, UnitHistory] = {}
        self._separations: dict[PulseSource, tuple[float | None, float | None]] = {}
        self._conditioned, self._site_s = 0, start_s
        self._trains: dict[int, Train] | None = None
        self._finished = False

    @classmethod
    def of(cls, setup: SorterSetup) -> Self:
        names = "mains_hz", "calibrated", "start_s", "first_unit", "second_look", "start_from"
        return cls(setup.rate_hz, setup.channels, **{name: getattr(setup, name) for name in names})

    @classmethod
    def warm_up(cls) -> None:
        _warm_up()

    def known_units(self) -> KnownUnits:
        """Return this site's units, to start another sorter from. After `final`, the final ones."""
        if self._trains is None:
            return self._online.known(self.next_unit)
        trains_s = {unit: train.times_s for unit, train in self._trains.items()}
        return self.learn(self.setup, self.signal(self._site_s), trains_s, self.next_unit)

    @staticmethod
    def learn(
        setup: SorterSetup, signal: Signal, trains_s: Mapping[int, np.ndarray], next_unit: int
    ) -> KnownUnits:
        """Return the units that have these firings, to start a sorter from."""
        with one_thread():
            return learn_units(signal, trains_s, setup.mains_hz, next_unit)

    def fits(self) -> bool | None:
        """Say whether the units that it started from fit this signal, once that is known.

        If they do not, it has forgotten them and started afresh, with numbers above theirs.
        """
        return self._online.recognition.fits if self._fits is None else self._fits

    @staticmethod
    def condition(setup: SorterSetup, samples: Floats) -> Floats:
        with one_thread():
            frames = ArrayConditioner(setup.rate_hz, setup.channels).push(samples)
            signal = np.concatenate([np.zeros_like(samples[:0]), *frames])
            if (known := signal.any(axis=1)).any():
                used = mend_brief_faults(signal)
                remove_lines(signal, setup.mains_hz)
                signal[:, ~used] = np.nan
        signal[~known] = np.nan
        return np.ascontiguousarray(signal.T)

    def push(self, samples: ArrayLike) -> Update:
        """Take the next samples, a row for each instant. Those that are not finite are missing."""
        if self._finished:
            raise RuntimeError("this sorter has finished: make a new one for more samples")
        samples = np.asarray(samples)
        if samples.ndim != 2 or samples.shape[1] != self._electrodes:
            raise ValueError(
                f"expected a column for each of {self._electrodes} electrodes, "
                f"not shape {samples.shape}"
            )
        start_s, frames = self._time_s(self._conditioned), [samples[:0].astype(np.float32)]
        firings: list[Firing] = []
        changes: list[UnitChange] = []
        self._keep(samples)
        with one_thread():
            for first in range(0, len(samples), _PIECE):
                piece = samples[first : first + _PIECE].astype(np.float32)
                for frame in self._conditioner.push(piece):
                    frames.append(frame)
                    self._advance(frame, firings, changes)
        signal = np.concatenate(frames)
        signal[~signal.any(axis=1)] = np.nan
        return Update(start_s, signal, firings, changes)

    def skip(self, count: int) -> Update:
        """Pass over missing samples. Those beyond the first 12 s yield no signal."""
        if count < 0:
            raise ValueError(f"count must be 0 or more, not {count}")
        first = self._push_missing(min(count, round(_LONG_GAP_S * self._rate_hz)))
        if (rest := count - round(_LONG_GAP_S * self._rate_hz)) > 0:
            inputs, outputs = self._conditioner.leap(rest, CHUNK)
            self._taken, self._conditioned = self._taken + inputs, self._conditioned + outputs
            self._online.leap(outputs)
            if self._looks:
                self._end_look()
                self._looks[-1].resume(self._conditioned)
            first.changes.extend(self._push_missing(rest - inputs).changes)
        return first

    def finish(self) -> Update:
        """Take the end of the signal. No firing waits for it."""
        self._finished = True
        nothing = np.empty((0, self._electrodes), np.float32)
        return Update(self._time_s(self._conditioned), nothing, [], [])

    def new_site(self) -> list[UnitChange]:
        """Retire every unit, because the array has moved. Ids are not used again."""
        time_s = self._time_s(self._conditioned)
        active = [unit for unit in self._units.values() if unit.state == "active"]
        site = self._electrodes, self._mains_hz, self.setup.calibrated, self._conditioned
        if self._looks:
            self._end_look()
            self._looks.append(ArraySecondLook(*site))
        self._units, self._separations, self._site_s, self._fits = {}, {}, time_s, self.fits()
        self._online = OnlineDecomposition(*site)
        return [UnitChange(time_s, unit.unit, "retired") for unit in active]

    def units(self, only: Collection[int] | None = None) -> list[ArrayUnit]:
        """Measure the units of this site that have fired, or `only` some of them."""
        return [
            self._measure(source, unit)
            for source, unit in self._units.items()
            if unit.train and (only is None or unit.unit in only)
        ]

    def electrodes(self) -> list[ElectrodeState]:
        """Say of each electrode whether it is in use, or why it is left out."""
        return [STATES[fault] for fault in self._online.faults]

    def bridges(self) -> list[tuple[int, ...]]:
        """Return the groups of electrodes that record one signal, as if paste had joined them."""
        return list(self._online.bridges)

    def mimics(self) -> int:
        """Count the trains that are at present set aside, as movement or responses to stimuli."""
        return self._online.mimics

    def final(self) -> Sorting:
        """Finish, and return the best answer for the whole signal. Needs `second_look`."""
        return super().final()

    def trains(self) -> dict[int, Train]:
        if self._trains is None:
            self.finish()
            self._end_look()
            self._trains = {n: t for look in self._looks for n, t in self._final_trains(look)}
        return self._trains

    def _measure(self, source: PulseSource, unit: UnitHistory) -> ArrayUnit:
        """A live unit is measured on its filter's own template, where that is largest."""
        if unit.state == "active" and None not in (
            found := self._online.detector.separation(source)
        ):
            self._separations[source] = found
        template = Template(source.template.muaps.T, RATE_HZ, BEFORE)
        first, second = source.template.halves[..., template.largest]
        noise = float(np.std(first - second)) / 2
        measured = unit.measure(self.setup.measuring, template.muaps[template.largest], noise)
        return array_unit(measured, template, *self._separations.get(source, (None, None)))

    def _push_missing(self, count: int) -> Update:
        return self.push(np.broadcast_to(np.float32(np.nan), (count, self._electrodes)))

    def _time_s(self, position: float) -> float:
        return self._start_s + position / RATE_HZ

    def _decided_s(self, conditioned: int) -> float:
        last = min(self._conditioner.last_input(conditioned - 1), self._taken - 1)
        return self._start_s + last / self._rate_hz

    def _advance(self, frame: Floats, firings: list[Firing], changes: list[UnitChange]) -> None:
        self._conditioned += FRAME
        spikes = self._online.push(frame)
        while self._online.recognised:
            changes.append(self._activate(self._online.recognised.pop(0)))
        for source, position, confidence, _ in spikes:
            if (unit := self._units.get(source)) and not self._online.detector.is_muddled(source):
                decided_s = self._decided_s(self._conditioned)
                firings.append(Firing(self._time_s(position), unit.unit, decided_s, confidence))
                unit.note(firings[-1].time_s, confidence)
        while self._online.rounds:
            changes += self._announce(self._online.rounds.pop(0))
        if self._looks:
            self._looks[-1].push(frame, spikes, self._online.followed)

    def _announce(self, found: Round) -> list[UnitChange]:
        """Give ids to the sources that have become clear, and end the units that are gone."""
        time_s, changes = self._time_s(self._conditioned), []
        twins = {twin: (older.unit, lag / RATE_HZ) for twin, older, lag in found.twins}
        for source, unit in self._units.items():
            if unit.state == "active" and (source.mimic or source not in self._online.sources):
                unit.merged_into, shift_s = twins.get(source, (None, 0.0))
                unit.state = "merged" if unit.merged_into else "retired"
                changes.append(UnitChange(time_s, unit.unit, unit.state, unit.merged_into, shift_s))
        for source in (one for one in found.sound if not one.mimic):
            if source.unit is None and self._online.detector.clarity.get(source, 0) > REPORTABLE:
                source.unit, self.next_unit = self.next_unit, self.next_unit + 1
                changes.append(self._activate(source))
        return changes

    def _activate(self, source: PulseSource) -> UnitChange:
        assert source.unit is not None
        self._units[source] = UnitHistory(source.unit)
        return UnitChange(self._time_s(self._conditioned), source.unit, "active")

    def _end_look(self) -> None:
        with one_thread():
            self._looks[-1].finish(self._online.followed)

    def _final_trains(self, look: ArraySecondLook) -> Iterator[tuple[int, Train]]:
        """Give each train its live id, or a new one."""
        with one_thread():
            found = look.trains()
        for unit, (positions, confidences, sums) in found:
            number, self.next_unit = unit or self.next_unit, self.next_unit + (not unit)
            silhouette, pnr_db = sums.measures()
            train = make_train(self._start_s + positions / RATE_HZ, confidences)
            yield number, replace(train, silhouette=silhouette, pnr_db=pnr_db)


def sort_array(
    samples: ArrayLike, rate_hz: float, *, mains_hz: MainsSetting = "auto", calibrated: bool = True
) -> Sorting:
    """Return the units and firings of an array, as `muapscope analyze --profile array` finds them.

    `samples` has a row for each instant and a column for each electrode. Each unit is an
    `ArrayUnit`.
    """
    samples = np.asarray(samples)
    if samples.ndim != 2:
        raise ValueError(f"expected a column for each electrode, not shape {samples.shape}")
    sorter = ArraySorter(
        rate_hz, samples.shape[1], mains_hz=mains_hz, calibrated=calibrated, second_look=True
    )
    for first in range(0, len(samples), _PIECE):
        sorter.push(samples[first : first + _PIECE])
    return sorter.final()

"""The live sorter for one channel, or for several contacts within one muscle."""

from collections.abc import Callable, Collection, Iterator
from typing import Self

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from rt.dsp.conditioner import Conditioner
from rt.dsp.contacts import ContactConditioner
from rt.dsp.jit import Floats, on_first_compilation
from rt.dsp.mains import MainsSetting
from rt.dsp.mixing import Mixer
from rt.measures.versions import MEASURES_VERSION, MEASURING_RULES
from rt.profiles import NEEDLE, WIRES, Profile
from rt.results import Conditions, ElectrodeState, Firing, Sorting, Unit, UnitChange, Update
from rt.sorters.gaps import skip_missing
from rt.sorters.protocol import SorterSetup, UnitSorter
from rt.sorters.templates.limits import check_wires
from rt.sorters.templates.online import OnlineSorter, sorting_resampler
from rt.sorters.templates.roster import Roster
from rt.sorters.templates.second_look import SecondLook
from rt.sorters.templates.state import JUMP
from rt.sorters.templates.sweeps import Discharges, SweepCollector, no_discharges
from rt.units.measuring import array_unit
from rt.units.template import Template
from rt.units.train import Train

_NOISE_SPAN_MS = 500


class Sorter(UnitSorter):
    """Sorts and measures the MUAPs of one channel, or of wires, as the samples arrive.

    The result is the same however the samples are cut into blocks, and nothing that has been
    returned depends on later samples.

    Parameters
    ----------
    rate_hz
        The rate of the samples that will be pushed.
    contacts
        With `profile=rt.WIRES`, 2 to 32. Samples then have a column for each, and each unit is an
        `ArrayUnit`.
    mains_hz
        50, 60, "auto" to find out, or "off" to leave hum in.
    calibrated
        Whether the samples are in µV. Sorting does not depend on their scale; measuring does.
    start_s
        The time of the first sample.
    first_unit
        The id of the first unit.
    second_look
        Prepare for `final`. A push then stalls every 12 s of signal, so leave this off live, and
        the samples are kept in a temporary file.
    measures_version
        Of the rules that average and measure the units. 1 is those of the 1999 paper.
    """

    def __init__(
        self,
        rate_hz: float,
        *,
        profile: Profile = NEEDLE,
        contacts: int = 1,
        mains_hz: MainsSetting = "auto",
        calibrated: bool = True,
        start_s: float = 0.0,
        first_unit: int = 1,
        second_look: bool = False,
        measures_version: int = MEASURES_VERSION,
    ) -> None:
        if measures_version not in MEASURING_RULES:
            known = sorted(MEASURING_RULES)
            raise ValueError(f"measures_version must be one of {known}, not {measures_version!r}")
        self._conditioner = _conditioner(rate_hz, profile, contacts, mains_hz)
        super().__init__(
            SorterSetup(
                profile=profile,
                rate_hz=rate_hz,
                channels=contacts,
                mains_hz=mains_hz,
                calibrated=calibrated,
                start_s=start_s,
                second_look=second_look,
                measures_version=measures_version,
            )
        )
        self._rate_hz, self._profile, self._start_s = rate_hz, profile, start_s
        self._narrower = sorting_resampler(profile, contacts)
        self._sorter = OnlineSorter(profile, rate_hz, contacts=contacts)
        self._roster = Roster(profile, start_s, first_unit, contacts)
        self._second_look = SecondLook(profile, rate_hz, start_s, contacts) if second_look else None
        self._conditioned = 0
        self._finished = False
        self.jumps_s: list[float] = []

    @classmethod
    def of(cls, setup: SorterSetup) -> Self:
        names = "profile", "mains_hz", "calibrated", "start_s", "first_unit", "second_look"
        given = {name: getattr(setup, name) for name in names}
        return cls(setup.rate_hz, contacts=setup.channels, **given)

    @staticmethod
    def condition(setup: SorterSetup, samples: Floats) -> Floats:
        if setup.channels == 1:
            return UnitSorter.condition(setup, samples)
        each = ContactConditioner(setup.rate_hz, setup.profile, setup.channels, setup.mains_hz)
        return np.ascontiguousarray(np.concatenate([each.push(samples), each.flush()]).T)

    @classmethod
    def warm_up(cls) -> None:
        warm_up()

    @property
    def next_unit(self) -> int:  # type: ignore[override]
        """The id that the next confirmed unit will get."""
        return self._roster.next_unit

    def push(self, samples: ArrayLike) -> Update:
        """Take the next samples. Those that are not finite, or are corrupt, count as missing."""
        self._check_unfinished()
        samples, contacts = np.asarray(samples, np.float32), self.setup.channels
        if contacts > 1 and samples.shape[1:] != (contacts,):
            raise ValueError(
                f"expected a column for each of {contacts} contacts, not shape {samples.shape}"
            )
        signal = self._conditioner.push(samples)
        self._keep(samples)
        return self._advance(signal)

    def skip(self, count: int) -> Update:
        """Pass over missing samples, as if NaN were pushed. Most of them yield no signal."""
        self._check_unfinished()
        epoch = self._second_look.epoch if self._second_look else self._profile.samples(1000)
        update = skip_missing(count, self._conditioner, self._advance, self._leap, epoch)
        self._taken += count
        return update

    def finish(self) -> Update:
        """Decide what is still open, at the end of the signal."""
        if self._finished:
            shape = (0, self.setup.channels) if self._profile.is_array else 0
            return Update(self._time_s(), np.empty(shape, np.float32), [], [])
        self._finished = True
        update = self._advance(self._conditioner.flush())
        self._roster.finish(self._conditioned)
        if self._second_look:
            self._second_look.end_site(self._conditioned)
        return update

    def new_site(self) -> list[UnitChange]:
        """Retire every unit, because the needle has moved. Ids are not used again."""
        self._sorter.forget()
        if self._second_look:
            self._second_look.end_site(self._conditioned)
        return self._roster.clear(self._time_s())

    def units(self, only: Collection[int] | None = None) -> list[Unit]:
        """Measure the units of this site, or `only` some of them."""
        numbers = (unit.unit for unit in self._roster.units if only is None or unit.unit in only)
        return [found for n in numbers for found in self.measure_in_steps(n) or () if found]

    def measure_in_steps(self, unit: int) -> Iterator[Unit | None] | None:
        """Measure one unit, if it can be yet. Samples may be pushed wherever a step gives None."""
        for history in self._roster.units:
            if history.unit == unit and (found := self._roster.discharges[unit]).sweeps:
                steps = history.measure_in_steps(self.setup.measuring, found.sweeps.values())
                return self._on_all_contacts(steps, found) if self._profile.is_array else steps
        return None

    def electrodes(self) -> list[ElectrodeState]:
        if isinstance(self._conditioner, ContactConditioner):
            return [*self._conditioner.states]
        return super().electrodes()

    def conditions(self) -> Conditions:
        """Describe the signal as it is now."""
        mains = self._conditioner.mains
        return Conditions(
            noise_rms=self._roster.noise_rms(self._profile.samples(_NOISE_SPAN_MS)),
            mains_hz=mains.mains_hz,
            hum_rms=mains.hum_rms,
            explained=self._sorter.explained,
            too_dense=self._sorter.too_dense,
        )

    def final(self) -> Sorting:
        """Finish, and return the best answer for the whole signal. Needs `second_look`."""
        return super().final()

    def trains(self) -> dict[int, Train]:
        self.finish()
        return self._second_look.trains(self.next_unit) if self._second_look else {}

    def _on_all_contacts(
        self, steps: Iterator[Unit | None], found: Discharges
    ) -> Iterator[Unit | None]:
        muaps, contact = found.mean.copy(), found.contact
        muaps[np.not_equal(self.electrodes(), "good") & (np.arange(len(muaps)) != contact)] = np.nan
        template = Template(muaps, self._profile.rate_hz, self._profile.sweep[0])
        for unit in steps:
            yield unit and replace(array_unit(unit, template, None, None), electrode=contact)

    def _check_unfinished(self) -> None:
        if self._finished:
            raise RuntimeError("this sorter has finished: make a new one for more samples")

    def _leap(self, count: int) -> None:
        self._conditioned += count
        self._sorter.leap(self._narrower.skip(count))
        self._roster.leap(count)
        if self._second_look:
            self._second_look.leap(count)

    def _time_s(self) -> float:
        return self._start_s + self._conditioned / self._profile.rate_hz

    def _advance(self, signal: Floats) -> Update:
        update = Update(self._time_s(), signal, [], [])
        self._conditioned += len(signal)
        self._roster.hear(signal)
        resampler, jumps = self._conditioner.resampler, []
        for event in self._sorter.push(self._narrower.push(signal), ends=self._finished):
            sample = self._narrower.last_input(event.decided)
            decided_s = self._start_s + resampler.last_input(sample) / self._rate_hz
            if event.kind == JUMP:
                jumped_s = event.place / self._sorter.places_per_s
                jumps.append((round(jumped_s * self._profile.rate_hz), sample))
                self.jumps_s.append(self._start_s + jumped_s)
            news = self._roster.read(event, sample, decided_s)
            if isinstance(news, Firing):
                update.firings.append(news)
            elif news:
                update.changes.append(news)
        self._roster.catch_up(self._conditioned - 1)
        if self._second_look:
            self._second_look.follow(update, jumps)
        return update


def _conditioner(
    rate_hz: float, profile: Profile, contacts: int, mains_hz: MainsSetting
) -> Conditioner | ContactConditioner:
    if profile == WIRES:
        check_wires(contacts)
        return ContactConditioner(rate_hz, profile, contacts, mains_hz)
    if contacts != 1:
        raise ValueError(f"{contacts} contacts need profile=rt.WIRES")
    return Conditioner(rate_hz, profile, mains_hz)


def warm_up(on_compile: Callable[[], None] | None = None) -> None:
    """Load the machine code now, so that no sample has to wait for it.

    `on_compile` is called once if the code must first be compiled, which takes up to a minute.
    """
    with on_first_compilation(on_compile or (lambda: None)):
        warm_up_search()
        warm_up_sweeps()
        Sorter(NEEDLE.rate_hz).finish()


def warm_up_search() -> None:
    """Load the loop over samples, which is most of the machine code."""
    OnlineSorter(NEEDLE, NEEDLE.rate_hz).push(np.zeros(10, np.float32))


def warm_up_sweeps() -> None:
    """Load what lies around that loop."""
    sorting_resampler(NEEDLE).push(np.zeros(100, np.float32))
    OnlineSorter(NEEDLE, NEEDLE.rate_hz).mirror()
    collector = SweepCollector(NEEDLE)
    collector.add(0.0, no_discharges(NEEDLE))
    collector.finish()
    Mixer(2).mix(np.zeros((1, 2), np.float32))

"""Runs one probe's sorter, and measures the units that are due."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from drivers.source import Block
from rt.analysers.electrodes.events import ProbeEvent
from rt.analysers.motor_units.events import FinalEvent, FiringsEvent, UnitEvent, UnitMapEvent
from rt.analysers.motor_units.messages import UnitMap
from rt.analysers.motor_units.probe import sorter_setup
from rt.bus.messages import Alarm
from rt.dsp.jit import COMPILING, Floats
from rt.engine.analyser import Events
from rt.engine.channels import ChannelAnalyser, ChannelInput
from rt.exam.events import Lull, NeedleJump, WideBand
from rt.results import UNASSIGNED, ArrayUnit, Unit, UnitChange, Update
from rt.units.template import Template

PROBE_EVERY_S = 0.25
UNFIT_SHOWN_S = 10.0
PROBE_BLOCKS = 2048  # of signal that wait for that, at most


class MotorUnitAnalyser(ChannelAnalyser):
    """Its sorter conditions the signal, so this is where a single channel's `WideBand` comes from.

    With a second look it measures no live unit, and gives the final ones at the end.
    """

    def __init__(self, source: ChannelInput) -> None:
        super().__init__(source)
        config, before = source.config, cast(MotorUnitAnalyser | None, source.before)
        # Kept here too, for a sorter that can no longer be asked. Numbers go on rising.
        self._next_unit: int = before._next_unit if before else 1
        self._setup = replace(
            sorter_setup(config, source.columns, source.rate_hz, source.start_s),
            first_unit=self._next_unit,
            second_look=config.second_look,
            start_from=None if before else config.known(self.label),
        )
        # On a computer's first start, one that only shows the signal stands in for a while.
        self._unsorted = 0 if COMPILING.is_set() else None  # the samples that it has had
        setup = self._setup if self._unsorted is None else replace(self._setup, method="given")
        self._sorter = setup.sorter()
        self._next_unit = self._sorter.next_unit
        self._has_no_start = bool(config.start_from) and not config.known(self.label) and not before
        self._unfit_s: float | None = None  # when the earlier units were found not to fit
        self._active: set[int] = set()
        self._stale: set[int] = set()  # units that have fired or changed since they were measured
        self._measured_s: dict[int, float] = {}
        self._steps: Iterator[Unit | None] | None = None  # left of the unit that is being measured
        self._signal: deque[Floats] = deque(maxlen=PROBE_BLOCKS)
        self._probed_s = -math.inf

    def push(self, block: Block, time_s: float) -> Events:
        self._take_over(len(block.samples))
        return self._emit(self._sorter.push(self.true_samples(block)), time_s)

    def skip(self, count: int, time_s: float) -> Events:
        self._take_over(count)
        return self._emit(self._sorter.skip(count), time_s)

    def poll(self, time_s: float) -> Events:
        """Tell of the electrodes, and measure the unit that has waited longest, when due."""
        if self.profile.is_array and time_s >= self._probed_s + 0.99 * PROBE_EVERY_S:
            sorter, signal, self._probed_s = self._sorter, [*self._signal], time_s
            self._signal.clear()
            state = sorter.electrodes(), sorter.bridges(), sorter.mimics(), bool(self._active)
            if self._unfit_s is None and (self._has_no_start or sorter.fits() is False):
                self._unfit_s = time_s
            yield ProbeEvent(time_s, self.label, *state, signal)
        self._steps = self._steps or self._begin_measuring(time_s)
        if self._steps:
            yield Lull(time_s)
            for unit in self._steps:
                yield from self._measured(unit, time_s) if unit else [Lull(time_s)]
            self._steps = None

    def measure(self, time_s: float) -> Events:
        self._forget_stale()
        for unit in () if self._setup.second_look else self._sorter.units():
            self._measured_s[unit.unit] = time_s
            yield from self._measured(unit, time_s)

    def new_site(self, time_s: float) -> Events:
        if changes := self._sorter.new_site():
            self._note(changes)
            yield FiringsEvent(time_s, self.label, [], changes)
        self._forget_stale()
        self._measured_s.clear()

    def finish(self, time_s: float) -> Events:
        yield from self._emit(self._sorter.finish(), time_s)
        self._forget_stale()
        numbers = [self._next_unit, self._sorter.next_unit]
        if self._setup.second_look:
            found, start_s = self._sorter.estimates(), self._setup.start_s
            numbers += (one.unit.unit + 1 for one in found)
            yield FinalEvent(start_s, self.label, time_s, self.amplitude_unit, found)
            yield from (NeedleJump(time_s, self.label, at_s) for at_s in self._sorter.jumps_s)
        self._next_unit = max(numbers)

    def alarms(self) -> list[Alarm]:
        if self._unsorted is not None:
            text = "No units yet: the sorter is being compiled for this computer, once."
            return [Alarm("compiling", f"{text} Wait before you keep a site.", self.label)]
        if self._unfit_s is None or self._probed_s > self._unfit_s + UNFIT_SHOWN_S:
            return []
        text = "The earlier units do not fit this signal, so sorting has started afresh."
        return [Alarm("started_afresh", f"{text} Has the grid been moved?", self.label)]

    def close(self, time_s: float) -> Events:
        if changes := [UnitChange(time_s, unit, "retired") for unit in sorted(self._active)]:
            yield FiringsEvent(time_s, self.label, [], changes)

    def _take_over(self, coming: int) -> None:
        """Put the sorter in the stand-in's place as soon as it is compiled."""
        if self._unsorted is None:
            return
        if COMPILING.is_set():
            self._unsorted += coming
        else:
            self._sorter = self._setup.sorter()
            self._sorter.skip(self._unsorted)
            self._unsorted = None

    def _emit(self, update: Update, time_s: float) -> Events:
        if update.firings or update.changes:
            yield FiringsEvent(time_s, self.label, update.firings, update.changes)
            for firing in update.firings:
                if firing.unit != UNASSIGNED:
                    self._stale.add(firing.unit)
            self._note(update.changes)
        if len(update.signal) and self.profile.is_array:
            self._signal.append(update.signal)
        elif len(update.signal):
            signal = update.start_s, update.signal
            yield WideBand(
                time_s, self.label, self.amplitude_unit, *signal, self._sorter.conditions
            )

    def _measured(self, unit: Unit, time_s: float) -> Events:
        plain = Unit(**{name: getattr(unit, name) for name in Unit.__struct_fields__})
        yield UnitEvent(time_s, self.label, self.amplitude_unit, plain)
        if isinstance(unit, ArrayUnit):
            template = Template(unit.muaps, unit.waveform_rate_hz, unit.spike_index)
            found = UnitMap.of(unit.unit, template, unit.silhouette, unit.pnr_db)
            yield UnitMapEvent(time_s, found, unit.firings, self.label)

    def _note(self, changes: list[UnitChange]) -> None:
        for change in changes:
            self._next_unit = max(self._next_unit, change.unit + 1)
            (self._active.add if change.state == "active" else self._active.discard)(change.unit)
            for unit in filter(None, (change.unit, change.merged_into)):
                self._stale.add(unit)
                self._measured_s.pop(unit, None)

    def _begin_measuring(self, time_s: float) -> Iterator[Unit | None] | None:
        waited = {unit: time_s - self._measured_s.get(unit, -math.inf) for unit in self._stale}
        if self._setup.second_look or max(waited.values(), default=0) < self.profile.renewal_s:
            return None
        unit = max(waited, key=waited.__getitem__)
        self._stale.discard(unit)
        if steps := self._sorter.measure_in_steps(unit):
            self._measured_s[unit] = time_s
        return steps

    def _forget_stale(self) -> None:
        self._stale.clear()
        self._steps = None

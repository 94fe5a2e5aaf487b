"""One channel under analysis: its sorter, and what is due to be measured."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from drivers.source import Channel
from rt.bus.messages import Alarm
from rt.dsp.quality import Flaw, QualityMonitor
from rt.exam.events import Enveloped, Gauged, Measured, Segment, Surveyed, amplitude_unit
from rt.exam.recipe import Recipe
from rt.exam.surface.gauge import Gauge
from rt.measures.interference import EPOCH_S, measure_interference
from rt.results import UNASSIGNED, Conditions, UnitChange, Update

if TYPE_CHECKING:
    from rt.pipeline.sorter import Sorter

MEASURE_EVERY_S = 0.5
EPOCHS_PER_SITE = 240  # of the interference pattern; after these, a selection is enough
LATER_EPOCHS_EVERY = 20
HUM_OVER_NOISE = 2.0
HUM_UV = (15.0, 100.0)  # RMS: never strong below the first, and always above the second

_FLAWS: dict[Flaw, str] = {
    "not_finite": "Some samples are not numbers. They count as missing.",
    "flat": "The signal is a flat line. Check the electrode and the amplifier.",
    "clipping": "The signal is clipping, so amplitudes are too low. Lower the amplifier's gain.",
}


class Track:
    """Sorts one channel from a sample of a segment on."""

    def __init__(
        self, recipe: Recipe, segment: Segment, channel: Channel, *, first: int, first_unit: int
    ) -> None:
        self.channel = channel
        self.label = channel.label
        self.amplitude_unit = amplitude_unit(channel)
        self.active: set[int] = set()
        self.next_unit = first_unit  # kept here too, for a sorter that can no longer be asked
        self.worker = recipe.worker(
            segment.rate_hz,
            calibrated=channel.calibrated,
            start_s=segment.time_s(first),
            unit=first_unit,
        )
        self._recipe = recipe
        self._sorter = cast("Sorter", self.worker) if recipe.method == "online" else None
        self._monitor = QualityMonitor(segment.rate_hz, channel.limits)
        self._conditions: Conditions | None = None
        self._stale: set[int] = set()  # units that have fired or changed since they were measured
        self._measured_s: dict[int, float] = {}
        self._recent: list[NDArray[np.float32]] = []
        self._recent_samples = self._epochs = 0
        self._epoch_samples = recipe.profile.samples(1000 * EPOCH_S)
        gauged = recipe.profile.name == "surface" and recipe.method != "stored"
        self._gauge = Gauge(recipe.profile.rate_hz, segment.time_s(first)) if gauged else None

    def envelope(self, time_s: float, update: Update) -> list[Enveloped]:
        """Return the points of a surface envelope that an update completes."""
        levels = self._gauge.push(update.start_s, update.signal) if self._gauge else []
        return [Enveloped(time_s, self.label, self.amplitude_unit, level) for level in levels]

    def digest(self, update: Update, samples: NDArray[np.float32] | None = None) -> None:
        """Do for an update, and the samples behind it, whatever can wait until it is published."""
        if self._recipe.method == "stored":
            return
        if samples is not None:
            self._monitor.push(samples)
        else:
            self._recent, self._recent_samples = [], 0  # no epoch spans a gap
        self._stale.update(firing.unit for firing in update.firings if firing.unit != UNASSIGNED)
        self._note(update.changes)
        self._recent.append(update.signal)
        self._recent_samples += len(update.signal)
        while self._recent_samples - len(self._recent[0]) >= self._epoch_samples:
            self._recent_samples -= len(self._recent.pop(0))

    def new_site(self) -> list[UnitChange]:
        """Retire every unit."""
        changes = self._sorter.new_site() if self._sorter else []
        self._note(changes)
        self._stale.clear()
        self._measured_s.clear()
        self._epochs = 0
        return changes

    def measure_one(self, time_s: float) -> Iterator[Measured]:
        """Measure the unit that has waited longest, if any is due."""
        waited = {unit: time_s - self._measured_s.get(unit, -np.inf) for unit in self._stale}
        if waited and waited[unit := max(waited, key=waited.__getitem__)] >= MEASURE_EVERY_S:
            self._stale.discard(unit)
            yield from self._measure(time_s, {unit})

    def measure_all(self, time_s: float) -> Iterator[Measured]:
        """Measure every unit of the site."""
        self._stale.clear()
        return self._measure(time_s, None)

    def survey(self, time_s: float, *, last: bool = False) -> Iterator[Surveyed | Gauged]:
        """Describe the signal once an epoch of it has come, or for the last time."""
        for gauged in self._gauge.epochs() if self._gauge else ():
            yield Gauged(time_s, self.label, self.amplitude_unit, gauged)
        complete = self._recent_samples >= self._epoch_samples
        if not (complete or last) or self._recipe.method == "stored":
            return
        pattern = None
        if complete and (self._epochs < EPOCHS_PER_SITE or self._epochs % LATER_EPOCHS_EVERY == 0):
            epoch = np.concatenate(self._recent)[-self._epoch_samples :]
            rate_hz = self._recipe.profile.rate_hz
            has_turns = self.channel.calibrated and self._recipe.profile.name == "needle"
            pattern = measure_interference(epoch, rate_hz, calibrated=has_turns)
        self._recent, self._recent_samples = [], 0
        self._epochs += 1
        self._conditions = self._sorter.conditions() if self._sorter else None
        yield Surveyed(time_s, self.label, self.amplitude_unit, self._conditions, pattern)

    def alarms(self) -> list[Alarm]:
        """Return what is wrong with the signal."""
        alarms = [Alarm(flaw, _FLAWS[flaw], self.label) for flaw in self._monitor.flaws()]
        if found := self._conditions:
            faint, strong = HUM_UV if self.channel.calibrated else (0.0, np.inf)
            if found.hum_rms > min(max(HUM_OVER_NOISE * found.noise_rms, faint), strong):
                text = "Strong mains hum. Check the ground electrode, and move power cables away."
                alarms.append(Alarm("hum", text, self.label))
            if found.too_dense and self._recipe.profile.isolates_units:  # else it is usual
                text = "Too many units overlap to be told apart. Ask for less effort."
                alarms.append(Alarm("too_dense", text, self.label))
        return alarms

    def _note(self, changes: list[UnitChange]) -> None:
        for change in changes:
            self.next_unit = max(self.next_unit, change.unit + 1)
            (self.active.add if change.state == "active" else self.active.discard)(change.unit)
            for unit in filter(None, (change.unit, change.merged_into)):
                self._stale.add(unit)
                self._measured_s.pop(unit, None)

    def _measure(self, time_s: float, only: set[int] | None) -> Iterator[Measured]:
        for unit in self._sorter.units(only=only) if self._sorter else ():
            self._measured_s[unit.unit] = time_s
            yield Measured(time_s, self.label, self.amplitude_unit, unit)

"""The final answer: every unit is followed through the whole signal, a stretch at a time.

On the way forward each stretch starts from the live units and those of the stretches before, and is
searched for more. On the way back, each gets the units that were found only after it.
"""

from collections import defaultdict
from copy import copy
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rt.dsp.jit import Floats, Indices
from rt.dsp.mains import MainsSetting
from rt.measures.separation import PulseSums
from rt.sorters.separation import pulses
from rt.sorters.separation.conditioner import RATE_HZ
from rt.sorters.separation.detector import Spike
from rt.sorters.separation.electrodes import mend_brief_faults
from rt.sorters.separation.following import Followed, follow
from rt.sorters.separation.hum import remove_lines
from rt.sorters.separation.limits import FEWEST_IN_USE
from rt.sorters.separation.mimics import is_mimic
from rt.sorters.separation.pulse_to_noise import usual_pulse_sums
from rt.sorters.separation.residual import MARGIN, Residual
from rt.sorters.separation.roster import MOST_UNITS, PulseSource
from rt.sorters.separation.search import FINAL, Stretch, discover
from rt.sorters.separation.spectra import Spectra
from rt.sorters.separation.twins import Twins
from rt.sorters.separation.whitening import Whitening, tap_count
from rt.sorters.separation.work import complete
from rt.units.spool import SampleSpool

_STRETCH = 30 * RATE_HZ
_AHEAD = 12 * RATE_HZ  # what the live decomposition has seen beyond a stretch
_CONTEXT = 2 * MARGIN
_SEARCHED = 200 * RATE_HZ  # a short recording gets more rounds of search
_MOST_SEARCHES = 12
_PATIENCE = 3  # searches in a row that find nothing. Each starts from other MUAPs.


class FinalTrain(NamedTuple):
    """A unit's firings, in a stretch or in all of them."""

    positions: np.ndarray  # in samples
    confidences: np.ndarray
    sums: PulseSums


@dataclass
class _Span:
    """A stretch with its context, and what has been found in it."""

    start: int
    length: int
    spooled: int  # where its signal is kept
    tried: set[PulseSource] = field(default_factory=set)  # the units that were proven by then
    trains: dict[PulseSource, FinalTrain] = field(default_factory=dict)


class ArraySecondLook:
    """Takes the frames of one site."""

    def __init__(
        self, electrodes: int, mains_hz: MainsSetting, calibrated: bool, start: int
    ) -> None:
        self._mains_hz, self._calibrated = mains_hz, calibrated
        self._silence = np.zeros((_CONTEXT, electrodes), np.float32)
        self.resume(start)
        self._spool, self._spans = SampleSpool(electrodes), list[_Span]()
        self._sources: list[PulseSource] = []
        self._copies: dict[PulseSource, PulseSource] = {}  # of the live sources
        self._spikes: list[Spike] = []
        self._proven: set[PulseSource] = set()  # by a sound train in some stretch
        self._twins, self._rng = Twins(), np.random.default_rng(1)

    def resume(self, start: int) -> None:
        """Expect frames from this sample on."""
        self._frames, self._start, self._kept = [self._silence], start - _CONTEXT, _CONTEXT

    def push(self, frame: Floats, spikes: list[Spike], live: list[PulseSource]) -> None:
        """Keep a frame and its live firings, and look at a stretch when one is due."""
        self._spikes += spikes
        self._frames.append(frame)
        self._kept += len(frame)
        if self._kept >= _STRETCH + _AHEAD:
            signal = np.concatenate(self._frames)
            self._frames, self._kept = [signal[_STRETCH:].copy()], self._kept - _STRETCH
            self._look(signal[: _STRETCH + 2 * _CONTEXT], live)
            self._start += _STRETCH

    def finish(self, live: list[PulseSource]) -> None:
        """Look at what is left."""
        signal = np.concatenate([*self._frames, self._silence])
        self._frames = []
        self._look(signal, live)

    def trains(self) -> list[tuple[int | None, FinalTrain]]:
        """Go back through the stretches. Return each unit's live id, if any, and its train."""
        for span in reversed(self._spans):
            if any(one not in span.tried for one in self._sources if one in self._proven):
                self._look_again(span)
        parts: dict[PulseSource, list[FinalTrain]] = defaultdict(list)
        for span in self._spans:
            for source, train in span.trains.items():
                heir, lag = self._twins.heir(source)
                parts[heir].append(train._replace(positions=train.positions + lag))
        ids: dict[PulseSource, list[int]] = defaultdict(list)
        for live, own in self._copies.items():
            ids[self._twins.heir(own)[0]] += [] if live.unit is None else [live.unit]
        joined = {one: _join(trains) for one, trains in parts.items() if one in self._proven}
        return [
            (min(ids[source], default=None), train)
            for source, train in joined.items()
            if len(train.positions) >= pulses.FEWEST_FIRINGS
        ]

    def _look(self, signal: Floats, live: list[PulseSource]) -> None:
        for source in live:
            if source not in self._copies:
                self._copies[source] = copy(source)
                self._sources.append(self._copies[source])
        end, heard = self._start + len(signal) - _CONTEXT, defaultdict(list)
        for source, position, *_ in self._spikes:
            if position < end and source in self._copies:
                heard[self._copies[source]].append(position)
        self._spikes = [spike for spike in self._spikes if spike.position >= end]
        if signal.any(axis=1).sum() < 2 * RATE_HZ:
            return
        span = _Span(self._start, len(signal), self._spool.end)
        self._spool.append(span.spooled, signal)
        if stretch := prepare(signal, span.start, self._mains_hz):
            self._spans.append(span)
            searches = min(max(_SEARCHED // self._spool.end, 1), _MOST_SEARCHES)
            self._settle(span, stretch, {one: np.array(at) for one, at in heard.items()}, searches)

    def _look_again(self, span: _Span) -> None:
        blocks = self._spool.blocks(span.spooled, span.spooled + span.length)
        signal = np.concatenate([rows for _, rows in blocks])
        if stretch := prepare(signal, span.start, self._mains_hz):
            self._settle(span, stretch, {one: it.positions for one, it in span.trains.items()}, 0)

    def _settle(
        self, span: _Span, stretch: Stretch, known: dict[PulseSource, np.ndarray], searches: int
    ) -> None:
        """Follow the units from their `known` firings, and search behind them until none is new."""
        trains = self._twins.gather(known, span.start, span.length)
        units: dict[PulseSource, Followed] = {}
        rounds_left, fruitless = 2, 0
        # Proven units go first. A newcomer that repeats one would otherwise take its firings.
        if proven := [source for source in self._sources if source in self._proven]:
            for source, unit in follow(stretch, proven, trains).units.items():
                trains[source] = unit.train[: None if unit.is_sound(proven=True) else 0]
            rounds_left = 1
        while rounds_left:
            self._twins.part_by_trains(self._sources, trains)
            self._sources = [one for one in self._sources if one not in self._twins]
            following = follow(stretch, self._sources, trains)
            units = {
                source: unit
                for source, unit in following.units.items()
                if unit.is_sound(proven=source in self._proven)
            }
            trains = {source: unit.train for source, unit in units.items()}
            merged = self._twins.part_by_shapes(following, trains)
            rounds_left = max(rounds_left - 1, merged)
            rounds_left *= bool(self._sources)
            while searches and not rounds_left and fruitless < (_PATIENCE if units else 1):
                new = self._search(stretch, following.residual, trains)
                searches, fruitless, rounds_left = (
                    searches - 1,
                    (fruitless + 1) * (not new),
                    int(new),
                )
        self._keep(span, stretch, units)

    def _search(
        self, stretch: Stretch, residual: Residual, trains: dict[PulseSource, Indices]
    ) -> bool:
        """Add the units that a residual holds, with their trains. Return whether it held any."""
        taken = [train for train in trains.values() if len(train) >= pulses.FEWEST_FIRINGS]
        for finding in (new := complete(discover(stretch, residual, taken, self._rng, FINAL))):
            interval = pulses.usual_interval(finding.train)
            self._sources.append(PulseSource(finding.template, interval, stretch.start))
            trains[self._sources[-1]] = finding.train
        return bool(new)

    def _keep(self, span: _Span, stretch: Stretch, units: dict[PulseSource, Followed]) -> None:
        for source, unit in units.items():
            if unit.is_averaged:
                source.template = source.template.followed_by(unit.template)
            if len(unit.train) >= pulses.FEWEST_FIRINGS:
                source.interval, source.seen = pulses.usual_interval(unit.train), span.start
                source.mimic = is_mimic(stretch, unit.train, calibrated=self._calibrated)
                self._proven |= set() if source.mimic else {source}
        self._proven |= {self._twins.heir(source)[0] for source in self._proven}
        units = {source: unit for source, unit in units.items() if not source.mimic}
        span.tried, span.trains = set(self._proven), {}
        sums = usual_pulse_sums(stretch, [(one.train, one.template) for one in units.values()])
        for (source, unit), its_sums in zip(units.items(), sums, strict=True):
            own = (unit.train >= _CONTEXT) & (unit.train < span.length - _CONTEXT)
            positions = span.start + unit.train + unit.offsets.astype(np.float64)
            span.trains[source] = FinalTrain(positions[own], unit.confidences[own], its_sums)
        copies = set(self._copies.values())  # which may only begin after this stretch
        kept = [one for one in self._sources if one in self._proven or one.mimic or one in copies]
        recent = sorted(kept, key=lambda source: -source.seen)[:MOST_UNITS]
        self._sources = [source for source in kept if source in recent]


def prepare(signal: Floats, start: int, mains_hz: MainsSetting) -> Stretch | None:
    """Return a stretch whose brief faults are mended and whose hum is gone, in place."""
    used, heard = mend_brief_faults(signal), signal.any(axis=1)
    if used.sum() < FEWEST_IN_USE:
        return None
    remove_lines(signal, mains_hz)
    signal[~heard] = 0
    spectra = Spectra(signal, tap_count(signal.shape[1]))
    complete(spectra.transform())
    return Stretch(signal, start, Whitening(complete(spectra.moments()), used), "off")


def _join(trains: list[FinalTrain]) -> FinalTrain:
    """Two stretches may both have the firing at their seam."""
    positions = np.concatenate([train.positions for train in trains])
    order = positions.argsort(kind="stable")
    order = order[np.diff(positions[order], prepend=-np.inf) > pulses.REFRACTORY / 2]
    confidences = np.concatenate([train.confidences for train in trains])
    sums = PulseSums(*np.sum([train.sums for train in trains], axis=0).tolist())
    return FinalTrain(positions[order], confidences[order], sums)

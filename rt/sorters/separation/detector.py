"""Finds the firings of known units in each frame, as it arrives.

A firing's MUAP is subtracted at once, so that it neither hides another unit's nor passes for it.
"""

import math
from typing import NamedTuple

import numpy as np

from rt.dsp.jit import Floats
from rt.measures.separation import pulse_sums
from rt.sorters.separation import pulses
from rt.sorters.separation.conditioner import FRAME, RATE_HZ
from rt.sorters.separation.follower import UnitFollower
from rt.sorters.separation.kernels.frames import (
    due_pulses,
    gather_taps,
    note_outputs,
    subtract_wave,
    take_innovations,
)
from rt.sorters.separation.matching import LATEST_END, TAPS, MatchedFilter, innovations, match
from rt.sorters.separation.roster import PulseSource
from rt.sorters.separation.whitening import STRIDE, Indices, Whitening, row_span, tap_count
from rt.sorters.separation.work import Job

REPORTABLE = 5.0  # the clarity of a live filter whose firings are worth showing
_BEHIND = 8  # samples before a pulse in which no output is higher
_WAIT, _LONG_WAIT = 4, 12  # and after it. A low pulse may be the ripple before a tall one.
_TALL = 0.8
_ECHO = 0.3  # a pulse that falls under this, once another unit is subtracted, was that unit's
_OVERLAP = _BEHIND + _LONG_WAIT
_FORGETTING = 3 * FRAME / RATE_HZ
_LOUDEST = 0.6  # so that the unit's own pulses add little to the noise
_QUIETEST = 0.05
_KEPT = 8 * RATE_HZ  # of each output, to judge its separation by
_ROWS = _OVERLAP + FRAME
_LIMITS = pulses.LOWEST_HEIGHT, _TALL, pulses.ARTEFACT_HEIGHT
_SPAN = row_span(TAPS)
_NOW = _SPAN + _ROWS  # rows of innovations up to the present


class Spike(NamedTuple):
    """A firing of a source."""

    source: PulseSource
    position: float  # in samples
    confidence: float
    height: float


class PulseDetector:
    """Applies one filter for each source."""

    def __init__(self, electrodes: int) -> None:
        taps = tap_count(electrodes)
        self._recent = np.zeros((row_span(taps) + _NOW, electrodes), np.float32)
        self._newest = len(self._recent) - FRAME + np.arange(FRAME)[:, None]
        self._newest = self._newest + STRIDE * np.arange(1 - taps, 1)
        self._white = np.zeros((_NOW + LATEST_END, electrodes), np.float32)
        self._trust = np.zeros(_NOW, np.float32)
        self._taps = np.zeros((_ROWS, TAPS * electrodes), np.float32)
        self._trusts = np.zeros((_ROWS, TAPS), np.float32)
        self._is_stale = False  # whether a MUAP was subtracted since the outputs were worked out
        self._followers: dict[PulseSource, UnitFollower] = {}
        self._sources: list[PulseSource] = []
        self._kept = np.zeros((0, _KEPT), np.float32)
        self._powers = np.zeros(0)  # of each output, over the last third of a second
        self._end = self._since_gap = 0
        self.loudness = 1.0  # the power of the innovations, over the same time
        self.clarity: dict[PulseSource, float] = {}

    def aim(self, sources: list[PulseSource], whitening: Whitening, predictor: Floats) -> Job[None]:
        """Make the filters anew, for these sources amid this interference, and then use them."""
        filters = {}
        for source in sources:
            # A filter that ended sooner than the last would pass over some samples.
            end = self._followers[source].matched.end if source in self._followers else 0
            filters[source] = match(source.template, whitening, predictor, end)
            yield 5 * TAPS * predictor.size + 5e6
        self._predictor, self._in_use = predictor, whitening.width
        self._subtracts = not whitening.is_firm  # another recording's MUAPs fit too roughly
        self._use(filters)

    def push(self, frame: Floats, start: int) -> list[Spike]:
        """Return the firings that this frame decides."""
        self._recent[:-FRAME], self._recent[-FRAME:] = self._recent[FRAME:], frame
        self._end, self._since_gap = start + FRAME, (self._since_gap + FRAME) * bool(frame.any())
        if not self._sources:
            return []
        newest = self._recent.take(self._newest, axis=0).reshape(FRAME, -1)
        power = take_innovations(
            newest.dot(self._predictor), self._white, self._in_use, self._trust
        )
        self.loudness += _FORGETTING * (power - self.loudness)
        self._outputs[:_OVERLAP] = self._outputs[FRAME:]
        if self._since_gap < len(self._recent):
            self._outputs[:] = 0
        else:
            first, self._is_stale = (_BEHIND if self._is_stale else _OVERLAP), False
            self._outputs[first:] = self._filter(first, _ROWS, slice(None))
        fresh = self._outputs[_OVERLAP:]
        note_outputs(fresh, start, self._ends, _LOUDEST, _FORGETTING, self._kept, self._powers)
        waits = _BEHIND, _WAIT, _LONG_WAIT
        count = due_pulses(self._outputs, self._heights, _LIMITS, waits, self._due)
        dues = self._due[:count].tolist()
        if count > 1:  # the plainest goes first, since the others may be its echoes
            dues.sort(key=lambda due: -self._outputs[due[1], due[0]] * self._clarities[due[0]])
        return [spike for due in dues if (spike := self._decide(*due))]

    def trains(self, start: int) -> dict[PulseSource, Indices]:
        """Return the latest firings of the sources that have been followed since a sample."""
        return {
            source: follower.train()
            for source, follower in self._followers.items()
            if follower.since <= start
        }

    def is_clear(self, source: PulseSource) -> bool:
        """Whether a filter is worth showing, and this signal is like the one it was made for."""
        noise = math.sqrt(self._powers[self._sources.index(source)] * max(self.loudness, 1))
        return self.clarity[source] > REPORTABLE and noise < 1 / REPORTABLE

    def is_muddled(self, source: PulseSource) -> bool:
        """Whether the learning doubts a source, and its latest firings bear that out."""
        if source not in self._followers:  # it was dropped within the frame of this firing
            return True
        return not source.trusted and pulses.regularity(self._followers[source].train()[-30:]) < 0.5

    def separation(self, source: PulseSource) -> tuple[float | None, float | None]:
        """Return the silhouette and pulse-to-noise ratio of a source's last seconds."""
        train = self._followers[source].train()
        first = self._end - _KEPT
        output = np.roll(self._kept[self._sources.index(source)], -first)
        return pulse_sums(output, train[train > first] - first).measures()

    def _use(self, filters: dict[PulseSource, MatchedFilter]) -> None:
        powers, sources = dict(zip(self._sources, self._powers, strict=True)), list(filters)
        if sources != self._sources:
            outputs = dict(zip(self._sources, self._kept, strict=True))
            self._kept = np.zeros((len(sources), _KEPT), np.float32)
            for output, source in zip(self._kept, sources, strict=True):
                output[:] = outputs.get(source, 0)
        for source, matched in filters.items():
            if follower := self._followers.get(source):
                follower.aim(matched, source.interval)
            else:
                self._followers[source] = UnitFollower(matched, source.interval, self._end)
        self._sources, self._followers = sources, {one: self._followers[one] for one in sources}
        self.clarity = {source: matched.clarity for source, matched in filters.items()}
        self._powers = np.array([powers.get(s, 1 / max(self.clarity[s], 1) ** 2) for s in sources])
        if not sources:
            return
        self._weights = np.array([one.weights.ravel() for one in filters.values()])
        self._strengths = np.array([one.strengths for one in filters.values()])
        self._ends = np.array([one.end for one in filters.values()], np.intp)
        self._heights = np.array([min(one.height, 1.0) for one in self._followers.values()])
        self._outputs = np.zeros((_ROWS, len(sources)), np.float32)
        self._due = np.zeros((self._outputs.size, 2), np.intp)
        self._clarities, self._is_stale, self._white[:] = [*self.clarity.values()], True, 0
        white = innovations(self._recent, self._predictor)
        take_innovations(white, self._white, self._in_use, self._trust)

    def _filter(self, first: int, end: int, filters: slice) -> Floats:
        """Return some rows of some filters' outputs."""
        taps, trusts = self._taps[first:end], self._trusts[first:end]
        gather_taps(self._white, self._trust, first, STRIDE, taps, trusts)
        return taps.dot(self._weights[filters].T) / (trusts.dot(self._strengths[filters].T) + 1e-20)

    def _decide(self, index: int, row: int) -> Spike | None:
        heights = self._outputs[row - 1 : row + 2, index]
        if self._is_stale:
            heights = self._filter(row - 1, row + 2, slice(index, index + 1))[:, 0]
        before, height, after = heights.tolist()
        follower = self._followers[source := self._sources[index]]
        position = self._end - _ROWS + row - follower.matched.end
        noise = max(math.sqrt(self._powers[index]), _QUIETEST)
        sure = height > _ECHO and follower.decide(
            position, height, noise, self._white[row:], self._trust[row:]
        )
        if not sure:
            return None
        spike = position + float(pulses.peak_offset(before, height, after))
        if self._subtracts:
            wave, self._is_stale = follower.matched.wave, True
            start = spike + LATEST_END + 1 - len(wave) - (self._end - _NOW)
            subtract_wave(wave, min(height, 1.0), start, self._white, self._in_use, self._trust)
        return Spike(source, spike, sure, height)

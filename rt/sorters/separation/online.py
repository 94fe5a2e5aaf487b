"""The live decomposition: a detector on every frame, and learning behind it."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from rt.dsp.jit import Floats
from rt.dsp.mains import MainsSetting
from rt.sorters.separation.bridges import find_bridges
from rt.sorters.separation.conditioner import FRAME
from rt.sorters.separation.detector import PulseDetector, Spike
from rt.sorters.separation.electrodes import CHUNK, GOOD, Faults, find_faults, worst_faults
from rt.sorters.separation.known import KnownUnits, no_background
from rt.sorters.separation.limits import FEWEST_IN_USE
from rt.sorters.separation.mimics import is_mimic, keeps_to_a_clock
from rt.sorters.separation.recognition import Recognition
from rt.sorters.separation.roster import PulseSource, Round, adopt, learn
from rt.sorters.separation.search import Stretch
from rt.sorters.separation.whitening import Moments, Whitening, moments, pool, row_span, tap_count
from rt.sorters.separation.work import Background, Job, complete

_WINDOW = 16  # chunks to learn from
_FIRST_WINDOW = 7  # while nothing fires, shorter and quicker rounds find the first units sooner
_SHORTEST_WINDOW = 4
# The filters' covariance reaches as far back as the templates do. A shape that it has forgotten
# would seem the rarest part of a MUAP, and the filter would wait for that.
_COVERED = 28
_STRESSED = 3  # more times that the last second counts, while the signal is unforeseen
_FEWEST_PATTERNS = 64  # since units that are recruited later bring their own
_RENEWED_EVERY = 2  # chunks
_BRIDGED_OVER = 4  # chunks
_STEADY, _UNFORESEEN = 1.05, 1.25  # the power of the innovations. Each round renews them too.
_WORK_PER_VALUE = 1500  # of the extended signal: 2.4 billion a second at 64 electrodes
_HURRY = 2  # times that, until the first unit is found
_UPKEEP = 3  # times that, since the filters wait for it
_JUDGED_EVERY = 6  # rounds, once a unit has its id
_SURE = 2  # rounds that must take a unit with an id for a mimic


class Chunk(NamedTuple):
    """Half a second of conditioned signal, and what is known of it."""

    signal: Floats
    start: int
    moments: Moments
    faults: Faults


class OnlineDecomposition:
    """Takes frames, and finds sources and their firings."""

    def __init__(
        self,
        electrodes: int,
        mains_hz: MainsSetting,
        calibrated: bool,
        start: int = 0,
        known: KnownUnits | None = None,
    ) -> None:
        self._taps, self._mains_hz = tap_count(electrodes), mains_hz
        self._calibrated, self._rounds_done = calibrated, 0
        self.detector = PulseDetector(electrodes)
        self.sources: list[PulseSource] = []
        self.faults: Faults = np.zeros(electrodes, np.int8)
        self.bridges: list[tuple[int, ...]] = []
        self.mimics = 0  # in the latest round
        self.chunks: deque[Chunk] = deque(maxlen=_WINDOW)
        self.rounds: list[Round] = []  # that have taken effect, for the caller to take away
        # Filters are made against the last contraction, so that they are ready after a rest.
        self._active: deque[Chunk] = deque(maxlen=_COVERED)
        self._whitening: tuple[Whitening, Floats] | None = None  # and its predictor
        self._frames: list[Floats] = []
        self._end, self._firings, self._firing = start, 0, False
        self._work = _WORK_PER_VALUE * FRAME * self._taps * electrodes
        self._upkeep, self._owed = Background(), 0  # and the chunks that it has yet to finish
        self._learning = Background(self._learn())
        self.recognition = Recognition(known.sources() if known else [])
        self.recognised: list[PulseSource] = []  # for the caller to take away
        if known and known.templates:
            self._begin_with(known)

    @property
    def followed(self) -> list[PulseSource]:
        """The sources, and the earlier units that are still awaited."""
        return [*self.sources, *self.recognition.awaited]

    def known(self, next_unit: int) -> KnownUnits:
        """Return what it knows of the units that have an id."""
        own = {one.unit: one for one in self.followed if one.unit is not None and not one.mimic}
        background = no_background(len(self.faults))
        if self._active:
            background = complete(pool([one.moments for one in self._active])), self.faults
        templates = {unit: source.template for unit, source in own.items()}
        intervals = {unit: source.interval for unit, source in own.items()}
        return KnownUnits(templates, intervals, *background, next_unit)

    def push(self, frame: Floats) -> list[Spike]:
        """Return the firings that this frame decides, and learn a little."""
        spikes = self.detector.push(frame, self._end)
        self._end += FRAME
        if self.recognition.awaited:
            spikes = [one for spike in spikes for one in self._recognise(spike)]
        self._firings += len(spikes)
        self._frames.append(frame)
        if len(self._frames) * FRAME == CHUNK:
            self._firing = self._firings >= max(2, len(self.sources) // 2)
            self._owed += 1
            signal, self._frames, self._firings = np.concatenate(self._frames), [], 0
            self._upkeep.jobs.append(self._take_chunk(signal, self._end - CHUNK))
        # The learning waits for the upkeep, so that no frame is held up by both.
        if self._upkeep.jobs:
            self._upkeep.advance(_UPKEEP * self._work * max(self._owed, 1))
        else:
            self._learning.advance(self._work * (1 if self.sources else _HURRY))
        return [spike for spike in spikes if not spike.source.mimic]

    def leap(self, count: int) -> None:
        """Pass over whole chunks, within a gap that has already emptied the window."""
        self._upkeep.advance(math.inf)
        self._end += count
        self.chunks.clear()

    def _begin_with(self, known: KnownUnits) -> None:
        """Take the earlier signal for the last contraction, to be displaced a chunk at a time."""
        products, entering, leaving, rows = known.background
        size, empty = np.float32(CHUNK / max(rows, 1)), np.zeros((0, len(self.faults)), np.float32)
        # The edges of a chunk can only be left out with all the rest, so each has its share.
        share = Moments(products * size, entering * size**0.5, leaving * size**0.5, CHUNK)
        self._active.extend([Chunk(empty, -1, share, known.faults)] * _COVERED)
        self.faults = known.faults
        complete(self._aim())

    def _recognise(self, spike: Spike) -> list[Spike]:
        if spike.source not in self.recognition.awaited:
            return [spike]
        if run := self.recognition.take(spike, is_clear=self.detector.is_clear(spike.source)):
            self.sources = [*self.sources, spike.source]  # a round may be using the old list
            self.recognised.append(spike.source)
        return run

    def _take_chunk(self, signal: Floats, start: int) -> Job[None]:
        """Judge the electrodes and renew the filters."""
        before = self.chunks[-1].signal if self.chunks else signal[:0]
        rows = np.concatenate([before[-row_span(self._taps) :], signal])
        sums = yield from moments(rows, self._taps)
        self.chunks.append(Chunk(signal, start, sums, (yield from find_faults(signal))))
        if (self._firing or not self.followed) and sums.rows:
            self._active.append(self.chunks[-1])
        judged = (*self._active, self.chunks[-1])[-_WINDOW - 1 :]
        faults = worst_faults([chunk.faults for chunk in judged])
        changed, self.faults = not np.array_equal(faults, self.faults), faults
        lately = list(self._active)[-_BRIDGED_OVER:]
        if lately and lately[-1].start == start and start // CHUNK % _RENEWED_EVERY:
            products = [one.moments.products[:, : len(faults)] for one in lately]
            self.bridges = find_bridges(np.sum(products, axis=0, dtype=float), faults == GOOD)
            yield 10 * len(faults) ** 3 + 2e7
        # Newly recruited units get through the filters until the covariance has them.
        excess = self._whitening[0].excess if self._whitening else 0
        loudness = self.detector.loudness / (1 + excess)
        is_due = loudness > _UNFORESEEN or (
            loudness > _STEADY and start // CHUNK % _RENEWED_EVERY == 0
        )
        if changed or (self._firing and is_due) or not self.followed:
            self._whitening = None
            yield from self._aim()
        self._owed -= 1

    def _aim(self, found: Round | None = None) -> Job[None]:
        """Give the detector the sources as they are now, or as a round has left them."""
        used = self.faults == GOOD
        if not self._whitening and self.followed and self._active and used.sum() >= FEWEST_IN_USE:
            chunks = list(self._active)
            if self.detector.loudness > _UNFORESEEN:  # what is new is only in the latest ones
                chunks += chunks[-2:] * _STRESSED
            sums = yield from pool([one.moments for one in chunks])
            is_borrowed = chunks[0].start < 0  # in part, from an earlier result
            whitening = Whitening(sums, used, fewest=_FEWEST_PATTERNS, firm=is_borrowed)
            yield 15 * len(used) ** 3
            self._whitening = whitening, (yield from whitening.predictor())
        if self._whitening:
            yield from self.detector.aim(self.followed, *self._whitening)
        if found:
            self.rounds.append(found)

    def _learn(self) -> Job[None]:
        rng, last_start, found = np.random.default_rng(0), -1, None
        while True:
            chunks = list(self.chunks)[-(_WINDOW if self._firing else _FIRST_WINDOW) :]
            heard = sum(chunk.moments.rows > CHUNK // 2 for chunk in chunks)
            if heard < _SHORTEST_WINDOW or chunks[-1].start == last_start:
                yield self._work
                continue
            last_start = chunks[-1].start
            used = worst_faults([chunk.faults for chunk in chunks]) == GOOD
            if used.sum() < FEWEST_IN_USE:
                continue
            whitening = Whitening((yield from pool([one.moments for one in chunks])), used)
            yield 15 * len(used) ** 3
            signal = np.empty((len(chunks) * CHUNK, len(used)), np.float32)
            for rows, chunk in zip(np.split(signal, len(chunks)), chunks, strict=True):
                rows[:] = chunk.signal
                yield 30 * rows.size
            stretch = Stretch(signal, chunks[0].start, whitening, self._mains_hz)
            found = yield from learn(
                stretch, self.sources, rng, found, self.detector.trains(stretch.start)
            )
            self.sources, had = adopt(found, self.sources), self.sources
            waited = bool(self.recognition.awaited) and self.recognition.fits is None
            self.recognition.note_round([*found.sound])
            # New units after a rest belong to another contraction than the last.
            is_other = bool(found.new) and not self._firing and not waited
            if is_unfit := waited and self.recognition.fits is False:
                self.sources = [one for one in self.sources if one not in self.recognition.earlier]
            if is_other or is_unfit:
                self._active.clear()
                self._active.extend(one for one in self.chunks if one.start >= chunks[0].start)
            if self._firing or is_other or is_unfit:
                self._whitening = None
            if had or self.followed or waited:
                self._upkeep.jobs += self._judge(found), self._aim(found)
                yield self._work

    def _judge(self, found: Round) -> Job[None]:
        """Mark the mimics. A source that has no id yet waits while it is in any doubt."""
        self._rounds_done += 1
        trains = self.detector.trains(found.stretch.start)
        for source, finding in found.sound.items():
            if source.unit is not None:
                is_due = source.suspected or (source.unit + self._rounds_done) % _JUDGED_EVERY == 0
                if source.mimic or not is_due:
                    continue
            seems = is_mimic(found.stretch, finding.train, calibrated=self._calibrated)
            seems |= keeps_to_a_clock(trains.get(source, finding.train))
            source.suspected = int(np.clip(source.suspected + (1 if seems else -1), 0, 2 * _SURE))
            source.mimic = source.suspected >= (1 if source.unit is None else _SURE)
            yield 4e7 + 2e3 * len(self.faults) ** 2
        self.mimics = sum(source.suspected >= _SURE for source in found.sound)

"""The units that are known, and what a round of learning does to them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rt.sorters.separation import pulses
from rt.sorters.separation.residual import MARGIN, QUICK, Residual
from rt.sorters.separation.search import LIVE, Finding, Stretch, check, detect, discover
from rt.sorters.separation.templates import ArrayTemplate, average_halves, find_alike
from rt.sorters.separation.whitening import Indices
from rt.sorters.separation.work import Job

MOST_UNITS = 128
_WORTH_PEELING = 0.45  # the regularity of a train that is mostly one unit's
_TWINS = 0.6  # the share of firings that two trains of one unit have in common
_PATIENCE = 2  # rounds


@dataclass(eq=False)
class PulseSource:
    """A unit as the learning knows it. It gets an id once it is clear enough to be reported."""

    template: ArrayTemplate
    interval: float  # its usual one, in samples
    seen: int  # the start of the last stretch in which it was sound
    unit: int | None = None
    failures: int = 0  # rounds in a row in which its filter found a muddle
    mimic: bool = False  # a movement or a response to stimuli
    suspected: int = 0  # rounds that took it for one, less those since that did not

    @property
    def trusted(self) -> bool:
        """Whether its filter's firings can be believed at present."""
        return self.failures < _PATIENCE


@dataclass
class Round:
    """What one round has found. Nothing has been changed yet."""

    stretch: Stretch
    sound: dict[PulseSource, Finding]
    muddled: list[PulseSource]
    twins: list[tuple[PulseSource, PulseSource, int]]  # one, the one it repeats, and the lag
    new: list[Finding]


def learn(
    stretch: Stretch,
    sources: list[PulseSource],
    rng: np.random.Generator | None,
    earlier: Round | None,
    live: Mapping[PulseSource, Indices] = {},
) -> Job[Round]:
    """Check the sources on a stretch and, given `rng`, look for more.

    It starts from the `earlier` round's trains as far as they reach, then from the `live` ones, and
    for a source that has neither from what its filter finds.
    """
    trains = {source: _within(train - stretch.start, stretch) for source, train in live.items()}
    unheard = [source for source in sources if source not in trains]
    detected = yield from detect(stretch, [source.template for source in unheard])
    trains |= dict(zip(unheard, detected, strict=True))
    carried = _carried(earlier, stretch, trains) if earlier else {}
    trains |= carried
    firing = {
        source: train
        for source, train in trains.items()
        if pulses.regularity(train) > (0 if source in carried else _WORTH_PEELING)
    }
    twins = _part(firing)
    yield 5e4 * len(firing) ** 2
    residual = Residual(stretch.signal, stretch.whitening, QUICK)
    leads = [source.template.lead for source in firing]
    findings = yield from check(stretch, residual, list(firing.values()), leads)
    sound = {one: it for one, it in zip(firing, findings, strict=True) if it and it.is_unit}
    checked = {source: finding.train for source, finding in sound.items()}
    twins += _part(checked)
    sound = {source: sound[source]._replace(train=train) for source, train in checked.items()}
    yield 5e4 * len(sound) ** 2
    new, gone = [], {twin for twin, _, _ in twins}
    if rng:
        for finding in (yield from discover(stretch, residual, list(checked.values()), rng, LIVE)):
            lost = [one for one in sources if one not in sound and one not in gone]
            # A unit that fires steadily at other times is another, however alike the two look.
            lost = [one for one in lost if not _goes_its_own_way(trains[one], finding.train)]
            alike = find_alike(finding.template, [one.template for one in lost], stretch.whitening)
            alike = alike or _find_faded(finding.train, [trains[one] for one in lost])
            yield (200 * bool(lost) + 20 * len(lost)) * stretch.whitening.size**2
            if alike:
                sound[lost[alike[0]]] = _retimed(finding, alike[1], stretch, residual)
            else:
                new.append(finding)
    busy = [source for source in sources if len(trains[source]) >= 2 * pulses.FEWEST_FIRINGS]
    return Round(stretch, sound, [source for source in busy if source not in sound], twins, new)


def adopt(found: Round, sources: list[PulseSource]) -> list[PulseSource]:
    """Apply a round to the sources, and return those that go on. New ones join `found.sound`."""
    for source in sources:
        source.failures = source.failures + 1 if source in found.muddled else 0
    for source, finding in found.sound.items():
        source.template = source.template.followed_by(finding.template)
        source.interval, source.seen = pulses.usual_interval(finding.train), found.stretch.start
    twins = [twin[0] for twin in found.twins]
    kept = [one for one in sources if one not in twins and (one.trusted or one.unit is not None)]
    for finding in found.new:
        kept.append(
            PulseSource(finding.template, pulses.usual_interval(finding.train), found.stretch.start)
        )
        found.sound[kept[-1]] = finding
    recent = sorted(kept, key=lambda source: -source.seen)[:MOST_UNITS]
    return [source for source in kept if source in recent]


def _within(train: Indices, stretch: Stretch) -> Indices:
    return train[(train >= MARGIN // 2) & (train < len(stretch.signal) - MARGIN // 2)]


def _goes_its_own_way(train: Indices, other: Indices) -> bool:
    return pulses.regularity(train) > _WORTH_PEELING and not pulses.coincidence(train, other)


def _find_faded(train: Indices, others: list[Indices]) -> tuple[int, int] | None:
    """Return which of `others` is mostly a part of this train, and its lag.

    Its MUAP has changed faster than its template, as it may while the force rises.
    """
    for index, other in enumerate(others):
        if (shared := pulses.coincidence(other, train)) and shared[0].mean() > _TWINS:
            return index, -shared[1]
    return None


def _carried(
    earlier: Round, stretch: Stretch, detected: dict[PulseSource, Indices]
) -> dict[PulseSource, Indices]:
    """Return the earlier round's trains, made up from the detected ones where it did not reach."""
    moved = stretch.start - earlier.stretch.start
    first, end = MARGIN // 2, len(earlier.stretch.signal) - moved - 2 * MARGIN
    trains = {}
    for source, fresh in detected.items():
        if source in earlier.sound:
            old = earlier.sound[source].train - moved
            later = fresh[fresh >= end + 8]
            trains[source] = np.concatenate([old[(old >= first) & (old < end)], later])
    return trains


def _part(trains: dict[PulseSource, Indices]) -> list[tuple[PulseSource, PulseSource, int]]:
    """Leave no firing in two trains, and return the sources that only repeat another.

    Of two twins, the one with the earlier id stays. Otherwise the more regular train keeps what
    they share, since the other's filter only lets that unit through.
    """
    twins = []
    for older, newer in combinations(sorted(trains, key=lambda one: one.unit or np.inf), 2):
        if older not in trains or newer not in trains:
            continue
        if not (shared := pulses.coincidence(trains[newer], trains[older])):
            continue
        if shared[0].sum() > _TWINS * max(len(trains[newer]), len(trains[older])):
            twins.append((newer, older, shared[1]))
            del trains[newer]
            continue
        worse, better = sorted((newer, older), key=lambda one: pulses.regularity(trains[one]))
        if shared := pulses.coincidence(trains[worse], trains[better]):
            trains[worse] = trains[worse][~shared[0]]
        if len(trains[worse]) < pulses.FEWEST_FIRINGS:
            del trains[worse]
    return twins


def _retimed(finding: Finding, shift: int, stretch: Stretch, residual: Residual) -> Finding:
    """Time a unit that was lost and is found again by the spike that it was timed by before."""
    train = _within(finding.train + shift, stretch)
    halves = average_halves(residual.signal, train, stretch.start, stretch.whitening.used)
    template = finding.template._replace(halves=halves)
    return Finding(train, np.roll(finding.output, shift), finding.clarity, template)

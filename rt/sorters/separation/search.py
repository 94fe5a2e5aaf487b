"""One round of learning on a stretch: check the known units, and look for more behind them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rt.dsp.jit import Floats
from rt.dsp.mains import MainsSetting
from rt.sorters.separation import pulses
from rt.sorters.separation.pulses import ARTEFACT_HEIGHT, FEWEST_FIRINGS, PLAIN_HEIGHT, find_pulses
from rt.sorters.separation.residual import MARGIN, Residual, in_patterns, whole_rows
from rt.sorters.separation.spectra import Spectra
from rt.sorters.separation.templates import (
    SWEEP,
    ArrayTemplate,
    average,
    average_halves,
    best_lead,
    design_filters,
)
from rt.sorters.separation.whitening import Indices, Whitening
from rt.sorters.separation.work import Job

_GROWTH = (4, 10, 20)  # a seed's train takes this many of the tallest pulses, step by step
_CLEAR = 6.0
_MOST_SPLIT = 4
_PIECE = 12  # filters in one step of work


class Effort(NamedTuple):
    """How hard a search tries."""

    seeds: int
    refinements: int
    hopeless: float  # a clarity from which a train is not expected to recover


LIVE, FINAL = Effort(15, 5, 4.6), Effort(24, 8, 3.9)


class Stretch(NamedTuple):
    """Conditioned signal, the index of its first sample, its covariance, and the mains."""

    signal: Floats
    start: int
    whitening: Whitening
    mains_hz: MainsSetting


class Finding(NamedTuple):
    """A train in a stretch. Samples count from the stretch's start, and mark main spikes."""

    train: Indices
    output: Floats  # in which its pulses are 1 high
    clarity: float
    template: ArrayTemplate

    @property
    def is_unit(self) -> bool:
        """Whether the train is one motor unit's."""
        return pulses.is_unit(self.clarity, self.train)


class _Ripe(NamedTuple):
    clarity: float
    train: Indices  # of rows
    output: Floats


def detect(stretch: Stretch, templates: Sequence[ArrayTemplate]) -> Job[list[Indices]]:
    """Return the firings that each template's filter finds in the signal as it is."""
    if not templates:
        return []
    signal, taps = (
        (yield from in_patterns(stretch.signal, stretch.whitening)),
        stretch.whitening.taps,
    )
    whole, spectra, trains = whole_rows(signal, taps), Spectra(signal, taps), []
    yield from spectra.transform()
    yield from stretch.whitening.factorise()
    for first in range(0, len(templates), _PIECE):
        some = templates[first : first + _PIECE]
        filters = design_filters(some, stretch.whitening)
        yield (4 * len(some) + 30) * stretch.whitening.size**2
        for template, output in zip(some, (yield from spectra.filtered(filters)), strict=True):
            trains.append(_firings(output * whole) + template.lead)
            yield 1e7
    return trains


def check(
    stretch: Stretch, residual: Residual, trains: Sequence[Indices], leads: Sequence[int]
) -> Job[list[Finding | None]]:
    """Peel known trains off, and find each one's firings again with the others out of the way."""
    yield from residual.peel(trains, stretch.mains_hz)
    if not trains:
        return []
    outputs = yield from residual.restored_outputs(trains, leads)
    findings: list[Finding | None] = []
    for output, old, lead, muap in zip(outputs, trains, leads, residual.muaps, strict=True):
        output /= max(pulses.median(output[old]), 1e-20)
        train = _firings(output)
        if len(train) < FEWEST_FIRINGS:
            findings.append(None)
            continue
        used = stretch.whitening.used
        halves = average_halves(residual.signal, train, stretch.start, used, (old, muap))
        clarity = pulses.clarity_of(output, train)
        findings.append(Finding(train, output, clarity, ArrayTemplate(halves, len(train), lead)))
        yield 15 * muap.size * len(train) + 2e7
    return findings


def discover(
    stretch: Stretch,
    residual: Residual,
    known: Sequence[Indices],
    rng: np.random.Generator,
    effort: Effort,
) -> Job[list[Finding]]:
    """Return the units in a residual that are none of the `known` trains, clearest first."""
    busiest = yield from residual.busiest_rows(max(len(residual.signal) // 160, 2 * effort.seeds))
    trains = [np.array([row]) for row in rng.permutation(busiest)[: effort.seeds]]
    for count in _GROWTH:
        outputs = yield from residual.outputs(trains)
        trains = [train for output in outputs if len(train := _tallest(output, count))]
        if not trains:
            return []
    ripe = yield from _refine(residual, _distinct(trains), effort)
    # Two similar units draw a filter to their mean. From either half it may find one of them.
    mixed = [one.train for one in ripe if one.clarity > _CLEAR and _is_mixed(one, known)]
    halves = []
    for train in _distinct(mixed)[:_MOST_SPLIT]:
        halves += yield from residual.split(train)
    ripe += yield from _refine(residual, halves, effort)
    findings: list[Finding] = []
    for clarity, _, output in sorted(ripe, key=lambda one: -one.clarity):
        train, taken = _firings(output), [*known, *(finding.train for finding in findings)]
        if pulses.is_unit(clarity, train) and not any(_same(train, other) for other in taken):
            yield from stretch.whitening.factorise()
            findings.append(_centred(stretch, residual, train, output, clarity))
            yield 60 * stretch.whitening.size**2
        yield 1e7
    return findings


def _refine(residual: Residual, trains: list[Indices], effort: Effort) -> Job[list[_Ripe]]:
    """Filter and pick the tall pulses in turn, until each train settles or proves hopeless."""
    ripe = []
    for step in range(1, effort.refinements + 1):
        if not trains:
            break
        outputs = yield from residual.outputs(trains)
        previous, trains = trains, []
        for old, output in zip(previous, outputs, strict=True):
            if not len(train := _tallest(output, None)):
                continue
            clarity = pulses.clarity_of(output, train)
            if step == effort.refinements or np.array_equal(old, train):
                ripe.append(_Ripe(clarity, train, output / pulses.median(output[train])))
            elif step == 1 or clarity > effort.hopeless:
                trains.append(train)
        trains = _distinct(trains) if step == 2 else trains
    return ripe


def _distinct(trains: list[Indices]) -> list[Indices]:
    kept: list[Indices] = []
    for train in trains:
        if not any(_same(train, other) for other in kept):
            kept.append(train)
    return kept


def _is_mixed(found: _Ripe, known: Sequence[Indices]) -> bool:
    train = _firings(found.output)
    if len(train) < 2 * FEWEST_FIRINGS or pulses.is_unit(found.clarity, train):
        return False
    return not any(_same(train, other) for other in known)


def _centred(
    stretch: Stretch, residual: Residual, train: Indices, output: Floats, clarity: float
) -> Finding:
    """Time a new train by the main spike of its MUAP."""
    muaps = average(residual.signal, train + residual.taps)
    muaps -= np.median(muaps, axis=1, keepdims=True)  # what all electrodes share comes from afar
    shift = int(SWEEP[np.abs(muaps).max(axis=1).argmax()]) + residual.taps
    halves = average_halves(residual.signal, train + shift, stretch.start, stretch.whitening.used)
    template = ArrayTemplate(halves, len(train), 0)
    template = template._replace(lead=best_lead(template, stretch.whitening))
    return Finding(train + shift, np.roll(output, shift), clarity, template)


def _tallest(output: Floats, count: int | None) -> Indices:
    samples, heights = find_pulses(output, 1.5 * math.sqrt(output @ output / len(output)))
    count = count or max(pulses.tall_count(heights), _GROWTH[-1])
    return np.sort(samples[np.argsort(-heights, kind="stable")[:count]])


def _firings(output: Floats) -> Indices:
    """Return the tall pulses. A similar unit may leave lower ones, which spoil the rhythm."""
    samples, heights = find_pulses(output, PLAIN_HEIGHT)
    kept = (heights < ARTEFACT_HEIGHT) & (samples >= MARGIN // 2)
    kept &= samples < len(output) - MARGIN // 2
    trains = [samples[kept & (heights > lowest)] for lowest in (PLAIN_HEIGHT, 0.7, 0.78)]
    trains = list({len(train): train for train in trains}.values())
    return max(trains, key=lambda train: pulses.regularity(train) * len(train) ** 0.3)


def _same(train: Indices, other: Indices) -> bool:
    return pulses.coincidence(train, other) is not None

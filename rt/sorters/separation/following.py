"""Follows known units through a stretch, each with all the others taken out.

The filters are as long as the live ones, but match the innovations of the residual. What one unit
takes or gives up is at once put into the outputs of the others, so no two take the same MUAP.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rt.dsp.jit import Floats, Indices
from rt.sorters.separation import pulses
from rt.sorters.separation.decoding import decode
from rt.sorters.separation.kernels.sweeps import add_wave
from rt.sorters.separation.matching import innovations, tap_gains
from rt.sorters.separation.residual import Residual
from rt.sorters.separation.roster import PulseSource
from rt.sorters.separation.search import Stretch
from rt.sorters.separation.spectra import Spectra
from rt.sorters.separation.templates import (
    BEFORE,
    SWEEP,
    TAPER,
    ArrayTemplate,
    average_halves,
    halves_in_use,
)
from rt.sorters.separation.whitening import STRIDE, row_span, rows_at
from rt.sorters.separation.work import complete

_TAPS = 36
_FIRST = -26  # from the main spike to the first tap
_BLOCK = 128
_REACH = 96  # of one unit's MUAP in another's output
_NEAR = np.arange(-3, 4)  # the samples whose innovations resemble one's
_PLENTY = 24  # firings, whose own average is better than one from elsewhere
_PASSES = 3
_CLEAR, _STILL_CLEAR = 5.5, 3.8
_OWN_HEIGHT, _SURE = 0.7, 0.85


@dataclass
class Followed:
    """One unit in one stretch. Samples count from the stretch's start."""

    train: Indices
    template: ArrayTemplate
    is_averaged: bool  # whether the template is of this stretch's firings
    confidences: np.ndarray = field(default_factory=lambda: np.zeros(0))
    offsets: np.ndarray = field(default_factory=lambda: np.zeros(0))  # within a sample
    clarity: float = 0.0
    height: float = 0.0  # of its usual pulse

    def is_sound(self, *, proven: bool) -> bool:
        """Whether its train can be believed, and is not that of another unit much like it.

        A unit that is `proven` elsewhere need not stand as clear, or its train would have holes.
        """
        is_clear = self.clarity > (_STILL_CLEAR if proven else _CLEAR) and self.height > _OWN_HEIGHT
        return is_clear and float(self.confidences.mean()) > _SURE


class Following(NamedTuple):
    """What came of following some units once.

    Attributes
    ----------
    residual
        The signal less the trains as they were before.
    responses
        MUAPs × filters × lags: each MUAP in each output, with its spike at the middle lag.
    """

    units: dict[PulseSource, Followed]
    residual: Residual
    responses: Floats


def follow(
    stretch: Stretch, sources: list[PulseSource], trains: Mapping[PulseSource, Indices]
) -> Following:
    """Improve the trains of some sources, and find those of the others from their templates."""
    residual, units = _peel(stretch, sources, trains)
    if not units:
        return Following(units, residual, np.zeros((0, 0, 1), np.float32))
    outputs, responses, echoes = _filter(stretch, residual, list(units.values()))
    starts = {source: unit.train for source, unit in units.items()}
    for unit, response in zip(units.values(), responses, strict=True):
        if not unit.is_averaged:
            add_wave(outputs, unit.train - _REACH, -response.T.copy())
    for _ in range(_PASSES):
        for index, (source, unit) in enumerate(units.items()):
            noise = outputs[:, index] * residual.whole
            output = noise.copy()
            add_wave(output[:, None], unit.train - _REACH, responses[index, index, :, None])
            if unit.is_averaged:
                output[starts[source][:, None] + _NEAR] -= echoes[index]
            old = unit.train
            _decode(unit, output * residual.whole, noise, source.interval)
            response = responses[index].T.copy()
            add_wave(outputs, np.setdiff1d(old, unit.train, True) - _REACH, response)
            add_wave(outputs, np.setdiff1d(unit.train, old, True) - _REACH, -response)
    return Following(units, residual, responses)


def _peel(
    stretch: Stretch, sources: list[PulseSource], trains: Mapping[PulseSource, Indices]
) -> tuple[Residual, dict[PulseSource, Followed]]:
    used, units = stretch.whitening.used, {}
    for source in sources:
        train = trains.get(source, np.zeros(0, np.intp))
        enough = max(min(_PLENTY, source.template.firings / 2), pulses.FEWEST_FIRINGS)
        units[source] = Followed(train, source.template, len(train) >= enough)
    residual = Residual(stretch.signal, stretch.whitening)
    averaged = [unit for unit in units.values() if unit.is_averaged]
    complete(residual.peel([unit.train for unit in averaged], stretch.mains_hz))
    for unit, muap in zip(averaged, residual.muaps, strict=True):
        halves = average_halves(
            residual.signal, unit.train, stretch.start, used, (unit.train, muap)
        )
        unit.template = ArrayTemplate(halves, len(unit.train), unit.template.lead)
    return residual, units


def _filter(
    stretch: Stretch, residual: Residual, units: list[Followed]
) -> tuple[Floats, Floats, list[Floats]]:
    """Return a column of output for each unit, the `responses`, and each unit's echoes.

    An echo is what a firing's own noise adds to the output near it, by being in the average.
    """
    white, predictor = complete(residual.innovations())
    span, taps = row_span(residual.taps), _FIRST + STRIDE * np.arange(_TAPS)
    power = np.einsum("ij,ij->i", white, white)
    trust = 1 / np.maximum(power / (np.quantile(power, 0.8) + 1e-20), 1, dtype=np.float32)
    likeness = [np.vdot(white[: len(white) - lag], white[lag:]) for lag in np.abs(_NEAR)]
    muaps = np.zeros((len(units), 2 * _REACH + 2 * _TAPS, white.shape[1]), np.float32)
    filters, strengths, echoes = [], [], []
    for unit, muap in zip(units, muaps, strict=True):
        halves = halves_in_use(unit.template, stretch.whitening) * TAPER
        halves = np.pad(halves, ((0, 0), (span, 0), (0, 0)))
        first, second = (innovations(half, predictor) for half in halves)
        muap[_REACH - _FIRST - BEFORE :][: len(SWEEP)] = mean = (first + second) / 2
        gains, strength = tap_gains(first[BEFORE + taps], second[BEFORE + taps])
        gains /= strength.sum() + 1e-20
        filters.append((gains[:, None] * mean[BEFORE + taps]).ravel())
        strengths.append(strength / (strength.sum() + 1e-20))
        echo = rows_at((power * trust)[:, None], unit.train + _FIRST, _TAPS) @ gains
        echoes.append(np.outer(echo / len(unit.train), likeness / (max(likeness) + 1e-20)))
    weights = np.array(filters)
    outputs = _filtered(white * trust[:, None], weights)
    outputs /= _filtered(trust[:, None], np.array(strengths)).clip(0.01)
    responses = _filtered(muaps.reshape(-1, white.shape[1]), weights).reshape(
        len(units), *muaps.shape[:2]
    )
    responses = responses[..., : 2 * _REACH + 1].swapaxes(0, 1).copy()
    return np.roll(outputs.T, -_FIRST, axis=0).copy(), responses, echoes


def _filtered(signal: Floats, filters: Floats) -> Floats:
    spectra = Spectra(signal, _TAPS, _BLOCK)
    complete(spectra.transform())
    return complete(spectra.filtered(filters))


def _decode(unit: Followed, output: Floats, noise: Floats, interval: float) -> None:
    train, unit.confidences = decode(output, noise, unit.train, interval)
    unit.train = train
    unit.offsets = pulses.peak_offset(output[train - 1], output[train], output[train + 1])
    unit.height = pulses.median(output[train]) if len(train) else 0.0
    unit.clarity = pulses.clarity_of(output, train) if len(train) else 0.0

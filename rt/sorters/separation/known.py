"""What a sorter needs to follow earlier units from its first sample."""

import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import IO, Any, Self

import numpy as np

from rt.dsp.jit import Floats, Indices
from rt.dsp.mains import MainsSetting
from rt.sorters.separation import pulses
from rt.sorters.separation.conditioner import RATE_HZ, ArrayConditioner
from rt.sorters.separation.electrodes import CHUNK, GOOD, Faults, find_faults, worst_faults
from rt.sorters.separation.residual import MARGIN, Residual
from rt.sorters.separation.roster import PulseSource
from rt.sorters.separation.second_look import prepare
from rt.sorters.separation.templates import SWEEP, ArrayTemplate, average_halves, best_lead
from rt.sorters.separation.whitening import Moments, moments, pool, row_span, tap_count
from rt.sorters.separation.work import complete
from rt.units.signal import Signal

FORMAT = 1
_SPAN_S = 30.0  # that is learnt from at a time
_MOST_SPANS = 4
_CHUNKS = 28  # of which the covariance is made


@dataclass(frozen=True, eq=False)
class KnownUnits:
    """Some units of an array under their numbers, and the signal that they fired amid.

    Attributes
    ----------
    intervals
        Each unit's usual one, in samples.
    background
        The moments of that signal.
    next_unit
        The first number that no earlier unit had, whether or not it is among these.
    """

    templates: dict[int, ArrayTemplate]
    intervals: dict[int, float]
    background: Moments
    faults: Faults
    next_unit: int

    def sources(self) -> list[PulseSource]:
        """Return a new source for each unit."""
        return [
            PulseSource(template, self.intervals[unit], 0, unit)
            for unit, template in sorted(self.templates.items())
        ]

    def save(self, file: IO[bytes], **more: float | str) -> None:
        """Write them as NumPy's .npz, with any `more` values."""
        templates = self.templates.values()
        arrays: dict[str, Any] = self.background._asdict() | more
        np.savez(
            file,
            format=FORMAT,
            units=np.array([*self.templates], np.intp),
            halves=np.array([one.halves for one in templates], np.float32),
            firings=[one.firings for one in templates],
            leads=[one.lead for one in templates],
            intervals=[self.intervals[unit] for unit in self.templates],
            faults=self.faults,
            next_unit=self.next_unit,
            **arrays,
        )

    @classmethod
    def of(cls, saved: Mapping[str, np.ndarray]) -> Self:
        """Take the arrays that `save` wrote."""
        units, width = saved["units"].tolist(), len(saved["faults"])
        halves = saved["halves"].astype(np.float32).reshape(len(units), 2, len(SWEEP), width)
        templates = map(ArrayTemplate, halves, saved["firings"].tolist(), saved["leads"].tolist())
        products = saved["products"].reshape(width, tap_count(width) * width)
        return cls(
            dict(zip(units, templates, strict=True)),
            dict(zip(units, saved["intervals"].tolist(), strict=True)),
            Moments(products, saved["entering"], saved["leaving"], int(saved["rows"])),
            saved["faults"].astype(np.int8),
            int(saved["next_unit"]),
        )


def read_known(file: IO[bytes], *more: str) -> tuple[KnownUnits, list[Any]]:
    """Return what `KnownUnits.save` wrote, and `more` values by name, or raise `ValueError`."""
    try:
        with np.load(file, allow_pickle=False) as stored:
            saved = dict(stored)
        if (newer := int(saved["format"])) <= FORMAT:
            return KnownUnits.of(saved), [saved[name].item() for name in more]
    except (ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile):
        raise ValueError("is no saved sorter, or it is damaged") from None
    raise ValueError(f"has format {newer}: upgrade muapscope")


def learn_units(
    signal: Signal, trains_s: Mapping[int, np.ndarray], mains_hz: MainsSetting, next_unit: int
) -> KnownUnits:
    """Learn units from their firings, however those were found. Each needs a dozen within 30 s."""
    templates: dict[int, ArrayTemplate] = {}
    intervals: dict[int, float] = {}
    background = None
    for _ in range(_MOST_SPANS):
        lacking = [times_s for unit, times_s in trains_s.items() if unit not in templates]
        if (busiest := _busiest(signal, lacking)) is None:
            break
        samples, start_s = busiest
        trains = {unit: _samples(t - start_s, len(samples)) for unit, t in trains_s.items()}
        trains = {unit: t for unit, t in trains.items() if len(t) >= pulses.FEWEST_FIRINGS}
        if trains.keys() <= templates.keys():
            break
        background = background or _background(samples, np.concatenate([*trains.values()]))
        if not (stretch := prepare(samples, 0, mains_hz)):
            break
        whitening = stretch.whitening
        residual = Residual(samples, whitening)
        complete(residual.peel([*trains.values()], stretch.mains_hz))
        for (unit, train), muap in zip(trains.items(), residual.muaps, strict=True):
            halves = average_halves(residual.signal, train, 0, whitening.used, (train, muap))
            template = ArrayTemplate(halves, len(train), 0)
            templates.setdefault(unit, template._replace(lead=best_lead(template, whitening)))
            intervals.setdefault(unit, pulses.usual_interval(train))
    background = background or no_background(signal.channels)
    return KnownUnits(
        templates, intervals, *background, max(next_unit, max(trains_s, default=0) + 1)
    )


def no_background(electrodes: int) -> tuple[Moments, Faults]:
    """Return the `background` and `faults` of a sorter that has heard nothing."""
    silence = np.zeros((MARGIN, electrodes), np.float32)
    return complete(moments(silence, tap_count(electrodes))), np.full(electrodes, GOOD, np.int8)


def _busiest(signal: Signal, trains_s: list[np.ndarray]) -> tuple[Floats, float] | None:
    """Return the conditioned span in which some trains fire most, and its time."""
    times_s = np.sort(np.concatenate([np.zeros(0), *trains_s]))
    times_s = times_s[(times_s >= signal.span_s[0]) & (times_s < signal.span_s[1])]
    if not len(times_s):
        return None
    counts = times_s.searchsorted(times_s + _SPAN_S - 1) - np.arange(len(times_s))
    since_s = max(times_s[counts.argmax()] - 0.5, signal.span_s[0])
    first, stop = (
        round((time_s - signal.origin_s) * signal.rate_hz)
        for time_s in (since_s, min(since_s + _SPAN_S, signal.span_s[1]))
    )
    samples = np.full((stop - first, signal.channels), np.nan, np.float32)
    for start, rows in signal.blocks(first, stop):
        samples[start - first :][: len(rows)] = rows
    frames = [samples[:0], *ArrayConditioner(signal.rate_hz, signal.channels).push(samples)]
    return np.concatenate(frames), signal.origin_s + first / signal.rate_hz


def _samples(times_s: np.ndarray, length: int) -> Indices:
    train = np.unique(np.rint(times_s * RATE_HZ).astype(np.intp))
    return train[(train >= MARGIN) & (train < length - MARGIN)]


def _background(samples: Floats, firings: Indices) -> tuple[Moments, Faults]:
    """Sum over the half seconds with most firings. Hum stays in, as it will for the filters."""
    counts, taps = np.bincount(firings // CHUNK), tap_count(samples.shape[1])
    chosen = np.sort(np.argsort(-counts, kind="stable")[:_CHUNKS])
    chunks = [samples[CHUNK * n :][: CHUNK + row_span(taps)] for n in chosen if counts[n]]
    sums = complete(pool([complete(moments(chunk, taps)) for chunk in chunks]))
    return sums, worst_faults([complete(find_faults(chunk)) for chunk in chunks])

"""The online sorter, as Python sees it: samples in, events out."""

import struct
from itertools import starmap
from typing import NamedTuple

import msgspec
import numpy as np

from rt.dsp import whitening
from rt.dsp.contacts import ContactResampler
from rt.dsp.jit import Floats
from rt.dsp.mixing import Matrix, Mixer
from rt.dsp.resample import Resampler
from rt.dsp.threads import one_thread
from rt.profiles import NEEDLE, Profile
from rt.sorters.templates.state import (
    CONTACTS,
    EVENT,
    FREE,
    NOBODY,
    NODES,
    SAMPLES_PER_MS,
    SEED_GROUPS,
    SEEDS,
    STATE,
    SUBSAMPLES,
    ms,
)
from rt.sorters.templates.stream import KEPT, advance, mirror

_BAND = 0.84  # of the sorter's Nyquist frequency; the rest would spoil sub-sample alignment
_NEEDLE_NODES, _NODES_PER_CONTACT = 40, 12
_VISITS_PER_S = 150
_CLASSES = 10  # where shapes blend into each other, more would only be a finer grid
_CHUNK = ms(100)  # so short that its events always fit
_ROW = struct.Struct("".join(EVENT[name].char for name in EVENT.names or ()))  # faster than NumPy


class SorterEvent(msgspec.Struct, frozen=True, gc=False):
    """A row of `state.EVENT`."""

    kind: int
    place: int
    decided: int
    serial: int
    other: int
    shift: int
    confidence: float
    whole_since: int


class SearchLimits(NamedTuple):
    """How long the sorter may wait, and how widely it may search."""

    patience_ms: float  # the quiet that ends a segment
    longest_ms: float  # a segment is cut after this long anyway
    beam_width: int
    whitening_ms: float  # how far back the background's spectrum is averaged
    unheard_ms: float = 3.0  # spikes this close to a cut wait for the next segment
    reach_ms: float = 1.2  # how far around a spike a node is tried
    tried: int = 7  # proposals appraised per hypothesis
    tolerated: float = 0.15  # a firing may leave this share of its power, beyond noise and jiggle


LIVE = SearchLimits(patience_ms=2.2, longest_ms=11, beam_width=3, whitening_ms=3000)
# Several contacts are seldom all quiet, so it is the cut that sets their delay.
LIVE_WIRES = LIVE._replace(longest_ms=7.5, unheard_ms=2.6, reach_ms=0.5, tried=4, tolerated=0.3)


def sorting_rate_hz(profile: Profile) -> float:
    """Return the rate at which the sorter's windows fit a profile's MUAPs."""
    return 1000 * SAMPLES_PER_MS * NEEDLE.spike_ms / profile.spike_ms


def places_per_s(profile: Profile) -> float:
    """Return how many places, the sorter's finest steps of time, make a second."""
    return sorting_rate_hz(profile) * SUBSAMPLES


def sorting_resampler(profile: Profile, contacts: int = 1) -> Resampler | ContactResampler:
    """Return what takes the wide-band signal to the sorter's rate, with little delay."""
    rates_hz = profile.rate_hz, sorting_rate_hz(profile)
    each = [Resampler(*rates_hz, reach=6, band=_BAND) for _ in range(contacts)]
    return each[0] if contacts == 1 else ContactResampler(each)


class OnlineSorter:
    """Sorts a signal at `sorting_rate_hz`. It knows units only as nodes, by their serials.

    The samples of several contacts have a row for each instant.
    """

    def __init__(
        self,
        profile: Profile,
        source_hz: float,
        limits: SearchLimits | None = None,
        contacts: int = 1,
    ) -> None:
        if not 1 <= contacts <= CONTACTS:
            raise ValueError(f"contacts must be 1 to {CONTACTS}, not {contacts}")
        limits = limits or (LIVE if contacts == 1 else LIVE_WIRES)
        self.rate_hz = sorting_rate_hz(profile)
        self.places_per_s = places_per_s(profile)
        self._states = np.zeros(contacts, STATE)
        self.state = state = self._states[0]
        self._events = state["events"].view(np.uint8).data
        state["second"] = round(self.rate_hz)
        state["evidence"] = min(min(source_hz, profile.rate_hz) / (_BAND * self.rate_hz), 1)
        state["patience"], state["longest"] = ms(limits.patience_ms), ms(limits.longest_ms)
        state["any_class"] = not profile.isolates_units
        state["beam_width"], state["direction"] = limits.beam_width, 1
        state["contacts"], state["pace"] = contacts, 1
        room = min(_NEEDLE_NODES + _NODES_PER_CONTACT * (contacts - 1), NODES)
        state["room"] = room if profile.isolates_units else _CLASSES
        state["seed_room"] = min(contacts, SEED_GROUPS) * SEEDS
        self._states["whitener"]["memory"] = ms(limits.whitening_ms) / whitening.FRAME
        self._states["whitener"]["taps"][:, 0] = 1
        state["unheard"], state["reach"] = ms(limits.unheard_ms), ms(limits.reach_ms)
        state["tried"], state["tolerated"] = limits.tried, limits.tolerated
        state["visits_per_s"] = _VISITS_PER_S * min((8 / contacts) ** 0.5, 1)  # each costs more
        self._mixer = Mixer(contacts) if contacts > 1 else None
        state["trace"]["origin"] = -KEPT
        state["segmenter"]["start"] = NOBODY

    def push(self, samples: Floats, *, ends: bool = False) -> list[SorterEvent]:
        """Sort samples. If the signal `ends` with them, decide what is still open."""
        if self._mixer is None or self.state["second_look"]:
            return self._sort(samples, ends)
        events = []
        for piece in self._mixer.pieces(samples):
            events += self._sort(piece, False)
            if self._mixer.is_due:
                with one_thread():
                    self._remix(self._mixer.adapt(self.taps))
        return events + self._sort(samples[:0], True) if ends else events

    @property
    def taps(self) -> np.ndarray:
        """Those of the whitening filter as it is now, the latest sample's first."""
        return np.convolve(self.state["whitener"]["taps"], [1, -whitening.EMPHASIS])

    def mix_all(self, samples: Floats) -> Floats:
        """Whiten a whole stretch across its contacts. The second look pushes only such samples."""
        if self._mixer is None:
            return samples
        with one_thread():
            self._remix(self._mixer.adapt_to_all(samples, self.taps))
        return self._mixer.mix(samples)

    def _sort(self, samples: Floats, ends: bool) -> list[SorterEvent]:
        if len(samples) > _CHUNK:
            starts = range(0, len(samples), _CHUNK)
            chunks = ((samples[n : n + _CHUNK], ends and n == starts[-1]) for n in starts)
            return [event for chunk in chunks for event in self._sort(*chunk)]
        count = advance(self._states, samples.ravel(), ends)
        rows = self._events[: count * _ROW.size]
        return [*starmap(SorterEvent, _ROW.iter_unpack(rows))] if count else []

    def _remix(self, change: Matrix | None) -> None:
        """Bring every waveform that is remembered into the new mixture of contacts."""
        if change is None:
            return
        states, weights = self._states, change.astype(np.float32)
        nodes, seeds, whitener = states["nodes"], states["seeds"], states["whitener"]
        held = [states["history"], states["trace"]["residual"]]
        held += whitener["recent"], whitener["previous"], seeds["mean"], seeds["sweeps"]
        for slot in np.flatnonzero(nodes["role"][0] != FREE):
            held += nodes["template"]["shape"][:, slot, 0], nodes["sweeps"][:, slot]
            held.append(nodes["slope"][:, slot])
        for values in held:
            values[:] = (weights @ values.reshape(len(weights), -1)).reshape(values.shape)
        self.state["is_stale"] = True

    def leap(self, count: int) -> None:
        """Lengthen a gap that has already emptied the trace."""
        for counter in ("origin", "now", "whole_since"):
            self.state["trace"][counter] += count

    def mirror(self) -> None:
        """Prepare the map for a signal that runs the other way in time."""
        mirror(self._states)

    def forget(self) -> None:
        """Empty the map."""
        self.state["nodes"]["role"], self.state["pace"] = FREE, 1
        self.state["seeds"]["wins"] = 0
        self._states["movement"] = 0
        self.state["revisited"] = self.state["doubted"]
        self.state["explained_power"] = self.state["crowded_s"] = self.state["too_dense"] = 0

    @property
    def explained(self) -> float:
        """The share of the power above the noise that confirmed nodes account for."""
        return float(self.state["explained_share"])

    @property
    def too_dense(self) -> bool:
        """Whether the signal is an interference pattern."""
        return bool(self.state["too_dense"])

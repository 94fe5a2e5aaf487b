"""Whether two nodes are one unit: as two versions of its shape, or as two parts of it."""

import math

import numpy as np

from rt.dsp.jit import Record, kernel
from rt.dsp.vectors import dot, sort
from rt.sorting.rhythm import firing, remembered
from rt.sorting.state import CORE, CORE_HALF, PHASES, WIDTH, ms
from rt.sorting.templates import best_place, overlap, pad

_LAG = ms(3.2)
_EVEN_DISTANCE = 0.08  # at this relative distance, shape speaks neither for nor against
_SHAPE_WEIGHT = 4.0
_FARTHEST = 1.0
_SLIP = 0.1  # how often one unit's own firings seem to crowd each other
_CLEARANCE = 0.6  # of a node's shorter intervals
_SATELLITE_REACH_S = 0.03
_SATELLITE_JITTER = ms(1.0) * PHASES
_RECENT = 24


@kernel
def compare(state: Record, major: Record, minor: Record) -> tuple[float, int]:
    """Return the evidence, in nats, that two nodes share one train, and minor's lead in places.

    It comes from how alike their shapes are, and from how their firings interleave.
    """
    if not major.template.energy / 5 < minor.template.energy < major.template.energy * 5:
        return -np.inf, 0
    turns = (_takes_turns(major, minor) + _takes_turns(minor, major)) / 2
    if turns < -12:
        return -np.inf, 0
    padded = state.spare
    pad(minor.template.shape[0], padded)
    place = best_place(padded, major.template, WIDTH, _LAG, state.search.correlation)
    facing = padded[place // PHASES - CORE_HALF :]
    one, other = major.template.core_energy[CORE], dot(facing, facing, CORE)
    noise = CORE * state.segmenter.noise * (1 / min(major.wins, 30) + 1 / min(minor.wins, 30))
    distance = (one + other - 2 * overlap(padded, major.template, place) - noise) / max(one, other)
    if distance > _FARTHEST:
        return -np.inf, 0
    likeness = _SHAPE_WEIGHT * math.log(_EVEN_DISTANCE / max(distance, 0.01))
    return likeness + turns, place - WIDTH * PHASES


@kernel
def _takes_turns(node: Record, guest: Record) -> float:
    """Return the evidence that a guest fires only where a node has left a beat out."""
    clearance = _CLEARANCE * min(node.short_interval, guest.short_interval)
    oldest, newest = firing(guest, min(remembered(guest), _RECENT) - 1), firing(guest, 0)
    crowded, clear, back, covered, span = 0, 0, 0, 0.0, 0.0
    for own in range(remembered(node) - 1):
        later, earlier = firing(node, own), firing(node, own + 1)
        if later < oldest:
            break
        if earlier > newest or later - earlier > 2 * node.second:
            continue
        span += later - earlier
        covered += min(later - earlier, 2 * clearance)
        while back < remembered(guest) and firing(guest, back) > earlier:
            place = firing(guest, back)
            if place <= later:
                near = min(later - place, place - earlier) < clearance
                crowded, clear = crowded + near, clear + (not near)
            back += 1
    if not span:
        return 0.0
    chance = min(max(covered / span, _SLIP), 0.95)
    return crowded * math.log(_SLIP / chance) + clear * math.log((1 - _SLIP) / (1 - chance))


@kernel
def count_locked(host: Record, guest: Record, lags: np.ndarray) -> tuple[int, int]:
    """Return how many of a guest's recent firings keep one distance from a host's, of how many."""
    reach, count, tried, own = _SATELLITE_REACH_S * host.second, 0, 0, 0
    for back in range(min(remembered(guest), _RECENT)):
        place = firing(guest, back)
        if place < firing(host, remembered(host) - 1) - reach:
            break
        tried += 1
        while own < remembered(host) and firing(host, own) > place + reach:
            own += 1
        for near in range(own, min(own + 3, remembered(host))):
            if abs(place - firing(host, near)) <= reach:
                lags[count] = place - firing(host, near)
                count += 1
    if 4 * count < tried:
        return 0, tried
    sort(lags, count)
    most = low = 0
    for high in range(count):
        while lags[high] - lags[low] > _SATELLITE_JITTER:
            low += 1
        most = max(most, high - low + 1)
    return most, tried

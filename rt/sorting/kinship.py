"""Whether two nodes are one unit: as two versions of its shape, or as two parts of it."""

import math

from rt.dsp.jit import Floats, Record, kernel
from rt.sorting.rhythm import firing, remembered
from rt.sorting.state import CORE, HALF, PHASES, WIDTH, ms
from rt.sorting.templates import best_place, copy, sort

_LAG = ms(2.0)
_EVEN_DISTANCE = 0.08  # at this relative distance, shape speaks neither for nor against
_SHAPE_WEIGHT = 4.0
_FARTHEST = 0.7
_SLIP = 0.1  # how often one unit's own firings seem to crowd each other
_USUAL_CLEARANCE_S = 0.04
_SATELLITE_REACH_S = 0.03
_SATELLITE_JITTER = ms(1.0) * PHASES
_RECENT = 24


@kernel
def shape_distance(state: Record, major: Record, minor: Record) -> tuple[float, int]:
    """Return the relative distance of two templates, and the place of major's spike in minor."""
    one, other = major.template.energy, minor.template.energy
    if not one / 4 < other < one * 4:
        return 1.0, 0
    state.spare[:] = 0
    copy(state.spare[HALF:], minor.template.shape[0], WIDTH)
    place, overlap = best_place(state.spare, major.template, WIDTH * PHASES, _LAG * PHASES)
    one, other = major.template.core_energy[CORE], minor.template.core_energy[CORE]
    noise = CORE * state.segmenter.noise * (1 / min(major.wins, 30) + 1 / min(minor.wins, 30))
    return max((one + other - 2 * overlap - noise) / max(one, other), 0.01), place - WIDTH * PHASES


@kernel
def are_versions(major: Record, minor: Record, distance: float) -> bool:
    """Whether two nodes share one train, by their shapes and by how their firings interleave."""
    if distance > _FARTHEST:
        return False
    evidence = _SHAPE_WEIGHT * math.log(_EVEN_DISTANCE / distance)
    return evidence + (_avoidance(major, minor) + _avoidance(minor, major)) / 2 > 0


@kernel
def _avoidance(node: Record, guest: Record) -> float:
    """Return the evidence, in nats, that a guest fires only where a node has left a beat out."""
    clearance = 0.5 * node.period if node.regularity > 0.5 else _USUAL_CLEARANCE_S * node.second
    if guest.regularity > 0.5:
        clearance = min(clearance, 0.5 * guest.period)
    crowded = clear = back = 0
    covered = span = 0.0
    for own in range(min(remembered(node) - 1, 2 * _RECENT)):
        later, earlier = firing(node, own), firing(node, own + 1)
        if later < firing(guest, min(remembered(guest), _RECENT) - 1):
            break
        if earlier > firing(guest, 0) or later - earlier > 2 * node.second:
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
def locked_share(host: Record, guest: Record, lags: Floats) -> float:
    """Return the share of a guest's recent firings that keep one distance from a host's."""
    reach = _SATELLITE_REACH_S * host.second
    count = tried = own = 0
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
    if count < 4 or 2 * count < tried:
        return 0.0
    sort(lags, count)
    most = low = 0
    for high in range(count):
        while lags[high] - lags[low] > _SATELLITE_JITTER:
            low += 1
        most = max(most, high - low + 1)
    return most / tried if most >= 4 else 0.0

"""Finds two units hiding in one node."""

import math

import numpy as np

from rt.dsp.jit import Record, kernel
from rt.sorting.nodes import found_node
from rt.sorting.rhythm import estimate_rhythm, note_firing
from rt.sorting.state import CORE, MARGIN, NOBODY, SWEEPS, WIDTH
from rt.sorting.templates import add, copy, refresh

_FEWEST_SWEEPS = 10.0
_CROWDED = 0.12
_SPLIT_GAIN = 0.15
_TRIES = 6.0


@kernel
def split_if_two(state: Record, node: Record) -> None:
    """Split a node that fires too often for one unit, if its discharges have two shapes."""
    count = min(node.swept, SWEEPS)
    if count < _FEWEST_SWEEPS or node.swept - node.examined < 5:
        return
    node.examined = node.swept
    sides, best_sides = state.numbers[1], state.numbers[2]
    sides[:] = 0
    clearance = _clearance(node, count)
    crowded = _count_crowded(node, count, sides, clearance)
    if crowded < max(3, _CROWDED * count):
        return
    best, tried = 0.0, 0
    for back in range(count - 1):  # two firings that crowd each other belong to different units
        one, other = (node.swept - 1 - back) % SWEEPS, (node.swept - 2 - back) % SWEEPS
        if node.sweep_places[one] - node.sweep_places[other] < clearance and tried < _TRIES:
            tried += 1
            gain = _two_means(state, node, count, one, other, sides)
            relief = 1 - _count_crowded(node, count, sides, clearance) / crowded
            if relief >= 0.6 and gain > _SPLIT_GAIN and gain * relief > best:
                best = gain * relief
                copy(best_sides, sides, count)
    if best:
        _divide(state, node, count, best_sides)


@kernel
def _clearance(node: Record, count: int) -> float:
    return 0.045 * node.second


@kernel
def _count_crowded(node: Record, count: int, sides: np.ndarray, clearance: float) -> int:
    crowded = 0
    for one in range(count):
        for other in range(one):
            near = abs(node.sweep_places[one] - node.sweep_places[other]) < clearance
            crowded += near and sides[one] == sides[other]
    return crowded


@kernel
def _distance(sweep: np.ndarray, centre: np.ndarray) -> float:
    total = np.float32(0)
    for index in range(MARGIN, MARGIN + CORE):
        total += (sweep[index] - centre[index]) ** 2
    return total + 1e-30


@kernel
def _centre(
    node: Record, count: int, sides: np.ndarray, side: int, centre: np.ndarray, scratch: np.ndarray
) -> None:
    """Move a centre to the mean of one side's sweeps, in which the far ones count less."""
    typical, members = 0.0, 0
    for index in range(count):
        if sides[index] == side:
            typical, members = (
                typical + math.log(_distance(node.sweeps[index], node.template.shape[0])),
                members + 1,
            )
    typical, total = math.exp(typical / max(members, 1)), 0.0
    scratch[:WIDTH] = 0
    for index in range(count):
        if sides[index] == side:
            weight = 1 / max(_distance(node.sweeps[index], centre), typical)
            add(scratch, node.sweeps[index], weight, WIDTH)
            total += weight
    if total:
        for index in range(WIDTH):
            centre[index] = scratch[index] / total


@kernel
def _two_means(
    state: Record, node: Record, count: int, one: int, other: int, sides: np.ndarray
) -> float:
    """Sort the sweeps into two sides. Return the mean logarithm of how much nearer they get."""
    first, second = state.near[:WIDTH], state.near[WIDTH:]
    copy(first, node.sweeps[one], WIDTH)
    copy(second, node.sweeps[other], WIDTH)
    for _ in range(4):
        for index in range(count):
            sides[index] = _distance(node.sweeps[index], second) < _distance(
                node.sweeps[index], first
            )
        _centre(node, count, sides, 0, first, state.spare)
        _centre(node, count, sides, 1, second, state.spare)
    seconds, gain = 0, 0.0
    for index in range(count):
        seconds += sides[index] == 1
        own = _distance(node.sweeps[index], second if sides[index] else first)
        gain += math.log(_distance(node.sweeps[index], node.template.shape[0]) / own)
    if min(seconds, count - seconds) < 4:
        return 0.0
    return (gain - 2) / count


@kernel
def _divide(state: Record, node: Record, count: int, sides: np.ndarray) -> None:
    """Give one side to a new node. The old one keeps the side of its oldest sweeps."""
    oldest = node.swept - count
    early = 0.0
    for index in range(count // 2):
        early += sides[(oldest + index) % SWEEPS]
    keeps = 1 if 2 * early > count // 2 else 0
    kept, parted = state.near[:WIDTH], state.near[WIDTH:]
    for side, centre in ((keeps, kept), (1 - keeps, parted)):
        copy(centre, node.template.shape[0], WIDTH)
        for _ in range(3):
            _centre(node, count, sides, side, centre, state.spare)
    born, node.born = node.born, state.trace.heard  # too young to be pushed off the map
    slot = found_node(state, parted, 0, node.jiggle / 2)
    node.born = born
    if slot == NOBODY:
        return
    copy(node.template.shape[0], kept, WIDTH)
    refresh(node.template, state.spare)
    node.jiggle /= 2
    node.fired = node.wins = node.swept = node.examined = node.guides = 0
    for index in range(oldest, oldest + count):
        owner = node if sides[index % SWEEPS] == keeps else state.nodes[slot]
        note_firing(owner, node.sweep_places[index % SWEEPS])
        owner.wins += 1
    estimate_rhythm(node, state.trace.whole_since, state.numbers[0])
    estimate_rhythm(state.nodes[slot], state.trace.whole_since, state.numbers[0])

"""Ten times a second, nodes are confirmed, merged, linked to a host, or let go."""

import math

from rt.dsp.jit import Record, kernel
from rt.sorting.events import emit
from rt.sorting.kinship import are_versions, locked_share, shape_distance
from rt.sorting.nodes import release, silence_s
from rt.sorting.rhythm import REFRACTORY, estimate_rhythm, firing, note_firing, remembered
from rt.sorting.splitting import split_if_two
from rt.sorting.state import (
    CONFIRMATION,
    CONFIRMED,
    FREE,
    HALF,
    MERGER,
    NODES,
    PHASES,
    RECALL,
    SATELLITE,
    TENTATIVE,
    WIDTH,
)
from rt.sorting.templates import copy, cut, refresh, sort

_LOCKED = 0.6
_RECALLED = 8
_FEWEST_FIRINGS = 5.0
_CONFIRM_SNR = 5.0
_CONFIRM_REG = 3.0
_CONFIRM_AT = 7.5


@kernel
def review(state: Record) -> None:
    for slot in range(NODES):
        node = state.nodes[slot]
        if node.role == FREE:
            continue
        if node.fired > node.reviewed:
            estimate_rhythm(node, state.trace.whole_since, state.numbers[0])
            if not state.frozen:
                _find_kin(state, slot)
            if not state.frozen and node.role != FREE:
                split_if_two(state, node)
            if node.role == TENTATIVE and _has_proved_itself(state, node):
                _confirm(state, node)
            node.reviewed = node.fired
        elif not state.frozen and _has_died(state, node):
            release(state, slot)


@kernel
def _has_died(state: Record, node: Record) -> bool:
    silence = silence_s(state, node)
    if node.role == CONFIRMED:
        return silence > 60 or (not state.hindsight and _needle_has_left(state, node))
    return silence > min(1 + 0.1 * node.fired, 5)


@kernel
def _needle_has_left(state: Record, node: Record) -> bool:
    """Whether a unit fell silent with most of its fellows, and strangers have taken their place."""
    if silence_s(state, node) < 1.5:
        return False
    fellows = stayed = strangers = 0
    for other in state.nodes:
        if other.role != CONFIRMED:
            continue
        active = silence_s(state, other) < 0.5
        if other.born < node.heard_at - state.second:
            fellows += other.heard_at > node.heard_at - 2 * state.second
            stayed += active
        else:
            strangers += active and state.trace.heard - other.confirmed_at > state.second // 2
    return strangers >= min(max(fellows, 1), 2) and strangers > stayed and 2 * stayed <= fellows


@kernel
def _has_proved_itself(state: Record, node: Record) -> bool:
    if node.fired < _FEWEST_FIRINGS:
        return False
    size = math.log(node.template.energy / state.segmenter.noise)
    return (
        size > _CONFIRM_SNR
        and size + _CONFIRM_REG * (node.regularity - node.violations) > _CONFIRM_AT
    )


@kernel
def _confirm(state: Record, node: Record) -> None:
    node.role, node.confirmed_at = CONFIRMED, state.trace.heard
    emit(state, CONFIRMATION, node.serial)
    for back in range(min(remembered(node), _RECALLED) - 1, -1, -1):
        event = emit(state, RECALL, node.serial)
        event.place, event.confidence = firing(node, back), node.confidence
        if event.place < event.whole_since * PHASES:  # there may be any number of gaps before
            event.whole_since = -event.place


@kernel
def _find_kin(state: Record, slot: int) -> None:
    node, lags = state.nodes[slot], state.numbers[0]
    if node.role == SATELLITE:
        if locked_share(state.nodes[node.host], node, lags) < _LOCKED / 2:
            node.role = TENTATIVE
    for index in range(NODES):
        other = state.nodes[index]
        if index == slot or other.role == FREE:
            continue
        major, minor = (slot, index) if _outranks(node, other) else (index, slot)
        distance, shift = shape_distance(state, state.nodes[major], state.nodes[minor])
        if are_versions(state.nodes[major], state.nodes[minor], distance):
            _merge(state, major, minor, shift)
            return
        if (
            node.role != SATELLITE
            and other.role != SATELLITE
            and locked_share(other, node, lags) >= _LOCKED
        ):
            mutual = locked_share(node, other, lags) >= _LOCKED
            leads = (
                node.template.energy > other.template.energy
                if node.role == other.role
                else node.role == CONFIRMED
            )
            if mutual and leads:
                _link(state, slot, index)
            else:
                _link(state, index, slot)


@kernel
def _outranks(node: Record, other: Record) -> bool:
    if node.role == CONFIRMED and other.role == CONFIRMED:
        return node.confirmed_at < other.confirmed_at
    if node.role == CONFIRMED or other.role == CONFIRMED:
        return node.role == CONFIRMED
    return node.fired > other.fired


@kernel
def _link(state: Record, host: int, slot: int) -> None:
    release(state, slot)
    node = state.nodes[slot]
    node.role, node.host = SATELLITE, host


@kernel
def _merge(state: Record, major_slot: int, minor_slot: int, shift: int) -> None:
    """Fold one node into another, whose main spike lies `shift` places after its own."""
    major, minor = state.nodes[major_slot], state.nodes[minor_slot]
    places, count = state.numbers[0], 0
    for back in range(remembered(major)):
        places[count], count = firing(major, remembered(major) - 1 - back), count + 1
    for back in range(remembered(minor)):
        places[count], count = firing(minor, remembered(minor) - 1 - back) + shift, count + 1
    sort(places, count)
    recent = places[max(count - 16, 0)]
    share = 0.0
    for back in range(remembered(minor)):
        share += (firing(minor, back) + shift >= recent) / min(count, 16)
    state.spare[:] = 0
    copy(state.spare[HALF:], minor.template.shape[0], WIDTH)
    cut(state.spare, WIDTH * PHASES + shift, state.sweep)
    shape = major.template.shape[0]
    for index in range(WIDTH):
        shape[index] += min(share, 1.0) * (state.sweep[index] - shape[index])
    refresh(major.template, state.spare)
    major.fired += minor.fired - count
    for index in range(count):
        if not index or places[index] - places[index - 1] > REFRACTORY:
            note_firing(major, int(places[index]))
        else:
            note_firing(major, int(places[index - 1]))
    major.wins, major.guides = major.wins + minor.wins, 0
    major.heard_at = max(major.heard_at, minor.heard_at)
    estimate_rhythm(major, state.trace.whole_since, places)
    event = emit(state, MERGER, minor.serial)
    event.other, event.shift = major.serial, shift
    minor.role = TENTATIVE  # it goes on in the other, and does not retire
    release(state, minor_slot)

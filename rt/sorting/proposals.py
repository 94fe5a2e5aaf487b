"""A quick ranking of the firings that could explain more of a segment."""

import numpy as np

from rt.dsp.jit import Floats, Record, kernel
from rt.sorting.state import CORE, CORE_HALF, FREE, MARGIN, NODES, PHASES
from rt.sorting.templates import climb

_TOO_LARGE = 2.5  # a template with this many times the energy that is left cannot be in it
_LEAST_SHARE = 0.05
_UNROLL = 8


@kernel
def propose(state: Record, hypothesis: Record, first: int, last: int) -> None:
    """List each node's best place between two samples, best first.

    Nodes rank by the share of the energy around that place which they would remove.
    """
    search, residual, count = state.search, hypothesis.residual, last - first + 1
    energy, near = search.running_energy, residual[first - CORE_HALF :]
    for index in range(count + CORE):
        energy[index + 1] = energy[index] + near[index] ** 2
    most = np.float32(0)
    for lag in range(count):
        local = energy[lag + CORE] - energy[lag]
        most = max(most, local)
        search.local_weight[lag] = 1 / (local + search.noise)
    search.proposed = 0
    for index in range(NODES):
        template = state.nodes[index].template
        heard = template.core_energy[min(search.length - last + CORE_HALF, CORE)]
        if state.nodes[index].role == FREE or heard > _TOO_LARGE * most:
            continue
        search.work += count
        place, score = _best_lag(search, template, near, first, count)
        if score > _LEAST_SHARE:
            place = climb(residual, template, place, search.first * PHASES, search.last * PHASES)
            _rank(search, index, place, score)


@kernel
def _best_lag(
    search: Record, template: Record, near: Floats, first: int, count: int
) -> tuple[int, float]:
    whole, halves = search.correlation[0], search.correlation[1]
    _correlate(near, template.shape[0][MARGIN:], whole, count)
    _correlate(near, template.shape[PHASES // 2][MARGIN:], halves, count)
    best, score = 0, np.float32(0)
    for lag in range(count):
        heard = template.core_energy[np.uint64(min(search.length - first - lag + CORE_HALF, CORE))]
        share = (2 * max(whole[lag], halves[lag]) - heard) * search.local_weight[lag]
        if share > score:
            best, score = lag, share
    between = halves[best] > whole[best] and best < count - 1
    return (first + best) * PHASES + between * (PHASES // 2), score


@kernel
def _correlate(signal: Floats, core: Floats, out: Floats, count: int) -> None:
    lags = (count + 7) // 8 * 8
    out[:lags] = 0
    for start in range(0, CORE, _UNROLL):
        taps, near = core[start:], signal[start:]
        for lag in range(lags):
            total = out[lag]
            for tap in range(_UNROLL):
                total += taps[tap] * near[lag + tap]
            out[lag] = total


@kernel
def _rank(search: Record, node: int, place: int, score: float) -> None:
    hole = search.proposed
    search.proposed += 1
    while hole and search.proposal_scores[hole - 1] < score:
        search.proposal_nodes[hole] = search.proposal_nodes[hole - 1]
        search.proposal_places[hole] = search.proposal_places[hole - 1]
        search.proposal_scores[hole] = search.proposal_scores[hole - 1]
        hole -= 1
    search.proposal_nodes[hole], search.proposal_places[hole] = node, place
    search.proposal_scores[hole] = score

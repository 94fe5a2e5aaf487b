"""A quick ranking of the firings that could explain more of a segment."""

import numpy as np

from rt.dsp.jit import Record, kernel
from rt.sorting.state import CORE, CORE_HALF, FREE, NODES, PHASES
from rt.sorting.templates import overlaps

_TOO_LARGE = 2.5  # a template with this many times the energy that is left cannot be in it
_LEAST_SHARE = 0.05


@kernel
def propose(state: Record, hypothesis: Record, first: int, last: int) -> None:
    """List each node's best place between two samples, best first.

    Nodes rank by the share of the energy around that place which they would remove.
    """
    search, count = state.search, last - first + 1
    energy, near = search.running_energy, hypothesis.residual[first - CORE_HALF :]
    for index in range(count + CORE):
        energy[index + 1] = energy[index] + near[index] ** 2
    most = np.float32(0)
    for lag in range(count):
        local = max(energy[lag + CORE] - energy[lag], search.noise)
        most = max(most, local)
        search.local_weight[lag] = 1 / local
    search.proposed = 0
    for index in range(NODES):
        template = state.nodes[index].template
        if state.nodes[index].role == FREE:
            continue
        if template.core_energy[min(search.length - last + CORE_HALF, CORE)] > _TOO_LARGE * most:
            continue
        overlaps(hypothesis.residual, template, first, count, search.correlation)
        place, share = _best_lag(search, template, first, count)
        if share > np.float32(_LEAST_SHARE):
            _rank(search, index, place, share)


@kernel
def _best_lag(search: Record, template: Record, first: int, count: int) -> tuple[int, float]:
    whole, halves, shares = search.correlation[0], search.correlation[1], search.scaled
    heard = template.core_energy[CORE]
    for lag in range(count):
        shares[lag] = (np.float32(2) * max(whole[lag], halves[lag]) - heard) * search.local_weight[
            lag
        ]
    for lag in range(
        max(search.length - first - CORE_HALF + 1, 0), count
    ):  # its end is yet to come
        unheard = heard - template.core_energy[search.length - first - lag + CORE_HALF]
        shares[lag] += unheard * search.local_weight[lag]
    best, score = 0, np.float32(_LEAST_SHARE)
    for lag in range(count):
        if shares[lag] > score:
            best, score = lag, shares[lag]
    between = halves[best] > whole[best] and best < count - 1
    return (first + best) * PHASES + between * (PHASES // 2), float(score)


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

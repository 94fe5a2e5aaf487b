"""One plain finding about a muscle's MUAPs. See docs/how-to/norms.md."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from rt.measures.reference import Limits
from rt.measures.summary import spread
from rt.results import MuapParameters

Finding = Literal["within", "small", "large", "mixed", "complex", "too_few", ""]

FEWEST_MUAPS = 10
REACH_SD = 2.0
TURNS_REACH_SD = 2.5  # a second chance to stand out must not flag more healthy muscles
SITE_EFFECT = 2.0  # the MUAPs of one site are alike, so that 20 tell no more than 10 apart would
# The SD of three or four people is a poor guess. These are Student's t over that for five.
_WIDENING = {3: 1.55, 4: 1.15}


class Basis(NamedTuple):
    """One parameter that a finding rests on."""

    parameter: str
    sides: frozenset[int]  # -1 for small, 1 for large
    mean: float | None
    expected: tuple[float, float] | None  # of the mean. None if only single MUAPs have limits


def judge_muaps(
    muaps: Sequence[MuapParameters], limits: Mapping[str, Limits]
) -> tuple[Finding, list[Basis]]:
    """Judge the MUAPs that count by their size index, or else by duration and amplitude.

    If they are of ordinary size, their turns are judged. The finding is empty if the limits cover
    no size.
    """
    covered = [name for name, own in limits.items() if _has_mean(own) or _has_range(own)]
    wanted = ["size_index"] if "size_index" in covered else ["duration_ms", "amplitude"]
    if not (names := [name for name in wanted if name in covered]):
        return "", []
    if len(muaps) < FEWEST_MUAPS:
        return "too_few", []
    bases = [_basis(name, [getattr(muap, name) for muap in muaps], limits[name]) for name in names]
    sides = {side for basis in bases for side in basis.sides}
    if len(sides) == 1:
        return "small" if -1 in sides else "large", bases
    if not sides and _has_mean(own := limits.get("turns", Limits())):
        turns = _basis("turns", [muap.turns for muap in muaps], own, TURNS_REACH_SD)
        if turns.mean and turns.expected and turns.mean > turns.expected[1]:
            return "complex", [*bases, turns]
    return "mixed" if sides else "within", bases


def _basis(
    name: str, values: list[float | None], limits: Limits, reach_sd: float = REACH_SD
) -> Basis:
    found = spread(values, limits)
    tails = frozenset([-1] * found.marked_below + [1] * found.marked_above)
    if limits.mean is None or not limits.sd or found.mean is None or found.sd is None:
        return Basis(name, tails, found.mean, None)
    # Healthy people differ, their mean is known from few, and this muscle's from few MUAPs.
    variance = limits.sd**2 * (1 + 1 / (limits.subjects or math.inf))
    variance += found.sd**2 * SITE_EFFECT / len(values)
    reach = reach_sd * _WIDENING.get(limits.subjects or 0, 1) * math.sqrt(variance)
    expected = Limits(low=limits.mean - reach, high=limits.mean + reach)
    # Small and large MUAPs can cancel in the mean.
    sides = frozenset({expected.side(found.mean)} - {0} or (tails if len(tails) == 2 else ()))
    return Basis(name, sides, found.mean, (limits.mean - reach, limits.mean + reach))


def _has_mean(limits: Limits) -> bool:
    return limits.mean is not None and bool(limits.sd)


def _has_range(limits: Limits) -> bool:
    return limits.low is not None or limits.high is not None

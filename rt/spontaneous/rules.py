"""Names a train from its shape, polarity, rate and rhythm."""

from typing import NamedTuple

from rt.spontaneous.discharge import Kind
from rt.spontaneous.shape import TrainShape
from rt.spontaneous.timing import TrainTiming

DENERVATION = ("fibrillation", "positive_wave")
CLOCKWORK = 0.025  # the change between intervals. Voluntary units have 3.3 % or more
STRICT_CLOCKWORK = 0.012  # asked of a shape that could be a motor unit's
LEAST_UV = 70.0  # of what keeps no beat: distant units are smaller
LEAST_LONE_UV = 100.0
SPIKE_UV = (90.0, 500.0)  # of an irregular fibre
LARGEST_FIBRILLATION_UV = 1200.0  # unless its beat is very strict
MYOTONIC_UV = (30.0, 3000.0)
IRREGULAR_CHANGE = 0.35
BRIEF_MS = 6.0  # a single fibre's potential
CLEAR = 5.0  # a shape is judged once its amplitude is this many times its noise
SLOWEST_VOLUNTARY_HZ, FASTEST_VOLUNTARY_HZ = 3.0, 55.0
FASTEST_FIBRILLATION_HZ = 35.0
NEUROMYOTONIC_HZ = 140.0
LONGEST_BURST = 12  # potentials: more make a run
MYOKYMIC_HZ = 22.0  # a slower burst could be a twitch of the will


class Company(NamedTuple):
    """What else goes on around a train that keeps no beat."""

    at_rest: bool  # few other potentials are a third of its size
    close_share: float  # of its intervals, those under 40 ms, which one motor unit seldom has
    close_unlike: float  # how much the potentials of those pairs differ, as `ALIKE` counts it


def name_steady(shape: TrainShape, timing: TrainTiming) -> Kind | None:
    """Name a train that keeps a beat. Polarity plays no part, so a wrong one does no harm."""
    if timing.found < 0.5:
        return None
    is_pair = shape.spikes > 1 and shape.turns > 3 and timing.rate_hz > 10
    is_group = is_pair or (shape.turns >= 5 and shape.turns_ms >= 4)
    is_group &= shape.amplitude > 4 * shape.background
    is_fibre = not is_group and (shape.is_wave or _is_brief(shape, timing))
    if run := _name_run(shape, timing, is_group=is_group, is_fibre=is_fibre):
        return run
    if is_group and timing.change < STRICT_CLOCKWORK and timing.potentials > LONGEST_BURST / 2:
        return "complex_repetitive" if timing.rate_hz >= SLOWEST_VOLUNTARY_HZ else "other"
    if timing.rate_hz > FASTEST_FIBRILLATION_HZ:
        loosest = 0.12 if timing.rate_hz > FASTEST_VOLUNTARY_HZ else CLOCKWORK
        if timing.potentials <= 2 * LONGEST_BURST or timing.change > loosest:
            return None
        return "complex_repetitive" if is_group else "other"
    if is_fibre and timing.change < _loosest_beat(shape, timing):
        return "positive_wave" if shape.is_wave else "fibrillation"
    if timing.change < STRICT_CLOCKWORK / 2 and timing.potentials > LONGEST_BURST:
        return "other"
    return None


def _name_run(
    shape: TrainShape, timing: TrainTiming, *, is_group: bool, is_fibre: bool
) -> Kind | None:
    """Name a run that is very fast, or that waxes and wanes."""
    if timing.potentials <= LONGEST_BURST:
        return None
    if timing.rate_hz >= NEUROMYOTONIC_HZ:
        return "myotonic" if timing.slowest_hz < 100 else "neuromyotonic"
    spread = timing.fastest_hz / timing.slowest_hz
    if timing.rate_hz < 14 or spread <= (1.05 if timing.size_ratio > 1.5 else 1.2):
        return None
    loosest = 0.12 if timing.fastest_hz > FASTEST_VOLUNTARY_HZ else 0.045
    if timing.fastest_hz >= FASTEST_FIBRILLATION_HZ and timing.change < loosest:
        return "other" if is_group and spread < 1.4 else "myotonic"
    loosest = 0.06 if shape.is_wave or timing.size_ratio > 1.8 else CLOCKWORK
    return "myotonic" if is_fibre and timing.fastest_hz >= 18 and timing.change < loosest else None


def _loosest_beat(shape: TrainShape, timing: TrainTiming) -> float:
    """Return how uneven a fibre's beat may be: more, the less it could be a motor unit's."""
    is_slow = timing.rate_hz < SLOWEST_VOLUNTARY_HZ
    if shape.is_wave and timing.found > 0.9:
        return 2 * CLOCKWORK
    if not shape.is_wave and (shape.footprint_ms > BRIEF_MS + 1 or shape.turns > 3):
        return CLOCKWORK if is_slow else STRICT_CLOCKWORK
    if is_slow:
        return 2 * CLOCKWORK
    # With beats missing, those that were found are the ones that happened to fit.
    return max(CLOCKWORK * timing.found**2, 0.02 if timing.rate_hz < 7.5 else STRICT_CLOCKWORK)


def name_bursts(shape: TrainShape, timing: TrainTiming) -> Kind | None:
    """Name one potential that fires in bursts."""
    if timing.bursts < 3 or timing.burst_change > 0.3 or not stands_out(shape):
        return None
    if timing.rate_hz >= MYOKYMIC_HZ:
        return "myokymic"
    return "myokymic" if timing.bursts >= 4 and timing.burst_change < 0.15 else None


def name_irregular(shape: TrainShape, timing: TrainTiming, company: Company) -> Kind | None:
    """Name one fibre that fires at random. A few similar motor units can look just so."""
    if timing.change < IRREGULAR_CHANGE or shape.turns > 3 or shape.footprint_ms > BRIEF_MS + 1:
        return None
    if timing.length_s < 0.5 or timing.spread < 0.3 or timing.rate_hz > 65:
        return None
    if company.at_rest:
        is_one = company.close_unlike < 0.06 or (
            company.close_share < 0.15 and timing.potentials >= 16
        )
    else:
        is_one = company.close_unlike < 0.02 and company.close_share > 0.15
        is_one &= timing.potentials >= 30 and shape.amplitude > 10 * shape.background
    first_share = shape.trough if shape.first_phase < 0 else 1 - shape.trough
    if not is_one or not stands_out(shape):
        return None
    if shape.first_phase < 0 and 0.42 < first_share < 0.85 and timing.rate_hz >= 2:
        return "end_plate"
    return "other" if company.at_rest else None


def is_fasciculation(shape: TrainShape) -> bool:
    """Whether a lone potential could be a motor unit's."""
    return (
        shape.amplitude > 9 * shape.background
        and not (shape.is_wave and shape.turns <= 2)
        and (shape.footprint_ms >= 3 or shape.turns >= 4)
    )


def has_usual_size(kind: Kind | None, shape: TrainShape, timing: TrainTiming) -> bool:
    """Whether an amplitude in µV bears out a name. A strict beat is evidence enough."""
    if kind == "myokymic":
        return shape.amplitude > LEAST_UV
    if kind == "myotonic":
        return MYOTONIC_UV[0] < shape.amplitude < MYOTONIC_UV[1]
    if timing.change >= IRREGULAR_CHANGE:
        return SPIKE_UV[0] < shape.amplitude < SPIKE_UV[1]
    is_strict = timing.change < STRICT_CLOCKWORK / 2
    return kind != "fibrillation" or is_strict or shape.amplitude < LARGEST_FIBRILLATION_UV


def stands_out(shape: TrainShape) -> bool:
    """Whether each single potential is well above the background."""
    return shape.amplitude > 7 * shape.background


def _is_brief(shape: TrainShape, timing: TrainTiming) -> bool:
    """Noise hides the slow phases of a motor unit too, so only a strict beat excuses much of it."""
    is_strict = timing.change < STRICT_CLOCKWORK and timing.potentials > LONGEST_BURST
    clear = 0.6 * CLEAR if is_strict else CLEAR
    return shape.duration_ms <= BRIEF_MS and shape.amplitude > clear * shape.noise

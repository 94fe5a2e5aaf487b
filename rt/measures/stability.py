"""How much a MUAP's shape changes from one discharge to the next."""

import numpy as np
from numpy.typing import NDArray

from rt.profiles import Profile

MIN_PAIRS = 4


def shape_stability(
    sweeps: NDArray[np.floating], spike_index: int, profile: Profile
) -> float | None:
    """Return the correlation of consecutive discharges' main spikes, corrected for noise.

    It is 1 where they differ by no more than the signal far from the spike does, and falls to 0
    as jitter and blocking grow. Medians keep superimposed discharges out of it, and a shift of
    the whole potential by part of a sample does not count. None with too few whole sweeps.
    """
    half = profile.samples(profile.spike_ms / 2)
    start = max(spike_index - half, 0)
    spikes = sweeps[:, start : spike_index + half]
    width = spikes.shape[1]
    windows = np.array([spikes, sweeps[:, :width], sweeps[:, -width:]], dtype=np.float64)
    totals = windows @ np.ones(width)
    if not (whole := np.isfinite(totals).all(axis=0)).all():
        windows, totals = windows[:, whole], totals[:, whole]
    count = windows.shape[1]
    if count <= MIN_PAIRS:
        return None
    shape = windows[0].sum(axis=0) / count
    shape -= shape.sum() / width
    slope = np.gradient(shape)
    if not slope.any():
        return None
    # The energy of each change, less its parts that are a change of offset or a shift in time.
    changes = windows[:, 1:] - windows[:, :-1]
    offsets = totals[:, 1:] - totals[:, :-1]
    shifts = changes @ (slope - slope.sum() / width)
    energies = np.vecdot(changes, changes) - offsets**2 / width - shifts**2 / (slope @ slope)
    at_spike, before, after = np.sort(energies)[:, (count - 1) // 2].tolist()
    variable = max(at_spike - (before + after) / 2, 0) / 2
    return float(shape @ shape / (shape @ shape + variable))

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
    windows = np.stack([spikes, sweeps[:, :width], sweeps[:, -width:]]).astype(np.float64)
    windows = windows[:, np.isfinite(windows).all(axis=(0, 2))]
    if windows.shape[1] <= MIN_PAIRS:
        return None
    windows -= windows.mean(axis=2, keepdims=True)
    shape = windows[0].mean(axis=0)
    slope = np.gradient(shape)
    if not slope.any():
        return None
    changes = windows[:, 1:] - windows[:, :-1]
    energies = np.einsum("wps,wps->wp", changes, changes) - (changes @ slope) ** 2 / (slope @ slope)
    at_spike, before, after = np.sort(energies, axis=1)[:, energies.shape[1] // 2]
    variable = max(at_spike - (before + after) / 2, 0) / 2
    return float(shape @ shape / (shape @ shape + variable))

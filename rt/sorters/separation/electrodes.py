"""Finds bad electrodes, with no knowledge of where each lies.

Muscle reaches many electrodes at once, so the others predict most of what a sound one records.
What they cannot predict is that electrode's own noise.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from rt.dsp.jit import Floats
from rt.results import ElectrodeState
from rt.sorters.separation.conditioner import RATE_HZ
from rt.sorters.separation.work import Job, complete

STATES: tuple[ElectrodeState, ...] = ("good", "dead", "noisy", "popping")
GOOD, DEAD, NOISY, POPPING = range(4)
CHUNK = RATE_HZ // 2  # electrodes are judged this often
_NOISY = 5.0  # times the usual electrode's own noise
_POP = 7.0  # times the usual electrode's largest own excursion
_MOST_LEFT_OUT = 1 / 3  # for noise or pops: if more seem so, the fault is not the electrodes'
_FEWEST_SAMPLES = 512
_BRIEF = 0.4  # the share of a stretch's activity for which an electrode may be predicted

Faults = NDArray[np.int8]  # an index into STATES for each electrode


def find_faults(signal: Floats) -> Job[Faults]:
    """Judge each electrode by about half a second of conditioned signal."""
    faults = np.zeros(signal.shape[1], np.int8)
    samples = signal[signal.any(axis=1)].astype(np.float64)
    if len(samples) < _FEWEST_SAMPLES:
        return faults
    rms = np.sqrt(np.einsum("ij,ij->j", samples, samples) / len(samples))
    flat = (rms < 1e-3 * np.median(rms)) | ((samples == 0).mean(axis=0) > 0.01)
    faults[flat] = DEAD
    if flat.sum() > len(flat) - 4:
        return faults
    if flat.any():
        samples, rms = samples.compress(~flat, axis=1), rms[~flat]
    covariance = samples.T @ samples / len(samples)
    yield samples.size * (len(rms) + 150)
    precision = np.linalg.inv(covariance + 1e-7 * np.median(rms) ** 2 * np.eye(len(rms)))
    yield 7 * len(rms) ** 3
    own = np.abs((precision / np.diag(precision)).T @ samples.T).astype(np.float32)
    yield samples.size * (2 * len(rms) + 50)
    own.sort(axis=1)
    own_rms = np.sqrt(np.einsum("ij,ij->i", own, own) / len(samples))
    own_usual, own_peak = own[:, len(samples) // 2], own[:, -1]
    # An electrode that has come off records nothing but its amplifier's noise.
    detached = (own_rms > 0.7 * rms) & (rms < 0.3 * np.median(rms))
    noisy, pops = own_usual > _NOISY * np.median(own_usual), own_peak > _POP * np.median(own_peak)
    # A pop drags the prediction with it, so it looks like noise but for its height.
    noisy &= own_peak < 6 * own_rms
    faults[~flat] = np.select([detached, noisy, pops], [DEAD, NOISY, POPPING], GOOD)
    yield 300 * own.size
    return faults


def worst_faults(history: Sequence[Faults]) -> Faults:
    """Give each electrode its commonest fault, if it has had any."""
    counts = np.array([np.sum(np.equal(history, fault), axis=0) for fault in range(1, len(STATES))])
    faults = np.where(counts.any(axis=0), 1 + counts.argmax(axis=0), GOOD).astype(np.int8)
    unsteady = np.flatnonzero(faults > DEAD)
    by_count = unsteady[np.argsort(-counts.sum(axis=0)[unsteady], kind="stable")]
    faults[by_count[int(_MOST_LEFT_OUT * len(faults)) :]] = GOOD
    return faults


def mend_brief_faults(signal: Floats) -> NDArray[np.bool_]:
    """Return which electrodes of a stretch can be used, once their brief faults are mended.

    Where one of those is faulty, it is replaced in place by what the others predict for it.
    """
    chunks = np.array_split(signal, max(len(signal) // CHUNK, 1))
    history = np.array([complete(find_faults(chunk)) for chunk in chunks])
    faulty = (history != GOOD) & (worst_faults(list(history)) != GOOD)
    if not faulty.any():
        return np.ones(signal.shape[1], bool)
    faulty = maximum_filter1d(faulty, 3, axis=0)  # a fault's edges may be too slight to be seen
    products = np.array([one.T @ one for one in (chunk.astype(np.float64) for chunk in chunks)])
    activity = np.sqrt(np.median(np.diagonal(products, axis1=1, axis2=2), axis=1))
    used = activity @ faulty <= _BRIEF * activity.sum()
    faulty &= used
    for pattern in np.unique(faulty, axis=0):
        bad, sound = np.flatnonzero(pattern), np.flatnonzero(used & ~pattern)
        learnt = ~faulty[:, bad].any(axis=1)
        if not (len(bad) and len(sound) and activity[learnt].any()):
            used[bad] = False
            continue
        covariance = products[learnt].sum(axis=0)
        weights = np.linalg.lstsq(covariance[sound][:, sound], covariance[sound][:, bad], 1e-9)[0]
        for index in np.flatnonzero((faulty == pattern).all(axis=1)):
            chunks[index][:, bad] = chunks[index][:, sound] @ weights
    return used

"""One epoch through the whole system of the paper's Fig. 1, up to its table of firings."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rt.profiles import Profile
from rt.results import UNASSIGNED
from rt.sorting.paper import network, statistical
from rt.sorting.paper.decomposition import decompose, reduce_muap
from rt.sorting.paper.segmentation import Floats, segment, unlimited_threshold

PaperMethod = Literal["sofm-lvq", "sofm", "statistical"]

MIN_MEMBERS = 3
TYPICAL_THRESHOLD_UV = 100.0  # an uncalibrated signal is scaled so that T comes to this


class EpochSorting(NamedTuple):
    """The firings of an epoch in order of time, and the classes that they belong to."""

    peaks: NDArray[np.intp]  # sample indices
    labels: NDArray[np.intp]  # rows of `averages`, or UNASSIGNED
    isolated: NDArray[np.bool_]  # classified whole, not found by decomposition
    averages: Floats


def sort_epoch(
    signal: NDArray[np.floating], profile: Profile, method: PaperMethod, *, calibrated: bool = True
) -> EpochSorting:
    """Segment, classify, merge and decompose a wide-band signal. NaN is missing signal."""
    samples = np.asarray(signal, dtype=np.float64)
    units_per_uv = 1.0 if calibrated else unlimited_threshold(samples) / TYPICAL_THRESHOLD_UV
    units_per_uv = units_per_uv if units_per_uv > 0 else 1.0
    peaks, segments = segment(samples / units_per_uv, profile)
    labels = _valid_classes(_classify(segments, method))
    merged = statistical.group(_averages(segments, labels), statistical.MERGE_DISTANCE)
    labels[labels != UNASSIGNED] = merged[labels[labels != UNASSIGNED]]
    averages = _averages(segments, labels)

    isolated = labels != UNASSIGNED
    firings = [(peak, label, True) for peak, label in np.c_[peaks, labels][isolated].tolist()]
    muaps = [reduce_muap(average) for average in averages]
    centre = segments.shape[1] // 2
    for peak, waveform in zip(peaks[~isolated].tolist(), segments[~isolated], strict=True):
        parts = decompose(waveform, muaps) or [(UNASSIGNED, centre)]
        firings += [(peak + at - centre, label, False) for label, at in parts]
    table = np.array(_without_repeats(firings, centre), np.intp).reshape(-1, 3)
    return EpochSorting(table[:, 0], table[:, 1], table[:, 2] > 0, averages * units_per_uv)


def _classify(segments: Floats, method: PaperMethod) -> NDArray[np.intp]:
    if method == "statistical" or not len(segments):
        return statistical.group(segments)
    weights = network.train_sofm(segments)
    if method == "sofm-lvq":
        weights = network.train_lvq(weights, segments)
    return network.classify(weights, segments)


def _valid_classes(labels: NDArray[np.intp]) -> NDArray[np.intp]:
    """Number from 0 the classes of three or more members. The rest count as superimposed."""
    classes, which, members = np.unique(labels, return_inverse=True, return_counts=True)
    valid = (members >= MIN_MEMBERS) & (classes != UNASSIGNED)
    return np.where(valid, np.cumsum(valid) - 1, UNASSIGNED)[which]


def _averages(segments: Floats, labels: NDArray[np.intp]) -> Floats:
    classes = range(labels.max(initial=UNASSIGNED) + 1)
    averages = [segments[labels == label].mean(axis=0) for label in classes]
    return np.reshape(averages, (-1, segments.shape[1]))


def _without_repeats(
    firings: list[tuple[int, int, bool]], reach: int
) -> list[tuple[int, int, bool]]:
    """Sort firings by time. Windows overlap, so two of them may have yielded the same one."""
    kept = []
    latest: dict[int, int] = {}
    for peak, label, isolated in sorted(firings):
        if label not in latest or peak - latest[label] >= reach:
            kept.append((peak, label, isolated))
            latest[label] = peak
    return kept

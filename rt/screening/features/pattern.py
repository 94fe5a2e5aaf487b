"""The interference pattern and spectrum of needle EMG, which need no sorting.

Each feature is a median over the recording, and nothing under 20 Hz counts. Slow waves and
changes over time come from moving the needle, which an examiner does more often in a patient.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import signal as dsp
from scipy.ndimage import uniform_filter1d

from rt.measures.interference import EPOCH_S, TURN_UV, find_turns
from rt.profiles import NEEDLE
from rt.screening.recording import Recording

Floats = NDArray[np.float64]

LEAST_S = 2.0
BAND_HZ = (20, 5000)
OCTAVES_HZ = (20, 40, 80, 160, 320, 640, 1280, 2560, 5120)
SPIKE_BAND_HZ = (300, 1000)
FIRING_BANDS_HZ = (6, 12, 20, 32, 64)
FIRING_LAGS_MS = (4, 8, 16, 30, 50, 80, 130)
SHORT_SEGMENT_MS = 1.5
LONGEST_ACTIVE_MS = (SHORT_SEGMENT_MS, 3.0, 5.0)  # for segments that are small, medium and large
SEGMENT_SIZES_UV = (500, 2000)
POTENTIAL_MS = 20.0
POTENTIALS_PER_S = 10  # about one unit's worth
MOST_COMPARED = 60
TINY = 1e-9


def describe(recording: Recording) -> Floats:
    """Return 36 features, most of them logarithms."""
    wide = recording.cleaned(NEEDLE, LEAST_S)
    signal = _band_pass(wide, BAND_HZ)
    epochs = _epochs(signal)
    per_epoch = np.hstack(
        [
            _size_and_fullness(epochs),
            [_turns(epoch) for epoch in epochs],
            [_segments(epoch) for epoch in epochs],
            _log_shares(_epochs(wide), OCTAVES_HZ),
            _log_shares(_epochs(_spike_envelope(wide)), FIRING_BANDS_HZ),
        ]
    )
    return np.r_[
        np.median(per_epoch, axis=0), _recurrence(wide), _shapes(_largest_potentials(signal))
    ]


def _band_pass(signal: Floats, band_hz: tuple[int, int]) -> Floats:
    return dsp.sosfiltfilt(dsp.butter(2, band_hz, "band", fs=NEEDLE.rate_hz, output="sos"), signal)


def _epochs(signal: Floats) -> Floats:
    length = NEEDLE.samples(1000 * EPOCH_S)
    return signal[: len(signal) // length * length].reshape(-1, length)


def _size_and_fullness(epochs: Floats) -> Floats:
    """RMS, peak to peak, kurtosis and the quiet level. Denervation leaves few, large potentials."""
    rms = epochs.std(axis=1) + TINY
    kurtosis = np.square(np.square(epochs)).mean(axis=1) / rms**4
    brief_rms = epochs.reshape(len(epochs), -1, NEEDLE.samples(10)).std(axis=2)
    quiet = np.quantile(brief_rms, 0.2, axis=1) / rms
    return np.log(np.column_stack([rms, np.ptp(epochs, axis=1), kurtosis, quiet]) + TINY)


def _turns(epoch: Floats) -> list[float]:
    """Turns at 100 µV, and at a tenth of the signal's size. Myopathy makes many, short and low."""
    features = []
    for threshold in 0.1 * np.ptp(epoch), TURN_UV:
        turns = find_turns(epoch, threshold)
        short = np.count_nonzero(np.diff(turns) < NEEDLE.samples(SHORT_SEGMENT_MS))
        features += [np.log(len(turns) / EPOCH_S + 5), short / max(len(turns) - 1, 1)]
    return [*features, np.log(np.abs(np.diff(epoch[turns])).mean() if len(turns) > 1 else TURN_UV)]


def _segments(epoch: Floats) -> list[float]:
    """From turn to turn: the largest steps, the time in activity, short ones in it, and slope."""
    turns = find_turns(epoch, TURN_UV)
    if len(turns) < 2:
        return [np.log(TURN_UV), 0.0, 0.0, np.log(TURN_UV / LONGEST_ACTIVE_MS[-1])]
    steps, lengths_ms = np.abs(np.diff(epoch[turns])), np.diff(turns) * 1000 / NEEDLE.rate_hz
    sizes = np.searchsorted(SEGMENT_SIZES_UV, steps)
    active_ms = 1 + lengths_ms[lengths_ms < np.take(LONGEST_ACTIVE_MS, sizes)].sum()
    small = 1 + np.count_nonzero((lengths_ms < SHORT_SEGMENT_MS) & (steps < SEGMENT_SIZES_UV[-1]))
    figures = [
        np.quantile(steps, 0.99),
        active_ms,
        small / active_ms,
        np.median(steps / lengths_ms),
    ]
    return np.log(figures).tolist()


def _recurrence(wide: Floats) -> list[float]:
    """How well spikes predict later spikes. The units that a neuropathy spares fire fast."""
    power = uniform_filter1d(_band_pass(wide, (300, 3000)) ** 2, NEEDLE.samples(2))
    per_ms = np.sqrt(np.abs(power[:: NEEDLE.samples(1)]))
    seconds = dsp.detrend(per_ms[: len(per_ms) // 1000 * 1000].reshape(-1, 1000), type="constant")
    products = np.fft.irfft(np.abs(np.fft.rfft(seconds, 2000)) ** 2)
    correlation = np.median(products / (products[:, :1] + TINY), axis=0)
    return [correlation[low:high].mean() for low, high in pairwise(FIRING_LAGS_MS)]


def _log_shares(epochs: Floats, edges_hz: tuple[int, ...]) -> Floats:
    """Each band's share of the power above the lowest edge."""
    frequencies, density = dsp.periodogram(epochs, NEEDLE.rate_hz, ("tukey", 0.25))
    bands = [(frequencies >= low) & (frequencies < high) for low, high in pairwise(edges_hz)]
    powers = density @ np.transpose(bands) + TINY
    return np.log(powers / (density[:, frequencies >= edges_hz[0]].sum(axis=1)[:, None] + TINY))


def _spike_envelope(wide: Floats) -> Floats:
    """Its spectrum peaks at the firing rate, even where no unit can be told from the others."""
    return uniform_filter1d(np.abs(_band_pass(wide, SPIKE_BAND_HZ)), NEEDLE.samples(5))


def _largest_potentials(signal: Floats) -> Floats:
    """Return windows around the strongest peaks, strongest first."""
    width = NEEDLE.samples(POTENTIAL_MS)
    energy = uniform_filter1d(signal**2, NEEDLE.samples(2))[width // 2 : -width // 2]
    starts = dsp.find_peaks(energy, distance=width)[0]
    count = round(POTENTIALS_PER_S * len(signal) / NEEDLE.rate_hz)
    return signal[starts[np.argsort(-energy[starts])[:count], None] + np.arange(width)]


def _shapes(potentials: Floats) -> list[float]:
    """Thickness, length of the trace, turns, rise time, and how unlike its look-alikes each is."""
    if len(potentials) < 4:
        return [np.nan] * 5
    shapes = potentials / np.ptp(potentials, axis=1, keepdims=True)
    steps = np.abs(shapes[:, 4:] - shapes[:, :-4])  # over 0.2 ms, which leaves out the noise
    quarter = shapes.shape[1] // 4
    spikes = dsp.detrend(shapes[:MOST_COMPARED, quarter:-quarter], type="constant")
    spectra = np.fft.rfft(spikes / np.linalg.norm(spikes, axis=1, keepdims=True), 4 * quarter)
    likeness = np.fft.irfft(spectra[:, None] * spectra.conj()).max(axis=2)
    return [
        np.log(np.median(np.abs(shapes).sum(axis=1))),
        np.log(np.median(steps.sum(axis=1))),
        np.mean([np.log1p(len(find_turns(shape, 0.15))) for shape in shapes]),
        -np.log(np.median(steps.max(axis=1))),
        np.log(1.001 - np.median(np.sort(likeness, axis=1)[:, -4])),
    ]

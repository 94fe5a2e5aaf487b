"""The features of the three screening papers."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import signal as dsp

from rt.measures.autoregression import ar_spectrum, best_by_aic, fit_burg, fit_covariance
from rt.measures.entropy import Wavelet, multiscale_entropy
from rt.profiles import NEEDLE, SURFACE
from rt.screening.recording import Recording

AR_ORDER = 20
AR_SEGMENTS = 10
AR_SEGMENT_SAMPLES = 250  # 500 ms at 500 Hz
BURG_FRAME = 1024
BURG_FRAMES = 24  # per recording
BURG_MAX_ORDER = 30
BURG_LOWPASS_HZ = 2000
BURG_FREQUENCIES_HZ = np.linspace(0, 2500, 65)


def entropies(recordings: Sequence[Recording], wavelet: Wavelet) -> NDArray[np.float64]:
    """Istenič et al. (2010): one row of 8 entropies for each level of effort, so 40 for five.

    Repeats of a level are averaged. Recordings that give no level count as one.
    """
    entropy = multiscale_entropy([one.cleaned(SURFACE, 1) for one in recordings], wavelet)
    levels = np.array([recording.level or 0 for recording in recordings])
    return np.ravel([entropy[levels == level].mean(axis=0) for level in np.unique(levels)])[None]


def ar_coefficients(recordings: Sequence[Recording]) -> NDArray[np.float64]:
    """El-Nashar et al. (1999), section III: a row of 10 × 20 coefficients for each recording.

    The paper records at 50 % of MVC, so of several levels the nearest to that is used.
    """
    off_target = [abs((recording.level or 50) - 50) for recording in recordings]
    lowpass = dsp.firwin(101, 230, fs=SURFACE.rate_hz)
    rows = []
    for recording, distance in zip(recordings, off_target, strict=True):
        if distance == min(off_target):
            halved = np.convolve(recording.cleaned(SURFACE, 5), lowpass, "same")[::2]
            segments = halved[: AR_SEGMENTS * AR_SEGMENT_SAMPLES].reshape(AR_SEGMENTS, -1)
            segments = segments - segments.mean(axis=1, keepdims=True)
            rows.append(np.ravel([fit_covariance(one, AR_ORDER).coefficients for one in segments]))
    return np.array(rows)


def burg_spectra(recordings: Sequence[Recording]) -> NDArray[np.float64]:
    """Subasi et al. (2006), section 2.2: the AR spectrum in dB of each 1,024-sample frame.

    The paper's frames hold MUAPs, so these are spread over the stronger half of a recording.
    """
    lowpass = dsp.butter(2, BURG_LOWPASS_HZ, fs=NEEDLE.rate_hz, output="sos")
    rows = []
    for recording in recordings:
        signal = dsp.sosfilt(lowpass, recording.cleaned(NEEDLE, 1))
        frames = signal[: len(signal) // BURG_FRAME * BURG_FRAME].reshape(-1, BURG_FRAME)
        strong = frames[frames.std(axis=1) >= np.median(frames.std(axis=1))]
        for frame in strong[np.unique(np.linspace(0, len(strong) - 1, BURG_FRAMES, dtype=int))]:
            model = best_by_aic(fit_burg(frame - frame.mean(), BURG_MAX_ORDER), BURG_FRAME)
            rows.append(ar_spectrum(model, BURG_FREQUENCIES_HZ, NEEDLE.rate_hz))
    return 10 * np.log10(np.maximum(rows, 1e-12))

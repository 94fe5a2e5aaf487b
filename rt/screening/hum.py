"""Mains removal by spectral interpolation, as in Istenič et al. (2010), section 2.4."""

import numpy as np
from numpy.typing import NDArray

from rt.dsp.mains import MainsSetting

HIGHEST_HZ = 1000.0
LINE_HZ = 1.0  # to each side of a harmonic
NEIGHBOURS_HZ = 6.0
STANDS_OUT = 1.5  # a line's RMS magnitude against that of its neighbours


def remove_hum(
    samples: NDArray[np.floating], rate_hz: float, mains_hz: MainsSetting = "auto"
) -> NDArray[np.float64]:
    """Replace the magnitudes at each harmonic that stands out by those around it. Phases stay."""
    spectrum = np.fft.rfft(np.asarray(samples, dtype=np.float64))
    frequencies = np.fft.rfftfreq(len(samples), 1 / rate_hz)
    frequencies = frequencies[frequencies <= HIGHEST_HZ + NEIGHBOURS_HZ]
    for fundamental in (hz for hz in (50, 60) if mains_hz in ("auto", hz)):
        for harmonic in np.arange(fundamental, frequencies[-1] - LINE_HZ, fundamental):
            offsets = np.abs(frequencies - harmonic)
            line = np.flatnonzero(offsets <= LINE_HZ)
            around = np.flatnonzero((offsets > LINE_HZ) & (offsets <= NEIGHBOURS_HZ))
            level = _rms(spectrum[around])
            if _rms(spectrum[line]) > STANDS_OUT * level:
                spectrum[line] = level * np.exp(1j * np.angle(spectrum[line]))
    return np.fft.irfft(spectrum, len(samples))


def _rms(values: NDArray[np.complexfloating]) -> float:
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))

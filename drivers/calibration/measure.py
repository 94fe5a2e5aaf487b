"""Measures a sine or a square wave, and finds what would make its size misleading.

Everything comes from the first few harmonics, which noise, hum and drift hardly touch.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.errors import MuapscopeError

Wave = Literal["sine", "square"]

HARMONICS = np.arange(1, 6)
SHAPES = {"sine": np.array([1, 0, 0, 0, 0]), "square": np.array([1, 0, 1 / 3, 0, 1 / 5])}
SHAPE_TOLERANCE = 0.03  # of the fundamental
LEAST_POWER_SHARE = 0.4  # in the fundamental; a clean square wave has 0.81
GAIN_TOLERANCE = 0.03
CLIPPED_SHARE = 0.001
WINDOW_S, WINDOW_CYCLES, LEAST_WINDOWS = 0.25, 8, 3
MAINS_HZ, MAINS_TOLERANCE_HZ = (50, 60), 0.6
COUPLING_SHOWS_BELOW_HZ = 210  # above this, the low-pass filter bends the phases more
HARMLESS_CORNER_HZ = 3.0


class Measurement(NamedTuple):
    """A wave that is fit to calibrate with."""

    peak_to_peak: float  # in the samples' own unit, as it would be without AC coupling
    frequency_hz: float
    corner_hz: float | None  # of the AC coupling; None where this wave cannot show it

    def warning(self) -> str | None:
        """Return what the user should know about the AC coupling."""
        if self.corner_hz is None:
            return "This wave cannot show AC coupling. A square wave of 10 to 200 Hz would."
        if self.corner_hz > HARMLESS_CORNER_HZ:
            return (
                f"The input is AC-coupled at about {self.corner_hz:.0f} Hz, which distorts the "
                "duration and area of MUAPs. Set the high-pass filter to 2 Hz if you can."
            )
        return None


def measure_wave(
    samples: NDArray[np.floating], rate_hz: float, wave: Wave, limits: tuple[float, float] | None
) -> Measurement:
    """Measure one channel, or raise `MuapscopeError` if a scale taken from it would be wrong."""
    _refuse_clipping(samples, limits)
    signal = samples - samples.mean(dtype=np.float64)
    frequency_hz = _fundamental_hz(signal, rate_hz)
    harmonics = _harmonics(signal, rate_hz, frequency_hz)
    _refuse_unsteady(signal, np.abs(harmonics[:, 0]), frequency_hz, wave)

    shows_coupling = wave == "square" and frequency_hz < COUPLING_SHOWS_BELOW_HZ
    corner = _corner_ratio(harmonics) if shows_coupling else 0.0
    sizes = np.abs(harmonics).mean(axis=0) * np.hypot(1, corner / HARMONICS)
    visible = HARMONICS * frequency_hz < 0.45 * rate_hz
    if not visible[SHAPES[wave] > 0].all():
        raise MuapscopeError(f"The {wave} wave is too fast. Use one below {rate_hz / 12:.0f} Hz.")
    if np.abs(sizes / sizes[0] - SHAPES[wave])[visible].max() > SHAPE_TOLERANCE:
        raise MuapscopeError(
            f"The signal is not a clean {wave} wave: it is clipping, filtered, or another wave. "
            "Lower the gain, open the filters, and check the generator."
        )
    if wave == "sine":
        return Measurement(2 * sizes[0], frequency_hz, None)
    if shows_coupling:  # which touches the third harmonic less than the first
        return Measurement(math.pi / 2 * 3 * sizes[2], frequency_hz, corner * frequency_hz)
    return Measurement(math.pi / 2 * sizes[0], frequency_hz, None)


def _refuse_clipping(samples: NDArray[np.floating], limits: tuple[float, float] | None) -> None:
    if limits is None:
        return
    margin = 1e-4 * (limits[1] - limits[0])
    if np.mean((samples <= limits[0] + margin) | (samples >= limits[1] - margin)) > CLIPPED_SHARE:
        raise MuapscopeError("The input is clipping. Lower the gain, or use a smaller signal.")


def _refuse_unsteady(
    signal: np.ndarray, fundamentals: np.ndarray, frequency_hz: float, wave: Wave
) -> None:
    if not np.mean(fundamentals**2) / 2 > LEAST_POWER_SHARE * signal.var():
        raise _no_wave()
    if any(abs(frequency_hz - mains_hz) < MAINS_TOLERANCE_HZ for mains_hz in MAINS_HZ):
        raise MuapscopeError(
            f"At {frequency_hz:.0f} Hz the signal cannot be told from mains hum. "
            f"Connect the generator, and set its {wave} wave to another frequency."
        )
    change = np.ptp(fundamentals) / fundamentals.max()
    if change > GAIN_TOLERANCE:
        raise MuapscopeError(
            f"The level changed by {change:.0%} while measuring, as it does with automatic gain. "
            "Turn off automatic gain and noise suppression, and start the signal first."
        )


def _fundamental_hz(signal: np.ndarray, rate_hz: float) -> float:
    padded = 4 * len(signal)
    spectrum = np.abs(np.fft.rfft(signal * np.hanning(len(signal)), padded))
    if not spectrum.argmax():
        raise _no_wave()
    return int(spectrum.argmax()) * rate_hz / padded


def _harmonics(signal: np.ndarray, rate_hz: float, frequency_hz: float) -> np.ndarray:
    """Return the complex amplitude of each harmonic, with a row for each window of time."""
    size = round(rate_hz * max(WINDOW_S, WINDOW_CYCLES / frequency_hz))
    windows = len(signal) // size
    if windows < LEAST_WINDOWS:
        raise _no_wave()
    taper = np.hanning(size)
    tones = np.exp(-2j * np.pi * frequency_hz / rate_hz * np.outer(np.arange(size), HARMONICS))
    return (signal[: windows * size].reshape(windows, size) * taper) @ tones * 2 / taper.sum()


def _corner_ratio(harmonics: np.ndarray) -> float:
    """Return the corner of a first-order high-pass, as a multiple of a square wave's frequency.

    It advances harmonic k by atan(ratio / k). Three times the first's phase, less the third's,
    keeps that and cancels any delay.
    """
    lead = np.angle(-np.sum(harmonics[:, 0] ** 3 * harmonics[:, 2].conj()))
    ratios = np.linspace(0, 3, 301)
    return float(np.interp(lead, 3 * np.arctan(ratios) - np.arctan(ratios / 3), ratios))


def _no_wave() -> MuapscopeError:
    return MuapscopeError(
        "No steady wave stands out of the noise. Connect the generator to this channel, "
        "at 10 Hz or more, or give a longer --duration."
    )

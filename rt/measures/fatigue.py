"""The mean and median frequency of a spectrum, and their fall as a muscle tires."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

SURFACE_BAND_HZ = (20.0, 450.0)  # above movement artefact, and within a 1 kHz recording
MIN_TREND_POINTS = 5
MIN_TREND_S = 4.0


class FatigueTrend(NamedTuple):
    """A straight line through the median frequency of one contraction."""

    initial_hz: float
    slope_hz_per_s: float
    slope_error_hz_per_s: float  # one standard error, where the spectra do not overlap in time

    @property
    def percent_per_s(self) -> float:
        """The slope against the initial frequency. Fatigue makes it negative."""
        return 100 * self.slope_hz_per_s / self.initial_hz


def mean_and_median_hz(
    frequencies_hz: NDArray[np.floating],
    density: NDArray[np.floating],
    band_hz: tuple[float, float] = SURFACE_BAND_HZ,
) -> tuple[float, float] | None:
    """Return the centroid of an evenly spaced power spectrum and the frequency that halves it.

    None if the band holds no power.
    """
    inside = (frequencies_hz >= band_hz[0]) & (frequencies_hz <= band_hz[1])
    frequencies, power = frequencies_hz[inside], density[inside]
    if len(power) < 2 or not power.sum() > 0:
        return None
    step_hz = frequencies[1] - frequencies[0]
    edges = np.r_[frequencies[0] - step_hz / 2, frequencies + step_hz / 2]
    median = np.interp(power.sum() / 2, np.r_[0, power.cumsum()], edges)
    return float(frequencies @ power / power.sum()), float(median)


def fatigue_trend(times_s: ArrayLike, median_hz: ArrayLike) -> FatigueTrend | None:
    """Fit the line by least squares, skipping NaN. None until the contraction is long enough."""
    times, values = np.asarray(times_s, dtype=float), np.asarray(median_hz, dtype=float)
    times, values = times[np.isfinite(values)], values[np.isfinite(values)]
    if len(times) < MIN_TREND_POINTS or np.ptp(times) < MIN_TREND_S:
        return None
    (slope, initial), covariance = np.polyfit(times - times.min(), values, 1, cov=True)
    return FatigueTrend(float(initial), float(slope), float(np.sqrt(covariance[0, 0])))

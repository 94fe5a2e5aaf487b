import numpy as np
import pytest

from drivers.simulator import simulate
from rt.dsp.quality import QualityMonitor

RATE_HZ = 20_000


@pytest.fixture(scope="module")
def emg():
    return simulate(2, seed=1).samples


def flaws(samples, limits=None):
    monitor = QualityMonitor(RATE_HZ, limits)
    monitor.push(samples)
    return monitor.flaws()


@pytest.mark.parametrize("step_uv", [0.001, 1, 5, 20])
def test_a_sound_signal_has_no_flaw_however_coarse_its_converter(emg, step_uv):
    assert flaws(np.round(emg / step_uv)) == []


def test_a_round_peak_is_no_clipping():
    assert flaws(np.round(500 * np.sin(np.arange(RATE_HZ) * 2 * np.pi * 50 / RATE_HZ))) == []


@pytest.mark.parametrize("scale", [1e-6, 1, -1e4])
def test_clipping_is_found_without_limits_at_any_scale(emg, scale):
    assert flaws(scale * np.minimum(emg, 0.3 * emg.max())) == ["clipping"]


def test_one_sample_at_the_converters_limit_is_clipping(emg):
    peak = float(np.abs(emg).max())
    assert flaws(emg, (-peak, peak)) == ["clipping"]
    assert flaws(emg, (-1.1 * peak, 1.1 * peak)) == []


@pytest.mark.parametrize(
    ("fault", "flaw"),
    [([np.nan], "not_finite"), ([-np.inf], "not_finite"), (np.full(RATE_HZ // 2, 7), "flat")],
)
def test_a_flaw_is_shown_and_then_clears(emg, fault, flaw):
    monitor = QualityMonitor(RATE_HZ)
    seen = []
    for samples in (emg, fault, emg[: RATE_HZ + 1]):
        monitor.push(samples)
        seen.append(monitor.flaws())
    assert seen == [[], [flaw], []]

"""What is measured across a unit's discharges: rhythm, stability, likeness to another unit."""

import numpy as np
import pytest

from rt.measures.firing import firing_statistics
from rt.measures.muap import measure_muap
from rt.measures.similarity import LOOKS_ALIKE, similarity
from rt.measures.stability import shape_stability
from rt.profiles import NEEDLE
from rt.results import Unit

TIME_MS = np.arange(-400, 600) / 20


def spike(at_ms=0.0, width_ms=0.3):
    phase = (TIME_MS - at_ms) / width_ms
    return -400 * phase * np.exp(-(phase**2) / 2)


@pytest.mark.parametrize(("missed", "false"), [(0, 0), (0.3, 0), (0.5, 0), (0.1, 0.05)])
def test_rate_and_variability_survive_sorting_errors(missed, false):
    rng = np.random.default_rng(1)
    times = rng.normal(0.1, 0.012, 600).cumsum()
    found = [*times[rng.random(600) >= missed], *rng.uniform(0, 60, int(600 * false))]
    rhythm = firing_statistics(np.diff(np.sort(found)))
    assert rhythm.rate_hz == pytest.approx(10, rel=0.03)
    assert rhythm.interval_cv == pytest.approx(0.12, abs=0.025)


@pytest.mark.parametrize("short_s", [1e-16, 0.006])
def test_doublets_and_repeats_are_not_the_rate(short_s):
    assert firing_statistics([short_s, 0.1] * 20).rate_hz == pytest.approx(10)
    assert firing_statistics([short_s] * 20).rate_hz is None


def test_too_few_intervals_give_no_figure():
    assert firing_statistics([]).rate_hz is None
    assert firing_statistics([0.1, 0.1, 4.0]).rate_hz is None
    assert firing_statistics([0.03, 0.2, 0.9]).rate_hz is None
    few = firing_statistics([0.1, 0.1, 0.1])
    assert (few.rate_hz, few.interval_cv) == (pytest.approx(10), None)


def test_noise_and_sampling_phase_are_not_instability():
    rng = np.random.default_rng(0)
    sweeps = np.array([spike(rng.uniform(-0.025, 0.025)) for _ in range(60)])
    sweeps += rng.normal(0, 50, sweeps.shape)
    sweeps[3, 400] = np.nan
    assert shape_stability(sweeps, 400, NEEDLE) > 0.97
    assert shape_stability(sweeps[:4], 400, NEEDLE) is None


def test_stability_falls_as_fibres_jitter():
    rng = np.random.default_rng(0)

    def stability(jitter_ms):
        fibres = rng.normal([-1.5, 0, 1.5], jitter_ms, (60, 3))
        sweeps = np.array([sum(spike(at_ms) for at_ms in row) for row in fibres])
        return shape_stability(sweeps + rng.normal(0, 10, sweeps.shape), 400, NEEDLE)

    assert stability(0.01) > 0.99 > stability(0.1) > 0.85 > stability(0.3)


def unit_of(average):
    waveform, parameters = measure_muap(average, 400, NEEDLE, calibrated=True)
    return Unit(
        unit=1,
        state="active",
        firings=9,
        first_s=0,
        last_s=1,
        waveform=waveform.tolist(),
        waveform_rate_hz=20_000,
        spike_index=400,
        parameters=parameters,
        rhythm=firing_statistics([]),
        stability=None,
        quality=None,
    )


def test_similarity_ignores_lag_but_not_size_or_shape():
    unit = unit_of(spike())
    assert similarity(unit, unit_of(spike(at_ms=0.6))) == pytest.approx(1, abs=0.001)
    assert similarity(unit, unit_of(2 * spike())) == pytest.approx(0.8, abs=0.001)
    assert similarity(unit, unit_of(spike(width_ms=0.6))) < LOOKS_ALIKE
    assert similarity(unit, unit_of(0 * spike())) == 0

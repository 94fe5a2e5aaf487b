import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import welch

from rt.measures.interference import find_turns, measure_interference, power_spectrum

SINE = np.sin(2 * np.pi * 100 * np.arange(20_000) / 20_000)


def test_a_sine_has_two_turns_a_cycle_of_its_full_height():
    found = measure_interference(300 * SINE + 50, 20_000)
    assert found.turns_per_s == 200
    assert found.turn_amplitude == pytest.approx(600)
    assert found.rms == pytest.approx(300 / np.sqrt(2))


def test_reversals_under_100_uv_are_no_turns():
    assert measure_interference(49 * SINE, 20_000).turns_per_s == 0
    assert find_turns([0, 300, 220, 400, 400, 0, 90, -50, 200], 100).tolist() == [4, 7]


def test_no_turns_without_calibration_and_no_figures_across_a_gap():
    assert measure_interference(300 * SINE, 20_000, calibrated=False).turns_per_s is None
    assert measure_interference(np.append(SINE, np.nan), 20_000) is None
    assert measure_interference([], 20_000) is None


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(-300, 300), max_size=60))
def test_turns_alternate_exceed_the_threshold_and_ignore_polarity(values):
    signal = np.array(values, dtype=float)
    turns = find_turns(signal, 100)
    steps = np.diff(signal[turns])
    assert np.all(np.abs(steps) > 100)
    assert np.all(steps[1:] * steps[:-1] < 0)
    assert find_turns(-signal, 100).tolist() == turns.tolist()


@pytest.mark.parametrize("threshold", [0, 3, 20])
def test_thinning_a_long_signal_changes_no_turn(threshold, monkeypatch):
    signal = np.random.default_rng(0).integers(-4, 5, 5000).cumsum()  # with many equal peaks
    thinned = find_turns(signal, threshold)
    monkeypatch.setattr("rt.measures.interference._FEW_EXTREMA", len(signal))
    assert thinned.tolist() == find_turns(signal, threshold).tolist()


def test_the_spectrum_is_welchs_and_skips_missing_samples():
    noise = np.random.default_rng(0).normal(size=20_000)
    expected = welch(noise, 20_000, nperseg=2000)
    np.testing.assert_allclose(power_spectrum(noise, 20_000), expected)
    np.testing.assert_allclose(power_spectrum(np.append(noise, [np.nan] * 5000), 20_000), expected)
    assert power_spectrum(noise[:100], 20_000)[0].size == 0

import numpy as np
import pytest
import pywt
from scipy import signal as sps
from scipy import stats

from rt.measures.autoregression import ar_spectrum, best_by_aic, fit_burg, fit_covariance
from rt.measures.effort import EffortTracker, mvc_level
from rt.measures.entropy import SCALES, multiscale_entropy, shannon_entropy, wavelet_transform
from rt.measures.fatigue import fatigue_trend, mean_and_median_hz

AR3 = [-1.2, 0.9, -0.3]


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def two_contractions():
    level = np.full(10_000, 5.0)
    level[2000:4000], level[6000:8500], level[5000:5040] = 200, 40, 300  # the last is a twitch
    return level * noise(10_000)


def test_contractions_are_timed_and_a_twitch_is_none():
    transitions = EffortTracker(1000).push(two_contractions())
    assert [transition.active for transition in transitions] == [True, False, True, False]
    samples = [transition.sample for transition in transitions]
    assert samples == pytest.approx([2000, 4000, 6000, 8500], abs=25)


@pytest.mark.parametrize("later_rest", [12, 30])
def test_a_contraction_ends_though_rest_has_grown_louder(later_rest):
    level = np.repeat([5, 1000, later_rest, 200, later_rest], 2000)
    samples = [found.sample for found in EffortTracker(1000).push(level * noise(10_000))]
    assert samples == pytest.approx([2000, 4000, 6000, 8000], abs=30)


def test_easing_off_to_a_tenth_is_no_end():
    assert len(EffortTracker(1000).push(np.repeat([5, 1000, 100], 2000) * noise(6000))) == 1


def test_effort_does_not_depend_on_block_cuts():
    samples = two_contractions()
    samples[3000:3300] = np.nan
    transitions = EffortTracker(1000).push(samples)
    tracker = EffortTracker(1000)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(samples), 900))
    parts = [tracker.push(block) for block in np.split(samples, cuts)]
    assert [transition for part in parts for transition in part] == transitions
    assert len(transitions) == 4


def test_a_flat_line_is_not_taken_for_rest():
    assert EffortTracker(1000).push(np.r_[np.zeros(1200), noise(5000)]) == []


def test_mvc_is_the_strongest_whole_second():
    samples = np.r_[np.full(1500, 3.0), np.full(600, 9.0), np.nan, np.full(1000, -8.0)]
    assert mvc_level(samples, 1000) == pytest.approx(8)
    assert mvc_level(samples[:900], 1000) is None


def test_mean_and_median_frequency_of_a_ramp_have_their_closed_forms():
    frequencies = np.arange(0.5, 500)
    found = mean_and_median_hz(frequencies, frequencies, (0, 300))
    assert found == pytest.approx((200, 300 / np.sqrt(2)), rel=1e-4)
    assert mean_and_median_hz(frequencies, 0 * frequencies) is None


def test_the_fatigue_trend_is_the_regression_line():
    times = np.arange(30.0)
    medians = 100 - 0.5 * times + noise(30)
    trend, line = fatigue_trend(times + 7, medians), stats.linregress(times, medians)
    assert trend == pytest.approx((line.intercept, line.slope, line.stderr))
    assert trend.percent_per_s == pytest.approx(-0.5, abs=0.05)
    assert fatigue_trend(times[:4], medians[:4]) is None


def test_both_ar_methods_recover_a_known_process_and_its_spectrum():
    samples = sps.lfilter([2], [1, *AR3], noise(20_000))
    frequencies, response = sps.freqz([2], [1, *AR3], 500, fs=1000)
    for model in fit_covariance(samples, 3), best_by_aic(fit_burg(samples, 8), len(samples)):
        assert model.coefficients == pytest.approx(AR3, abs=0.02)
        density = ar_spectrum(model, frequencies, 1000)
        assert density == pytest.approx(2 * np.abs(response) ** 2 / 1000, rel=0.08)
        assert density.sum() == pytest.approx(samples.var(), rel=0.01)


def test_the_covariance_method_is_exact_for_a_sine():
    model = fit_covariance(np.sin(0.3 * np.arange(40) + 1), 2)
    assert model.coefficients == pytest.approx([-2 * np.cos(0.3), 1])


def test_burg_has_its_closed_form_at_order_one_and_survives_silence():
    assert fit_burg([1, 2, 3], 1)[0].coefficients == pytest.approx([-2 * 8 / (13 + 5)])
    assert best_by_aic(fit_burg(np.zeros(50), 4), 50).variance == 0


def test_the_haar_transform_of_a_ramp_has_its_closed_form():
    rows = wavelet_transform(np.arange(1000))
    assert rows[:, 500] == pytest.approx([-(scale**1.5) / 4 for scale in SCALES])


@pytest.mark.parametrize("wavelet", ["morl", "mexh"])
def test_the_transform_agrees_with_pywavelets(wavelet):
    samples = sps.lfilter([1], [1, -0.9], noise(3000))
    reference = pywt.cwt(samples, SCALES, wavelet)[0]
    for ours, theirs in zip(wavelet_transform(samples, wavelet), reference, strict=True):
        assert np.linalg.norm(ours - theirs) < 0.1 * np.linalg.norm(theirs)


def test_the_db8_wavelet_keeps_white_noise_at_unit_power():
    rows = wavelet_transform(noise(40_000), "db8")
    assert rows[2:6].std(axis=1) == pytest.approx(1, abs=0.08)


def test_entropy_has_its_closed_form_and_shares_bins_within_a_subject():
    assert shannon_entropy(np.arange(0.5, 1000), 0, 1000) == pytest.approx(np.log2(1000))
    gaussian_bits = np.log2(np.sqrt(2 * np.pi * np.e) / 0.02)
    assert shannon_entropy(noise(200_000), -10, 10) == pytest.approx(gaussian_bits, abs=0.01)
    entropies = multiscale_entropy([noise(20_000) / 4, noise(20_000)])
    assert entropies[1] - entropies[0] == pytest.approx(np.full(8, 2), abs=0.06)
    assert multiscale_entropy([np.zeros(300)]).tolist() == [[0] * 8]

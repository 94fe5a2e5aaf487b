import numpy as np
import pytest
import soundfile
from scipy import signal as sps

from drivers.errors import InputError
from drivers.files import FileSource
from drivers.simulator import simulate
from drivers.source import Block
from rt.screening.cohort import Reader
from rt.screening.features import FEATURE_SETS
from rt.screening.features.papers import BURG_FREQUENCIES_HZ
from rt.screening.hum import remove_hum
from rt.screening.labels import Subject
from rt.screening.recording import Recording


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(0, 50, count)


def hum(count, rate_hz, mains_hz):
    phase = 2 * np.pi * mains_hz / rate_hz * np.arange(count)
    return 100 * np.sin(phase) + 30 * np.sin(3 * phase)


@pytest.mark.parametrize("mains_hz", [50, 60, 50.05])
def test_spectral_interpolation_takes_the_hum_and_leaves_the_signal(mains_hz):
    clean = noise(5000)
    assert np.std(remove_hum(clean + hum(5000, 1000, mains_hz), 1000) - clean) < 14  # from 74
    assert np.std(remove_hum(clean, 1000) - clean) < 3


def test_five_levels_give_forty_entropies_whatever_the_gain_and_order():
    def rows(gain, levels):
        holds = [
            Recording(gain * level * noise(5000, level), 1000, level=level) for level in levels
        ]
        return FEATURE_SETS["entropy-haar"].rows(holds)

    entropies = rows(1, [10, 30, 50, 70, 100])
    assert entropies.shape == (1, 40)
    assert (np.diff(entropies.reshape(5, 8)[:, 0]) > 0).all()
    assert rows(1e-3, [100, 70, 10, 30, 50]) == pytest.approx(entropies, abs=0.01)


def test_ar_features_are_ten_models_at_500_hz_of_the_hold_nearest_half_effort():
    tone = 300 * np.sin(2 * np.pi * 85 * np.arange(10_240) / 2048)
    holds = [
        Recording(noise(10_240), 2048, level=10),
        Recording(noise(10_240) + tone, 2048, level=50),
    ]
    rows = FEATURE_SETS["ar"].rows(holds)
    assert rows.shape == (1, 200)
    for coefficients in rows.reshape(10, 20):
        frequencies, response = sps.freqz([1], [1, *coefficients], fs=500)
        assert frequencies[np.abs(response).argmax()] == pytest.approx(85, abs=1)


def test_burg_features_follow_a_known_spectrum():
    resonator = [1], [1, -1.9, 0.95]  # at 720 Hz
    rows = FEATURE_SETS["burg"].rows([Recording(sps.lfilter(*resonator, noise(60_000)), 20_000)])
    response = sps.freqz(*resonator, BURG_FREQUENCIES_HZ[8:36], fs=20_000)[1]
    expected_db = 10 * np.log10(2 * 50**2 / 20_000 * np.abs(response) ** 2)
    assert rows.mean(axis=0)[8:36] == pytest.approx(expected_db, abs=2)


def test_the_pattern_ignores_polarity_hum_and_a_moving_needle():
    samples = simulate(5, effort=0.3).samples
    wander = 200 * np.sin(2 * np.pi * 2 * np.arange(len(samples)) / 20_000)
    spoilt = hum(len(samples), 20_000, 50) + wander - samples
    rows = FEATURE_SETS["pattern"].rows([Recording(one, 20_000) for one in (samples, spoilt)])
    assert rows[1] == pytest.approx(rows[0], abs=0.15)


def test_unit_features_tell_large_units_from_small_and_are_missing_on_noise():
    muscles = [simulate(4, condition=kind).samples for kind in ("myopathic", "neurogenic")]
    recordings = [Recording(samples, 20_000) for samples in (*muscles, noise(50_000) / 10)]
    small, large, none = FEATURE_SETS["needle"].rows(recordings)[:, -14:]
    assert np.isfinite([small, large]).all()
    assert large[0] > small[0] + np.log(2) and large[2] > small[2]  # amplitude and duration
    assert np.isnan(none[:-1]).all() and none[-1] == 0


def test_a_pause_in_a_file_is_not_spliced_out(tmp_path, monkeypatch):
    soundfile.write(tmp_path / "paused.wav", np.zeros(10), 1000)
    blocks = (Block(start, noise(3000)[:, None]) for start in (0, 10_000, 59_000, 70_000))
    monkeypatch.setattr(FileSource, "read", lambda source: next(blocks))
    (recording,) = Reader().recordings(Subject("S", "", [(tmp_path / "paused.wav", None)]))
    assert (len(recording.samples), np.isfinite(recording.samples).sum()) == (60_000, 7000)
    with pytest.raises(InputError, match=r"3\.0 s of unbroken signal"):
        FEATURE_SETS["ar"].rows([recording])


@pytest.mark.parametrize(
    ("recording", "cause"),
    [
        (Recording(noise(20_000), 20_000), "1.0 s of unbroken signal is too short"),
        (Recording(np.full(90_000, np.nan), 20_000), "0.0 s of unbroken signal"),
        (Recording(np.zeros(90_000), 20_000), "flat"),
        (Recording(noise(9000), 1000), "too slow for needle"),
        (Recording(noise(90_000), 20_000, calibrated=False), "need µV"),
    ],
)
def test_an_unfit_recording_is_refused_with_its_cause(recording, cause):
    with pytest.raises(InputError, match=cause):
        FEATURE_SETS["pattern"].rows([recording])

import numpy as np
import pytest
from scipy.ndimage import maximum_filter1d, median_filter

from drivers import GridSimulator, InputError, simulate_grid
from rt.measures.thresholds import thresholds
from rt.sorters.separation import pulses
from rt.sorters.separation.conditioner import ArrayConditioner
from rt.sorters.separation.follower import UnitFollower
from rt.sorters.separation.hum import remove_lines
from rt.sorters.separation.layout import guess_layout
from rt.sorters.separation.matching import MatchedFilter
from rt.sorters.separation.roster import _find_faded
from rt.sorters.separation.spectra import Spectra
from rt.sorters.separation.whitening import Whitening, moments, pool, row_span, rows_at
from rt.sorters.separation.work import complete


@pytest.mark.parametrize("seed", range(3))
def test_the_shortcuts_equal_forming_every_row(seed):
    rng, taps = np.random.default_rng(seed), 3 + seed
    signal, span = rng.normal(size=(301 + seed, 5)).astype(np.float32), row_span(taps)
    used = np.arange(5) != seed
    rows = rows_at(signal[:, used], np.arange(len(signal) - span), taps).astype(float)
    parts = [complete(moments(part, taps)) for part in (signal[: 100 + span], signal[100:])]
    spectra = Spectra(signal, taps)
    complete(spectra.transform())
    for sums in (complete(pool(parts)), complete(pool(parts[::-1])), complete(spectra.moments())):
        whitening = Whitening(sums, used)
        ridge = whitening.factor @ whitening.factor.T - rows.T @ rows / len(rows)
        assert ridge == pytest.approx(ridge[0, 0] * np.eye(len(ridge)), abs=1e-5)
    rows = rows_at(signal, np.arange(len(rows)), taps)
    filters = rng.normal(size=(2, rows.shape[1])).astype(np.float32)
    outputs = complete(spectra.filtered(filters))
    assert outputs[:, : len(rows)] == pytest.approx(filters @ rows.T, abs=1e-4)


def test_a_covariance_of_many_panels_is_factorised_and_inverted():
    signal = np.random.default_rng(0).normal(size=(900, 35)).astype(np.float32).cumsum(axis=1)
    whitening = Whitening(complete(moments(signal, 9)), np.ones(35, bool), fewest=35)
    rows = rows_at(signal, np.arange(900 - row_span(9)), 9)
    ridge = whitening.factor @ whitening.factor.T - rows.T @ rows / len(rows)
    assert np.abs(ridge - ridge[0, 0] * np.eye(315)).max() < 1e-3
    assert np.abs(complete(whitening.invert()) @ whitening.factor - np.eye(315)).max() < 1e-4


@pytest.mark.parametrize("seed", range(5))
def test_the_kernels_equal_the_libraries(seed):
    rng = np.random.default_rng(seed)
    train = np.cumsum(rng.integers(100, 108, 6 + 9 * seed))
    assert np.array_equal(
        pulses.local_intervals(train), median_filter(np.diff(train), 9, mode="mirror")
    )
    output = rng.normal(size=999).astype(np.float32)
    peaks = np.flatnonzero((output == maximum_filter1d(output, 63))[1:-1] & (output[1:-1] > 2)) + 1
    assert np.array_equal(pulses.find_pulses(output, 2).samples, peaks)


@pytest.mark.parametrize("rate_hz", [1000, 2000, 2222.2, 10_000])
def test_any_rate_gives_the_same_signal(rate_hz):
    def conditioned(rate_hz):
        tone = 900 + np.sin(2 * np.pi * 130 * np.arange(round(rate_hz)) / rate_hz)
        frames = ArrayConditioner(rate_hz, 1).push(tone[:, None].astype(np.float32))
        return np.concatenate(list(frames))[500:2000]

    assert conditioned(rate_hz) == pytest.approx(conditioned(2048), abs=0.01)


def test_two_units_together_are_no_unit():
    rng = np.random.default_rng(0)
    one, other = (np.cumsum(rng.normal(200, 12, 60)).astype(int) + lag for lag in (0, 80))
    assert pulses.is_unit(7, one)
    assert not pulses.is_unit(12, np.sort([*one, *other]))
    assert pulses.coincidence(one, other) is None
    assert pulses.coincidence(one, one[::2] + 41)[1] == 41


@pytest.mark.parametrize(
    ("mains_hz", "left_hz"), [("auto", []), (50, [180]), (60, [150]), ("off", [150, 180])]
)
def test_the_mains_setting_says_which_hum_is_removed(mains_hz, left_hz):
    times_s = np.arange(4 * 2048) / 2048
    tones = {hz: np.sin(2 * np.pi * hz * times_s) for hz in (150, 180)}
    noise = np.random.default_rng(0).normal(size=(len(times_s), 8))
    signal = (noise + 3 * sum(tones.values())[:, None]).astype(np.float32)
    remove_lines(signal, mains_hz)
    assert [hz for hz, tone in tones.items() if np.mean(tone @ signal) > 1000] == left_hz


def follow(seed, heights, rival_from):
    """Return which of a unit's pulses, and which of a rival's as tall, are taken as firings."""
    rng = np.random.default_rng(seed)
    weights, difference = rng.normal(size=(2, 12, 32)).astype(np.float32) / 3
    matched = MatchedFilter(weights, (weights**2).sum(axis=1), np.ones(12, np.float32), 0, weights)
    own = np.cumsum(rng.normal(200, 24, len(heights))).astype(int)
    rival = rival_from + np.cumsum(rng.normal(230, 28, len(heights))).astype(int)
    found = [(at, height, False) for at, height in zip(own, heights, strict=True)]
    found += [(at, 1, True) for at in rival if np.abs(own - at).min() > 32 and at < own[-1]]
    follower, taken = UnitFollower(matched, 200, 0), ([], [])
    for at, height, is_rival in sorted(found):
        height += rng.normal(0, 0.12)
        row = height * weights + is_rival * difference + rng.normal(size=weights.shape)
        row, trust = row.astype(np.float32).repeat(2, axis=0), np.ones(24, np.float32)
        taken[is_rival].append(bool(follower.decide(at, height, 0.15, row, trust)))
    return taken


@pytest.mark.parametrize("seed", range(5))
def test_a_recruited_unit_with_pulses_as_tall_is_told_apart_by_shape(seed):
    own, rival = follow(seed, np.ones(300), rival_from=20_000)
    assert np.mean(own[-100:]) > 0.9
    assert np.mean(rival[-60:]) < 0.1


@pytest.mark.parametrize("seed", range(5))
def test_a_unit_whose_pulses_fade_is_still_followed(seed):
    assert np.mean(follow(seed, np.linspace(1, 0.75, 200), rival_from=10**6)[0][-50:]) > 0.85


def test_a_unit_that_is_found_again_is_known_by_the_firings_it_still_gave():
    one, other = np.cumsum(np.random.default_rng(0).normal(200, 20, (2, 40)), axis=1).astype(int)
    assert _find_faded(one, [other, one[:0], one[::4] + 9]) == (2, 9)
    assert _find_faded(one, [other, np.sort([*other, *one[::2]])]) is None


def test_the_layout_is_found_from_the_signal():
    samples = simulate_grid(1, rows=7, columns=4, effort=0.05).samples
    order = np.arange(28).reshape(4, 7)
    order[1::2] = order[1::2, ::-1]
    order = order.ravel()[1:]  # down and up, without the first corner
    places = guess_layout(samples[:, order], np.ones(27, bool))
    assert places == [(electrode % 7, electrode // 7) for electrode in order]
    assert max(guess_layout(samples, np.ones(28, bool), rows=5))[0] == 4


def test_the_simulated_grid_fires_when_it_says():
    grid = simulate_grid(3, columns=2, effort=0.0155, noise_uv=0, force=True)
    assert set(grid.firings.units) == {0}
    size = np.abs(grid.samples[:, :-1]).max(axis=1)
    assert size[np.rint(grid.firings.times_s[:-1] * 2048).astype(int)].min() > 0.9 * size.max()
    assert grid.samples[:, -1] == pytest.approx(1.55)
    with pytest.raises(InputError, match="rate"):
        GridSimulator(rate_hz=10)


def test_thresholds_ignore_strays_and_need_to_have_been_seen():
    force_s = np.arange(0, 10, 0.05)
    train_s = np.array([0.7, *np.arange(2, 7.01, 0.1), 9])
    assert thresholds(train_s, force_s, 3 * force_s, []) == pytest.approx((6, 21))
    assert thresholds(train_s, force_s, 3 * force_s, [(1, 1.9)]) == (None, pytest.approx(21))
    assert thresholds(train_s, force_s[:100], force_s[:100], [])[1] is None

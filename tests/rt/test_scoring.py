import importlib

import numpy as np
import pytest

from rt.scoring import compare, is_regular

TRAIN = np.arange(1, 41) * 0.1


def test_a_constant_lag_is_taken_out_and_reported():
    match = compare({"a": TRAIN}, {7: TRAIN + 0.003}).matches["a"]
    assert (match.partner, match.accuracy) == (7, 1)
    assert match.lag_s == pytest.approx(0.003)


def test_missed_and_false_firings_both_count():
    match = compare({1: TRAIN}, {1: [*TRAIN[:30], 5.05, 6.05]}).matches[1]
    assert (match.matched, match.missed, match.false, match.accuracy) == (30, 10, 2, 30 / 42)


def test_half_of_a_split_unit_is_extra():
    comparison = compare({1: TRAIN}, {1: TRAIN[:15], 2: TRAIN[15:]})
    assert (comparison.matches[1].partner, comparison.extra) == (2, [1])


def test_a_doubled_firing_matches_once():
    assert compare({1: [1.0]}, {1: [1.0, 1.0002]}).matches[1][1:4] == (1, 0, 1)


def test_units_without_a_counterpart():
    assert compare({1: TRAIN}, {}).matches[1][:3] == (None, 0, 40)
    assert compare({1: TRAIN}, {2: TRAIN + 0.05}).matches[1].partner is None
    assert compare({}, {2: TRAIN}).extra == [2]


def test_regular_trains():
    assert is_regular(TRAIN[:20])
    assert not is_regular(TRAIN[:19])
    assert not is_regular(TRAIN * 3)
    assert not is_regular(np.delete(TRAIN, np.s_[::4]))


@pytest.mark.parametrize("seed", range(20))
def test_agrees_with_the_outside_scorers(shared, monkeypatch, seed):
    monkeypatch.syspath_prepend(shared / "tools")
    monkeypatch.setattr("sys.dont_write_bytecode", True)
    rng = np.random.default_rng(seed)
    reference = {unit: np.cumsum(rng.normal(0.1, 0.02, 80)) for unit in range(5)}
    reported = {}
    for unit in range(rng.integers(1, 8)):
        kept = rng.choice(reference[rng.integers(5)], rng.integers(10, 81), replace=False)
        moved = kept + rng.uniform(-0.011, 0.011) + rng.normal(0, 0.0003, len(kept))
        reported[unit] = np.sort([*moved, *rng.uniform(0, 8, rng.integers(30))])

    accuracies, extra = importlib.import_module("score").score(reference, reference, reported)
    comparison = compare(reference, reported)
    assert {unit: match.accuracy for unit, match in comparison.matches.items()} == accuracies
    assert len(comparison.extra) == extra
    for train in reported.values():
        assert is_regular(train) == importlib.import_module("regularity").is_regular(train)

"""A floor under each scenario of bench.accuracy, and under the results on recordings."""

import json
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from scipy.stats import spearmanr

import rt
from bench.accuracy import figures
from bench.accuracy.recordings import load_case, load_cases
from bench.accuracy.scenarios import EVENT_S, SCENARIOS
from bench.accuracy.trial import LEARNING_S, run
from drivers import FileSource
from rt.results import UNASSIGNED
from rt.scoring import compare

FLOORS = {  # live accuracy, final accuracy, and the most extra units per record in the end
    "plain": (0.98, 0.98, 0),
    "superpositions": (0.96, 0.97, 0),
    "many_units": (0.88, 0.93, 0),
    "late_recruitment": (0.96, 0.98, 0),
    "drift": (0.97, 0.97, 0),
    "pause": (0.97, 0.98, 0),
    "needle_jump": (0.88, 0.97, 0),
    "polyphasic": (0.90, 0.90, 0),
    "satellites": (0.97, 0.97, 0),
    "doublets": (0.96, 0.97, 0),
    "jiggle": (0.72, 0.85, 0.5),
    "irregular": (0.97, 0.97, 0),
    "polarity": (0.97, 0.98, 0),
    "clipping": (0.93, 0.93, 0),
    "hum": (0.96, 0.97, 0),
    "baseline_steps": (0.97, 0.97, 0.5),
    "insertion_bursts": (0.92, 0.92, 0.5),
    "dropouts": (0.97, 0.97, 0),
    "surface": (0.70, 0.88, 0.5),
}


@cache
def trials(name):
    patients = 6 if name == "polyphasic" else 2  # these vary most
    return [run(SCENARIOS[name](seed)) for seed in range(patients)]


def scores(some):
    cases = [trial.case for trial in some]
    live = figures.score(cases, [trial.live for trial in some], LEARNING_S)
    return live, figures.score(cases, [trial.final for trial in some])


def test_every_scenario_has_a_floor():
    assert set(SCENARIOS) == {*FLOORS, "noise_alone", "hum_alone", "interference"}


@pytest.mark.parametrize("name", FLOORS)
def test_scenario(name):
    live, final = scores(trials(name))
    assert live.accuracy >= FLOORS[name][0]
    assert final.accuracy >= FLOORS[name][1]
    assert final.extra <= FLOORS[name][2]
    assert not any(trial.too_dense for trial in trials(name))


def test_superpositions_are_resolved_as_they_arrive():
    depths, found = figures.overlaps(trials("superpositions"), LEARNING_S).T
    assert found[depths == 2].mean() > 0.96
    assert found[depths == 3].mean() > 0.85
    assert found[depths > 3].mean() > 0.6


def classes(samples, rate_hz):
    sorter = rt.Sorter(rate_hz, profile=rt.SURFACE, calibrated=False, second_look=True)
    sorter.push(samples)
    return len(sorter.units()), len(sorter.final().units)


@pytest.mark.parametrize(("seed", "rate_hz"), [(2, 1000), (3, 1000), (5, 2000)])
def test_noise_at_the_surface_forms_no_class(seed, rate_hz):
    assert classes(np.random.default_rng(seed).normal(0, 3, 60 * rate_hz), rate_hz) == (0, 0)


def test_a_real_muscle_has_classes_at_light_effort_and_none_at_rest(shared):
    def found(name):
        source = FileSource(shared / "data" / "surface" / name)
        rate_hz = source.open().rate_hz
        return classes(np.concatenate([b.samples[:, 0] for b in iter(source.read, None)]), rate_hz)

    assert found("opensignals_biceps_rest.txt") == (0, 0)
    assert min(found("opensignals_light.edf")) >= 2


def test_eighteen_units_are_held():
    assert scores(trials("many_units"))[0].found == 1


def test_a_late_unit_is_confirmed_within_six_discharges():
    assert all(figures.discharges_to_confirm(trial, 0) <= 6 for trial in trials("late_recruitment"))


@pytest.mark.parametrize("name", ["drift", "pause"])
def test_ids_hold(name):
    for trial in trials(name):
        assert [change.state for change in trial.changes] == ["active"] * 5


def test_a_needle_jump_retires_the_old_units():
    for trial in trials("needle_jump"):
        old = {change.unit for change in trial.changes if change.time_s < EVENT_S}
        retired = [change for change in trial.changes if change.state == "retired"]
        assert {change.unit for change in retired} == old
        assert all(EVENT_S < change.time_s < EVENT_S + 2 for change in retired)


def test_what_no_unit_explains_is_reported_as_unassigned():
    for trial in trials("insertion_bursts"):
        times_s = np.array(
            [f.time_s for f in trial.firings if f.unit == UNASSIGNED and f.time_s > 2]
        )
        assert times_s.size > 40
        assert np.mean(times_s % 3 < 0.2) > 0.8


@pytest.mark.parametrize("name", ["noise_alone", "hum_alone"])
def test_there_are_no_units_without_a_muscle(name):
    for trial in trials(name):
        assert (trial.changes, trial.sorting.units, trial.too_dense) == ([], [], False)


def test_an_interference_pattern_is_called_too_dense_and_gives_no_invented_units():
    for trial in trials("interference"):
        assert trial.too_dense
        assert len(compare(trial.case.trains, trial.live).extra) <= 1


def test_the_annotated_record_by_the_outside_scorer(shared, tmp_path):
    folder = shared / "data" / "annotated"
    analyze = ["-m", "rt.cli", "analyze", folder / "R00108.hea", "--out", tmp_path, "--no-report"]
    subprocess.run([sys.executable, *analyze], check=True)
    for options in [], ["--file", "live.csv", "--after", "2"]:
        scorer = [sys.executable, shared / "tools" / "score.py", tmp_path, folder, *options]
        total = json.loads(subprocess.check_output(scorer))
        assert total["accuracy"] > 0.97
        assert total["found"] == 1
        assert total["extra_per_record"] <= 1


def test_the_simulated_records_and_what_the_sorter_says_of_them(shared):
    some = [*map(run, load_cases(shared / "data" / "simulated"))]
    live, final = scores(some)
    assert live.accuracy > 0.9
    assert final.accuracy > 0.95
    assert final.found > 0.96
    assert max(live.extra, final.extra) < 0.3
    assert spearmanr(*figures.qualities(some).T).statistic > 0.9
    stated, right = figures.confidences(some).T
    assert right[stated < 0.7].mean() < 0.7 < 0.98 < right[stated > 0.99].mean()
    delays_s = [f.decided_s - f.time_s for trial in some for f in trial.firings]
    assert np.all(np.percentile(delays_s, [50, 99]) < [0.006, 0.015])


def test_the_clinical_records(shared):
    def every(step, name):
        return [run(load_case(path)) for path in sorted(shared.glob(f"data/{name}/*.hea"))[::step]]

    quiet, dense = every(6, "clinical-copenhagen"), every(12, "clinical-algiers")
    per_record, share = figures.regular_trains([trial.final for trial in quiet])
    assert per_record > 3.5
    assert share > 0.65
    assert np.mean([trial.too_dense for trial in quiet]) < 0.15
    assert np.mean([trial.too_dense for trial in dense]) > 0.6

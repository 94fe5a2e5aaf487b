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
from bench.accuracy.mixtures import mixtures
from bench.accuracy.recordings import load_cases
from bench.accuracy.scenarios import EVENT_S, SCENARIOS
from bench.accuracy.spread import UNSCORED, Figures, figures_of, patients
from bench.accuracy.trial import LEARNING_S, run
from drivers import FileSource
from rt.results import UNASSIGNED
from rt.scoring import compare

# What the sorter owes its users. `python -m bench.accuracy spread` shows where one can be raised.
LIMITS = {  # the least accuracy, live and final; the most extra units per record, live and final
    "plain": (0.98, 0.98, 0.25, 0),
    "superpositions": (0.97, 0.97, 0.25, 0),
    "many_units": (0.92, 0.94, 0.25, 0),
    "late_recruitment": (0.96, 0.98, 0.25, 0),
    "drift": (0.97, 0.98, 0.25, 0),
    "pause": (0.97, 0.98, 0.25, 0),
    "ramp": (0.83, 0.91, 1.25, 0.25),
    "breaths": (0.89, 0.94, 0.5, 0.5),
    "tremor": (0.85, 0.9, 1.5, 0.75),
    "needle_jump": (0.83, 0.95, 0.75, 0.17),
    "polyphasic": (0.91, 0.92, 0.84, 0.5),
    "satellites": (0.97, 0.98, 0.25, 0),
    "doublets": (0.96, 0.97, 0.42, 0),
    "jiggle": (0.77, 0.9, 0.5, 0),
    "irregular": (0.97, 0.98, 0.5, 0),
    "polarity": (0.97, 0.98, 0.25, 0),
    "clipping": (0.93, 0.95, 0.25, 0),
    "hum": (0.98, 0.98, 0.25, 0),
    "baseline_steps": (0.98, 0.98, 0.5, 0.5),
    "insertion_bursts": (0.9, 0.93, 0.5, 0),
    "dropouts": (0.97, 0.98, 0.25, 0),
    "surface": (0.85, 0.87, 0.17, 0.5),
}
LIMITS_TOGETHER = (0.95, 0.97, 0.15, 0.06)


@cache
def trials(name):
    return [run(SCENARIOS[name](seed)) for seed in range(patients(name))]


def means(name):
    return np.mean([*map(figures_of, trials(name))], axis=0)


def assert_within(limits, found):
    found, limits = Figures(*found), Figures(*limits)
    assert found.live >= limits.live
    assert found.final >= limits.final
    assert found.live_extra <= limits.live_extra
    assert found.final_extra <= limits.final_extra


def scores(some):
    cases = [trial.case for trial in some]
    live = figures.score(cases, [trial.live for trial in some], LEARNING_S)
    return live, figures.score(cases, [trial.final for trial in some])


def test_every_scenario_has_limits():
    assert set(SCENARIOS) == {*LIMITS, *UNSCORED}


@pytest.mark.parametrize("name", LIMITS)
def test_scenario(name):
    assert_within(LIMITS[name], means(name))
    assert not any(trial.too_dense for trial in trials(name))


def test_the_scenarios_together():
    assert_within(LIMITS_TOGETHER, np.mean([*map(means, LIMITS)], axis=0))


@pytest.mark.parametrize(("depth", "least"), [(2, 0.94), (3, 0.87)])
def test_superpositions_are_resolved_as_they_arrive(depth, least):
    assert np.mean([figures.found_among(t, depth) for t in trials("superpositions")]) >= least


def test_most_firings_among_four_or_more_are_found_as_they_arrive():
    depths, found = figures.overlaps(trials("superpositions"), LEARNING_S).T
    assert found[depths > 3].mean() > 0.6


def classes(samples, rate_hz):
    sorter = rt.Sorter(rate_hz, profile=rt.SURFACE, calibrated=False, second_look=True)
    sorter.push(samples)
    return len(sorter.units()), len(sorter.final().units)


@pytest.mark.parametrize(("seed", "rate_hz"), [(2, 1000), (3, 1000), (5, 2000)])
def test_noise_at_the_surface_forms_no_class(seed, rate_hz):
    assert classes(np.random.default_rng(seed).normal(0, 3, 60 * rate_hz), rate_hz) == (0, 0)


def test_a_real_muscle_has_classes_at_light_effort_and_none_at_rest(shared):
    def found(name, start_s=0):
        source = FileSource(shared / "data" / "surface" / name)
        rate_hz = source.open().rate_hz
        samples = np.concatenate([b.samples[:, 0] for b in iter(source.read, None)])
        return classes(samples[round(start_s * rate_hz) :], rate_hz)

    assert found("opensignals_biceps_rest.txt", 10) == (0, 0)  # it twitches until then
    assert min(found("opensignals_light.edf")) >= 2


def test_eighteen_units_are_held():
    assert scores(trials("many_units"))[0].found == 1


def test_a_late_unit_is_confirmed_within_six_discharges():
    counts = [figures.discharges_to_confirm(trial, 0) for trial in trials("late_recruitment")]
    assert np.mean(counts) <= 6


@pytest.mark.parametrize("name", ["drift", "pause"])
def test_ids_hold(name):
    for trial in trials(name):
        assert [change.state for change in trial.changes] == ["active"] * 5


def test_a_needle_jump_retires_the_old_units():
    noticed = []
    for trial in trials("needle_jump"):
        old = {change.unit for change in trial.changes if change.time_s < EVENT_S}
        retired = [change for change in trial.changes if change.state == "retired"]
        in_time = all(EVENT_S < change.time_s < EVENT_S + 2 for change in retired)
        noticed.append(in_time and {change.unit for change in retired} == old)
    assert all(noticed[:2])
    assert np.mean(noticed) > 0.6  # it is missed where new units look like the old


def test_the_largest_unit_of_a_breath_is_confirmed_within_its_first_breath():
    for trial in trials("breaths"):
        case = trial.case
        early = {unit: times_s for unit, times_s in case.trains.items() if np.sum(times_s < 3) > 8}
        peaks = {
            unit: np.median(np.abs(case.samples[np.round(times_s * case.rate_hz).astype(int)]))
            for unit, times_s in early.items()
        }
        assert figures.discharges_to_confirm(trial, max(peaks, key=peaks.get)) <= 8


def test_a_unit_found_after_a_breath_has_ended_is_no_sign_of_a_needle_jump():
    assert {change.state for change in run(SCENARIOS["breaths"](13)).changes} == {"active"}


def test_a_template_on_the_flank_of_a_spike_does_not_take_its_unit_over():
    assert figures_of(run(SCENARIOS["dropouts"](119))).final > 0.97


def test_rhythm_makes_no_regular_train_of_a_shuffled_signal():
    case, rng = trials("many_units")[0].case, np.random.default_rng(0)
    pieces = np.array_split(case.samples, 300)
    level = [piece - np.linspace(piece[0], piece[-1], piece.size) for piece in pieces]
    shuffled = np.concatenate([level[index] for index in rng.permutation(len(level))])
    trial = run(case._replace(samples=shuffled))
    assert len(trial.final) > 5  # the shapes are still there
    assert figures.regular_trains([trial.live, trial.final]) == (0, 0)


def test_what_no_unit_explains_is_reported_as_unassigned():
    for trial in trials("insertion_bursts")[:2]:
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
        assert total["extra_per_record"] <= 2  # its two small units, annotated only at first


def test_every_unit_of_the_annotated_record_is_one_that_was_annotated(shared):
    [case] = load_cases(shared / "data" / "annotated").values()
    until_s = min(times_s[-1] for times_s in case.trains.values())
    early = {unit: times_s[times_s <= until_s] for unit, times_s in run(case).final.items()}
    assert not compare(case.trains, early).extra


def test_the_simulated_records_and_what_the_sorter_says_of_them(shared):
    some = [*map(run, load_cases(shared / "data" / "simulated").values())]
    live, final = scores(some)
    assert live.accuracy > 0.94
    assert final.accuracy > 0.97
    assert final.found > 0.96
    assert max(live.extra, final.extra) < 0.3
    assert spearmanr(*figures.qualities(some).T).statistic > 0.9
    stated, right = figures.confidences(some).T
    assert right[stated < 0.7].mean() < 0.7 < 0.98 < right[stated > 0.99].mean()
    delays_s = [f.decided_s - f.time_s for trial in some for f in trial.firings]
    assert np.all(np.percentile(delays_s, [50, 99]) < [0.006, 0.015])


@pytest.mark.parametrize(
    ("name", "live", "final"), [("Phasic", 0.65, 0.78), ("Two records at once", 0.66, 0.74)]
)
def test_contractions_that_start_and_crowd(shared, name, live, final):
    found = scores([*map(run, mixtures(load_cases(shared / "data" / "simulated"))[name])])
    assert found[0].accuracy > live
    assert found[1].accuracy > final
    assert max(found[0].extra, found[1].extra) < 1


def test_the_clinical_records(shared):
    def every(step, name):
        return [*map(run, load_cases(shared / "data" / name, step).values())]

    quiet, dense = every(6, "clinical-copenhagen"), every(12, "clinical-algiers")
    per_record, share = figures.regular_trains([trial.final for trial in quiet])
    assert per_record > 4
    assert share > 0.65
    assert np.mean([trial.too_dense for trial in quiet]) < 0.15
    assert np.mean([trial.too_dense for trial in dense]) > 0.6

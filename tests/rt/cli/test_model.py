"""--model: a laboratory's own model beside an exam."""

from pathlib import Path

import numpy as np
import psutil
import pytest
import soundfile

from rt.bus.commands import Stop
from rt.bus.messages import ScreeningMessage
from rt.exam.recording.reader import find_exam
from rt.screening.model_file import load_model
from tests.support.engine import ANY_PORT, PATIENCE_S, engine_process, run, wait_for

# Features ar, classifier logistic; 8 normal and 8 myopathic simulated subjects, at light effort.
MODEL = Path(__file__).parents[2] / "fixtures" / "model-format-1.json"
DEMO = ("demo", "--profile", "surface", "--headless", "--speed", 8, "--model", MODEL)


def worker_of(engine):
    (worker,) = [p for p in psutil.Process(engine.pid).children() if str(MODEL) in p.cmdline()]
    return worker


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_model_of_format_1_says_what_it_said_when_it_was_made():
    model = load_model(MODEL)
    row = model.novelty.centre + model.novelty.spread * model.novelty.reference[:1]
    assert model.predict_rows(row).probabilities["normal"] == pytest.approx(0.5045, abs=1e-4)


def test_verdicts_are_published_and_reported_and_a_stuck_or_dead_model_stalls_nothing(tmp_path):
    with engine_process(*DEMO, "--record", "exams", cwd=tmp_path) as engine:
        watcher = engine.watcher
        verdict = watcher.until(ScreeningMessage, lambda m: m.verdict.probabilities).verdict
        assert sum(verdict.probabilities.values()) == pytest.approx(1)
        assert verdict.balanced_accuracy == load_model(MODEL).evaluation.balanced_accuracy
        worker = worker_of(engine)
        worker.suspend()
        watcher.reach(watcher.status().time_s + 16)
        worker.kill()
        watcher.until(ScreeningMessage, lambda m: "has ended" in str(m.verdict.abstention))
        watcher.do(Stop())
        assert engine.wait(PATIENCE_S) == 0
    report = (find_exam(tmp_path / "exams") / "report.html").read_text("utf-8")
    assert "It is not a diagnosis" in report and "Cross-validated balanced accuracy" in report


def test_a_killed_engine_leaves_no_model_behind(tmp_path):
    with engine_process(*DEMO, cwd=tmp_path) as engine:
        worker = worker_of(engine)
        engine.kill()
        wait_for(lambda: gone(worker))


def test_a_short_replay_waits_for_the_model_which_abstains_on_a_strange_signal(tmp_path, capsys):
    rumble = np.random.default_rng(0).normal(0, 1e-3, 6000) + 0.5 * np.sin(np.arange(6000) * 1.1)
    soundfile.write(tmp_path / "tone.wav", rumble, 1000, subtype="FLOAT")
    options = ("--profile", "surface", "--headless", "--speed", "max", "--publish", ANY_PORT)
    before = psutil.Process().children()
    assert run("replay", tmp_path / "tone.wav", *options, "--model", MODEL) == 0
    assert psutil.Process().children() == before
    assert "abstains. The signal is unlike the training data" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (MODEL, "the model is for surface EMG, and this exam is needle EMG"),
        (MODEL.with_name("absent.json"), "no such model file"),
        (Path(__file__), "not a whole model file"),
    ],
)
def test_an_unfit_model_is_refused_by_name_before_recording(tmp_path, capsys, model, words):
    before = psutil.Process().children()
    assert run("demo", "--headless", "--model", model, "--record", tmp_path / "exams") == 2
    assert f"{model.name}: {words}" in capsys.readouterr().err
    assert not (tmp_path / "exams").exists()
    assert psutil.Process().children() == before

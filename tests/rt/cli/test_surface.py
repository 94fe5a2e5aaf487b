"""Surface EMG through the commands: tables, the bus, the report and a review."""

import re

import numpy as np
import pytest
import soundfile

from rt.bus.commands import RejectUnit, SetMvc, Stop, Undo
from rt.bus.messages import EnvelopeMessage, SurfaceMessage
from rt.exam.recording.reader import find_exam
from tests.support.engine import ANY_PORT, PATIENCE_S, engine_process, rows, run

SURFACE = ("--profile", "surface")


def record(path, rms, rate_hz=2048):
    """Two channels of a 130 Hz tone from 2 to 7 s, the second twice the first."""
    times_s = np.arange(9 * rate_hz) / rate_hz
    tone = rms * np.sqrt(2) * np.sin(2 * np.pi * 130 * times_s) * ((times_s > 2) & (times_s < 7))
    tone += np.random.default_rng(0).normal(0, 1e-3, len(tone))
    soundfile.write(path, np.column_stack([tone, 2 * tone]), rate_hz, subtype="FLOAT")
    return path


def text_of(report):
    return re.sub(r"<style>.*?</style>|<[^>]*>", " ", report.read_text("utf-8"), flags=re.DOTALL)


def test_analyze_gives_each_channel_its_share_of_a_recorded_mvc(tmp_path):
    light, mvc = record(tmp_path / "light.wav", 0.05), record(tmp_path / "mvc.wav", 0.2)
    options = (*SURFACE, "--channel", "all", "--uv-per-unit", 1000, "--mvc", mvc)
    assert run("analyze", light, "--out", tmp_path, *options) == 0
    first = tmp_path / "light"
    for folder, rms_uv in ((first, 50), (next(first.glob("channel-*")), 100)):
        (found,) = rows(folder / "contractions.csv")
        figures = [float(found[name]) for name in ("onset_s", "end_s", "rms_uv", "mvc_percent")]
        assert figures == pytest.approx([2, 7, rms_uv, 25], rel=0.04)
        epoch = rows(folder / "surface.csv")[8]
        assert (float(epoch["median_hz"]), epoch["active"]) == (pytest.approx(130, abs=1), "1")
        assert float(rows(folder / "envelope.csv")[40]["mvc_percent"]) == pytest.approx(25, abs=1)
    assert "% of MVC" in text_of(first / "report.html")


def test_a_clipped_mvc_is_warned_of(tmp_path, capsys):
    light, mvc = record(tmp_path / "light.wav", 0.05), record(tmp_path / "mvc.wav", 0.5)
    samples, rate_hz = soundfile.read(mvc)
    soundfile.write(mvc, samples.clip(-1, 1), rate_hz, subtype="PCM_16")  # the second channel alone
    assert run("analyze", light, "--out", tmp_path, *SURFACE, "--channel", "all", "--mvc", mvc) == 0
    assert "".join(capsys.readouterr()).count("clips, so its MVC is too low") == 1


def test_without_a_scale_or_an_mvc_there_is_no_microvolt_and_no_share(tmp_path):
    light = record(tmp_path / "light.wav", 0.05)
    assert run("analyze", light, "--out", tmp_path, *SURFACE, "--channel", 0) == 0
    for name in ("envelope", "surface", "contractions", "spectrum"):
        table = rows(tmp_path / "light" / f"{name}.csv")
        assert not any("uv" in column for column in table[0])
        assert not any(row.get("mvc_percent") for row in table)
    assert not re.search("(?<!X for )µV|% of MVC", text_of(tmp_path / "light" / "report.html"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--mvc", "300"), "--profile surface"),
        ((*SURFACE, "--mvc", "nan"), "a number above 0"),
        ((*SURFACE, "--mvc", "300"), "name one of the channels"),
        ((*SURFACE, "--mvc", "absent.edf"), "absent.edf"),
    ],
)
def test_an_unfit_mvc_is_refused_before_recording(tmp_path, capsys, options, words):
    common = (
        "--headless",
        "--electrodes",
        2,
        "--publish",
        ANY_PORT,
        "--record",
        tmp_path / "exams",
    )
    assert run("demo", *common, "--duration", 1, *options) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "exams").exists()


def test_the_examiner_sets_the_mvc_and_a_review_shows_what_was_shown(tmp_path):
    arguments = ("demo", *SURFACE, "--headless", "--speed", 8, "--record", "exams")
    with engine_process(*arguments, cwd=tmp_path) as engine:
        watcher = engine.watcher
        assert watcher.until(SurfaceMessage, lambda m: m.epoch.end_s > 6).mvc_share is None
        assert "waveform class 99" in watcher.ask(RejectUnit(channel="EMG", unit=99)).text
        assert not watcher.ask(SetMvc(rms={"EMG": -1})).ok
        watcher.do(SetMvc(rms={"EMG": 5000}))
        watcher.do(Undo())
        watcher.do(SetMvc())
        mvc = watcher.exam(lambda exam: 0 < exam.mvc.get("EMG", 0) < 5000).mvc["EMG"]
        level = watcher.until(EnvelopeMessage)
        assert level.mvc_share == pytest.approx(level.rms / mvc)
        assert 0.7 < watcher.until(SurfaceMessage).mvc_share < 1.2
        watcher.do(Stop())
        assert engine.wait(PATIENCE_S) == 0
    shown = {message.epoch.end_s: message.epoch for message in watcher.of(SurfaceMessage)}
    folder = find_exam(tmp_path / "exams")
    with engine_process("replay", folder, "--headless", "--speed", 8, cwd=tmp_path) as review:
        review.watcher.end()
    again = {m.epoch.end_s: m.epoch for m in review.watcher.of(SurfaceMessage)}
    assert again[max(shown)] == shown[max(shown)]
    assert review.watcher.of(EnvelopeMessage)[-1].mvc_share
    text = text_of(folder / "report.html") + engine.output()
    assert "Waveform class" in text
    needle_words = r"(?<!motor )(?<!per )\bunits?\b|MUAPs?\b|needle|turn|too dense|polyphasic"
    assert not re.findall(needle_words, text.replace(str(tmp_path), ""), re.IGNORECASE)


def test_a_real_maximal_contraction_is_found_and_is_its_own_mvc(shared, tmp_path):
    file = shared / "data" / "surface" / "opensignals_mvc.edf"
    assert run("analyze", file, "--out", tmp_path, *SURFACE, "--mvc", file) == 0
    (found,) = rows(tmp_path / file.stem / "contractions.csv")
    assert (float(found["onset_s"]), float(found["end_s"])) == pytest.approx((3, 10.3), abs=0.2)
    shares = [float(row["mvc_percent"]) for row in rows(tmp_path / file.stem / "surface.csv")]
    assert 95 < max(shares) < 110

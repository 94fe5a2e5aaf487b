import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
import soundfile

from drivers import SourceLostError, live_source, simulate
from drivers.calibration.store import load_calibrations
from rt.cli import main
from tests.support.sources import gaps, joined, take


@pytest.fixture
def run(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as exit:
            main(list(arguments))
        return (exit.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def stream(lsl_amplifier):
    """Starts `muapscope stream`, and returns its process and the spec of its stream."""
    started = []

    def start(*arguments):
        command = [sys.executable, "-m", "rt.cli", "stream", "--name", lsl_amplifier.name]
        started.append(subprocess.Popen([*command, *arguments], stderr=subprocess.PIPE, text=True))
        assert any(line.startswith("Streaming") for line in started[-1].stderr)
        return started[-1], f"lsl:{lsl_amplifier.name}"

    yield start
    for process in started:
        process.kill()
        process.communicate()


def test_devices_lists_a_card_and_a_stream(run, virtual_card, lsl_amplifier):
    lsl_amplifier.start(rate_hz=4000, channels=3)
    code, out, _ = run("devices")
    rows = [line.split() for line in out.splitlines()]
    assert code == 0
    assert ["pulse", "48000", "Hz", "2", "ALSA"] in [row[1:] for row in rows]
    name = lsl_amplifier.name
    assert [f"lsl:{name}", name, "4000", "Hz", "3", "EMG"] in [row[:6] for row in rows]


def test_stream_sends_a_whole_file_and_keeps_it_uncalibrated(stream, tmp_path):
    samples = simulate(0.5).samples / 4096
    soundfile.write(tmp_path / "patient.wav", samples, 20_000, "FLOAT")
    process, spec = stream(str(tmp_path / "patient.wav"))
    with closing(live_source(spec)) as source:
        info = source.open()
        blocks = take(source, len(samples))
        with pytest.raises(SourceLostError):
            take(source, 1)
    assert not info.channels[0].calibrated and gaps(blocks) == []
    np.testing.assert_array_equal(joined(blocks)[:, 0], samples)
    assert process.wait(30) == 0


def test_stream_sends_the_simulator_in_microvolts(stream):
    _, spec = stream("--profile", "surface")
    with closing(live_source(spec)) as source:
        info = source.open()
        samples = joined(take(source, 100))[:, 0]
    assert (info.rate_hz, info.channels[0].uv_per_unit) == (1000, 1)
    assert np.isin(samples, simulate(30, profile="surface").samples).all()


def test_a_calibrated_card_delivers_microvolts(run, virtual_card):
    square = 0.125 * np.sign(np.sin(2 * np.pi * 100 * (np.arange(48_000 * 40) + 0.5) / 48_000))
    with closing(live_source("audio:pulse")) as source:
        assert not source.open().channels[0].calibrated
        virtual_card.play(square)
        while not joined(take(source, 1)).any():
            pass
    code, out, _ = run("calibrate", "--source=audio:pulse", "--square=1000", "--duration=1")
    assert code == 0 and out.startswith("ch0: ")
    with closing(live_source("audio:pulse")) as source:
        channels = source.open().channels
        assert np.ptp(joined(take(source, 5000))[:, 0]) == pytest.approx(1000, rel=0.002)
    assert channels[0].limits[0] == pytest.approx(-4000, rel=0.002) and not channels[1].calibrated
    with closing(live_source("audio:pulse", uv_per_unit=7)) as source:
        assert source.open().channels[0].uv_per_unit == 7
    assert run("calibrate", "--source=audio:pulse", "--forget")[0] == 0
    assert load_calibrations() == []


def test_a_clipping_stream_stores_nothing(run, lsl_amplifier):
    sine = (40_000 * np.sin(np.arange(8000) / 5)).clip(-32_768, 32_767)
    lsl_amplifier.start(sine, rate_hz=4000, dtype="int16", units=[], speed=10)
    code, _, err = run(
        "calibrate", f"--source=lsl:{lsl_amplifier.name}", "--sine=9", "--duration=1"
    )
    assert code == 1 and "Nothing is stored. ch0: The input is clipping" in err
    assert load_calibrations() == []


@pytest.mark.parametrize("options", [[], ["--sine=1", "--square=1"], ["--sine=0"], ["--sine=nan"]])
def test_calibrate_needs_one_known_signal(run, options):
    code, _, err = run("calibrate", "--source=audio:pulse", *options)
    assert code == 2 and err.count("\n") == 1 and "--sine" in err

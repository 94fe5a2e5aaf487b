"""Draws the manual's pictures from the simulator: python -m scripts.pictures"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from PySide6.QtCore import QSettings
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest

import drivers
import rt
from rt.bus.commands import Command, SetMuscle
from rt.measures.finding import SITE_EFFECT
from rt.scope.app import start_qt
from rt.scope.link import Link
from rt.scope.window import Window

IMAGES = Path(__file__).parents[1] / "docs" / "images"
Step = float | str | Command  # seconds to wait, a key or a picture's name, or a command
BICEPS = SetMuscle(muscle="Biceps brachii, left")
SCENES: dict[str, list[Step]] = {
    "demo": [
        *(1, BICEPS, "-", "-", 12, "scope.png", "+", "+", "T", 1, "tutorial-triggered.png"),
        *("Return", 8, "Return", 8, "Return", 8, "Return", 3, "K", 1, "tutorial-summary.png"),
    ],
    "demo --whole-site --condition neurogenic": [1, BICEPS, "V", "E", 15, "rest.png"],
    "demo --profile array": [16, "array.png"],
}


def photograph(command: str, steps: list[Step]) -> None:
    """Run a demo, and take the steps in its scope."""
    arguments = [*command.split(), "--headless", "--publish", "tcp://127.0.0.1:*"]
    with tempfile.TemporaryDirectory() as folder, open(log := Path(folder, "log"), "w") as output:  # noqa: PTH123
        engine = subprocess.Popen(
            [sys.executable, "-m", "rt.cli", *arguments], stdout=output, stderr=output
        )
        try:
            while not (found := re.search(r"Publishing at (\S+)\n", log.read_text())):
                QTest.qWait(50)
            settings = QSettings(f"{folder}/scope.ini", QSettings.Format.IniFormat)
            window = Window(Link(found[1]), settings)
            window.sound.muted = True
            window.resize(1366, 768)
            window.show()
            for step in steps:
                _take(step, window, found[1])
            window.close()
        finally:
            engine.kill()
            engine.wait()


def _take(step: Step, window: Window, endpoint: str) -> None:
    if isinstance(step, Command):
        with rt.Subscriber(endpoint, types=["status"]) as subscriber:
            status = subscriber.receive(timeout_s=10)
        assert isinstance(status, rt.messages.StatusMessage)
        rt.Commander(status.command_endpoint).ask(step)
    elif not isinstance(step, str):
        QTest.qWait(round(1000 * step))
    elif step.endswith(".png"):
        window.grab().save(str(IMAGES / step))
    else:
        QTest.keyClick(window, QKeySequence(step)[0].key())  # type: ignore[index]


def draw_markers() -> None:
    """Show a unit with a satellite, as it is really measured."""
    patients = (drivers.simulate(10, condition="neurogenic", seed=seed) for seed in range(100))
    units = (unit for one in patients for unit in rt.sort(one.samples, one.rate_hz).units)
    unit = next(filter(_has_plain_satellite, units))
    found, wave = unit.parameters, np.array(unit.waveform)
    times_ms = 1000 * (np.arange(len(wave)) - unit.spike_index) / unit.waveform_rate_hz
    figure, axes = plt.subplots(figsize=(8, 3.2), layout="constrained")
    axes.plot(times_ms, wave, color="black", linewidth=1)
    axes.axvspan(found.onset_ms, found.end_ms, color="tab:blue", alpha=0.1)
    for name, at_ms, side in ("onset ", found.onset_ms, "right"), (" end", found.end_ms, "left"):
        axes.axvline(at_ms, color="tab:blue")
        axes.text(at_ms, 0.9 * wave.max(), name, ha=side, color="tab:blue")
    late = np.argmax(np.abs(wave) * (times_ms > found.end_ms + 1))
    beside = {"xytext": (25, 15), "textcoords": "offset points", "arrowprops": {"arrowstyle": "->"}}
    axes.annotate("satellite: not in the duration", (times_ms[late], wave[late]), **beside)  # type: ignore[arg-type]
    axes.set(
        xlabel="ms from the main spike", ylabel="µV", title=f"Duration {found.duration_ms:.1f} ms"
    )
    figure.savefig(IMAGES / "markers.png", dpi=110)


def _has_plain_satellite(unit: rt.Unit) -> bool:
    found = unit.parameters
    late = round(unit.spike_index + (found.end_ms + 3) * unit.waveform_rate_hz / 1000)
    is_plain = max(map(abs, unit.waveform[late:]), default=0) > 0.12 * found.amplitude
    return found.satellites == 1 and not found.noisy and is_plain


def draw_range() -> None:
    """Use round figures, near those of the example reference."""
    mean, between, within, subjects, counts = 0.07, 0.23, 0.65, 6, np.arange(10, 61)
    reach = 2 * np.sqrt(between**2 * (1 + 1 / subjects) + SITE_EFFECT * within**2 / counts)
    figure, axes = plt.subplots(figsize=(8, 3.2), layout="constrained")
    axes.fill_between(counts, mean - reach, mean + reach, color="tab:green", alpha=0.2)
    for name, height in ("large", 0.9), ("within", 0), ("small", -0.85):
        axes.text(55, height, name, ha="center", va="center", size=12)
    axes.plot([10, 40], [-0.6, -0.6], "o:", color="black", clip_on=False)
    axes.text(25, -0.74, "one muscle, with a mean of −0.6", ha="center")
    axes.set(xlabel="MUAPs collected", ylabel="Mean size index", xlim=(10, 60), ylim=(-1, 1.05))
    figure.savefig(IMAGES / "range.png", dpi=110)


if __name__ == "__main__":
    draw_markers()
    draw_range()
    application = start_qt()
    for command, steps in SCENES.items():
        photograph(command, steps)

"""Measure the scope's frame time: python -m bench.frames

A real engine replays twelve simulated units into a real 1366×768 window. Run it on a display, or
under xvfb-run; QT_SCALE_FACTOR=2 measures a HiDPI screen. A frame's time is the processor time
that the window's thread spends from one frame to the next: reading, drawing and painting.
"""

import gc
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QSettings, QTimer
from PySide6.QtTest import QTest

from drivers.simulator import draw_units, simulate
from rt.scope.app import start_qt
from rt.scope.link import Link
from rt.scope.window import Window

UNITS = 12
SETTLING_S = 12.0  # by which the units are found and the strips are full
CASE_S = 5.0
CASES = {  # the keys that lead to each case from the one before
    "Firings": "",
    "Triggered": "t",
    "Interference": "i",
    "Kept": "k",
    "Firings, residual, 100 ms/div": "fr----",
}


def run_for(duration_s: float) -> None:
    """Let the window run by itself."""
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * duration_s), loop.quit)
    loop.exec()


def measure(window: Window) -> None:
    """Print a line for each case."""
    stamps: list[float] = []
    window.timer.timeout.connect(lambda: stamps.append(time.thread_time()))
    print(f"{'':30} units  frames/s  median ms  95 % ms")
    for case, keys in CASES.items():
        QTest.keyClicks(window, keys)
        run_for(0.5)
        stamps.clear()
        run_for(CASE_S)
        median_ms, slow_ms = 1000 * np.percentile(np.diff(stamps), [50, 95])
        units, rate_hz = len(window.view.site_units), len(stamps) / CASE_S
        print(f"{case:30} {units:5} {rate_hz:9.1f} {median_ms:10.1f} {slow_ms:8.1f}")


def main() -> None:
    """Start the engine and the window, and measure."""
    application = start_qt()
    patient = simulate(SETTLING_S + len(CASES) * (CASE_S + 2), units=draw_units(UNITS))
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "needle.npy"), patient.samples)
        options = f"--rate {patient.rate_hz} --uv-per-unit 1 --headless --publish tcp://127.0.0.1:*"
        command = [sys.executable, "-m", "rt.cli", "replay", "needle.npy", *options.split()]
        with subprocess.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
        ) as engine:
            assert engine.stderr
            memory = QSettings(str(Path(folder, "scope.ini")), QSettings.Format.IniFormat)
            window = Window(Link(engine.stderr.readline().split()[-1]), memory)
            try:
                window.show()
                gc.freeze()  # as the scope does
                while window.view.channel.history.end_s < SETTLING_S:
                    if engine.poll() is not None:
                        sys.exit(engine.stderr.read())
                    run_for(0.1)
                print(f"{application.platformName()}, scale {window.devicePixelRatio():g}")
                measure(window)
            finally:
                window.close()
                engine.terminate()


if __name__ == "__main__":
    main()

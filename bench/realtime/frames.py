"""Processor time of one frame of the scope, in a 1366×768 window with twelve units.

That is all that the window's thread does from one frame to the next: reading, drawing and
painting. QT_SCALE_FACTOR=2 measures a HiDPI screen.
"""

import gc
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QSettings, QTimer
from PySide6.QtTest import QTest

from bench.realtime.processes import ANY_PORT, MUAPSCOPE, started
from bench.realtime.report import Result, Row, distributions
from bench.realtime.signals import WAV_OPTIONS, save_wav
from drivers.simulator import draw_units, simulate
from rt.scope.app import start_qt
from rt.scope.link import Link
from rt.scope.window import FRAME_MS, Window

UNITS = 12
SETTLING_S = 12.0  # by which the units are found and the strips are full
CASES = {  # the keys that lead to each case from the one before
    "Firings": "",
    "Triggered": "t",
    "Interference": "i",
    "Kept": "k",
    "Firings, residual, 100 ms/div": "fr----",
}


def _run_for(duration_s: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * duration_s), loop.quit)
    loop.exec()


def _measure(window: Window, case_s: float) -> Result:
    stamps_s: list[float] = []
    window.timer.timeout.connect(lambda: stamps_s.append(time.thread_time()))
    rows, frames_ms = [], {}
    for case, keys in CASES.items():
        QTest.keyClicks(window, keys)
        _run_for(0.5)
        stamps_s.clear()
        _run_for(case_s)
        frames_ms[case] = 1000 * np.diff(stamps_s)
        median_ms, slow_ms = np.percentile(frames_ms[case], [50, 95])
        rows += [
            Row(f"{case}: rate", len(stamps_s) / case_s, "frames/s"),
            Row(f"{case}: median", median_ms, "ms"),
            Row(f"{case}: 95th percentile", slow_ms, "ms", at_most=FRAME_MS),
        ]
    return Result(
        f"muapscope's simulator; {len(window.view.site_units)} units on screen, "
        f"at scale {window.devicePixelRatio():g}",
        rows,
        [distributions("Processor time of a frame (ms)", frames_ms)],
    )


def run(*, quick: bool) -> Result:
    start_qt()
    case_s = 1.0 if quick else 4.0
    patient = simulate(SETTLING_S + len(CASES) * (case_s + 2), units=draw_units(UNITS))
    with tempfile.TemporaryDirectory() as folder:
        save_wav(path := Path(folder, "needle.wav"), patient.samples)
        command = ["replay", str(path), *WAV_OPTIONS, "--headless", *ANY_PORT]
        with started(*MUAPSCOPE, *command) as engine:
            memory = QSettings(str(Path(folder, "scope.ini")), QSettings.Format.IniFormat)
            window = Window(Link(engine.says("Publishing at")), memory)

            def has_settled() -> bool:
                _run_for(0.5)
                return window.view.channel.history.end_s >= SETTLING_S

            try:
                window.show()
                gc.freeze()  # as the scope does
                engine.wait_for(has_settled)
                return _measure(window, case_s)
            finally:
                window.close()

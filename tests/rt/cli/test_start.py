import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import rt
from drivers import simulate
from rt.bus.messages import FiringMessage, SignalMessage
from rt.cli.compiling import compile_sorter
from rt.exam.recording.reader import find_exam
from tests.support.engine import engine_process

SLOW = "pandas", "PySide6", "scipy.linalg", "scipy.signal", "sklearn"
DEMO = f"""
import gc, sys
from rt.cli import main
from rt.engine.service import Service

def run(*_):
    print("slow:", [name for name in {SLOW} if name in sys.modules], "collecting:", gc.isenabled())
    import scipy.linalg.cython_blas  # which was hidden for a while
    sys.exit()

Service.run = run
main(["demo", "--headless", "--publish=tcp://127.0.0.1:*"])
"""


def test_an_exam_starts_without_slow_imports_and_with_garbage_collection(tmp_path):
    compile_sorter()
    said = subprocess.check_output([sys.executable, "-c", DEMO], cwd=tmp_path, text=True)
    assert "slow: [] collecting: True" in said


@pytest.mark.skipif(sys.platform == "win32", reason="ends the exam by a POSIX signal")
def test_a_first_exam_is_shown_and_recorded_while_the_sorter_compiles(tmp_path, lsl_amplifier):
    samples = simulate(10, seed=1).samples
    lsl_amplifier.start(np.tile(samples, 24))
    command = "live", "--source", f"lsl:{lsl_amplifier.name}", "--headless"
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    with engine_process(*command, cwd=tmp_path, env=cold) as engine:
        watcher = engine.watcher
        assert watcher.alarm("compiling").recording
        watcher.until(SignalMessage)
        assert not watcher.firings()
        while any(alarm.kind == "compiling" for alarm in watcher.status().alarms):
            assert engine.poll() is None
        first = watcher.until(FiringMessage, lambda firing: firing.unit > 0)
        engine.send_signal(signal.SIGINT)
        assert engine.wait() == 0, engine.output()
    trains = rt.open_result(find_exam(tmp_path / "exams")).trains.values()
    assert min(train[0] for train in trains) < 1 < first.time_s
    assert "could not be stored" not in engine.output()

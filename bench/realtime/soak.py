"""Eight hours of signal, replayed flat out, recorded and concluded. It needs 6 GB of disk."""

import tempfile
import time
from contextlib import closing
from pathlib import Path

from bench.accuracy.trial import Trains, trains_of
from bench.realtime.amplifier import unrecorded
from bench.realtime.processes import ANY_PORT, MUAPSCOPE, Child, Listener, started
from bench.realtime.report import Result, Row
from bench.realtime.signals import WAV_OPTIONS, save_wav
from bench.realtime.steadiness import MEMORY_MB, drift, usage_over
from drivers.simulator import simulate
from rt.analysers.motor_units.events import FiringsEvent
from rt.exam.recording.reader import StoredExam

ROUND_S = 120


def _trains(exam: StoredExam, number: int) -> Trains:
    """Return the firings of one round, timed from its start."""
    firings = (
        f for event in exam.live_events() if isinstance(event, FiringsEvent) for f in event.firings
    )
    trains = trains_of(firing for firing in firings if firing.time_s // ROUND_S == number)
    return {unit: times_s % ROUND_S for unit, times_s in trains.items()}


def _await_results(engine: Child) -> tuple[float, float]:
    """Return the most memory that the end of an exam takes, and how long it lasts."""
    begun_s = time.perf_counter()
    peak_mb = engine.finish()
    if "without a second look" in engine.output():
        raise RuntimeError(f"The exam did not end well:\n{engine.output()}")
    return peak_mb, time.perf_counter() - begun_s


def run(*, quick: bool) -> Result:
    rounds = 10 if quick else 8 * 3600 // ROUND_S
    length_s, patient = rounds * ROUND_S, simulate(ROUND_S)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.wav")
        signal = save_wav(path, patient.samples, rounds)[:, None]
        options = [*WAV_OPTIONS, "--speed", "max", "--headless", "--record", "exams", *ANY_PORT]
        with started(*MUAPSCOPE, "replay", str(path), *options) as engine:
            with closing(Listener(engine, ["status"])) as listener:
                status = engine.wait_for(lambda: listener.reached(length_s), within_s=length_s)
            engine.says("Research")  # ends the last table; the second look follows
            ending_mb, ending_s = _await_results(engine)
            exam = engine.exam()
            lost = status.lost_samples + unrecorded(exam, signal, rounds * len(signal))
            early, late = _trains(exam, 1), _trains(exam, rounds - 1)
    rows, plots = usage_over(length_s, listener.usage)
    return Result(
        f"{ROUND_S} s from muapscope's simulator, {rounds} times end to end",
        [
            Row("Samples lost", lost, at_most=0),
            *rows,
            Row("Memory in the second look, at most", ending_mb, "MB", at_most=MEMORY_MB),
            Row("The second look and the report take", ending_s, "s"),
            *drift(patient.firings, early, late),
        ],
        plots,
    )

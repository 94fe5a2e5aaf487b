"""The benchmarks' instruments must notice a failure. No speed is asserted here."""

import numpy as np
import pytest

from bench.realtime import amplifier
from bench.realtime.processes import Usage
from bench.realtime.report import Result, Row, distributions, gather, write_section
from bench.realtime.signals import patient
from bench.realtime.steadiness import drift, usage_over
from drivers.simulator.source import Firings


def verdicts(rows):
    return [verdict for *_, verdict in map(Row.cells, rows) if verdict]


def test_a_page_says_which_targets_are_met(tmp_path):
    rows = [
        Row("quick", 0.5, "ms", at_most=1),
        Row("few", 3, at_least=5),
        Row("unmeasured", np.nan, at_most=1),
    ]
    result = Result("noise", rows, [distributions("ms", {"some": [1, 2, 3]})])
    write_section(tmp_path, "trial", "A trial.", result, "Today.")
    page = gather(tmp_path, ["not run", "trial"], "A computer.").read_text(encoding="utf-8")
    assert "| quick | 0.5 ms | ≤ 1 | yes |" in page
    assert page.count("**no**") == 2
    assert (tmp_path / "trial.png").exists()


def test_a_leak_and_a_rising_cost_fail_a_soak():
    steady = [Usage(t, 0.01 * t, 200) for t in range(100)]
    swelling = [Usage(t, 0.01 * t**1.3, 200 + 3 * t) for t in range(100)]
    assert verdicts(usage_over(100, steady)[0]) == ["yes"] * 3
    assert verdicts(usage_over(100, swelling)[0]) == ["**no**"] * 3


@pytest.mark.parametrize("shift_ms", [0, -0.5, 3])
def test_drift_is_that_of_the_worst_unit(shift_ms):
    truth = Firings(np.arange(900) / 30, np.arange(900) % 3)
    early = {unit: truth.times_s[unit:90:3] for unit in range(3)}
    late = {unit: times_s + 27 + (unit == 1) * shift_ms / 1000 for unit, times_s in early.items()}
    followed, worst = drift(truth, early, late)
    assert followed.value == 3
    assert worst.value == pytest.approx(abs(shift_ms), abs=1e-6)


def test_a_live_run_is_timed_and_its_recording_is_compared(monkeypatch):
    compare = amplifier.unrecorded

    def with_three_others_sent(exam, signal, length):
        signal = signal.copy()
        signal[[0, 500, -1]] += 1
        return compare(exam, signal, length)

    monkeypatch.setattr(amplifier, "unrecorded", with_three_others_sent)
    live = amplifier.examine(patient(4), scope=False)
    assert live.lost_samples == 3
    assert len(live.latencies_ms) > 10
    assert live.latencies_ms.min() > 0  # no firing comes before the sample that decides it

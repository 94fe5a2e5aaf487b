import numpy as np
import pytest

from drivers import replay as replay_module
from drivers.errors import InputError
from drivers.replay import Replay
from drivers.simulator import Simulator, simulate


class Clock:
    now_s = 0.0

    def perf_counter(self):
        return self.now_s

    def sleep(self, duration_s):
        self.now_s += duration_s + 1e-4  # a sleep always overshoots


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(replay_module, "time", clock := Clock())
    return clock


def opened(**options):
    replay = Replay(Simulator(duration_s=2, units=[]), **options)
    replay.open()
    return replay


def rest_of(replay, timeout_s=0.1):
    return list(iter(lambda: replay.read(timeout_s), None))


@pytest.mark.parametrize(("speed", "took_s"), [(1, 2), (8, 0.25), (0.01, 200), (None, 0)])
def test_every_sample_comes_once_and_on_time(clock, speed, took_s):
    blocks = [block for block in rest_of(opened(speed=speed)) if len(block.samples)]
    assert [block.start for block in blocks] == list(range(0, 40_000, 200))
    samples = np.concatenate([block.samples[:, 0] for block in blocks])
    np.testing.assert_array_equal(samples, simulate(2, units=[]).samples)
    assert clock.now_s == pytest.approx(took_s, abs=1e-3)


def test_a_pause_skips_nothing_and_is_not_made_up_for(clock):
    replay = opened()
    replay.read(1)
    replay.paused = True
    assert len(replay.read(5).samples) == 0
    replay.paused, replay.speed = False, 2
    assert rest_of(replay)[0].start == 200
    assert clock.now_s == pytest.approx(0.01 + 5 + 1.99 / 2, abs=1e-3)


def test_a_read_keeps_to_its_timeout(clock):
    assert len(opened(speed=0.001).read(0.05).samples) == 0
    assert clock.now_s < 0.06


@pytest.mark.parametrize("speed", [0, -1, float("nan"), float("inf")])
def test_an_impossible_speed_is_refused(speed):
    with pytest.raises(InputError, match="speed"):
        opened(speed=speed)

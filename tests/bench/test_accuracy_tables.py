"""The accuracy benchmark on a user's own folder, and the spread between patients."""

import numpy as np
import pytest
import soundfile

from bench.accuracy.recordings import load_cases
from bench.accuracy.spread import draw_means, worst
from bench.accuracy.tables import own_recordings
from bench.realtime.signals import Folders, sorter_records
from drivers.errors import InputError
from drivers.simulator import draw_units, simulate


@pytest.fixture
def folder(tmp_path):
    made = simulate(4, units=draw_units(2))
    for name in "marked", "plain":
        soundfile.write(tmp_path / f"{name}.wav", made.samples / 5000, int(made.rate_hz))
    rows = (f"{time_s},MU{unit}\n" for time_s, unit in zip(*made.firings, strict=True))
    (tmp_path / "marked.truth.csv").write_text("time_s,unit\n" + "".join(rows))
    (tmp_path / "notes.txt").write_text("Left biceps")
    return tmp_path


def test_own_recordings_are_scored_where_they_are_annotated(folder, capsys, monkeypatch):
    monkeypatch.setattr("bench.accuracy.tables.find_spec", lambda _: None)  # the peer loads slowly
    rows = {
        row[0]: row[1:] for row in (x.strip("|\n ").split(" | ") for x in own_recordings(folder))
    }
    assert rows["marked.wav"][:2] == rows["plain.wav"] == ["2", "2"]
    assert float(rows["marked.wav"][4]) == float(rows["muapscope, final"][0]) > 0.95
    assert "notes.txt" in capsys.readouterr().err


def test_speed_is_measured_on_own_recordings(folder):
    _, records = sorter_records(Folders(own=folder), quick=False)
    assert [record.length_s for record in records] == [4, 4]


def test_a_folder_without_recordings_is_refused(tmp_path):
    with pytest.raises(InputError, match="no recording"):
        load_cases(tmp_path)
    with pytest.raises(InputError, match="no such folder"):
        load_cases(tmp_path / "absent")


def test_the_spread_allows_for_the_worst_patient_and_narrows_with_more():
    values = np.array([[0.99, 0.99, 0, 0]] * 9 + [[0.6, 0.8, 2, 0]])
    two, twelve = (worst(draw_means(values, count)) for count in (2, 12))
    assert two == pytest.approx((0.6, 0.8, 2, 0))
    assert 0.75 < twelve.live < 0.9
    assert twelve.live_extra < 1

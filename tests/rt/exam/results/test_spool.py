import tempfile

import pytest

from drivers.errors import MuapscopeError
from rt.exam.results.spool import FiringSpool
from rt.results import Firing

FIRINGS = [Firing(n / 7, n % 9 - 1, n / 7 + 0.003, 1 / (n + 1)) for n in range(40_000)]


def test_firings_come_back_exactly_from_memory_and_from_disk():
    spool = FiringSpool()
    spool.extend(FIRINGS[:5000])
    reading = iter(spool)
    assert next(reading) == FIRINGS[0]
    spool.extend(FIRINGS[5000:])
    assert list(spool) == FIRINGS
    assert list(reading) == FIRINGS[1:]


def test_an_unusable_temporary_folder_is_named_as_the_cause(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(MuapscopeError, match="temporary folder"):
        FiringSpool().extend(FIRINGS)

from typing import Literal

import pytest
from msgspec import defstruct

from tests.support import promises


def test_no_promise_is_broken():
    assert sorted(promises.pinned() - promises.offered()) == []


@pytest.mark.parametrize(
    ("fields", "keeps"),
    [
        ([("a", Literal["x"]), ("b", int), ("c", int, 0)], True),
        ([("a", Literal["x"]), ("b", int), ("c", int)], False),
        ([("a", Literal["x", "y"]), ("b", int)], False),
        ([("a", Literal["x"]), ("b", int | None)], False),
        ([("b", int), ("a", Literal["x"])], False),
        ([("a", Literal["x"])], False),
    ],
)
def test_only_a_harmless_addition_keeps_a_records_promises(fields, keeps):
    before = set(promises._record(defstruct("R", [("a", Literal["x"]), ("b", int)])))
    assert (before <= set(promises._record(defstruct("R", fields)))) == keeps

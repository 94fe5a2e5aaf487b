"""The examiner's edits where they meet the sorter's own changes."""

import pytest
from msgspec.structs import replace

from drivers.simulator import simulate
from rt.bus.commands import MergeUnits, RejectUnit, Undo
from rt.exam.events import Acted, Measured, Sorted
from rt.exam.examination import Examination
from rt.exam.ledger import PAST_UNITS
from rt.pipeline.sorter import Sorter
from rt.results import UnitChange


@pytest.fixture(scope="module")
def unit():
    sorter = Sorter(20_000)
    sorter.push(simulate(2).samples)
    return replace(sorter.units()[0], state="active", merged_into=None, firings=10)


def with_units(unit, count):
    examination = Examination()
    for number in range(1, count + 1):
        examination.take(Measured(2.0, "a", "uV", replace(unit, unit=number)))
    return examination


def sorter_merges(examination, number, into):
    examination.take(Sorted(3.0, "a", [], [UnitChange(3.0 + number, number, "merged", into, 1e-3)]))


def counting(examination):
    return {kept.unit.unit: kept.unit.firings for kept in examination.units(examination.site)}


def test_a_merge_that_the_sorter_then_makes_the_other_way_counts_once(unit):
    examination = with_units(unit, 3)
    examination.take(Acted(2.0, MergeUnits(channel="a", unit=1, into=2)))
    assert counting(examination) == {2: 20, 3: 10}
    sorter_merges(examination, 2, 1)
    assert counting(examination) == {1: 10, 3: 10}
    assert [examination.ledger("a").owner(number) for number in (1, 2, 3)] == [1, 1, 3]


def test_a_merge_follows_its_target_and_can_still_be_undone(unit):
    examination = with_units(unit, 3)
    examination.take(Acted(2.0, MergeUnits(channel="a", unit=1, into=2)))
    sorter_merges(examination, 2, 3)
    assert counting(examination) == {3: 20}
    examination.take(Acted(4.0, Undo()))
    assert counting(examination) == {1: 10, 3: 10}


def test_a_reviews_undo_leaves_the_exams_own_actions_alone(unit):
    examination = with_units(unit, 3)
    examination.amend(Acted(0.0, RejectUnit(channel="a", unit=1)))
    examination.take(Acted(2.0, RejectUnit(channel="a", unit=2)))
    examination.amend(Acted(3.0, Undo()))
    assert counting(examination).keys() == {1, 3}


def test_units_that_the_sorter_merged_take_bounded_room_and_still_relabel(unit):
    examination = with_units(unit, 100)
    for number in range(1, 100):
        sorter_merges(examination, number, number + 1)
    ledger = examination.ledger("a")
    assert len(ledger.measured) == PAST_UNITS + 1
    assert (ledger.owner(1), ledger.shift_s(1)) == (100, pytest.approx(0.099))

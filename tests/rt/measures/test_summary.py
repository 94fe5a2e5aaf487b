import pytest

from rt.measures.reference import Limits, Reference
from rt.measures.summary import polyphasic_share, spread

LIMITS = Limits(low=4, high=16)


def test_mean_and_sample_sd_leave_out_what_was_not_measured():
    assert spread([2, None, 4, 6], Limits())[:2] == (4, 2)
    assert spread([5], Limits())[:2] == (5, None)
    assert spread([], Limits())[:2] == (None, None)


@pytest.mark.parametrize(
    ("count", "short", "marked"),
    [(20, 2, False), (20, 3, True), (5, 2, False), (5, 3, True), (40, 4, False), (40, 5, True)],
)
def test_more_than_2_of_20_beyond_a_limit_are_marked(count, short, marked):
    found = spread([3] * short + [10] * (count - short), LIMITS)
    assert (found.below, found.marked_below, found.marked_above) == (short, marked, False)


def test_each_limit_counts_by_itself_and_a_value_on_it_is_within():
    found = spread([3, 3, 4, 16, 17, 17], LIMITS)
    assert found[2:] == (2, 2, False, False)


def test_five_phases_are_polyphasic():
    assert polyphasic_share([2, 4, 5, 9]) == 0.5
    assert polyphasic_share([]) is None


def test_limits_are_found_whatever_the_side_but_never_for_another_muscle():
    reference = Reference(source="", muscles={"biceps": {"duration_ms": LIMITS}})
    for name in ("Biceps", "BICEPS, left", "R biceps", "m. biceps dxt."):
        assert reference.limits(name) == {"duration_ms": LIMITS}
    for name in ("Biceps femoris", "", "left"):
        assert reference.limits(name) == {}

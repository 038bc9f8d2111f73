"""A few seeds of `in_feet.py`."""

import pytest
from helpers import stepped_both_ways
from in_feet import assert_same_text, feet_change_nothing


@stepped_both_ways
@pytest.mark.parametrize("seed", [14, 15])  # which have droughts that tie, and a doubtful evaporation
def test_a_study_in_feet_gives_the_same_report(seed):
    feet_change_nothing(seed)


@pytest.mark.slow
def test_a_search_in_feet_gives_the_same_verdict():
    feet_change_nothing(3, with_search=True)


@pytest.mark.parametrize("feet", ["it lacks 2 Mm3", "it lacks 2 af", "it lacks 1,630 ft", "it has 1,621 af"])
def test_a_text_that_is_not_converted_is_caught(feet):
    assert_same_text("it lacks 2.00 Mm3", "it lacks 1,621 af")
    with pytest.raises(AssertionError):
        assert_same_text("it lacks 2.00 Mm3", feet)

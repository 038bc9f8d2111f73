"""What is advised for every kind of evidence, and the words in which a stored result then says it."""

import itertools
import math

import pytest
from helpers import ROOT

import resjax
from resjax._advice import LimitsMet, advise, relative_gain

GAINS = {"gain": [0.0005, 0.48, math.inf], "none": [0.0004, 0.0, -0.0004, -0.3, -math.inf, math.nan]}
UNSEEN_GAINS = GAINS | {"untried": [None]}
LIMITS = {
    "meets": [LimitsMet(True, True), LimitsMet(True, None)],
    "breaks": [LimitsMet(False, True), LimitsMet(False, None), LimitsMet(False, False), LimitsMet(True, False)],
    "unknown": [LimitsMet(None, None), LimitsMet(None, True)],
}
LIMITS["breaks"].append(LimitsMet(None, False))

# The baseline's limits, the new rule's, the gain, the gain on unseen years; and then the advice. A star is any.
TABLE = [
    ("breaks", "breaks", "*", "*", "neither", "both break a limit"),
    ("breaks", "meets unknown", "*", "*", "replace", "baseline breaks a limit"),
    ("meets", "breaks", "*", "*", "keep", "new rule breaks a limit"),
    ("meets", "meets unknown", "none", "*", "keep", "no gain"),
    ("meets", "meets unknown", "gain", "none", "keep", "no gain on unseen years"),
    ("unknown", "breaks", "*", "*", "check baseline", "new rule breaks a limit"),
    ("unknown", "meets unknown", "none", "*", "check baseline", "no gain"),
    ("unknown", "meets unknown", "gain", "none", "check baseline", "no gain on unseen years"),
    ("meets unknown", "meets unknown", "gain", "untried", "replace", "gain not tried on unseen years"),
    ("meets unknown", "meets unknown", "gain", "gain", "replace", "gain holds on unseen years"),
]


def test_the_advice_for_every_kind_of_evidence():
    assert len({limits for kind in LIMITS.values() for limits in kind}) == 3 * 3
    for kinds in itertools.product(LIMITS, LIMITS, GAINS, UNSEEN_GAINS):
        (row,) = (
            row
            for row in TABLE
            if all(cell == "*" or kind in cell.split() for kind, cell in zip(kinds, row, strict=False))
        )
        examples = itertools.product(LIMITS[kinds[0]], LIMITS[kinds[1]], GAINS[kinds[2]], UNSEEN_GAINS[kinds[3]])
        for baseline, new, gain, unseen_gain in examples:
            assert advise(gain, unseen_gain, new=new, baseline=baseline) == row[4:], (baseline, new, gain, unseen_gain)


@pytest.mark.parametrize(
    ("baseline", "objective", "gain"),
    [(10, 5, 0.5), (-10, -15, 0.5), (-10, -5, -0.5), (0, 0, 0), (0, 1, -math.inf), (0, -1, math.inf)],
)
def test_a_gain_has_its_sign_whatever_the_baseline(baseline, objective, gain):
    assert relative_gain(baseline, objective) == gain


def limit(met=True, **checks):
    """Return a limit of 15 on the lowest storage, which is 20 wherever it is met and 10 where it is not."""

    def check(is_met):
        return {"value": 20 if is_met else 10, "met": is_met}

    bound = {"measure": "lowest_storage", "unit": "Mm3", "reservoir": "Stored", "at_least": 15}
    return [bound | check(met) | {where: check(is_met) for where, is_met in checks.items()}]


def text_with(folder="keyed", **figures):
    """Return the text of a stored result whose figures have been changed."""
    result = resjax.load_result(ROOT / "tests/stored" / folder)
    result.summary.update(figures)
    return " ".join(repr(result).split())


USUAL = {"baseline": 100, "objective": 50, "unseen_objective": 80, "limits": limit(), "baseline_limits": limit()}
SETS = {"sets": 4, "generator": "your own", "worst_share": 1, "searched": 30, "searched_baseline": 60}
ON_SETS = {
    "ensemble": SETS,
    "unseen_objective": None,
    "limits": limit(on_record=True),
    "baseline_limits": limit(on_record=True),
}
BREAKS = "The standard policy breaks a limit on the record (lowest storage of Stored, at least 15 Mm3)"
REPLACE = "Replace the standard policy with the 2 curves in the table below"
NEITHER = "Neither the standard policy nor the new curves can be advised."
DO_NOT = "Do not replace the standard policy on this evidence: the curves below gain on the record, but"


@pytest.mark.parametrize(
    ("figures", "opening"),
    [
        ({}, f"{REPLACE}. "),
        ({"unseen_objective": 100}, f"{DO_NOT} gained nothing on unseen years."),
        ({"unseen_objective": 120}, f"{DO_NOT} lost on unseen years."),
        ({"baseline": 0, "objective": -5, "unseen_objective": 0}, f"{DO_NOT} gained nothing"),
        ({"unseen_objective": None}, f"{REPLACE} only if you trust a gain on the record: they were not tried on un"),
        ({"objective": 120}, "Keep the standard policy: the curves that were found"),
        ({"objective": 120, "unseen_objective": 130, "baseline_limits": limit(False)}, f"{REPLACE}. {BREAKS}"),
        ({"limits": limit(False)}, "Keep the standard policy. No curves were found that meet every limit"),
        ({"limits": limit(unseen=False)}, "Keep the standard policy. The curves below meet every limit on the record"),
        ({"limits": limit(False), "baseline_limits": limit(False)}, f"{NEITHER} {BREAKS}. No curves were found"),
        ({"limits": limit(unseen=False), "baseline_limits": limit(False)}, f"{NEITHER} {BREAKS}. The curves below"),
        (ON_SETS | {"objective": 100}, f"{REPLACE} only if you trust a gain on the inflow sets"),
        (ON_SETS | {"objective": 120}, "Keep the standard policy: the curves below gain on the inflow sets, but do wo"),
        (ON_SETS | {"ensemble": SETS | {"searched": 70}}, "Keep the standard policy: the curves that were found"),
        (ON_SETS | {"limits": limit(on_record=False)}, "Keep the standard policy. The curves below meet the limits on"),
        (
            ON_SETS | {"baseline_limits": limit(False, on_record=True)},
            f"{REPLACE}. The standard policy breaks a limit on average over the inflow sets",
        ),
    ],
)
def test_the_answer_opens_with_the_advice(figures, opening):
    text = text_with(**USUAL | figures)
    assert f"optimised rule curves {opening}" in text
    assert ("(new curves, not advised)" in text) != opening.startswith("Replace")


def test_any_advice_says_when_no_years_were_left_out():
    text = text_with(**USUAL | {"unseen_objective": None, "baseline_limits": limit(False)})
    assert "and the new curves do not. The new curves were not tried on unseen years." in text


def test_results_of_earlier_releases_have_a_verdict():
    assert "curves Keep the standard policy: the curves that were found" in text_with("result")
    assert f"{DO_NOT} gained nothing" in text_with("result", objective=1, unseen_gain=0.0)
    assert "the 3 curves in the table below only if you trust" in text_with("days/result")
    # This one has a limit, and does not tell whether the baseline meets it.
    assert "curves Keep the standard policy only if your limits are then met (this older result" in text_with()

"""The `[policy]` that `recommend` prints can be pasted into a study."""

import re
import tomllib

import pytest

import resjax
from resjax._optimization import rule_kinds
from resjax._results.recommendations import policy_table

STUDY = f"""
[reservoir]
capacity = 40
[inflow]
values = {([20] * 6 + [0] * 6) * 3}
start = "2001-01"
[[demand]]
volume = 10
"""


@pytest.mark.slow
def test_the_printed_policy_runs_the_recommended_curves(monkeypatch, tmp_path):
    monkeypatch.setattr(rule_kinds, "KINDS", [kind for kind in rule_kinds.KINDS[2:4] if not kind.on_synthetic_sets])
    path = tmp_path / "study.toml"
    path.write_text(STUDY)
    result = resjax.recommend(resjax.load_study(path), generations=10)
    (printed,) = re.findall(r"^ +\[policy\]\n(?: +\w+ = .*\n)+", repr(result), re.MULTILINE)
    assert tomllib.loads(printed) == {"policy": result.recommended}
    assert result.recommended["kind"] == "hedging"

    path.write_text(STUDY + printed)
    study = resjax.load_study(path)
    assert policy_table(study._system) == result.recommended
    assert resjax.simulate(study, result).objective == pytest.approx(result.objective)

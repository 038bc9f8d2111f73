"""NSGA-II beside pymoo's, and fronts as a user gets them."""

import numpy as np
import pytest
from helpers import example

import resjax
from experiments.fronts import hypervolume_ratio, reservoir_case, zdt1_case


@pytest.mark.parametrize("case", [zdt1_case, lambda: reservoir_case(example("lampao"))], ids=["zdt1", "reservoir"])
@pytest.mark.slow
@pytest.mark.searches
def test_reaches_the_hypervolume_of_pymoo(case):
    assert hypervolume_ratio(*case(), population=100, generations=200, seeds=2) >= 0.99


@pytest.mark.slow
def test_any_point_of_a_front_can_be_saved_and_simulated(cli, tmp_path):
    study = example("lampao")
    result = resjax.optimize(study, "nsga2", population=32, generations=40, out=tmp_path)
    front = result.front
    assert front.columns.tolist() == ["squared-deficit", "flood"]
    assert len(front) > 5
    assert (np.diff(front, axis=0) * [1, -1] > 0).all()
    assert cli("pick", tmp_path, 3, "--out", tmp_path / "third.csv")[0] == 0
    assert resjax.simulate(study, tmp_path / "third.csv").objective_parts == pytest.approx(front.loc[3].to_dict())
    assert cli("pick", tmp_path, 999, "--out", tmp_path / "none.csv")[0] == 2

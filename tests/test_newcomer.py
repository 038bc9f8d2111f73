"""Starting out, the user's own units, and the user's own functions."""

import hashlib

import jax
import jax.numpy as jnp
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import example, small, stepped_both_ways
from pytest import approx

import resjax
from resjax._results.plans import schedule_result

FEET = {"level": [100, 110, 120], "storage": [0, 20, 100], "level_unit": "ft"}
AF = 1233.48183754752e-6


@stepped_both_ways
def test_a_blank_study_is_no_other_dams_and_runs(cli, tmp_path):
    assert cli("init", tmp_path / 'Mill "pond"')[0] == 0
    result = resjax.simulate(resjax.load_study(tmp_path / 'Mill "pond"' / "study.toml"))
    assert (result.name, result.note, result.notices, result.totals["evaporation"]) == ('Mill "pond"', "", [], 0)


def test_init_fills_in_what_a_record_tells(cli, tmp_path):
    pd.Series(100.0, pd.date_range("2001", "2002-12-31"), name="Flow (cfs)").to_csv(path := tmp_path / "gauge.csv")
    assert cli("init", tmp_path / "dam", "--inflow", path)[0] == 0
    study = resjax.load_study(tmp_path / "dam" / "study.toml")
    assert (study.inflow.sum().item(), study.notices) == (approx(730 * 100 * 0.3048**3 * 0.0864), ())
    assert "af a year" in repr(study)
    path.write_text(path.read_text().replace(" (cfs)", ""))
    code, _, err = cli("init", tmp_path / "other", "--inflow", path)
    assert (code, "set unit" in err, (tmp_path / "other").exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"reservoir": {"area": {"intercept": 800}, "net_evaporation_mm": 50}}, "check the area"),
        ({"demand": {"volume": 60}}, "12 times the inflow"),
        ({"volume_unit": "TAF", "hydropower": {"capacity_mw": 1, "efficiency": 1, "head": 300}}, "if it is feet"),
        ({"curves": {"upper": 0.9, "lower": 0.2}}, "look like fractions"),
        ({"reservoir": {"initial_storage": 0.8}}, "looks like a fraction"),
    ],
)
def test_figures_that_cannot_be_meant(keys, words):
    assert words in " ".join(small([5] * 24, 5).replace(**keys).notices)


@stepped_both_ways
def test_storages_as_levels_and_percentages():
    study = small(
        [0], 1, keys={"volume_unit": "af", "curves": {"upper": "90%", "lower": {"value": 115, "unit": "ft"}}},
        capacity={"value": 120, "unit": "ft"}, dead_storage="10%", initial_storage={"value": 50, "unit": "ML"},
        geometry=FEET,
    )  # fmt: skip
    assert (study.curves.loc[1] / AF).tolist() == approx([90, 60])
    assert [bound[0, 0] / AF for bound in study.bounds] == approx([10, 100])
    assert resjax.simulate(study).final_storage == approx(0.05)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("month,q\n" + "".join(f"{(month + 9) % 12 + 1},{(month + 9) % 12}.5\n" for month in range(12)), [0.5, 1.5]),
        (
            "month,day,q\n" + "".join(f"{d.month},{d.day},{d.month}\n" for d in pd.date_range("2001-10", periods=365)),
            [31, 56],
        ),
        ("water_day,q\n" + "".join(f"{day},1.5\n" for day in range(365)), "water year"),
        ("date,q\n" + "".join(f"2001-{month:02},{month}\n" for month in range(1, 13)), [1, 2]),
    ],
    ids=["months from October", "days from October", "days that are only counted", "a record"],
)
def test_seasonal_values_from_a_file(text, expected, tmp_path):
    (tmp_path / "q.csv").write_text(text)
    source = {"file": tmp_path / "q.csv", "column": "q", "unit": "Mm3"}
    for demand in (source, {"volume": source}):
        if isinstance(expected, str):
            with pytest.raises(resjax.InputError, match=expected):
                small([0, 0], demand)
        else:
            assert small([0, 0], demand).demand.iloc[:, 0].tolist() == approx(expected)


@stepped_both_ways
def test_people_see_their_own_units_and_programs_mm3(tmp_path):
    observed = {"level": {"values": [112.5, 111.25], "start": "2001-02", "unit": "ft"}}
    study = small([0, 0, 0], 20, keys={"volume_unit": "af", "observed": observed}, geometry=FEET)
    result = resjax.simulate(study, out=tmp_path)
    assert (result.objective, result.lowest_storage) == approx((100 * AF**2, 0))
    assert result.worst_drought["standard policy"] == approx(
        {"start": "2001-03-01", "end": "2001-03-31", "deficit": 10 * AF, "share": 0.5, "deepest": 0.5}
    )
    assert (result.beside_observed.iloc[0] / AF).tolist() == approx([5, 35])
    for text in (repr(result), (tmp_path / "report.html").read_text()):
        assert "users lack 10 af" in text
        assert "100.00, squared-deficit (af squared)" in text
        assert "Mm3" not in text.replace("base64,", "\0").partition("\0")[0]
    series = pd.read_excel(tmp_path / "report.xlsx", "series")
    assert (series.storage[0], series.level[0], series.date[0]) == (approx(30), approx(111.25), pd.Timestamp("2001"))
    assert "Volumes in af" in openpyxl.load_workbook(tmp_path / "report.xlsx")["about"]["B2"].value
    assert result.plot("storage").get_lines()[0].get_ydata()[0] == approx(30)


@stepped_both_ways
def test_the_cost_that_no_schedule_beats_is_shown_in_the_users_units(monkeypatch):
    def with_unproven_exact(study, planner, schedules):
        return schedule_result(study, planner, schedules._replace(exact=schedules.exact._replace(at_least=0.25)))

    monkeypatch.setattr("resjax._workflows.schedule.schedule_result", with_unproven_exact)
    result = resjax.schedule(small([0], 1, keys={"volume_unit": "ML"}))
    assert "None can beat 250,000." in repr(result)


def test_provenance(cli, tmp_path):
    path = resjax.init(tmp_path / "dam", "mula")
    cli("simulate", path, "--out", tmp_path / "out")
    found = resjax.load_result(tmp_path / "out").provenance
    assert (found["version"], found["command"].split()[:2]) == (resjax.__version__, ["resjax", "simulate"])
    assert {file["name"]: file["sha256"] for file in found["files"]} == {
        file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in path.parent.iterdir()
    }
    assert resjax.simulate(example("mula")).provenance["command"] == "resjax.simulate, from Python"


def test_monte_carlo_gives_a_verdict_against_the_curves_in_use():
    study = small([0] * 12, 5, keys={"curves": {"upper": 100, "lower": 40}})
    result = resjax.monte_carlo(study, "standard", inflows=np.zeros((3, 12)))
    assert "the standard policy holds up: it is better in 100% of the 3 sets" in " ".join(repr(result).split())
    assert result.percentiles.loc["objective", "curves in use.95%"] == approx(10 * 5**2)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "adam"])
def test_minimize(method):
    found = resjax.minimize(lambda x: (x[0] - 3) ** 2 + jnp.abs(x[1]), [(-5, 5), (1, 2)], method, generations=299)
    assert (*found.x, found.objective) == approx((3, 1, 1), abs=0.02)


def test_starting_curves_a_callback_and_the_final_population():
    study, seen = small([0, 0], 40), []
    best = [[100] * 12, [25, *[0] * 11]]
    result = resjax.optimize(
        study, "de", population=8, start=best, callback=lambda *now: seen.append(now) or True, evidence=False
    )
    assert (result.status, seen) == ("stopped", [(result.generations, approx(450))])
    assert result.population.shape == (8, 2, 12)
    assert resjax.evaluate(study, result.population).min() == approx(450)


def test_optimising_on_ones_own_sets():
    sets = [[0] * 12, [100] * 12]
    study = small([9] * 24, [40, 40, *[0] * 10])
    result = resjax.optimize(study, inflows=sets, generations=299)
    assert result.ensemble["searched"] == approx(450 / 2, rel=1e-3)
    assert result.unseen_gain is None


@pytest.mark.slow
def test_evaluate_takes_results_as_they_are_and_warns_of_slips(caplog):
    study = example("mula").replace(policy="hedging")
    result, sets = resjax.optimize(study, generations=5, evidence=False), resjax.generate(study, 3)
    expected = resjax.monte_carlo(study, result, inflows=sets).by_set["auto.objective"]
    np.testing.assert_allclose(resjax.evaluate(study, result.curves, sets.inflows), expected, rtol=1e-4)
    crossed = 2 * result.curves.iloc[:, 2::-1].T.to_numpy()
    caplog.clear()
    resjax.evaluate(study, jax.jit(study.repair)(crossed))
    assert not caplog.text
    resjax.evaluate(study, crossed, sets.inflows.to_numpy())
    assert all(words in caplog.text for words in ("look transposed", "curves cross", "out of bounds"))


def test_an_objective_sees_the_season_and_the_level():
    study = small([0, 0], 20, keys={"objective": lambda step: step.season * step.level}, geometry=FEET)
    assert resjax.simulate(study).objective == approx(0.3048 * (111.25 + 2 * 105))


@pytest.mark.parametrize("run", [resjax.simulate, resjax.optimize])
@pytest.mark.parametrize(
    ("objective", "words"),
    [
        (lambda step: np.maximum(step.deficit, 1), "use jax.numpy"),
        (lambda step: 1 if step.deficit > 0 else 0, "use jax.numpy"),
        (lambda step: jnp.log(-1 - step.storage), "NaN or infinite"),
    ],
)
def test_an_objective_that_cannot_work_says_why(objective, words, run):
    with pytest.raises(resjax.InputError, match=words):
        run(small([0, 0], 20, keys={"objective": objective}))


def test_a_record_as_a_dataframe_or_an_array():
    frame = pd.DataFrame({"date": pd.date_range("2001", periods=3, freq="MS"), "q": [1.0, 2, 3], "rain": 9.0})
    for inflow in (
        frame[["date", "q"]],
        {"values": frame, "column": "q"},
        {"values": frame.q.to_numpy(), "start": "2001-01"},
    ):
        study = resjax.Study(reservoir={"capacity": 9, "initial_storage": 9}, inflow=inflow, demand={"volume": 1})
        assert study.inflow.iloc[:, 0].tolist() == [1, 2, 3]

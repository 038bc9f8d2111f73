"""A user's own inflow sets: in their unit, layout and calendar, and on their own dates."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from forms import ENGLISH
from pytest import approx

import resjax
from resjax._inflows.files import read_sets

MONTHS = pd.date_range("2041-01", periods=24, freq="MS", name="date")
RATES = pd.DataFrame(np.random.default_rng(0).uniform(1, 9, (24, 3)).round(2), MONTHS, ["a", "b", "c"])  # m3/s
VOLUMES = (RATES.T * MONTHS.days_in_month * 0.0864).to_numpy()


def study(**keys):
    own = {
        "reservoir": {"capacity": 50, "initial_storage": 0},
        "inflow": {"values": [12] * 12, "start": "2020-01"},
        "demand": {"volume": 10, "unit": "m3/s"},
    }
    return resjax.Study(**own | keys)


def river():
    dam = {"capacity": 50, "inflow": {"values": [12] * 12, "start": "2020-01"}}
    dams = [dam | {"name": "North Fork", "downstream": "town"}, dam | {"name": "Fork", "downstream": "town"}]
    return resjax.Study(reservoir=dams, junction=[{"name": "town"}], demand={"volume": 20, "at": "town"})


def flows_of(inflows, of=None):
    return read_sets((of or study())._system, inflows).flows


@pytest.mark.parametrize("command", ["monte_carlo", "stress_test", "evaluate", "optimize"])
def test_dated_sets_have_their_own_leap_years(command):
    dry = 0 * RATES[:12]
    squared_deficit = ((0.864 * MONTHS[:12].days_in_month.to_numpy()) ** 2).sum()  # 2020 is a leap year, and 2041 none
    dam = study()
    objective = {
        "monte_carlo": lambda: resjax.monte_carlo(dam, inflows=dry).policies[0]["objective"]["mean"],
        "stress_test": lambda: resjax.stress_test(dam, inflows=dry, demand_factors=[1]).cases[0]["objective"]["mean"],
        "evaluate": lambda: resjax.evaluate(dam, dam.curves, dry)[0],
        "optimize": lambda: resjax.optimize(dam, "de", inflows=dry, generations=1, evidence=False).ensemble["searched"],
    }[command]()
    assert objective == approx(squared_deficit, rel=1e-6)


def test_daily_sets_meet_a_recorded_demand_on_the_same_dates():
    days = pd.date_range("2020", "2021-12-31")
    on_one_day = pd.Series(np.where(days.strftime("%m-%d") == "07-04", days.year - 2018.0, 0), days)
    dam = study(step="day", inflow=on_one_day, demand={"values": on_one_day})
    later = pd.date_range("2043", "2044-12-31")
    sets = pd.DataFrame(
        {"dry": 0.0, "on time": np.where(later.strftime("%m-%d") == "07-04", later.year - 2041.0, 0)}, later
    )
    result = resjax.monte_carlo(dam, "standard", inflows=sets)
    assert result.by_set.iloc[:, 0].tolist() == approx([2**2 + 3**2, 0])
    assert result.fan.index[-1] == later[-1]


def test_a_column_for_each_set_in_any_unit(tmp_path):
    RATES.reset_index().to_csv(path := tmp_path / "sets.csv")  # with the numbers of the rows, which are no set
    np.testing.assert_allclose(flows_of({"file": path, "unit": "m3/s"}), VOLUMES)
    np.testing.assert_allclose(flows_of({"file": path, "unit": "m3/s", "column": "b", "factor": 2}), 2 * VOLUMES[1:2])
    np.testing.assert_allclose(flows_of({"values": RATES, "unit": "m3/s"}), VOLUMES)
    RATES.add_suffix(" (m3/s)").to_csv(path)
    np.testing.assert_allclose(flows_of(path), VOLUMES)


@pytest.mark.parametrize("count", [12, 31, 36])
@pytest.mark.parametrize("first", [1, 1991])
def test_numbered_sets_are_not_taken_for_parts_of_dates(tmp_path, first, count):
    sets = pd.DataFrame(np.arange(24.0 * count).reshape(24, count), MONTHS, range(first, first + count))
    sets.to_csv(tmp_path / "sets.csv")
    np.testing.assert_allclose(flows_of(tmp_path / "sets.csv"), sets.T)


@pytest.mark.parametrize("names", ["I II III", "H1 H2 H3", "run_l run_m run_gl"])
def test_the_names_of_sets_are_only_names(tmp_path, names):
    RATES.set_axis(names.split(), axis=1).to_csv(tmp_path / "sets.csv")
    np.testing.assert_allclose(flows_of(tmp_path / "sets.csv"), RATES.T)


def test_a_unit_in_only_some_headings_is_refused(tmp_path):
    RATES.rename(columns={"c": "c (m3/s)"}).to_csv(tmp_path / "sets.csv")
    with pytest.raises(resjax.InputError, match="but not all the others do"):
        flows_of(tmp_path / "sets.csv")
    notices = read_sets(study()._system, {"file": tmp_path / "sets.csv", "unit": "Mm3"}).notices
    assert "the heading 'c (m3/s)' says 'm3/s'" in notices[0]


def test_a_column_that_is_likely_no_set_gets_a_notice(tmp_path):
    RATES.assign(days=30, a_cd=10).to_csv(tmp_path / "sets.csv")
    assert "read 'days', 'a_cd' as inflow sets" in read_sets(study()._system, tmp_path / "sets.csv").notices[0]


def test_a_file_for_each_set_in_any_layout(tmp_path):
    RATES.a.to_csv(tmp_path / "run1.csv", date_format="%b %Y")
    pd.DataFrame(RATES.b.to_numpy().reshape(2, 12), [2041, 2042], ENGLISH).to_csv(
        tmp_path / "run2.csv", index_label="Year"
    )
    RATES.c.reindex(pd.date_range("2041", "2043-02-28"), method="ffill").to_csv(tmp_path / "run10.csv")
    sets = read_sets(study()._system, {"file": tmp_path / "run*.csv", "unit": "m3/s"})
    np.testing.assert_allclose(sets.flows, VOLUMES)
    assert "used 2041-01-01 to 2042-12-31, which all the sets cover" in sets.notices[0]


def test_sites_are_known_by_name_in_any_order(tmp_path):
    expected = np.array([[VOLUMES[0], VOLUMES[1], 0 * VOLUMES[0]], [VOLUMES[2], VOLUMES[0], 0 * VOLUMES[0]]])
    columns = {"wet_Fork": "b", "dry_Fork": "a", "North Fork dry": "c", "wet.North Fork": "a"}
    table = pd.DataFrame({heading: RATES[source] for heading, source in columns.items()})
    flows = flows_of({"values": table.iloc[:, [3, 1, 0, 2]], "unit": "m3/s"}, river())
    np.testing.assert_allclose(flows, expected)

    coordinates = {"member": ["wet", "dry"], "station": ["Fork", "North Fork"], "time": MONTHS.to_numpy()}
    xr.DataArray(expected[:, 1::-1], coordinates, name="q").to_netcdf(path := tmp_path / "sets.nc")
    np.testing.assert_allclose(flows_of(path, river()), expected)
    with pytest.raises(resjax.InputError, match="several dimensions.*set where"):
        flows_of(path)
    np.testing.assert_allclose(flows_of({"file": path, "where": {"station": "Fork"}}), expected[:, 1])
    with pytest.raises(resjax.InputError, match="'Fork' does not have one in every set"):
        flows_of(table.iloc[:, 1:], river())


def test_sets_that_cannot_go_together_are_refused(tmp_path):
    RATES.to_csv(tmp_path / "three.csv")
    RATES.a.to_csv(tmp_path / "early.csv")
    RATES.a.shift(48, freq="MS").to_csv(tmp_path / "late.csv")
    RATES.a.to_csv(tmp_path / "undated.csv", index=False)
    RATES.assign(b=-99).to_csv(tmp_path / "marked.csv")
    for names, words in [
        (["three.csv", "early.csv"], "is one set, and this has 3"),
        (["early.csv", "late.csv"], "no dates in common"),
        (["early.csv", "e*.csv"], "named twice"),
        (["x*.csv"], "no file has such a name"),
        (["undated.csv"], "if the rows have none, add them$"),
        (["marked.csv"], "-99 looks like a mark"),
    ]:
        with pytest.raises(resjax.InputError, match=words):
            flows_of([tmp_path / name for name in names])


def test_the_command_takes_the_settings_that_its_refusals_name(cli, tmp_path):
    days = pd.date_range("2043-07", "2045-12-31")
    pd.DataFrame({"a": 40.0, "b": 50.0}, days.drop("2044-02-29")).to_csv(path := tmp_path / "sets.csv")
    resjax.init(tmp_path, example=None)
    command = ["montecarlo", tmp_path / "study.toml", "--inflows", path, "--unit", "m3/s", "--json"]
    assert 'set calendar = "no-leap"' in cli(*command)[2]
    assert "set period to 2044-01-01,2045-12-31" in cli(*command, "--calendar", "no-leap")[2]
    result = json.loads(cli(*command, "--calendar", "no-leap", "--period", "2044-01-01,2045-12-31")[1])
    assert (result["sets"], result["steps"]) == (2, 24)
    assert "730 days of the no-leap calendar in m3/s from 'a', 'b'" in result["understood"]
    assert "times that of the record; check their unit" in " ".join(result["notices"])
    assert "--unit says how --inflows is read" in cli("stress", "mula", "--unit", "cfs")[2]

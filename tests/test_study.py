"""Study files: what they may say, and how each mistake is named."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import ZONES, example, small, stepped_both_ways
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

import resjax
from resjax._examples import files

STUDY = """
[reservoir]
capacity = 100
dead_storage = 10
initial_storage = 50

[inflow]
file = "flow.csv"
unit = "Mm3"

[[demand]]
name = "town"
volume = 5
"""
FLOW = "date,flow\n2001-01,4\n2001-02,5\n2001-03,6\n2001-04,7\n"
GEOMETRY = "\n[reservoir.geometry]\nlevel = [10, 20, 30]\nstorage = [0, 30, 100]\n"


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "flow.csv").write_text(FLOW)
    (tmp_path / "holed.csv").write_text(FLOW.replace("2001-03,6\n", ""))
    return tmp_path


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (STUDY.replace("flow.csv", "absent.csv"), "absent.csv.*not found"),
        (STUDY.replace("capacity", "capasity"), "unknown key 'capasity'; did you mean 'capacity'"),
        (STUDY.replace("[inflow]", "[inflows]"), "did you mean 'inflow'"),
        (STUDY.replace("volume = 5", f"volume = {[5] * 11}"), "town.*11 values"),
        (STUDY.replace("volume = 5", "volume = -5"), "town.*volume"),
        (STUDY.replace("100", "nan"), "capacity"),
        (STUDY.replace("100", "true"), "capacity"),
        (STUDY.replace('"Mm3"', '"buckets"'), "unknown unit 'buckets'"),
        (STUDY.replace('unit = "Mm3"', ""), "unit is required"),
        (STUDY.replace("flow.csv", "holed.csv"), "holed.csv.*March 2001"),
        (STUDY.replace("dead_storage = 10", "dead_storage = 100"), "dead_storage"),
        (STUDY.replace("dead_storage = 10", "flood_curve = 120"), "flood_curve"),
        (STUDY.replace("dead_storage = 10", "net_evaporation_mm = 80"), "area"),
        ("format = 2\n" + STUDY, "format"),
        (STUDY + "[curves]\nupper = 40\nlower = 60", "curves cross in January"),
        (STUDY + "[curves]\nupper = 40\nlower = 5", "dead storage"),
        (STUDY + "[curves]\nupper = 40\nlowr = 20", "'lower'"),
        (STUDY + "[objective]\nkind = 'flood'", "safe_release"),
        (STUDY + "[objective]\nkind = 'squared-defecit'", "did you mean 'squared-deficit'"),
        (STUDY + "supply = [1, 0.5, 0.2]\n[policy]\nkind = 'zones'", "town.*3 shares.*2 zones"),
        (STUDY + "supply = [1, 0.5]", "zones"),
        (STUDY + "[[demand]]\nname = 'Town'\nvolume = 1", "named 'town'"),
        (STUDY + GEOMETRY.replace("30, 100", "130, 100"), "not monotone: storage"),
        (STUDY + GEOMETRY.replace("100", "90"), "must cover"),
        (STUDY + GEOMETRY + "[curves]\nunit = 'm'\nupper = 31\nlower = 20", "upper: level 31 m is outside"),
        (STUDY + "[reservoir", "not valid TOML"),
    ],
)
def test_a_mistake_exits_with_2_and_is_named(cli, folder, text, words):
    (folder / "study.toml").write_text(text)
    code, out, err = cli("simulate", folder / "study.toml")
    assert (code, out) == (2, "")
    assert re.search(f"study.toml.*{words}", err), err


def test_a_study_saved_on_windows(folder):
    (folder / "data").mkdir()
    (folder / "data" / "new.csv").write_text(FLOW)
    for path, encoding in [
        (r'"data\new.csv"', "utf-8-sig"),
        (r'"data\\new.csv"', "utf-16"),
        (r"'data\new.csv'", "cp1252"),
    ]:
        text = 'name = "Barragem São José"\n' + STUDY.replace('"flow.csv"', path)
        (folder / "study.toml").write_text(text, encoding=encoding, newline="\r\n")
        study = resjax.load_study(folder / "study.toml")
        assert (study.name, study.inflow.sum().item()) == ("Barragem São José", 22)


@stepped_both_ways
def test_levels_and_other_volume_units():
    geometry = {"level": [100, 200], "level_unit": "ft", "storage": [0, 100], "area": [1000, 3000], "area_unit": "ha"}
    keys = {"volume_unit": "TAF", "curves": {"unit": "ft", "upper": 190, "lower": 150}}
    result = resjax.simulate(small([1], 1, keys=keys, geometry=geometry, net_evaporation_mm=100))
    assert result.curves.iloc[0].tolist() == approx([90 * 1.23348183754752, 50 * 1.23348183754752])
    assert result.levels.iloc[0].tolist() == approx([190 * 0.3048, 150 * 0.3048])
    assert result.totals["evaporation"] == approx(0.1 * 20, rel=0.01)  # about half full, and so 20 km2
    assert resjax.simulate(small([1], 1, keys=keys, geometry=geometry), result.levels).curves.equals(result.curves)


@stepped_both_ways
def test_tables_of_curves_and_geometry_are_read_like_any_other(tmp_path):
    rows = "".join(f"{month};{20 + month},5;15,5\n" for month in [*range(4, 13), 1, 2, 3])
    (tmp_path / "curves.csv").write_text("Rule curves\nMonth; Upper (m) ;LOWER (m)\n" + rows, encoding="utf-16")
    (tmp_path / "lake.txt").write_text("elevation_m  storage_mcm\n40  300\n10  0\n")
    study = small([1], 1, capacity=300, geometry={"file": tmp_path / "lake.txt"})
    curves = resjax.simulate(study, tmp_path / "curves.csv").curves
    assert curves.loc[[1, 12]].to_numpy() == approx(np.array([[115, 55], [225, 55]]))


def test_a_demand_can_be_a_record(folder):
    study = small([9] * 6, {"file": folder / "flow.csv", "unit": "Mm3"})
    assert study.demand.iloc[:, 0].tolist() == [4, 5, 6, 7]
    assert "all the records cover" in study.notices[0]


def test_twelve_volumes_are_shared_out_by_days():
    study = small([1] * 6, [31, 29, *[0] * 10], "2004-01", {"step": "10-day"})
    assert study.demand.iloc[:, 0].tolist() == approx([10, 10, 11, 10, 10, 9])


@pytest.mark.parametrize(
    ("inflow", "demand", "mm", "words"),
    [(1e4, 5, 0, "inflow"), (5, 1e4, 0, "demand"), (1e-3, 5, 0, "inflow"), (5, 5, 0.12, "metres")],
)
def test_a_likely_wrong_unit_is_pointed_out(inflow, demand, mm, words):
    (notice,) = small([inflow] * 12, demand, net_evaporation_mm=mm, area={"intercept": 2}).notices
    assert words in notice


def test_replace_leaves_the_original_and_reaches_by_name():
    study = example("ubonratana")
    changed = study.replace(reservoir={"capacity": 3000}, demand={"public": None, "irrigation": {"volume": 7}})
    assert changed.demand.columns.tolist() == ["downstream", "irrigation"]
    assert (changed.demand.irrigation == 7).all()
    assert "2,431" in repr(study)
    assert "3,000" in repr(changed)
    assert len(study.replace(inflow=study.inflow.iloc[:60, 0]).inflow) == 60
    assert study.replace(policy=ZONES).curves.shape == (12, 3)
    with pytest.raises(resjax.InputError, match="did you mean 'public'"):
        study.replace(demand={"publik": {"volume": 1}})


def test_a_series_gets_the_same_checks_as_a_file():
    flow = pd.Series([1.0, 2, 3, 4], pd.period_range("2001-01", periods=4, freq="M"))
    keys = {"reservoir": {"capacity": 100}, "demand": {"volume": 1}}
    assert resjax.Study(inflow=flow[::-1], **keys).inflow.iloc[:, 0].tolist() == [1, 2, 3, 4]
    for bad, words in [
        (flow.mask(flow == 3), "March"),
        (flow.mask(flow == 3, -9999), "March"),
        (pd.concat([flow, flow[1:2]]), "February.*repeated"),
        (flow.reset_index(drop=True), "no dates"),
    ]:
        with pytest.raises(resjax.InputError, match=words):
            resjax.Study(inflow=bad, **keys)


JUNK = [
    "0",
    "-1",
    "1e300",
    '""',
    '"x"',
    "[]",
    "{}",
    "true",
    "[[1]]",
    "[1, 2]",
    "{ a = 1 }",
    "1990-01-01",
    "inf",
    "1e-300",
]


@pytest.mark.parametrize("name", ["shihmen", "mahanadi", "lampao"])
@settings(max_examples=120, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck), database=None)
@given(place=st.floats(0, 0.999), junk=st.sampled_from([*JUNK, None, "twice"]))
def test_a_damaged_study_gives_a_study_or_a_resjax_error(tmp_path, name, place, junk):
    bundled = files(name)
    lines = [line for line in bundled["study.toml"].decode().splitlines() if line[:1] not in ("", "#")]
    at = int(place * len(lines))
    key = lines[at].split("=")[0]
    lines[at] = "" if junk is None else lines[at - 1] if junk == "twice" else f"{key} = {junk}"
    (tmp_path / "inflow.csv").write_bytes(bundled["inflow.csv"])
    (tmp_path / "study.toml").write_text("\n".join(lines))
    try:
        study = resjax.load_study(tmp_path / "study.toml")
    except resjax.InputError as error:
        assert "study.toml" in str(error)
    else:
        assert np.isfinite(study.inflow).all(axis=None)
        assert np.isfinite(study.demand).all(axis=None)

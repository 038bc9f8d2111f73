"""A unit on any key is honoured or refused, and never ignored. The keys are found by walking the schema."""

import copy
from typing import NamedTuple, get_args

import jax
import numpy as np
import pandas as pd
import pytest
from helpers import small, stepped_both_ways
from pytest import approx

import resjax
from resjax._files.options import Keys
from resjax._model.measures import MEASURES
from resjax._simulation.model import build_model
from resjax._study.key_support import unused_key_notices
from resjax._study.schema import StudyKeys
from resjax._study.value_keys import ScalarKeys, SeriesKeys

FOOT = 0.3048
ACRE_FOOT = 43_560 * FOOT**3 / 1e6
MONTHS = pd.date_range("2001-01-01", periods=12, freq="MS")


def tables_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Keys):
        yield annotation
    for argument in get_args(annotation):
        yield from tables_in(argument)


def unit_keys(table=StudyKeys, prefix=""):
    """Yield the path of every key that holds a unit, and the class of its table."""
    for name, field in table.model_fields.items():
        if name.endswith("unit"):
            yield prefix + name, table
        for inner in tables_in(field.annotation):
            yield from unit_keys(inner, f"{prefix}{name}.")


UNIT_KEYS = dict(unit_keys())


class Other(NamedTuple):
    """This is a unit beside resjax's own, with how many of those it makes, and units that must be refused."""

    own: str
    other: str
    size: float
    wrong: tuple[str, ...]


FLOW = Other("m3/s", "cfs", FOOT**3, ("ft", "%", "km2"))
VOLUME = Other("Mm3", "af", ACRE_FOOT, ("cfs", "km2"))
LEVEL = Other("m", "ft", FOOT, ("km2", "%", "MW"))
AREA = Other("km2", "acres", 43_560 * FOOT**2 / 1e6, ("af", "ft"))
DEPTH = Other("mm", "in", 25.4, ("af", "cfs", "%"))
POWER = Other("MW", "kW", 1e-3, ("MWh", "ft"))
PRICE = Other("USD/MWh", "cents/kWh", 10, ("USD/m3", "kWh", "%", "m3/kWh", "USD/kW"))
BENEFIT = Other("$/Mm3", "$/af", 1 / ACRE_FOOT, ("USD/MWh", "af", "USD/cfs"))

# For each table that has `unit`, a figure that suits the study below, and the units that it may be in.
VALUES = {
    "inflow": [(3, FLOW)],
    "reservoir.safe_release": [(9, FLOW)],
    "reservoir.capacity": [(90, VOLUME), (119, LEVEL)],
    "reservoir.dead_storage": [(5, VOLUME), (103, LEVEL)],
    "reservoir.initial_storage": [(40, VOLUME), (112, LEVEL)],
    "reservoir.end_storage": [(40, VOLUME), (112, LEVEL)],
    "reservoir.flood_curve": [(80, VOLUME), (118, LEVEL)],
    "reservoir.net_evaporation_mm": [(4, DEPTH)],
    "reservoir.outlet_limit": [(7, FLOW)],
    "reservoir.benefit": [(7, BENEFIT)],
    "curves.values": [(70, VOLUME), (115, LEVEL)],
    "hydropower.tailwater": [(80, LEVEL)],
    "hydropower.head": [(30, LEVEL)],
    "hydropower.min_level": [(104, LEVEL)],
    "hydropower.price": [(40, PRICE)],
    "hydropower.turbine_limit": [(6, FLOW)],
    "hydropower.target": [(2, FLOW), (3, POWER)],
    "observed.storage": [(40, VOLUME)],
    "observed.level": [(112, LEVEL)],
    "observed.release": [(2, FLOW)],
    "junction.inflow": [(3, FLOW)],
    "junction.safe_release": [(9, FLOW)],
    "transfer.limit": [(2, FLOW)],
    "transfer.fill_to": [(60, VOLUME), (114, LEVEL)],
    "demand": [(2, FLOW)],
    "demand.volume": [(2, FLOW)],
    "demand.canal_limit": [(1, FLOW)],
    "side_stream": [(1, FLOW)],
    "limit.at_least": [(20, VOLUME), (108, LEVEL)],
    "limit.at_most": [(90, VOLUME), (119, LEVEL)],
}
# For each unit of a column: its table in resjax's own units, the columns that the unit is for, and the other unit.
GEOMETRY = {"level": [100, 110, 120], "storage": [0, 20, 100], "area": [1, 4, 9], "outflow": [0, 5, 90]}
GEOMETRY |= {"outflow_unit": "m3/s"}
TAILWATER = {"outflow": [0, 50], "level": [80, 84], "outflow_unit": "m3/s", "unit": "m"}
OUTLET = {"level": [100, 120], "value": [0, 9], "unit": "m3/s"}
COLUMNS = {
    "reservoir.geometry.level_unit": (GEOMETRY, ["level"], LEVEL),
    "reservoir.geometry.storage_unit": (GEOMETRY, ["storage"], VOLUME),
    "reservoir.geometry.area_unit": (GEOMETRY, ["area"], AREA),
    "reservoir.geometry.outflow_unit": (GEOMETRY, ["outflow"], FLOW),
    "reservoir.outlet_limit.level_unit": (OUTLET, ["level"], LEVEL),
    "reservoir.outlet_limit.unit": (OUTLET, ["value"], FLOW),
    "hydropower.tailwater.unit": (TAILWATER, ["level"], LEVEL._replace(wrong=("af", "cfs", "km2"))),
    "hydropower.tailwater.outflow_unit": (TAILWATER, ["outflow"], FLOW),
    "curves.unit": ({"upper": [115] * 12, "lower": [105] * 12}, ["upper", "lower"], LEVEL),
}
AT_THE_TOP_TOO = ("inflow", "curves", "hydropower", "observed")
for by_path in (VALUES, COLUMNS):
    by_path |= {f"reservoir.{path}": item for path, item in by_path.items() if path.startswith(AT_THE_TOP_TOO)}


def test_every_key_with_a_unit_is_tried_here():
    assert set(UNIT_KEYS) == {f"{path}.unit" for path in VALUES} | set(COLUMNS) | {"volume_unit"}  # see test_in_feet.py


def study_with(path, table):
    """Return a study that has every part, and `table` at this path."""
    record = {"values": [5.0] * 12, "start": "2001-01"}
    lake = {"name": "lake", "capacity": 100, "initial_storage": 50, "geometry": GEOMETRY, "downstream": "town"}
    keys = {
        "reservoir": lake,
        "junction": {"name": "town", "inflow": record},
        "transfer": {"from": "town", "to": "lake", "limit": 1},
        "demand": {"name": "farms", "at": "lake", "volume": 3},
        "side_stream": record | {"name": "brook", "serves": "farms"},
        "limit": {"measure": "lowest_storage", "at_least": 0},
    }
    keys = copy.deepcopy(keys)
    *parents, name = path.split(".")
    (keys["reservoir"] if "reservoir" in parents else keys)["hydropower"] = {
        "capacity_mw": 9,
        "efficiency": 0.9,
        "tailwater": {"value": 70, "unit": "m"},
    }
    parent = keys
    for part in parents:
        parent = parent.setdefault(part, {})
    if name == "values":
        parent |= {"upper": table, "lower": 0}
    elif name in ("demand", "side_stream"):
        parent[name] = {key: parent[name][key] for key in ("name", "at", "serves") if key in parent[name]} | table
    else:
        parent[name] = table
    return resjax.Study(**keys)


def figures(study):
    """Return every number that a study has become."""
    system = study._system
    (lake,) = system.reservoirs
    geometry = [lake.geometry.levels, lake.geometry.storages, lake.geometry.areas, lake.geometry.outflows]
    model = build_model(system)
    (dam, _), (forcing, _) = model.dams, model.forcing
    if dam.outlets:  # which stay in the user's unit, and are multiplied by the forcing
        geometry += [dam.outlets[0], dam.outlets[1] * forcing.outlet_limit[0]]
        model = [dam.plant]
    parts = [model, system.inflows, system.in_use, lake.observed, lake.end_storage, lake.capacity, lake.flood_curve]
    return np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves([parts, geometry])])


def forms(path, figure, folder, heading="value"):
    """Yield a figure in each form that the table at this path takes."""
    table = UNIT_KEYS[f"{path}.unit"]
    if issubclass(table, ScalarKeys | SeriesKeys):
        yield {"value": figure}
    if issubclass(table, ScalarKeys):
        return
    if issubclass(table, SeriesKeys):
        yield {"value": [figure] * 12}
        yield {"value": {"01-01": figure, "07-01": figure}}
    if issubclass(table, SeriesKeys) or path == "demand":
        pd.Series(figure, pd.RangeIndex(1, 13, name="month"), name=heading).to_csv(folder / "seasons.csv")
        yield {"file": folder / "seasons.csv"}
    if not path.endswith("curves.values"):
        yield {"values": [figure] * 12, "start": "2001-01"}
        pd.Series(figure, MONTHS.rename("date"), name=heading).to_csv(folder / "record.csv")
        yield {"file": folder / "record.csv"}


@pytest.mark.slow
@pytest.mark.parametrize("path", VALUES)
def test_a_value_in_another_unit_is_the_same_value(path, tmp_path):
    for figure, units in VALUES[path]:
        expected = [figures(study_with(path, form | {"unit": units.own})) for form in forms(path, figure, tmp_path)]
        for own, form in zip(expected, forms(path, figure / units.size, tmp_path), strict=True):
            np.testing.assert_allclose(figures(study_with(path, form | {"unit": units.other})), own, rtol=1e-9)
        changed = figures(study_with(path, next(forms(path, 0.99 * figure, tmp_path)) | {"unit": units.own}))
        assert not np.allclose(changed, expected[0], equal_nan=True)  # so the figure is among those compared


@pytest.mark.slow
@pytest.mark.parametrize("path", VALUES)
def test_a_value_in_a_wrong_unit_is_refused(path, tmp_path):
    figure, units = VALUES[path][0]
    for form in forms(path, figure, tmp_path):
        for unit in ("furlongs", *units.wrong):
            if (path.endswith("observed.level"), unit) != (True, "%"):  # which is a storage there
                with pytest.raises(resjax.InputError):
                    study_with(path, form | {"unit": unit})


@pytest.mark.slow
@pytest.mark.parametrize("path", [path for path in VALUES if not issubclass(UNIT_KEYS[f"{path}.unit"], ScalarKeys)])
def test_a_heading_that_names_another_unit_gets_a_notice(path, tmp_path):
    figure, units = VALUES[path][-1]
    for stated in (units.own, units.other):
        for form in forms(path, figure, tmp_path, heading=f"value ({stated})"):
            if "file" in form:
                notices = " ".join(study_with(path, form | {"unit": units.own}).notices)
                assert (f"heading says '{stated}'" in notices) == (stated != units.own)


@pytest.mark.parametrize("key", COLUMNS)
def test_the_unit_of_a_column_is_honoured_or_refused(key):
    path, _, name = key.rpartition(".")
    table, columns, units = COLUMNS[key]
    converted = table | {column: np.divide(table[column], units.size).tolist() for column in columns}
    own = figures(study_with(path, table | {name: units.own}))
    np.testing.assert_allclose(figures(study_with(path, converted | {name: units.other})), own, rtol=1e-8, atol=1e-8)
    for unit in ("furlongs", *units.wrong):
        with pytest.raises(resjax.InputError):
            study_with(path, table | {name: unit})


@pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)
def test_a_limit_on_each_measure_honours_or_refuses_a_unit(measure):
    honoured = {
        "share": {"%": 0.01},
        "volume": {"af": ACRE_FOOT} | ({"%": 1} if measure.is_storage else {"cfs": FOOT**3}),  # of a capacity of 100
    }.get(measure.dimension.base, {})
    study = small([5], 3, hydropower={"capacity_mw": 9, "efficiency": 0.9, "head": 50})
    for unit in ("%", "af", "cfs", "ft", "MWh", "furlongs"):
        limit = {"measure": measure.name, "at_most": {"value": 50, "unit": unit}}
        if unit in honoured:
            assert study.replace(limit=limit)._system.constraints[0].at_most == approx(50 * honoured[unit])
        else:
            with pytest.raises(resjax.InputError):
                study.replace(limit=limit)


def test_a_misspelt_unit_of_a_tailwater_table_is_refused():
    with pytest.raises(resjax.InputError, match="unknown unit 'feat'"):
        study_with("hydropower.tailwater", TAILWATER | {"unit": "feat"})


RECORD = {"values": [1.0] * 12, "start": "2001-01"}


@pytest.mark.parametrize(
    ("path", "table", "idle"),
    [
        ("hydropower.tailwater", {"value": 80}, {"outflow_unit": "cfs"}),
        ("hydropower.tailwater", {"value": 80}, {"level": [60, 70]}),
        ("hydropower.tailwater", TAILWATER, {"value": [60, 70]}),
        ("hydropower.tailwater", TAILWATER, RECORD),
        ("reservoir.outlet_limit", {"value": 5}, {"level_unit": "ft"}),
        ("reservoir.outlet_limit", {"storage": [0, 9], "value": [0, 5]}, {"level_unit": "ft"}),
        ("reservoir.outlet_limit", OUTLET, RECORD),
        ("reservoir.geometry", {"level": [90, 99], "storage": [0, 100]}, {"area_unit": "akers"}),
        ("curves", {"upper": "90%", "lower": "10%"}, {"unit": "feat"}),
    ],
)
def test_a_key_that_nothing_reads_changes_nothing_and_gets_a_notice(path, table, idle):
    plain = study_with(path, table)
    study = study_with(path, table | idle)
    assert repr(study._system.reservoirs) == repr(plain._system.reservoirs)
    assert repr(study._system.in_use) == repr(plain._system.in_use)
    notices = [*study.notices, *unused_key_notices(study._checked, "simulate", ())]
    assert f"{path.split('.')[-1]}.{next(iter(idle))} has no effect" in " ".join(notices)


def test_a_tailwater_table_needs_a_unit_for_its_levels_beside_a_geometry_in_feet():
    study = study_with("hydropower.tailwater", {"outflow": [0, 900], "level": [80, 84], "unit": "cfs"})
    with pytest.raises(resjax.InputError, match="tailwater: its levels have no unit"):
        study.replace(reservoir={"geometry": {"level": [330, 360, 390], "level_unit": "ft"}})


def test_a_factor_multiplies_a_tailwater_table():
    halved = study_with("hydropower.tailwater", TAILWATER | {"level": [40, 42], "factor": 2})
    assert halved._system.reservoirs[0].hydropower.tailwater_table[1].tolist() == [80, 84]


@stepped_both_ways
@pytest.mark.parametrize(("price", "unit"), [(0.05, "USD/kWh"), (5, "¢ per kWh"), (50, "baht/MWh"), (50, "EUR")])
def test_revenue_in_any_unit_of_price(price, unit):
    plant = {"capacity_mw": 100, "efficiency": 1, "head": 100, "price": {"value": price, "unit": unit}}
    study = small([10] * 3, 10, hydropower=plant, keys={"objective": "revenue"})
    assert resjax.simulate(study).objective == approx(-9.81 * 100 * 30 / 3600 * 50_000)


@pytest.mark.parametrize(
    ("unit", "for_each_mwh", "notice"),
    [
        ("P/kWh", 1000, "'P' is taken for a currency"),  # pesos or pula, as well as pence
        ("Thai baht per MWh", 1, "'Thai baht' is taken for a currency"),
        ("Kč/GWh", 1e-3, "'Kč' is taken for a currency"),
        ("c/kWh", 10, "read as hundredths"),
        ("kwacha", 1, None),
        ("MWh", 1, None),
        ("USD/MWh (real 2020)", 1, None),
        ("$/megawatt-hour", 1, None),
    ],
)
def test_money_is_a_label_and_the_quantity_is_honoured(unit, for_each_mwh, notice):
    study = study_with("hydropower.price", {"value": 1, "unit": unit})
    assert study._system.reservoirs[0].hydropower.price.values == approx(for_each_mwh)
    on_price = [each for each in study.notices if each.startswith("price")]
    assert [notice in each for each in on_price] == ([True] if notice else [])


@pytest.mark.parametrize(("heading", "is_noted"), [("Price C", False), ("Price (USD)", False), ("cents/kWh", True)])
def test_only_a_heading_in_other_money_contradicts_a_unit_of_price(heading, is_noted, tmp_path):
    for form in forms("hydropower.price", 40, tmp_path, heading):
        notices = study_with("hydropower.price", form | {"unit": "USD/kWh"}).notices
        assert any("heading" in notice for notice in notices) == (is_noted and "file" in form)


def test_a_column_of_units_binds_only_the_values_that_it_follows(tmp_path):
    table = pd.DataFrame({"storage": 40, "unit": "Mm3", "level": 112}, MONTHS.rename("date"))
    table.to_csv(path := tmp_path / "lake.csv")
    study = study_with("observed.level", {"file": path, "column": "level", "unit": "m"})
    assert study._system.reservoirs[0].observed.storage == approx(36)
    with pytest.raises(resjax.InputError, match="the column 'unit' says 'Mm3'"):
        study_with("observed.storage", {"file": path, "column": "storage", "unit": "af"})


def test_prices_that_cannot_be_added_or_may_be_for_another_volume_get_notices():
    study = study_with("hydropower.price", {"value": 40, "unit": "EUR/MWh"})
    assert "in EUR and USD" in " ".join(study.replace(reservoir={"benefit": {"value": 1, "unit": "USD/m3"}}).notices)
    assert "money for each Mm3" in " ".join(small([5], 3, benefit=2, keys={"volume_unit": "af"}).notices)


@pytest.mark.parametrize(
    ("heading", "is_refused"),
    [
        ("price_usd_kwh", True),
        ("Price (Kč/kWh)", True),
        ("Price ($/MWh)", False),
        ("Price C", False),
        ("Price (cents/MWh)", False),
    ],
)
def test_a_file_of_prices_needs_a_unit_if_its_heading_is_not_for_each_mwh(heading, is_refused, tmp_path):
    for form in forms("hydropower.price", 40, tmp_path, heading):
        if "file" in form and is_refused:
            with pytest.raises(resjax.InputError, match="set unit"):
                study_with("hydropower.price", form)
        elif "file" in form:
            assert not any("heading" in notice for notice in study_with("hydropower.price", form).notices)


@pytest.mark.parametrize(
    ("element", "figure", "own", "others"),
    [
        ("max_temperature", 30, "tmax (°C)", ["tmax (°F)", "tmax_F"]),
        ("wind", 2, "wind (m s-1)", ["wind (km/h)", "wind_mph"]),
        ("humidity", 60, "RH (%)", ["RH (fraction)"]),
        ("radiation", 20, "Rs (MJ m-2 day-1)", ["Rs (W/m2)", "Rs (kWh/m2/day)"]),
        ("rain_mm", 9, "rain in mm", ["rain (in)", "rain_in", "rain (mm/day)"]),
    ],
)
def test_weather_in_another_unit_is_refused(element, figure, own, others, tmp_path):
    crop = {"area_ha": 100, "planted": "03-01", "stage_days": [20, 30, 40, 20], "coefficients": [0.4, 1.1, 0.6]}
    weather = {"min_temperature": 15, "max_temperature": 30, "humidity": 60, "wind": 2, "radiation": 20}
    irrigation = weather | {"latitude": 20, "elevation": 50, "efficiency": 0.6, "crop": crop}

    def study(heading):
        pd.Series(figure, MONTHS.rename("date"), name=heading).to_csv(tmp_path / "weather.csv")
        return small([5] * 12, {"irrigation": irrigation | {"file": tmp_path / "weather.csv", element: heading}})

    assert not any("heading" in notice for notice in study(own).notices)
    assert study("Station F")._system.demands  # whose letter need be no unit
    for heading in others:
        with pytest.raises(resjax.InputError, match="convert the column"):
            study(heading)


def test_the_heading_of_a_column_to_subtract_is_checked(tmp_path):
    pd.DataFrame({"below (m3/s)": 9, "above (cfs)": 2}, MONTHS.rename("date")).to_csv(path := tmp_path / "gauges.csv")
    study = study_with("inflow", {"file": path, "column": "below", "subtract": "above", "unit": "m3/s"})
    assert "'above (cfs)' says 'cfs'" in " ".join(study.notices)


def test_a_geometry_heading_with_a_unit_of_another_kind_is_refused(tmp_path):
    (path := tmp_path / "lake.csv").write_text("level,storage_ft\n100,0\n120,100\n")
    with pytest.raises(resjax.InputError, match="set storage_unit"):
        study_with("reservoir.geometry", {"file": path})


@pytest.mark.parametrize(
    ("keys", "step", "is_noted"),
    [
        ({"outlet_limit": {"01-01": 5, "07-01": 5}}, "month", True),
        ({"outlet_limit": {"value": {"01-01": 5, "07-01": 5}, "unit": "af"}}, "10-day", True),
        ({"net_evaporation_mm": {"01-01": 2, "07-01": 6}, "area": {"intercept": 9}}, "month", True),
        ({"outlet_limit": {"01-01": 5, "07-01": 5}}, "day", False),
        ({"outlet_limit": {"value": {"01-01": 5, "07-01": 5}, "unit": "Mm3/day"}}, "month", False),
        ({"flood_curve": {"01-01": 70, "07-01": 90}}, "month", False),
    ],
)
def test_amounts_as_dated_points_are_said_to_be_for_a_day(keys, step, is_noted):
    notices = small([5, 5], 3, start="2001-01-01", keys={"step": step}, **keys).notices
    assert any("in one day" in notice for notice in notices) == is_noted

"""A study's refusals and notices give their figures in the user's units, and leave the user's names alone."""

import re

import pytest

import resjax

NAME = "5 Mm3 pond {at} 3 m {0"
GEOMETRY = {"level": [3100, 3400, 3700], "level_unit": "ft", "storage": [0, 20_000, 50_000]}
PLANT = {"capacity_mw": 10, "efficiency": 0.9}


def feet(value):
    return {"value": value, "unit": "ft"}


def study_in_acre_feet(keys=None, **changes):
    """Return a study of two reservoirs in acre-feet and feet, with changes to the first and to the study."""
    inflow = {"values": [4000] * 12, "start": "2001-01"}
    first = {"name": NAME, "capacity": 50_000, "initial_storage": 30_000, "geometry": GEOMETRY, "inflow": inflow}
    second = {"name": "other", "capacity": 9000, "initial_storage": 9000}
    demand = {"at": NAME, "volume": 3000}
    return resjax.Study(
        **{"volume_unit": "af", "reservoir": [first | changes, second], "demand": demand} | (keys or {})
    )


def assert_names_and_units_are_the_users(text):
    assert NAME in text
    assert not re.search(r"Mm3|\d m\b|m3/s|km2", text.replace(NAME, "")), text


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"dead_storage": 60_000}, "dead_storage (60,000 af) must be below the capacity (50,000 af)"),
        ({"initial_storage": 1_200_000}, "initial_storage (1,200,000 af) is above the capacity (50,000 af)"),
        ({"end_storage": "110%"}, "end_storage (55,000 af) is above the capacity (50,000 af)"),
        (
            {"capacity": 70_000, "dead_storage": 500},
            "runs from 0 af to 50,000 af, and must cover dead storage to capacity, 500 af to 70,000 af",
        ),
        (
            {"flood_curve": [40_000, 51_000] * 6, "dead_storage": 500},
            "51,000 af in February is not between dead_storage (500 af) and the capacity (50,000 af)",
        ),
        (
            {"dead_storage": feet(3000)},
            "level 3,000 ft is outside the geometry table, which runs from 3,100 ft to 3,700 ft",
        ),
        ({"flood_curve": feet(3800)}, "flood_curve: level 3,800 ft is outside"),
        ({"curves": {"unit": "ft", "upper": 3800, "lower": 3200}}, "upper: level 3,800 ft is outside"),
        ({"curves": {"upper": 1000, "lower": 2000}}, "'lower' (2,000 af) is above 'upper' (1,000 af)"),
        ({"observed": {"level": {"values": [3000], "start": "2001-01", "unit": "feet"}}}, "level 3,000 ft is outside"),
        ({"hydropower": PLANT | {"head": feet(90), "min_level": feet(90)}}, "min_level: level 90 ft is outside"),
        (
            {"hydropower": PLANT | {"tailwater": feet(3750)}},
            "tailwater (3,750 ft) is above the highest level in the geometry table (3,700 ft)",
        ),
        (
            {"hydropower": PLANT | {"tailwater": feet([3000, 3010]) | {"outflow": [900, 800], "outflow_unit": "cfs"}}},
            "outflow goes from 900 cfs to 800 cfs",
        ),
        ({"geometry": GEOMETRY | {"storage": [0, 60_000, 50_000]}}, "storage goes from 60,000 af to 50,000 af"),
        ({"geometry": GEOMETRY | {"level": [3100, 3100, 3700]}}, "level goes from 3,100 ft to 3,100 ft"),
        (
            {"outlet_limit": {"level": [3200, 3300], "value": [70, 60], "unit": "cfs"}},
            "value goes from 70 cfs to 60 cfs",
        ),
        (
            {"keys": {"transfer": {"from": "other", "to": NAME, "limit": 5, "fill_to": 60_000}}},
            f"it is above what '{NAME}' can hold, 50,000 af",
        ),
    ],
)
def test_a_refusal_is_in_acre_feet_and_feet(changes, words):
    with pytest.raises(resjax.InputError) as refusal:
        study_in_acre_feet(**changes)
    assert words in str(refusal.value)
    assert_names_and_units_are_the_users(str(refusal.value))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"initial_storage": None}, "no initial_storage is given, so it starts full, at 50,000 af"),
        ({"inflow": {"values": [1e6] * 12, "start": "2001-01"}}, "the inflow of 12,000,000 af a year is 240 times"),
        ({"keys": {"demand": {"at": NAME, "volume": 1}}}, "the demand of 12 af a year"),
        (
            {"geometry": GEOMETRY | {"area": [1, 10, 20], "area_unit": "acres"}, "net_evaporation_mm": 50},
            "an area of 20 acres makes the full lake 2,500 ft deep",
        ),
        ({"hydropower": PLANT | {"head": 90}}, 'write head = { value = 90, unit = "ft" }'),
    ],
)
def test_a_notice_is_in_acre_feet_and_feet(changes, words):
    (notice,) = study_in_acre_feet(**changes).notices
    assert isinstance(notice, str)
    assert notice.startswith(f"{NAME}: ")
    assert words in notice
    assert_names_and_units_are_the_users(notice)


def test_a_level_and_its_table_are_each_shown_in_their_own_unit():
    with pytest.raises(resjax.InputError, match="level 3,200 m is outside .* from 3,100 ft to 3,700 ft"):
        study_in_acre_feet(hydropower=PLANT | {"head": feet(90), "min_level": 3200})  # a bare level is in metres


def test_a_refusal_of_a_study_file_is_in_its_units(tmp_path):
    (tmp_path / "{5 Mm3}.toml").write_text(
        'volume_unit = "TAF"\n'
        "reservoir = { capacity = 4, dead_storage = 5 }\n"
        'inflow = { values = [1, 2], start = "2001-01" }\n'
    )
    with pytest.raises(resjax.InputError) as refusal:
        resjax.load_study(tmp_path / "{5 Mm3}.toml")
    assert str(refusal.value).endswith(
        "{5 Mm3}.toml: reservoir: dead_storage (5 TAF) must be below the capacity (4 TAF)"
    )


def test_a_negative_flow_in_a_file_is_quoted_with_its_unit(tmp_path):
    (tmp_path / "limit.csv").write_text("month,flow\n" + "".join(f"{month},{month - 3}\n" for month in range(1, 13)))
    with pytest.raises(resjax.InputError, match="outlet_limit: it is negative, -2 cfs"):
        study_in_acre_feet(outlet_limit={"file": tmp_path / "limit.csv", "unit": "cfs"})


def test_the_name_of_a_file_does_not_silence_its_notices(tmp_path):
    rows = "".join(f"2001-{month:02},{'' if month == 5 else month * 10 - 25}\n" for month in range(1, 13))
    (tmp_path / "negative.csv").write_text("date,depth\n" + rows)
    depths = {"file": tmp_path / "negative.csv", "unit": "mm", "fill": "linear"}
    (notice,) = study_in_acre_feet(net_evaporation_mm=depths).notices  # and a depth may be negative without a notice
    assert notice.startswith("negative.csv: filled")


def test_a_depth_given_in_python_may_be_negative_without_a_notice():
    assert study_in_acre_feet(net_evaporation_mm={"values": [-20, 50] * 6, "start": "2001-01"}).notices == ()

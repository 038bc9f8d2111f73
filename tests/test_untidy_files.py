"""What stands above, beside and below a table, and faults outside the period, do not stop an ordinary file."""

import pandas as pd
import pytest
from forms import ENGLISH, workbook
from pytest import approx

import resjax

DAYS = pd.date_range("2011-01-01", "2011-03-31")
TOTALS = [31 * 1.5, 28 * 2.5, 31 * 3.5]


def daily(head, form="%Y-%m-%d,{}"):
    return "\n".join([head, *(day.strftime(form).replace("{}", f"{day.month}.5") for day in DAYS)]) + "\n"


HOURS = ",".join(f"{hour}h" for hour in range(1, 25))
FORMS = {
    "numbered basins": (daily("DATE,2204,2217,51203", "%Y-%m-%d,9,{},7"), "2217"),
    "basins that are numbered in order": (daily("DATE,2001,2002,20031", "%Y-%m-%d,9,{},7"), "2002"),
    "basins beside parts": (daily("year,month,day,2001,2002", "%Y,%m,%d,9,{}"), "2002"),
    "basins in text columns": (daily("DATE   2204   2217", "%Y-%m-%d   9   {}"), 3),
    "one numbered gauge": (daily("date,1987"), None),
    "numbers above the headings": (daily("46.84\n353\n2260093113\ndate,flow"), None),
    "a line of counts": (daily("90 1 2011 2011\ndate flow", "%Y-%m-%d {}"), None),
    "a row of units": (daily("DATE,temp,wet,q\nUNITS,deg,-,m3/d", "%Y-%m-%d,1,2,{}"), "q"),
    "units without a label": (daily("Date,temp,q\n,degC,Mm3", "%Y-%m-%d,1,{}"), "q"),
    "units under a date's form": (daily("Date,temp,q\nYYYY-MM-DD,deg,Mm3", "%Y-%m-%d,1,{}"), "q"),
    "a stray number": (daily("date,flow,", "%Y-%m-%d,{},").replace("01-09,1.5,", "01-09,1.5,0"), None),
    "a stray number further off": (daily("date;flow;;", "%Y-%m-%d;{};;").replace("01-09;1.5;;", "01-09;1.5;;17"), None),
    "a stray number on a longer line": (daily("date,flow").replace("01-09,1.5", "01-09,1.5,,0"), None),
    "Korean with weekdays": (daily("일시,유입량", "%Y년 %m월 %d일 (월),{}"), None),
    "a short offset": (daily("time,flow", "%Y-%m-%d 00:00 UTC+1,{}"), None),
    "a stray number below": (daily("date,flow,,", "%Y-%m-%d,{},,") + ",,,12.5\n", None),
    "a stray number in a workbook": (
        workbook(
            [["date", "flow"], *([f"{day:%Y-%m-%d}", day.month + 0.5, *[3][: day.day_of_year == 9]] for day in DAYS)]
        ),
        None,
    ),
    "dates and times in text columns": (daily("Date Time Inflow Outflow", "%Y-%m-%d 08:00 {} 9"), "Inflow"),
    "a site that is named like a month": (daily("Site,Date,Flow", "MAR01,%Y-%m-%d,{}"), None),
    "dates in the lines above": (
        daily("nodata -9999\nstart 2011 01 01 00 00\nend 2011 03 31 00 00", "%Y %m %d 00 00 {}"),
        None,
    ),
    "a node that is named like a dekad": (daily("Node,Year,Month,Day,Flow", "Out1,%Y,%m,%d,{}"), None),
    "Korean": (daily("일시,유입량", "%Y년 %m월 %d일,{}"), None),
    "Korean in text columns": (daily("일자  유입량", "%Y년 %m월 %d일  {}"), None),
    "Korean with full stops": (daily("날짜,유입량", "%Y. %m. %d.,{}"), None),
    "Korean parts": (daily("연도,월,일,유입량", "%Y년,%m월,%d,{}") + "합계,,,225\n", None),
} | {
    f"a footer like {footer}": (daily("date,flow") + footer, None)
    for footer in (
        "90% exceedance,1.5",
        "Q95,1.5",
        "7Q10,1.5",
        "30-year normal,2.2",
        "3 driest days,1.5",
        "90 rows selected",
    )
}


@pytest.mark.parametrize("form", FORMS)
def test_each_untidy_form_gives_the_record(read, form):
    content, column = FORMS[form]
    record = read(content, column=column)
    assert (record.index[0], record.tolist()) == (DAYS[0], approx(TOTALS))


@pytest.mark.parametrize(
    "footer", ["75% dependable" + ",1" * 12, "10th percentile" + ",1" * 12, "1,Estimated\n2,Revised"]
)
def test_footers_under_years(read, footer):
    assert read(f"Year,{','.join(ENGLISH)}\n2001{',2' * 12}\n2002{',3' * 12}\n{footer}").sum() == 60


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (daily("date,flow").replace("01-09,1.5", "01-09,1,5"), "line 10 has more values"),
        (daily("date,flow,", "%Y-%m-%d,{},").replace("01-09,1.5,", "01-09,1,234"), "line 10 has more values"),
        (daily("date;flow;", "%Y-%m-%d;{};").replace("01-09;1.5;", "01-09;;1.5"), "line 10 has more values"),
        (daily("date,flow") + "2011 revised,4", "line 92"),
        (daily("date,full,flow", "%Y-%m-%d,45%%,{}").replace("2011-03-31", "2011-O3-31"), "line 91"),
    ],
    ids=range(5),
)
def test_what_may_be_data_is_still_refused(read, content, words):
    with pytest.raises(resjax.InputError, match=words):
        read(content, column="flow")


@pytest.mark.parametrize(
    "head",
    [
        HOURS,
        *(",".join(form % hour for hour in range(24)) for form in ("%02d:00", "%02d00")),
        ",".join(f"H{hour:02}" for hour in range(1, 25)),
    ],
    ids=lambda head: head[:8],
)
@pytest.mark.parametrize(("dates", "form"), [("date", "%Y-%m-%d"), ("year,month,day", "%Y,%m,%d")])
def test_all_the_hours_of_a_day_are_read(read, head, dates, form):
    text = daily(f"{dates},{head}", form + ",{}" * 12 + ",0" * 12)
    assert read(text, unit="Mm3/d").tolist() == approx([total / 2 for total in TOTALS])


def test_no_refusal_offers_one_hour_for_the_day(read):
    with pytest.raises(resjax.InputError, match="if they are the hours of a day, head them 1h to 24h"):
        read(daily("date," + HOURS.replace("h", ""), "%Y-%m-%d" + ",{}" * 24))
    with pytest.raises(resjax.InputError, match="are hours, but do not divide the day evenly"):
        read(daily("date,06:00,12:00,18:00", "%Y-%m-%d" + ",{}" * 3))
    assert (
        "only one time of day" in read(daily(f"date,{HOURS}", "%Y-%m-%d" + ",{}" * 24), column="8h").attrs["notices"][0]
    )


@pytest.mark.parametrize(
    "head",
    [
        "Flows are in Cubic Feet per Second\nUnit number: 12\ndate,flow,remark",
        "# Discharge, cubic feet per second (Mean)\ndate,flow,stage",
    ],
)
def test_a_unit_in_a_title_is_not_passed_over(read, head):
    (notice,) = read(daily(head, "%Y-%m-%d,{},3"), unit="m3/s", column="flow").attrs["notices"]
    assert "cubic feet per second" in notice.lower()


FAULTS = {
    "a repeat": "2011-03-08,3.5",
    "a hole": "",
    "text for a value": "2011-03-09,flood",
    "a sentinel": "2011-03-09,-99",
    "a huge value": "2011-03-09,1e30",
    "a mistyped date": "2011-O3-09,3.5",
    "a date that does not exist": "2011-03-39,3.5",
    "a wrong century": "9011-03-09,3.5",
    "a comma in a number": "2011-03-09,3,5",
}


@pytest.mark.parametrize("fill", [None, "seasonal"])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_matters_only_inside_the_period(read, fault, order, fill):
    head, *rows = daily("date,flow").replace("2011-03-09,3.5", FAULTS[fault]).splitlines()
    text = "\n".join([head, *rows[::order]])
    assert read(text, period=["2011-01", "2011-02"], fill=fill).tolist() == approx(TOTALS[:2])
    if fill and fault in ("a hole", "a wrong century"):
        assert read(text, period=["2011-02", "2011-03"], fill=fill).tolist() == approx(TOTALS[1:])
    else:
        with pytest.raises(resjax.InputError, match="line"):
            read(text, period=["2011-02", "2011-03"], fill=fill)


def test_a_faulty_line_at_the_edge_of_the_period_is_told_from_one_just_outside(read):
    period = {"period": ["2011-02", "2011-02"], "fill": "zero"}
    assert read(daily("date,flow").replace("01-31,1.5", "01-31,x"), **period).tolist() == approx(TOTALS[1:2])
    with pytest.raises(resjax.InputError, match="line 33: 'x'"):
        read(daily("date,flow").replace("02-01,2.5", "02-01,x"), **period)


def test_a_faulty_line_that_also_serves_the_period_is_not_passed_over(read):
    across = "Month,1990,1991,1992\n" + "".join(f"{month},1.5,2.5,3.5\n" for month in ENGLISH)
    with pytest.raises(resjax.InputError, match="line 2: '1x5'"):
        read(across.replace("1.5", "1x5", 1), period=["1991-06", "1992-05"], fill="linear")
    rows = [f"{year if month == 'Jan' else ''},{month},{year}.5" for year in (1990, 1991, 1992) for month in ENGLISH]
    with pytest.raises(resjax.InputError, match="line 14: '1991x5'"):
        read("\n".join(["Year,Month,q", *rows]).replace("1991.5", "1991x5", 1), period=["1991-10", "1992"], fill="zero")


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_what_was_observed_matters_only_within_the_study(tmp_path, fault):
    (path := tmp_path / "observed.csv").write_text(daily("date,value").replace("2011-03-09,3.5", FAULTS[fault]))
    record = {"file": path, "unit": "Mm3"}
    study = resjax.Study(
        reservoir={"capacity": 90},
        inflow={"values": [5, 5, 5], "start": "2010-12"},
        demand={"volume": 5},
        observed={"storage": record, "release": record},
    )
    observed = study._system.reservoirs[0].observed
    assert observed.storage[1:].tolist() == approx([1.5, 2.5])
    assert observed.release[1:].tolist() == approx(TOTALS[:2])


def test_a_faulty_last_observation_within_the_study_is_refused(tmp_path):
    (path := tmp_path / "observed.csv").write_text(daily("date,value").replace("03-31,3.5", "03-31,x"))
    keys = {"reservoir": {"capacity": 90}, "inflow": {"values": [5] * 12, "start": "2011-01"}, "demand": {"volume": 5}}
    with pytest.raises(resjax.InputError, match="line 91: 'x'"):
        resjax.Study(observed={"release": {"file": path, "unit": "Mm3"}}, **keys)


def lake(levels, storages, **keys):
    reservoir = {"capacity": storages[-1], "geometry": {"level": levels, "storage": storages}, **keys}
    return resjax.Study(reservoir=reservoir, inflow={"values": [9] * 12, "start": "2001-01"}, demand={"volume": 9})


def test_storages_that_repeat_through_rounding():
    study = lake(
        [98, 99, 100, 104.9, 105, 105.1, 105.2, 110],
        [0, 0, 0, 14.9, 15, 15, 15.1, 50],
        dead_storage={"value": 99, "unit": "m"},
    )
    reservoir = study._system.reservoirs[0]
    assert reservoir.geometry.levels.tolist() == approx([100, 104.9, 105.05, 105.2, 110])
    assert reservoir.dead_storage == 0
    assert "merged 5 rows" in study.notices[0]


def test_a_repeat_that_rounding_cannot_explain_is_refused():
    with pytest.raises(resjax.InputError, match="not monotone: storage goes from 15"):
        lake([100, 105, 110, 115], [0, 15, 15, 90])


@pytest.mark.parametrize("head", ["Rule curve elevations (m)\nmonth,upper,lower", "month,upper,lower,unit"])
def test_a_unit_that_a_file_of_curves_states_is_not_passed_over(tmp_path, head):
    rows = [f"{month},8,2" + ",m" * head.endswith("unit") for month in range(1, 13)]
    (path := tmp_path / "curves.csv").write_text("\n".join([head, *rows]))
    with pytest.raises(resjax.InputError, match=r"says 'm', but the curves would be read as Mm3.*'upper \(m\)'"):
        lake([0, 10], [0, 50]).replace(curves={"file": path})
    path.write_text(path.read_text().replace("upper,lower", "upper (m),lower (m)"))
    assert lake([0, 10], [0, 50]).replace(curves={"file": path}).curves.iloc[0].tolist() == [40, 10]


def test_a_unit_in_the_title_of_a_geometry_table_is_not_passed_over(tmp_path):
    (path := tmp_path / "lake.csv").write_text("Elevation (ft) and storage (acre-feet)\nlevel,storage\n0,0\n10,50\n")
    with pytest.raises(resjax.InputError, match="says 'ft', but the level would be read in m; set level_unit"):
        lake([0, 10], [0, 50], geometry={"file": path})
    with pytest.raises(resjax.InputError, match="says 'acre-feet'.*set storage_unit"):
        lake([0, 10], [0, 50], geometry={"file": path, "level_unit": "ft"})


def test_one_of_several_parts_side_by_side_is_read_with_a_notice(read):
    text = "date,flow,date,flow\n2011-01,1,2011-03,3\n2011-02,2,2011-04,4\n"
    assert read(text, column="flow").tolist() == [1, 2, 3, 4]
    assert "only one of the tables" in read(text, column=2).attrs["notices"][0]


def test_init_takes_the_settings_that_its_refusals_name(cli, tmp_path):
    (path := tmp_path / "flow.csv").write_text(daily("id,date,flow", "7,%Y-%m-%d,{}").replace("01-09,1.5", "01-09,x"))
    settings = "--missing", "x", "--fill", "linear", "--where", "id=7"
    assert cli("init", tmp_path / "dam", "--inflow", path, "--unit", "Mm3", *settings)[0] == 0
    assert resjax.load_study(tmp_path / "dam" / "study.toml").inflow.iloc[:, 0].tolist() == approx(TOTALS)


def test_a_file_of_curves_is_not_advised_a_setting_that_it_cannot_take(tmp_path):
    (path := tmp_path / "curves.csv").write_text(
        "month,upper,lower\n" + "".join(f'{month},"1,200",0\n' for month in range(1, 13))
    )
    with pytest.raises(resjax.InputError, match="decimals or thousands; write it like"):
        resjax.simulate(lake([0, 9], [0, 2000]), path)


def test_short_years_across_may_turn_the_century(read):
    text = "Month,99-00,00-01\n" + "".join(f"{month},1.5,2.5\n" for month in ENGLISH[6:] + ENGLISH[:6])
    record = read(text)
    assert (record.index[0], record.sum()) == (pd.Timestamp("1999-07"), 48)

"""What agencies publish and people type: each is read right, or refused with the line or the setting."""

import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from forms import ENGLISH, workbook
from pytest import approx

import resjax

DAYS = pd.date_range("1990-01-01", "1990-02-28")
FLOWS = [round(10.5 + (7 * n) % 23, 1) for n in range(59)]
TOTALS = [sum(FLOWS[:31]), sum(FLOWS[31:])]
MONTHS = pd.date_range("1990-01", periods=24, freq="MS")


def daily(form, head="date,flow", days=DAYS, flows=FLOWS):
    rows = [day.strftime(form).replace("{}", str(flow)) for day, flow in zip(days, flows, strict=False)]
    return "\n".join([head] * bool(head) + rows) + "\n"


def monthly(form="%Y-%m,{}", head="date,flow", flows=FLOWS):
    return daily(form, head, MONTHS, flows)


def beside(left, right):
    right = right.splitlines()
    return "\n".join(f"{a},,{b}" for a, b in zip([*left.splitlines(), *[","] * 99], right, strict=False))


@pytest.mark.parametrize(
    "text",
    [
        daily("%Y%m%d0000,{}"), daily("%Y%m%d/1200,{}"), daily("%d%b%Y 2400,{}"), daily("%d%b%Y  2400  {}", ""),
        daily("%Y%m%d,2400,{}", ""), daily("%Y-%m-%d,24:00,{}", "date,time,flow"), daily("%a %d %b %Y,{}"),
        daily("4711 %Y %m %d {} A", ""), daily("%d;%m;%Y;{}", ""), daily("%m,%d,%Y,{}", "a,b,c,d"),
        daily("%Y,%j,{}", "year,doy,flow"), daily("%b %Y,%d,{}", "month,day,flow"),
        "From,Datum\n01.01.1961,201.3\n15.06.1984,200.3\n\n" + daily("%d.%m.%Y,{}"),
        daily("%Y-%m-%d,{}") + "\nYear,Total\n1990,1234\n",
        daily("%Y-%m-%d,{}").replace("1990-02-01", "Total,650\nPage 2\ndate,flow\n1990-02-01"),
        beside(daily("%Y-%m-%d,{}", days=DAYS[:20]), daily("%Y-%m-%d,{}", days=DAYS[20:], flows=FLOWS[20:])),
        daily("%Y-%m-%d {} A", "date flow flag"),
    ],
    ids=lambda text: text[:40],
)  # fmt: skip
@pytest.mark.parametrize("start", [None, "1990-01"])
def test_days_stay_days(read, text, start):
    record = read(text, start=start)
    assert (str(record.index[0].date()), record.tolist()) == ("1990-01-01", approx(TOTALS))


def test_hours_that_end_at_midnight(read):
    rows = [f"{day:%Y-%m-%d} {hour:02}:00,{day.month}" for day in DAYS for hour in range(1, 25)]
    assert read("\n".join(rows)).tolist() == [31 * 24, 2 * 28 * 24]


def by_years(label=str, head=("Year", *ENGLISH)):
    return "\n".join(
        ",".join(map(str, row)) for row in [head, *([label(1990 + n), *FLOWS[12 * n : 12 * n + 12]] for n in (0, 1))]
    )


@pytest.mark.parametrize(
    "text",
    [
        monthly("%Y,%b,{}", "Year,Month,Flow").replace("1991,Jan", "1990,Total,255\n1991,Jan") + "1991,Total,3",
        monthly().replace("1991-01", f"1990,{sum(FLOWS[:12])}\n1991-01") + f",{sum(FLOWS[:24])}",
        "Month,Flow\n" + monthly("%b,{}", "").replace("Jan", "1991\nJan").replace("1991", "1990", 1),
        by_years(lambda year: f"{year},{year - 1289}", ("", "Rain", *ENGLISH)),
        by_years(lambda year: f"{year}*") + "\n1961-1990" + ",1" * 12,
        monthly(head="date,flow\n,Units = Mm3"),
    ],
    ids=lambda text: text[:40],
)
def test_totals_titles_and_other_columns_are_not_the_record(read, text):
    record = read(text)
    assert (record.index.tolist(), record.tolist()) == (MONTHS.tolist(), approx(FLOWS[:24]))


def test_a_month_written_three_times_tells_ten_day_periods(read):
    rows = "".join(f"{at + 1},{at // 3 + 1},{at}.5\n" for at in range(36))
    assert read("period,month,q\n" + rows, column="q", start="2001-01").tolist()[:2] == [4.5, 13.5]


def test_ten_day_periods_under_months_written_once(read):
    head = "Year," + ",,,".join(ENGLISH) + "\n" + ",I,II,III" * 12
    assert read(head + "\n1990," + ",".join(map(str, FLOWS[:36])), step="10-day").tolist() == FLOWS[:36]


def test_tables_side_by_side_keep_their_own_dates(read):
    text = beside(monthly(head="date,rain"), daily("%Y-%m,{}", days=MONTHS + pd.DateOffset(years=5)))
    assert [read(text, column=column).index[0].year for column in ("rain", "flow", 5)] == [1990, 1995, 1995]


NOISE = np.random.default_rng(0).lognormal(size=3653).round(3)
STACKED = daily("1,%Y-%m-%d,{}", "PARAM,date,flow", DAYS[:31]) + daily("2,%Y-%m-%d,{}", "", DAYS[31:], FLOWS[31:])


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (daily("d%j of %Y,{}"), {"start": "1990-01"}, "d001 of 1990.*interval"),
        (daily("d%j of %Y,{}"), {}, "d001 of 1990(?!.*start)"),
        (daily("%Y%j,{}", "when,flow"), {"start": "1990-01", "column": 2}, "interval"),
        (daily("%d,{}", "day,flow"), {"start": "1990-01", "column": 2}, "interval"),
        ("flow\n" + "\n".join(map(str, NOISE)), {"start": "1990-01"}, "3,653 rows.*interval"),
        ("flow\n" + "\n".join(map(str, NOISE[:365])), {"start": "1990-01"}, "interval"),
        (daily("%Y-%m-%d,{}", days=DAYS[::7]), {"start": "1990-01"}, "7 days apart"),
        (by_years(head=[]), {"start": "1990-01", "column": 2}, "interval"),
        (monthly("%b %Y,{}").replace("Jan 1990", "Jna 1990"), {}, "line 2: 'Jna"),
        (monthly("%b %Y,{}").replace("Dec 1991", "Dce 1991"), {}, "line 25: 'Dce"),
        (monthly().replace("1991-12", ""), {}, "line 25"),
        (monthly().replace("1991-12,", "1991-12 "), {}, "line 25"),
        (monthly().replace("1991-12", "2991-12"), {}, "line 25.*check the dates"),
        (by_years().replace("1991", "l991"), {}, "line 3"),
        (STACKED, {}, "PARAM.*where"),
        (STACKED, {"where": {"PARAM": 3}}, "holds 1, 2"),
        (daily("%Y-%m-%d,mean,{}", "date,stat,flow") + daily("%Y-%m-%d,max,{}", ""), {}, "stat.*where"),
        ("Station A\n" + monthly().replace("1991-01", "Station B\ndate,flow\n1991-01"), {}, "another table.*17"),
        (monthly().replace("1991-01", "date,level\n1991-01"), {}, "another table"),
        (monthly("%Y-%m,{},CFS", "date,flow,units"), {}, "says 'CFS'"),
        (monthly(flows=[5, -1, -1, -1, *FLOWS]), {}, "line 3: -1 .*missing = -1"),
        (monthly(flows=[5, -99, *FLOWS]), {}, "missing = -99"),
        (monthly(flows=[5, 9999, *FLOWS]), {}, "missing = 9999"),
        (monthly(flows=[5, -901, *FLOWS]), {}, "hole.*February"),
        (monthly(flows=[5, "-", *FLOWS]), {}, 'dash = "zero"'),
        (monthly(flows=[5, "1.2k", *FLOWS]), {}, "line 3"),
        ("Day," + ",".join(ENGLISH) + "".join(f"\n{day}" + ",1" * 12 for day in range(1, 32)), {}, "days by months"),
        ("1990\nDay," + ",".join(ENGLISH) + "".join(f"\n{day}" + ",1" * 12 for day in range(1, 32)), {}, "2, day 29"),
        (monthly(), {"period": ["1989-12", "1990-06"]}, "outside the record"),
        (monthly(), {"period": ["1991", "1990"]}, "before it starts"),
        (monthly(), {"period": ["1990-02-30", "1991"]}, "two dates"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_was_misread_is_refused(read, text, options, words):
    with pytest.raises(resjax.InputError, match=words):
        read(text, **options)


def test_the_settings_that_refusals_name(read):
    assert read(STACKED, where={"param": "2.0"}).tolist() == approx(TOTALS[1:])
    assert read(STACKED, where={"PARAM": [1, 2]}).tolist() == approx(TOTALS)
    assert read(daily("d%j of %Y,{}"), start="1990-01", interval="day").tolist() == approx(TOTALS)
    assert read(monthly(flows=["-", 5, "-"]), dash="zero").tolist() == [0, 5, 0]
    assert read(monthly(flows=[" -   ", 5, " -   "])).tolist() == [0, 5, 0]
    assert read(monthly(flows=[5, -1, -1, -1]), missing="none").tolist() == [5, -1, -1, -1]
    assert read(monthly(flows=[5, 6, -1, -1, -1]), missing=-1).tolist() == [5, 6]
    assert read(monthly(flows=[5, -1.5, -2.25, -1.5, -0.5])).sum() == -0.75


def test_a_long_undated_record_with_seasons_is_months(read):
    seasonal = NOISE[:3600] * np.tile(np.arange(1, 13), 300)
    assert len(read("\n".join(map(str, seasonal)), start="2000-01")) == 3600


def test_a_period_passes_over_holes_outside_it(read, tmp_path):
    text = monthly(flows=[1, "NA", *FLOWS[2:]])
    assert read(text, period=["1990-03", "1990"]).tolist() == FLOWS[2:12]
    assert read(text, period=["1990-02", "1990-03"], fill="zero").tolist() == [0, FLOWS[2]]
    inflow = {"file": tmp_path / "flow.dat", "unit": "Mm3"}
    study = resjax.Study(
        reservoir={"capacity": 90}, inflow=inflow, demand={"volume": 9}, period=["1990-03-02", "1990-06-30"]
    )
    assert study.inflow.iloc[:, 0].tolist() == FLOWS[3:6]


@pytest.mark.parametrize(
    ("spellings", "january"),
    [
        ("MCft|Mft3|million cubic feet", 0.028316846592), ("ha-m|hectare metres|10^4 m3|10⁴ m³|万m3|1e4 m3", 0.01),
        ("cumec-day|m3/s-day|cms days", 0.0864), ("cusec-day|cfs-days|sfd", 0.0864 * 0.028316846592),
        ("kcfs|1000 cfs", 2678.4 * 0.028316846592), ("MCM/month|hm3 per month", 1), ("l/s|lps", 0.0026784),
        ("Mm3/yr", 31 / 365), ("'000 acre-ft|thousands of acre-feet|af x 1000|1,000 af", 1.23348183754752),
    ],
)  # fmt: skip
def test_units(read, spellings, january):
    for unit in spellings.split("|"):
        assert read(monthly(flows=[1, 1]), unit=unit).iloc[0] == approx(january), unit


@pytest.mark.parametrize("unit", ["10^-3 m3", "1.0 m3", "m3/s/km2", "mm", "mcf"])
def test_what_is_no_known_flow_is_refused(read, unit):
    with pytest.raises(resjax.InputError, match="unknown unit"):
        read(monthly(), unit=unit)


@pytest.mark.parametrize(
    ("head", "said"),
    [
        ("date,flow (l/s)", "l/s"), ("date,flow\n,MCft", "MCft"), ("date,flow (Kubikfuss)", "Kubikfuss"),
        ("Unit: cfs\ndate,flow", "cfs"), ("date,flow_m3_per_day", "m3 per day"), ("date,flow (mm)", "mm"),
        ("date,flow (mean) [m³/s]", None), ("date,flow (observed)", None),
    ],
)  # fmt: skip
def test_a_unit_in_a_heading_is_not_passed_over(read, head, said):
    notices = read(monthly(head=head), unit="m3/s").attrs["notices"]
    assert [f"says '{said}'" in notice for notice in notices] == [True] * bool(said)


def lake(tmp_path, head, **keys):
    (tmp_path / "lake.csv").write_text(f"{head}\n100, -   ,-\n110,150,22\n120,480,41\n")
    reservoir = {"capacity": 100, "geometry": {"file": tmp_path / "lake.csv", **keys}}
    study = resjax.Study(reservoir=reservoir, inflow={"values": [50] * 12, "start": "1990-01"}, demand={"volume": 9})
    geometry = study._system.reservoirs[0].geometry
    return geometry.levels[1], geometry.storages[1], geometry.areas[1], study.notices


def test_units_in_the_headings_of_a_geometry_table(tmp_path):
    head = "Elevation (ft msl),Storage (1000 acre-feet),Area (tens of thousands of acres)"
    assert lake(tmp_path, head)[:3] == approx((33.528, 185.02228, 890.30841))
    assert lake(tmp_path, "level m a.s.l.,gross storage (2010 survey),area in hectares")[:3] == approx((110, 150, 0.22))
    with pytest.raises(resjax.InputError, match="morgen.*set area_unit"):
        lake(tmp_path, "level,storage,area (morgen)")
    assert "says 'ha'" in lake(tmp_path, "level,storage,area (ha)", area_unit="km2")[3][0]


def test_a_formula_without_a_value_is_not_blank(read):
    rows = [["Date", "Rain", "Flow"], *([month.to_pydatetime(), 1.5, 2.5] for month in MONTHS)]
    assert len(read(workbook([*rows, ["Total", None, "=SUM(C2:C25)"]]), column="Flow")) == 24
    with pytest.raises(resjax.InputError, match="Rain, Flow"):
        read(workbook([rows[0], *([*row[:2], "=B2*2"] for row in rows[1:])]))
    for last in ([MONTHS[-1].to_pydatetime(), 1.5, "=C24"], ["=A24+30", 1.5, 2.5]):
        with pytest.raises(resjax.InputError, match="line 25: a formula"):
            read(workbook([*rows[:-1], last]), column="Flow")


def test_day_numbers_follow_the_date_system_of_their_workbook(read):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for month in MONTHS:
        book.active.append([(month - pd.Timestamp("1904-01-01")).days, 1.5])
    book.save(file)
    assert read(file.getvalue()).index.tolist() == MONTHS.tolist()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name = “Dam”", "curly quotes"), ("name\u00a0= 'Dam'", "no-break"), ("[reservoir]\ncapacity = 1,200", "comma"),
        ("[reservoir]\ncapacity = 12 Mm3", "unit"), ("[demand]\nvolume = [900, 1,200]", "1,200 is two numbers"),
        ("[" + "a." * 5000 + "a]", "nested"), ("a = " + "[" * 5000 + "]" * 5000, "nested"),
        ("a = " + "{a=" * 99 + "1" + "}" * 99, "nested"), ("[" + '"a".' * 5000 + "a]", "nested"),
    ],
    ids=lambda text: text[:20],
)  # fmt: skip
def test_a_mistyped_study_is_told_the_cause(tmp_path, text, words):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(resjax.InputError, match=words) as refusal:
        resjax.load_study(tmp_path / "study.toml")
    assert len(str(refusal.value)) < 400


def test_a_large_file_is_refused_from_its_first_rows(read):
    with pytest.raises(resjax.InputError, match="repeated, on lines 2 and 61"):
        read(daily("%Y-%m-%d,{}") + "1990-01-01,1\n" * 4_100_000)


def test_read_says_how_it_understood_the_file(cli, tmp_path):
    (tmp_path / "flow.csv").write_text(STACKED)
    words = "--where", "PARAM=1", "--where", "PARAM=2", "--period", "1990-02,1990-02", "--json"
    code, out, err = cli("read", tmp_path / "flow.csv", "--unit", "Mm3", *words)
    assert (code, json.loads(out)["dates"], json.loads(out)["total"]) == (0, ["1990-02-01"], approx(TOTALS[1]))
    assert "dates from 'date'; 28 days in Mm3 from 'flow'" in err

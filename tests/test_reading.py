"""Inflow files as people have them. Every form must give the clean record, or name what settles it."""

import random
import zipfile

import forms
import numpy as np
import openpyxl
import other_forms
import pandas as pd
import pytest
from helpers import shared
from pytest import approx

import resjax

MONTHS = pd.date_range("1990-01", periods=24, freq="MS")
VALUES = [1234.5, 0.0, 17.25, *(100.5 + 90 * n for n in range(21))]
NAMES = [month.strftime("%b") for month in MONTHS[:12]]


def table(date="%Y-%m-%d", separator=",", number=str, head="date,flow", dates=MONTHS, values=VALUES):
    rows = [f"{day.strftime(date)}{separator}{number(value)}" for day, value in zip(dates, values, strict=True)]
    return "\n".join([head.replace(",", separator), *rows, ""])


def continental(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def by_month(first=0, years=(1990, 1991), head="Year", total=False, separator=","):
    lines = [[head, *NAMES[first:], *NAMES[:first], *["Total"] * total]]
    lines += [[year, *VALUES[12 * n : 12 * n + 12], *[99999] * total] for n, year in enumerate(years)]
    return "\n".join(separator.join(map(str, line)) for line in lines)


def newest_first(text):
    head, *rows = text.splitlines()
    return "\n".join([head, *rows[::-1]])


FORMS = {
    "tabs": table(separator="\t"),
    "bars": table(separator="|"),
    "text columns": table(separator="    "),
    "text columns with spaces in names": table("%d %b %Y", "  ", head="Date,Mean flow (Mm3)"),
    "text columns with decimal commas": table(separator="  ", number=continental),
    "decimal commas": table(separator=";", number=continental),
    "quoted decimal commas": table(number=lambda value: f'"{continental(value)}"'),
    "thousands": table(number=lambda value: f'"{value:,}"'),
    "spaces for thousands": table(separator=";", number=lambda value: f"{value:,}".replace(",", "\u00a0")),
    "full-width digits": table(number=lambda value: str(value).translate(str.maketrans("0.5", "０．５"))),
    "exponents": table(number=lambda value: f"{value:.6E}"),
    "stated separator": "sep=;\n" + table(separator=";"),
    "windows": table().replace("\n", "\r\n"),
    "old mac": table().replace("\n", "\r"),
    "titles": "Monthly inflow, 1990 to 1991\nStation,1020\n\n# checked\n" + table(),
    "units row": table(head="date,flow\n,Mm3"),
    "commented heading": table(head="# date,flow"),
    "wrapped heading": table(head='date,"flow\n(Mm3)"'),
    "no heading": table(head=""),
    "footnotes": table() + "\n\n* estimated\nTotal,99999\nSource: the agency, 2020\n",
    "blank rows": table().replace("\n1991", "\n,\n\n1991"),
    "trailing separators": table().replace("\n", ",,\n"),
    "stray spaces": table(separator=" , "),
    "row numbers": pd.DataFrame({"date": MONTHS, "flow": VALUES}).to_csv(),
    "newest first": newest_first(table()),
    "month ends": table(dates=MONTHS + pd.offsets.MonthEnd()),
    "mid-month": table(dates=MONTHS + pd.Timedelta(days=14)),
    "year and month": table("%Y,%m", head="Year,Month,flow"),
    "year and month, no heading": table("%Y,%m", head=""),
    "month name and year": table("%B,%Y", head="month,year,flow"),
    "year, month and day": table("%Y,%m,%d", head="year,month,day,flow"),
    "day numbers": pd.Series(VALUES, (MONTHS - pd.Timestamp("1899-12-30")).days.rename("date"), name="flow").to_csv(),
    "buddhist era": table().replace("1990-", "2533-").replace("1991-", "2534-"),
    "years by months": by_month(),
    "years by months, with totals": by_month(total=True) + "\nMean" + ",1" * 13,
    "years by months, in text columns": by_month(separator="  "),
    "years by months, newest first": newest_first(by_month()),
    "two-digit years, newest first": newest_first(table("%d-%b-%y")),
} | {
    f"dates like {form}": table(form, ";")
    for form in [
        "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%Y-%m", "%m/%Y", "%Y%m", "%Y%m%d", "%b %Y", "%B %d, %Y",
        "%b-%y", "%d-%b-%y", "%d/%m/%y", "%m/%d/%y", "%Y-%b", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00 AM", "%Y年%m月",
    ]
}  # fmt: skip


def assert_clean(record, first="1990-01"):
    assert record.tolist() == approx(VALUES)
    assert str(record.index.to_numpy()[0]).startswith(first)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_as_the_clean_record(read, form):
    assert_clean(read(FORMS[form]))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "débit"), ("utf-16", "débit"), ("utf-16-le", "débit"), ("utf-16-be", "débit"),
        ("cp1252", "débit m³"), ("cp874", "น้ำไหลเข้า"), ("big5", "入流量"), ("gb18030", "入库流量"),
        ("cp1251", "приток"),
    ],
)  # fmt: skip
def test_encodings(read, encoding, name):
    text = table(head=f"date,level,{name}", number=lambda value: f"7,{value}")
    assert_clean(read(text, saved_as=encoding, column=name))


@pytest.mark.parametrize("column", ["inflow", " INFLOW (Mm3)", "Inflow (Mm3)", 3, "3"])
def test_a_column_is_found_however_it_is_typed(read, column):
    assert_clean(read(table(head="Date,Outflow, Inflow (Mm3) ", number=lambda value: f"7,{value}"), column=column))


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Monthly inflows, exported for the study"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "flow.xlsx")
    return (tmp_path / "flow.xlsx").read_bytes()


def test_workbooks(read, tmp_path):
    rows = [
        ["Inflow"],
        [],
        [None, "Date", "Flow"],
        *([None, d.to_pydatetime(), v] for d, v in zip(MONTHS, VALUES, strict=True)),
    ]
    assert_clean(read(workbook(tmp_path, data=rows)))
    both = workbook(tmp_path, other=[row[:2] + [1] for row in rows], data=rows)  # noqa: RUF005
    assert_clean(read(both, sheet="Data"))
    assert_clean(read(both, sheet=3))
    with pytest.raises(resjax.InputError, match="other, data.*set sheet"):
        read(both)
    with pytest.raises(resjax.InputError, match="cannot be read"):
        read(both[:-300])


@pytest.mark.parametrize("year", [622, 1500, 2300, 3001])
def test_years_far_from_now(read, cli, tmp_path, year):
    assert_clean(read(table().replace("1990-", f"{year:04}-").replace("1991-", f"{year + 1:04}-")), f"{year:04}-01")
    assert cli("read", tmp_path / "flow.dat", "--unit", "Mm3")[1].startswith(f"date,volume\n{year:04}-01-01,1234.5\n")


def test_two_digit_years_run_across_the_century(read):
    dates = pd.date_range("1962-10", "2022-03", freq="MS")
    assert read(table("%d-%b-%y", dates=dates, values=[1] * len(dates))).index.tolist() == dates.tolist()


def test_the_buddhist_era_is_announced_and_can_be_declined(read, caplog):
    days = pd.date_range("1992-02-01", "1992-02-29")
    assert read(table(dates=days, values=[1] * 29).replace("1992", "2535")).tolist() == [29]
    assert "Buddhist" in caplog.text
    assert_clean(read(FORMS["buddhist era"], era="common"), "2533-01")


def test_water_years(read, caplog):
    assert_clean(read(by_month(9, head="WY")), "1989-10")
    assert "in which it ends" in caplog.text
    assert_clean(read(by_month(9), water_year="start"), "1990-10")
    assert_clean(read(by_month(3)), "1990-04")
    assert_clean(read(by_month(9, ["1990/91", "1991/92"])), "1990-10")
    assert_clean(read(by_month(9, ["2001-02", "2002-03"])), "2001-10")
    rows = "".join(f"{1990 + n // 12},{(n + 9) % 12 + 1},{value}\n" for n, value in enumerate(VALUES))
    assert_clean(read("year,month,flow\n" + rows), "1989-10")


@pytest.mark.parametrize("mark", ["", "NA", "-999", "-9999", "-9999.0", "---", "m", "Ice", "#N/A"])
def test_missing_values_are_never_flow(read, caplog, mark):
    assert read(table(values=[mark, *VALUES[1:-1], mark])).tolist() == VALUES[1:-1]
    assert caplog.text.count("trimmed 1") == 2
    holed = table(values=[10, mark, 30, *VALUES[3:]])
    with pytest.raises(resjax.InputError, match="February 1990"):
        read(holed)
    assert [read(holed, fill=fill).iloc[1] for fill in ("linear", "zero", "seasonal")] == [20, 0, VALUES[13]]
    assert "filled 1 missing values (linear): February 1990" in caplog.text


def test_rates_use_the_true_length_of_each_month(read):
    dates = pd.date_range("2023-01", "2024-02", freq="MS")
    volumes = read(table(dates=dates, values=[1] * 14), unit="m3/s")
    assert volumes.iloc[[0, 1, 13]].tolist() == approx([2.6784, 2.4192, 2.5056])


@pytest.mark.parametrize(
    ("spellings", "january"),
    [
        ("Mm3|MCM|hm³|GL|million m3|10^6 m3", 1), ("m3|m³|cubic metres", 1e-6), ("ML|megalitres", 1e-3),
        ("af|acre-feet|ac-ft|Acre Feet", 1233.48183754752e-6), ("TAF|kaf", 1.23348183754752),
        ("m3/s|m³/s|cms|cumecs|m3 s-1|m^3/sec|cubic meters per second", 2.6784),
        ("cfs|ft3/s|cusecs", 2.6784 * 0.028316846592), ("MGD", 31 * 3785.411784e-6), ("ML/d|ML/day", 0.031),
    ],
)  # fmt: skip
def test_units_in_any_usual_spelling(read, spellings, january):
    for unit in spellings.split("|"):
        assert read(table(values=[1] * 24), unit=unit).iloc[0] == approx(january), unit


@pytest.mark.parametrize(
    ("frequency", "form"), [("D", "%d/%m/%Y"), ("D", "%m/%d/%y"), ("h", "%Y-%m-%d %H:%M"), ("6h", "%Y%m%d,%H%M")]
)
def test_finer_rows_are_summed_and_part_steps_left_out(read, caplog, frequency, form):
    dates = pd.date_range("2023-12-29", "2024-03-03", freq=frequency)
    text = table(form, head="", dates=dates, values=[1] * len(dates))
    assert read(text, unit="m3/s").tolist() == approx([2.6784, 2.5056])
    assert "December 2023" in caplog.text
    assert "March 2024" in caplog.text
    assert read(text, unit="m3/s", step="10-day").tolist() == approx(0.0864 * np.array([10, 10, 11, 10, 10, 9]))


def test_start_dates_an_undated_column_and_overrides_dates(read):
    column = "flow\n" + "\n".join(map(str, VALUES))
    assert_clean(read(column, start="1990-01"))
    assert_clean(read(column.replace(".", ","), start="1990-01"))
    assert_clean(read(column.replace("flow", "flow\nNA"), start="1989-12"))
    assert_clean(read(column.replace("flow", "flow\n#DIV/0!"), start="1989-12"))
    assert_clean(read(FORMS["newest first"], start="2005-07"), "2005-07")
    assert read("flow\n" + "1\n" * 59, start="1990-01", interval="day").tolist() == [31, 28]
    with pytest.raises(resjax.InputError, match="February"):
        read(column.replace("\n0.0\n", "\n\n"), start="1990-01")


def test_start_says_so_when_it_closes_a_gap(read, caplog):
    assert len(read(table().replace("1990-03-01,17.25\n", ""), start="1990-01")) == 23
    assert "skip or repeat at line 4" in caplog.text


def test_a_blank_among_text_columns_does_not_shift_its_neighbour(read):
    text = """
date        inflow  outflow
1990-01-01     1.5      7.5
1990-02-01              8.5
1990-03-01     3.5      9.5
"""
    assert read(text, column="outflow").tolist() == [7.5, 8.5, 9.5]
    with pytest.raises(resjax.InputError, match="February"):
        read(text, column="inflow")


def test_notices_of_negative_flow_and_of_another_unit(read, caplog):
    assert read(table(head="date,flow (cfs)", values=[-5, *VALUES[1:]])).iloc[0] == -5
    assert "1 negative" in caplog.text
    assert "says 'cfs'" in caplog.text


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (table().replace("1990-03-01,17.25\n", ""), {}, "March 1990"),
        (table().replace("1990-03", "1990-02"), {}, "February 1990.*repeated, on lines 3 and 4"),
        (table(), {"step": "10-day"}, "monthly.*10-day"),
        (table().replace("17.25", "17.2x"), {}, "line 4"),
        (table().replace("17.25", "1e30"), {}, "line 4"),
        (table().replace("1990-03-01", "1990-O3-01"), {}, "line 4"),
        (table().replace("1991-12-01", "1991-1Z-01"), {}, "line 25"),
        (table().replace("1990-01-01", "1990-0l-01"), {}, "line 2"),
        (table().replace("1990-02-01", "1990-02-30"), {}, "line 3"),
        (table(number=continental), {}, "more values than"),
        (table(head="date,flow,", number="{:,}".format), {"column": "flow"}, "line 2 has more values"),
        (table(head="date,flow,flag", number="{:,},A".format), {"column": "flow"}, "line 2 has more values"),
        (table(values=['"1,234"'] * 24), {}, "set decimal"),
        (table(separator=";", values=["1.234", "987"] * 12), {}, "set decimal"),
        (table(head="date,a,b", number=lambda value: f"7,{value}"), {}, "a, b; set column"),
        (table(), {"column": "flwo"}, "did you mean 'flow'"),
        (table(dates=pd.date_range("1990-01-01", periods=24, freq="5D")), {}, "5 days apart"),
        ("n,a,b\nabout 1,0.5,2\n2,1.5,3\n3,2.5,4\n", {"column": "a", "start": "1990-01"}, "line 2"),
        ("flow\n1\n2\n3\n", {}, "start"),
        ("", {}, "no rows"),
        ("\x00\x01\x02 not text at all \x00 really", {}, "not a text file"),
    ],
)
def test_what_is_wrong_or_unclear_is_refused(read, text, options, words):
    with pytest.raises(resjax.InputError, match=f"flow.dat.*{words}"):
        read(text, **options)


def test_decimal_settles_thousands(read):
    text = table(values=['"1,234"'] * 24)
    assert (read(text, decimal=".").iloc[0], read(text, decimal=",").iloc[0]) == (1234, 1.234)


def test_limits_are_checked_before_reading(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**30)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.infolist()[0].file_size = 2**30
    for name in ("huge.csv", "packed.xlsx"):
        with pytest.raises(resjax.InputError, match="limit"):
            resjax.read(tmp_path / name, unit="Mm3")


@pytest.mark.parametrize(
    ("name", "column", "unit", "months", "total", "month", "value"),
    [
        ("usgs-11176400-daily.rdb", "8984_00060_00003", "cfs", 240, 695.283, "1983-03", 47.427),
        ("usgs-03298500-daily.rdb", "05_00060_00003", "cfs", 6, 1212.197, "1955-02", 458.953),
        ("usbr-powell-monthly.csv", "Inflow** (cfs)", "cfs", 708, 738_765.280, "1983-06", 6784.917),
        ("usbr-fontenelle-monthly.csv", "Inflow** (cfs)", "cfs", 671, 78_802.400, "1986-06", 1055.453),
        ("arso-1020-daily.csv", "pretok (m3/s)", "m3/s", 12, 4608.092, "1980-01", 244.935),
        ("usbr-mead-elevation-year-by-month.xlsx", None, "Mm3", 1036, None, "2000-01", 1214.26),
    ],
)
def test_agency_files(name, column, unit, months, total, month, value):
    record = resjax.read(shared(f"data/agency-formats/{name}"), column=column, unit=unit)
    assert (len(record), record[f"{month}-01"]) == (months, approx(value, abs=1e-3))
    assert total is None or record.sum() == approx(total, abs=1e-3)


def test_an_agency_file_of_missing_values():
    with pytest.raises(resjax.InputError, match="every value is missing"):
        resjax.read(shared("data/agency-formats/cdec-pra-elevation-daily.csv"), unit="cfs")


@pytest.mark.parametrize("check", [*forms.CHECKS, *other_forms.CHECKS])
def test_random_records_in_random_forms_whole_and_damaged(check, tmp_path):
    for seed in range(40):
        check(seed, tmp_path)


@pytest.mark.parametrize("form", FORMS)
def test_a_garbled_table_gives_a_record_or_a_resjax_error(read, form):
    pick = random.Random(form)
    for options in [{}, {"start": "1990-01"}, {"fill": "seasonal"}, {"column": 2}, {"step": "10-day"}]:
        try:
            assert np.isfinite(read(forms.garbled(pick, FORMS[form].encode()), **options)).all()
        except resjax.InputError as error:
            assert "flow.dat" in str(error)

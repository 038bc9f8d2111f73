"""Random records written in random forms, whole or damaged. `python tests/forms.py 0 5000` tries many seeds."""

import io
import logging
import random
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import xlwt

import resjax

ENGLISH = [month.strftime("%b") for month in pd.date_range("2000-01", periods=12, freq="MS")]
NAMES = [
    ENGLISH,
    [name.upper() for name in ENGLISH],
    "Janvier Fevrier Mars Avril Mai Juin Juillet Aout Septembre Octobre Novembre Decembre".split(),  # noqa: SIM905
    "ม.ค. ก.พ. มี.ค. เม.ย. พ.ค. มิ.ย. ก.ค. ส.ค. ก.ย. ต.ค. พ.ย. ธ.ค.".split(),  # noqa: SIM905
]
THIRDS = ["I", "II", "III"]
DAYS = [
    "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", "%d %B %Y", "%Y%m%d", "%m/%d/%y", "%Y%m%d1200",
    "%Y%m%d/1200", "%d%b%Y 2400", "%Y-%m-%d 24:00", "%Y%m%d 0000", "%Y%m%d08", "%Y-%m-%dT09:00:00+07:00",
]  # fmt: skip
MONTHS = ["%Y-%m", "%b %Y", "%b-%y", "%m/%Y", "%Y%m", "%Y-%m-%d", "%d/%m/%Y", "%Y-%b"]
LAKE = {  # for routing floods
    "reservoir": {
        "capacity": 10,
        "geometry": {"level": [0, 100], "storage": [0, 1000], "outflow": [0, 20_000], "outflow_unit": "m3/s"},
    }
}
UNITS = {"Mm3": 1, "MCft": 0.028316846592, "ha-m": 0.01, "cumec-day": 0.0864, "10^4 m3": 0.01, "TAF": 1.23348183754752}


def dated(pick, record, rows):
    form = pick.choice(MONTHS if rows == "month" else DAYS)
    if rows == "10-day" and pick.random() < 0.7:
        once = pick.random() < 0.5
        body = [[d.strftime("%b %Y") * (d.day == 1 or not once), THIRDS[d.day // 10], v] for d, v in record.items()]
        return ["Month", "Period", "Flow"], body
    body = [[day.strftime(form) + "*" * (pick.random() < 0.02), value] for day, value in record.items()]
    if pick.random() < 0.3:
        return ["Station", "Date", "Flow"], [["ST01", *row] for row in body]
    return pick.choice([["Date", "Flow"], None]), body[:: pick.choice([1, -1])]


def in_parts(pick, record, rows):
    parts, names = ["Year", "Month", "Day"][: 2 + (rows == "day")] + ["Period"] * (rows == "10-day"), pick.choice(NAMES)
    worded, once, is_headed = pick.random() < 0.4, pick.random() < 0.3, rows == "10-day" or pick.random() < 0.6
    if not once:
        pick.shuffle(parts)
    body = []
    for day, value in record.items():
        year = day.year if not once or not body or day.day_of_year == 1 else ""
        month = names[day.month - 1] if worded else day.month
        known = {"Year": year, "Month": month, "Day": day.day, "Period": THIRDS[min(day.day // 10, 2)]}
        body.append([*(str(known[part]) for part in parts), value])
        if is_headed and rows == "month" and day.month == 12 and parts[0] == "Year" and once:
            body.append(["", "Total", float(record[str(day.year)].sum())])
    if pick.random() < 0.3 and not once:
        return ["Station", *parts, "Flow"] if is_headed else None, [["09990001", *row] for row in body]
    return [*parts, "Flow"] if is_headed else None, body


def wide(pick, record, rows):
    first, names = record.index[0], pick.choice(NAMES)
    months = [(first.month - 1 + at) % 12 for at in range(12)]
    years = range(first.year, first.year + len(record.resample("MS").sum()) // 12)
    styles = [str] if first.month == 1 else [lambda y: f"{y}/{(y + 1) % 100:02}", lambda y: f"WY{y + 1}"]
    styles += [lambda y: f"{y % 100:02}-{(y + 1) % 100:02}"] * (first.month != 1)
    labels = [*map(pick.choice(styles), years)]
    if rows == "day" and pick.random() < 0.5:
        body = [[str(y), str(m), *days] for (y, m), days in record.groupby([record.index.year, record.index.month])]
        return ["Year", "Month", *map(str, range(1, 32))], body
    if rows == "day":
        body = []
        for year in years:
            body += [[f"Daily flows {year}" if first.month == 1 else f"Water year {year + 1}"]]
            body += [["Day", *(names[month] for month in months)]]
            for day in range(1, 32):
                dates = [f"{year + (month < months[0])}-{month + 1:02}-{day:02}" for month in months]
                body.append([str(day), *(record.get(date, "---") for date in dates)])
        return None, body
    heads = (
        [f"{names[m]} {third}" for m in months for third in THIRDS] if rows == "10-day" else [names[m] for m in months]
    )
    heads = [ENGLISH[month][0] for month in months] if rows == "month" and pick.random() < 0.2 else heads
    table = record.to_numpy().reshape(len(years), -1)
    if pick.random() < 0.4:
        return ["Month", *labels], [[head, *values] for head, values in zip(heads, table.T.tolist(), strict=True)]
    body = [[label, *values, sum(values)] for label, values in zip(labels, table.tolist(), strict=True)]
    return ["Year", *heads, "Total"], body + [["Mean", *table.mean(axis=0).tolist()]] * pick.randint(0, 1)


def random_table(pick):
    """The record by months, the rows of cells that hold it, and its unit."""
    rows, unit = pick.choice(["month", "month", "10-day", "day"]), pick.choice(sorted(UNITS))
    first = pd.Timestamp(pick.randint(1950, 2015), pick.choice([1, 1, 7, 10]), 1)
    days = pd.date_range(
        first, first + pd.DateOffset(years=pick.randint(1, 2) if rows == "day" else pick.randint(2, 6))
    )
    days = days[:-1][days[:-1].day.isin({"month": [1], "10-day": [1, 11, 21], "day": range(32)}[rows])]
    record = pd.Series([round(pick.lognormvariate(4, 1.5), 2) for _ in days], days)
    heading, body = pick.choice([dated, in_parts, wide])(pick, record, rows)
    return record.resample("MS").sum() * UNITS[unit], [heading] * bool(heading) + body, unit


def written(pick, table, flags=True):
    """As text or a workbook, with notes around it."""
    above = pick.choice([[], [["Río Claro at the dam"], []], [["Datum:"], ["01.03.1931", 201.35], ["Values:"]]])
    above = above if len(table) > 8 and re.match(r"\d\d\.\d\d\.", str(table[1][0])) else above[:1]
    table = [*above, *table, *pick.choice([[], [[], ["* provisional values"]], [["Source: the agency"]]])]
    kind = pick.choice([",", ",", ";", ";", "\t", "|", "  ", "xlsx", "xls"])
    if kind == "  " and any(cell == "" or " " in str(cell) for row in table[len(above) : -2] for cell in row):
        kind = "\t"
    if kind.startswith("xls"):
        return workbook([[round(cell, 2) if isinstance(cell, float) else cell for cell in row] for row in table], kind)
    comma = kind in ";\t" and pick.random() < 0.5

    def text(cell):
        if not isinstance(cell, float):
            return cell
        number = f"{cell:,.2f}".translate(str.maketrans(",.", ".,")) if comma else f"{cell:.2f}"
        return number + (pick.choice(["*", " E", "e"]) if flags and pick.random() < 0.02 else "")

    content = pick.choice(["\n", "\r\n"]).join(
        kind.join(text(cell).rjust(10 * (kind == "  ")) for cell in row) for row in table
    )
    thai = any("ม.ค." in str(cell) for row in table for cell in row)
    return content.encode(pick.choice(["utf-8", "utf-8-sig", "utf-16", "cp874" if thai else "cp1252"]), "replace")


def workbook(rows, kind="xlsx"):
    file = io.BytesIO()
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
    else:
        book = xlwt.Workbook()
        sheet = book.add_sheet("flows")
        for at, row in enumerate(rows):
            for column, cell in enumerate(row):
                sheet.write(at, column, cell)
    book.save(file)
    return file.getvalue()


def damaged(pick, table):
    """Damage that can be seen: no figure becomes another good figure, and no end row goes without a trace."""
    table = [list(row) for row in table]
    data = [
        at
        for at, row in enumerate(table)
        if any(isinstance(cell, float) for cell in row) and not {"Total", "Mean"} & {*row}
    ]
    at, kind = pick.choice([data[0], data[-1], *pick.sample(data, 2)]), pick.randrange(6)
    column = pick.randrange(len(table[at]))
    if kind == 0:
        table.insert(at, table[at])
    elif kind == 1 and data[0] < at < data[-1]:
        del table[at]
    elif kind == 2:
        table.insert(at, [pick.choice(["gauge moved", "Station B", "Page 2"])])
    elif kind == 3 and not isinstance(table[at][column], float):
        table[at][column] = ""
    else:
        cell = f"{table[at][column]:.2f}" if isinstance(table[at][column], float) else table[at][column]
        place = pick.randint(0, max(len(cell) - 1, 0))
        table[at][column] = cell[:place] + pick.choice("Ol?x²~") + cell[place + 1 :]
    return table


def read(folder, content, unit, **settings):
    path = Path(folder) / "flow.dat"
    path.write_bytes(content)
    return resjax.read(path, unit=unit, **settings)


def is_same(record, expected):
    return record.index.tolist() == expected.index.tolist() and np.allclose(record, expected)


def check_whole(seed, folder):
    pick = random.Random(seed)
    expected, table, unit = random_table(pick)
    assert is_same(read(folder, written(pick, table), unit), expected)


def check_damaged(seed, folder):
    """Read right or refused in a line. A value that now reads as missing may be trimmed from an end, with a notice."""
    pick = random.Random(seed)
    expected, table, unit = random_table(pick)
    try:
        record = read(folder, written(pick, damaged(pick, table)), unit)
    except resjax.InputError as error:
        assert "\n" not in str(error)
        return
    is_trimmed = any("trimmed" in notice for notice in record.attrs["notices"])
    assert is_same(record, expected.reindex(record.index) if is_trimmed else expected)


def garbled(pick, content):
    for _ in range(pick.randint(1, 4)):
        at = pick.randrange(len(content) + 1)
        junk = pick.choice([*'",;\n\t -/.:09e²\x00é[]{}=#“', "", "99999", "1e999", "-0", "nan", "true"]).encode()
        content = content[:at] + junk + content[at + pick.choice([0, 0, 1, 1, 5, 40, 10**6]) :]
    return content


def check_garbled(seed, folder):
    pick = random.Random(seed)
    _, table, unit = random_table(pick)
    settings = [{}, {"start": "1990-01"}, {"fill": "seasonal"}, {"column": 2}, {"step": "10-day"}, {"date_column": 1}]
    settings += [{"period": ["1990", "1991"]}, {"where": {1: "ST01"}}, {"start": "1990-01", "interval": "day"}]
    try:
        assert np.isfinite(read(folder, garbled(pick, written(pick, table)), unit, **pick.choice(settings))).all()
    except resjax.InputError as error:
        assert "flow.dat" in str(error) and "\n" not in str(error)


def check_study(seed, folder):
    pick = random.Random(seed)
    example = Path(resjax.__file__).parent / "_examples" / pick.choice(["mula", "shihmen", "mahanadi", "ubonratana"])
    text = re.sub(r"#.*", "", (example / "study.toml").read_text())
    (Path(folder) / "inflow.csv").write_bytes((example / "inflow.csv").read_bytes())
    (Path(folder) / "study.toml").write_bytes(garbled(pick, text.encode()))
    try:
        assert np.isfinite(resjax.load_study(Path(folder) / "study.toml").demand.to_numpy()).all()
    except resjax.InputError as error:
        assert "study.toml" in str(error)


CHECKS = check_whole, check_damaged, check_garbled, check_study


def try_seeds(checks):
    """Run the checks that the command line names, or else all, on its range of seeds, and print the failures."""
    logging.disable()
    with tempfile.TemporaryDirectory() as scratch:
        for check in [each for each in checks if each.__name__[6:] in sys.argv[3:]] or checks:
            for seed in range(int(sys.argv[1]), int(sys.argv[2])):
                try:
                    check(seed, scratch)
                except Exception as error:
                    print(check.__name__, seed, repr(error).replace(scratch, "")[:200])


if __name__ == "__main__":
    try_seeds(CHECKS)

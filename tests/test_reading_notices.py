"""Which notices and refusals a file gets depends on what is in it, and never on the words in its names."""

import openpyxl
import pytest

import resjax
from resjax._files.choosing import read_table
from resjax._files.options import FileOptions, RecordOptions
from resjax._files.record import read_record
from resjax._files.unit_check import GivenUnit
from resjax._files.values import record_from_values
from resjax._study.key_units import LEVELS

MONTHLY_ROWS = [[f"1990-{month:02}", month + 0.5] for month in range(1, 13)]


@pytest.mark.parametrize("is_flow", [True, False])
def test_only_a_flow_gets_a_notice_of_negative_values(is_flow, tmp_path):
    path = tmp_path / "negative.csv"
    path.write_text("date,value\n1990-01,NA\n1990-02,-1.5\n1990-03,2.5\n")
    written_in = None if is_flow else GivenUnit("m", LEVELS)
    from_file = read_record(path, [], "Mm3", "month", RecordOptions(), written_in=written_in)
    from_list = record_from_values([None, -1.5, 2.5], "Mm3", "month", RecordOptions(start="1990-01"), is_flow=is_flow)
    expected = ["trimmed 1 missing values before February 1990 (1990-02)"]
    if is_flow:
        expected.append("kept 1 negative values, the lowest -1.5")
    assert from_list.notices == expected
    assert from_file.notices == [f"negative.csv: {notice}" for notice in expected]


@pytest.mark.parametrize("report", [True, False])
def test_the_notice_of_padded_dashes_can_be_left_out(report, tmp_path):
    path = tmp_path / "geometry.csv"
    path.write_text("storage,level\n0, -   \n5,10\n9,20\n")
    notices = []
    levels = read_table(path, FileOptions()).filled([1], notices, report_padded_dashes=report)
    assert levels[:, 0].tolist() == [0, 10, 20]
    assert len(notices) == (1 if report else 0)


def write_workbook(path, sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_sheet_without_the_column_is_passed_over_whatever_its_name(tmp_path):
    sheets = {
        "baseline levels": [["date", "level"], *MONTHLY_ROWS],
        "flows": [["date", "inflow"], *MONTHLY_ROWS],
    }
    path = write_workbook(tmp_path / "book.xlsx", sheets)
    assert len(resjax.read(path, unit="Mm3", column="inflow")) == 12


def test_a_smaller_sheet_is_not_read_in_place_of_one_with_a_faulty_line(tmp_path):
    sheets = {
        "main": [["date", "inflow"], *MONTHLY_ROWS[:5], ["199O-06", 6.5], *MONTHLY_ROWS[6:]],
        "extract": [["date", "inflow"], *MONTHLY_ROWS[:7]],
    }
    path = write_workbook(tmp_path / "book.xlsx", sheets)
    with pytest.raises(resjax.InputError, match="sheet 'main': line 7"):
        resjax.read(path, unit="Mm3")

"""This module reads the sheets of an xlsx or xls workbook as rows of text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, TypeAlias

from resjax._errors import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS, InputError, suggest
from resjax._files.grid import Grid, Row, StoredNumber, UncalculatedFormula

_Worksheet: TypeAlias = Any  # openpyxl gives its read-only sheets no public type

_XLSX_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_DAY_ZERO = datetime.datetime(1899, 12, 31)
_END_OF_LONG_TIMES = datetime.datetime(1900, 2, 28)
_MIN_CELLS_IN_ROW = 4  # a shorter row counts as so many, which limits the number of empty rows too
_MAX_SHEET_ROWS = MAX_WORKBOOK_CELLS // _MIN_CELLS_IN_ROW


def is_workbook(data: bytes) -> bool:
    """Tell whether a file is a workbook, by its first bytes and whatever its name."""
    return data.startswith((_XLSX_SIGNATURE, _XLS_SIGNATURE))


def read_sheets(data: bytes, sheet: str | int | None) -> list[Grid]:
    """Read the sheet that is asked for, by its name or by its place from 1, or else every sheet."""
    read = _read_xlsx if data.startswith(_XLSX_SIGNATURE) else _read_xls
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return read(data, sheet)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip and XML readers
        cause = " ".join(str(error).split())[:80]
        raise InputError(f"the workbook cannot be read ({cause}); save it as xlsx or CSV, without a password") from None


class _RowReader:
    """This turns the values of a workbook's sheets into text, and keeps all sheets together within the limit."""

    def __init__(self) -> None:
        self.cell_count = 0

    def read(self, sheet_values: Iterable[Iterable[object]]) -> list[Row]:
        """Return the rows of one sheet."""
        rows = []
        clock_columns: set[int] = set()
        for values in sheet_values:
            row = tuple(map(_cell_text, _with_long_times(list(values), clock_columns)))
            self.cell_count += max(len(row), _MIN_CELLS_IN_ROW)
            if self.cell_count > MAX_WORKBOOK_CELLS:
                raise InputError(
                    f"the workbook has more than the limit of {MAX_WORKBOOK_CELLS:,} cells; save it as CSV"
                )
            rows.append(row)
        return rows


def _with_long_times(values: list[object], clock_columns: set[int]) -> list[object]:
    """Return a row with its times of 24 hours or more as spans of time, and note which columns have times of day.

    A cell that is formatted `h:mm` comes as a date early in 1900 once it passes a day.
    """
    for column, value in enumerate(values):
        if isinstance(value, datetime.time):
            clock_columns.add(column)
        elif column in clock_columns and isinstance(value, datetime.datetime) and value < _END_OF_LONG_TIMES:
            values[column] = value - _DAY_ZERO
    return values


def _cell_text(value: object) -> str:
    """Write a cell's value as a text file would have it."""
    if isinstance(value, UncalculatedFormula):
        return value
    if isinstance(value, datetime.datetime):
        rounded = value + datetime.timedelta(milliseconds=500)  # a time is stored as an inexact fraction of a day
        return rounded.isoformat(" ", "seconds")
    if isinstance(value, datetime.timedelta):  # the only way in which a sheet can show 24:00
        hours, minutes = divmod(round(value.total_seconds() / 60), 60)
        return f"{hours}:{minutes:02}"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else StoredNumber(repr(value))
    return "" if value is None else str(value).strip()


def _select_sheets(names: list[str], sheet: str | int | None) -> list[str]:
    """Return the name of the sheet that is asked for, or every name if none is."""
    if sheet is None:
        return names
    wanted = str(sheet).strip().casefold()
    for name in names:
        if name.strip().casefold() == wanted:
            return [name]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return [names[int(wanted) - 1]]
    raise InputError(f"no sheet '{sheet}'; {suggest(sheet, names)}")


def _read_xlsx(data: bytes, sheet: str | int | None) -> list[Grid]:
    """Read an xlsx workbook. One with formulas is opened twice, as openpyxl shows either them or their values."""
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(f"the workbook unpacks to more than the limit of {MAX_WORKBOOK_BYTES // 2**20} MB")
        sheet_sources = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(re.search(rb"<(?:\w+:)?f[ >]", source) for source in sheet_sources)
    value_book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    formula_book = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
    reader = _RowReader()
    grids = []
    for name in _select_sheets([worksheet.title for worksheet in value_book.worksheets], sheet):
        if formula_book is None:
            rows = reader.read(_iterate_rows(value_book[name], values_only=True))
        else:
            rows = reader.read(_mark_uncalculated(value_book[name], formula_book[name]))
        grids.append(Grid(rows, "\t", name, counts_from_1904=value_book.epoch.year == 1904))
    return grids


def _iterate_rows(worksheet: _Worksheet, *, values_only: bool) -> Iterator[Any]:
    """Go through the rows of an xlsx sheet, as values or as openpyxl's cells."""
    worksheet.reset_dimensions()  # some programs state a wrong size, which would cut the record short
    return iter(worksheet.iter_rows(values_only=values_only))


def _mark_uncalculated(value_sheet: _Worksheet, formula_sheet: _Worksheet) -> Iterator[list[object]]:
    """Yield the values of each row, with `UncalculatedFormula` for a formula that has no true value.

    A program that writes formulas and cannot work them out stores nothing for them, or 0 for every one.
    """
    formulas = {
        (row, column)
        for row, cells in enumerate(islice(_iterate_rows(formula_sheet, values_only=False), _MAX_SHEET_ROWS))
        for column, cell in enumerate(cells)
        if cell.data_type == "f"
    }
    stored_results = (
        value
        for row, values in enumerate(islice(_iterate_rows(value_sheet, values_only=True), _MAX_SHEET_ROWS))
        for column, value in enumerate(values)
        if (row, column) in formulas
    )
    calculation = formula_sheet.parent.calculation
    are_placeholders = False
    if calculation and calculation.fullCalcOnLoad:
        are_placeholders = all(value in (0, datetime.time()) for value in stored_results)
    for row, cells in enumerate(_iterate_rows(value_sheet, values_only=False)):
        values = []
        for column, cell in enumerate(cells):
            stores_nothing = cell.value is None and cell.data_type != "str"  # a formula may well give empty text
            is_uncalculated = (row, column) in formulas and (are_placeholders or stores_nothing)
            values.append(UncalculatedFormula() if is_uncalculated else cell.value)
        yield values


def _read_xls(data: bytes, sheet: str | int | None) -> list[Grid]:
    """Read a workbook in the format of Excel 97 to 2003."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True, on_demand=True)

    def cell_value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return cell.value

    reader = _RowReader()
    grids = []
    for name in _select_sheets(book.sheet_names(), sheet):
        rows = reader.read(map(cell_value, cells) for cells in book.sheet_by_name(name).get_rows())
        grids.append(Grid(rows, "\t", name, counts_from_1904=book.datemode > 0))
    return grids

"""The sheets of an xlsx or xls workbook as rows of text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from resjax._errors import MAX_WORKBOOK_BYTES, MAX_WORKBOOK_CELLS, InputError, suggest
from resjax._files.grid import Exact, Formula, Grid, Row

_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_XLSX, _XLS))


def read_sheets(data: bytes, sheet: str | int | None) -> list[Grid]:
    """The sheet asked for, by name or by its place from 1, or else every sheet."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            return (_xlsx if data.startswith(_XLSX) else _xls)(data, sheet, [MAX_WORKBOOK_CELLS])
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip and XML readers
        cause = " ".join(str(error).split())[:80]
        raise InputError(f"the workbook cannot be read ({cause}); save it as xlsx or CSV, without a password") from None


def _picked(names: list[str], sheet: str | int | None) -> list[str]:
    if sheet is None:
        return names
    wanted = str(sheet).strip().casefold()
    for name in names:
        if name.strip().casefold() == wanted:
            return [name]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return [names[int(wanted) - 1]]
    raise InputError(f"no sheet '{sheet}'; {suggest(sheet, names)}")


def _xlsx(data: bytes, sheet: str | int | None, room: list[int]) -> list[Grid]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
            raise InputError(f"the workbook unpacks to more than the limit of {MAX_WORKBOOK_BYTES >> 20} MB")
        pages = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        has_formulas = any(re.search(rb"<(?:\w+:)?f[ >]", page) for page in pages)
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    written = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
    grids = []
    for name in _picked([page.title for page in book.worksheets], sheet):
        rows = _cells(book[name], True) if written is None else _with_formulas(book[name], written[name])
        grids.append(Grid(_rows(rows, room), "\t", name, book.epoch.year == 1904))
    return grids


def _cells(page: Any, values_only: bool) -> Iterator[Any]:
    page.reset_dimensions()  # some programs state a wrong size, which would cut the record short
    return iter(page.iter_rows(values_only=values_only))


def _with_formulas(stored: Any, written: Any) -> Iterator[list[Any]]:
    """A program that writes formulas and cannot work them out stores nothing for them, or 0 for every one."""
    formulas = {
        (row, column)
        for row, cells in zip(range(MAX_WORKBOOK_CELLS // 4), _cells(written, False), strict=False)
        for column, cell in enumerate(cells)
        if cell.data_type == "f"
    }
    rows = zip(range(MAX_WORKBOOK_CELLS // 4), _cells(stored, True), strict=False)
    values = (value for row, cells in rows for column, value in enumerate(cells) if (row, column) in formulas)
    recalculates = written.parent.calculation and written.parent.calculation.fullCalcOnLoad
    placeholders = recalculates and all(value in (0, datetime.time()) for value in values)
    for row, cells in enumerate(_cells(stored, False)):
        yield [
            Formula()
            if (row, column) in formulas and (placeholders or (cell.value is None and cell.data_type != "str"))
            else cell.value
            for column, cell in enumerate(cells)
        ]


def _xls(data: bytes, sheet: str | int | None, room: list[int]) -> list[Grid]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True, on_demand=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return [
        Grid(
            _rows((map(value, row) for row in book.sheet_by_name(name).get_rows()), room), "\t", name, book.datemode > 0
        )
        for name in _picked(book.sheet_names(), sheet)
    ]


def _rows(page: Iterable[Iterable[Any]], room: list[int]) -> list[Row]:
    rows = []
    for row in page:
        rows.append(tuple(map(_text, row)))
        room[0] -= max(len(rows[-1]), 4)
        if room[0] < 0:
            raise InputError(f"the workbook has more than the limit of {MAX_WORKBOOK_CELLS:,} cells; save it as CSV")
    return rows


def _text(value: object) -> str:
    if isinstance(value, Formula):
        return value
    if isinstance(value, datetime.datetime):
        rounded = value + datetime.timedelta(milliseconds=500)  # a time is stored as an inexact fraction of a day
        return rounded.isoformat(" ", "seconds")
    if isinstance(value, datetime.timedelta):  # the only way in which a sheet can show 24:00
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else Exact(repr(value))
    return "" if value is None else str(value).strip()

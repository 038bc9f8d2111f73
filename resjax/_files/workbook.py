"""The sheets of an xlsx workbook as rows of text."""

import datetime
import io
import warnings
import zipfile
from typing import Any

from resjax._errors import MAX_CELLS, MAX_WORKBOOK_BYTES, InputError, suggest


class Exact(str):
    """A number that the workbook held as a number, so that its point is surely a decimal point."""


def read_sheets(data: bytes, sheet: str | int | None) -> dict[str, list[list[str]]]:
    """The sheet asked for, by name or by its place from 1, or else every sheet."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
                raise InputError(f"the workbook unpacks to more than the limit of {MAX_WORKBOOK_BYTES >> 20} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            names = [page.title for page in book.worksheets]
            return {name: _rows(book[name]) for name in (names if sheet is None else [_pick(names, sheet)])}
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip and XML readers
        raise InputError(f"the workbook cannot be read ({error}); save it again as xlsx or CSV") from None


def _pick(names: list[str], sheet: str | int) -> str:
    wanted = str(sheet).strip().casefold()
    for name in names:
        if name.strip().casefold() == wanted:
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"no sheet '{sheet}'; {suggest(sheet, names)}")


def _rows(page: Any) -> list[list[str]]:
    page.reset_dimensions()  # some programs state a wrong size, which would cut the record short
    rows, cells = [], 0
    for row in page.iter_rows(values_only=True):
        cells += len(row) + 10
        if cells > MAX_CELLS:
            raise InputError(f"sheet '{page.title}' has more than the limit of {MAX_CELLS:,} cells")
        rows.append([_text(value) for value in row])
    return rows


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        rounded = value + datetime.timedelta(milliseconds=500)  # a time is stored as an inexact fraction of a day
        return rounded.isoformat(" ", "seconds")
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else Exact(repr(value))
    return "" if value is None else str(value).strip()

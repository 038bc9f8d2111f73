"""This module writes a result's tables as one workbook, in the user's units."""

import datetime
import io
import math
import re
import textwrap
from collections.abc import Iterable, Sequence

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter

from resjax._quantities import Units
from resjax._report.answers import answer
from resjax._report.facts import facts
from resjax._report.operation import operating_tables
from resjax._report.units import in_users_units, layout_of
from resjax._report.wording import remarks, title
from resjax._results.kinds.rules import SimulationResult
from resjax._results.layouts import Layout
from resjax._results.result import Result, units_of
from resjax._results.stored import table_names

_MAX_CELLS = 500_000  # in one sheet; a larger table is only in its CSV file
_MAX_COLUMNS = 16_000
_MIN_WIDTH = 12  # of a column, in characters
_MAX_WIDTH = 120
_MAX_INDEX_WIDTH = 80
_OPERATING_WIDTH = 22  # of a column of levels with their storages
_MEASURED_ROWS = 200  # from which the width of the first column is taken
_FIRST_YEAR = 1900  # that a spreadsheet has dates for
_DATE_LENGTH = len("2001-01-01")
_SHEET_NAMES = {"history": "search history"}  # Excel keeps the name `History` for itself
_FORBIDDEN_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def workbook(result: Result) -> bytes:
    """Return the bytes of `report.xlsx`, which has a sheet about the result, one for each table, and any rule."""
    shown = in_users_units(result)
    units = units_of(shown)
    tables = dict(result.tables)  # one that a program has added has no known units, and is written as it is
    for name in set(tables) & set(table_names(type(shown))):
        tables[name] = _with_units_in_labels(getattr(shown, name), layout_of(shown, name), units)
    too_large = [name for name, table in tables.items() if table.size > _MAX_CELLS or table.shape[1] > _MAX_COLUMNS]
    about = [
        (title(shown),),
        ("Units", f"Volumes in {units.volume}, levels in {units.level}, flows in {units.flow}, energy in GWh"),
        *(("Answer", paragraph) for paragraph in answer(shown)),
        *(("Take care", remark) for remark in remarks(shown)),
        *facts(shown),
        *(("Too large", f"see {name}.csv, in {Units().volume}") for name in too_large),
    ]
    book = Workbook(write_only=True)
    _add_sheet(book, "about", about, widths=[16, 118])
    for name, table in tables.items():
        if name not in too_large:
            _add_table(book, _SHEET_NAMES.get(name, name), table)
    if isinstance(shown, SimulationResult) and "instructions" in shown.legend:
        _add_operating_tables(book, shown)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _with_units_in_labels(table: pd.DataFrame, layout: Layout, units: Units) -> pd.DataFrame:
    """Give the user's unit in each label that gives a unit."""
    labels = {heading.label: heading.label_in(units) for heading in layout.headings.values()}
    return table.rename(index=labels) if layout.along == "rows" else table.rename(columns=labels)


def _add_table(book: Workbook, name: str, table: pd.DataFrame) -> None:
    """Add a sheet with a table's headings and rows."""
    headings = [str(label) for label in table.columns]
    if isinstance(table.index, pd.DatetimeIndex):
        index_width = _DATE_LENGTH
    else:
        index_width = min(max((len(str(row)) for row in table.index[:_MEASURED_ROWS]), default=0), _MAX_INDEX_WIDTH)
    rows = [[str(table.index.name), *headings], *table.itertuples(name=None)]
    _add_sheet(book, name, rows, widths=[index_width, *map(len, headings)])


def _add_operating_tables(book: Workbook, result: SimulationResult) -> None:
    """Add a sheet with the tables for the operators as they are printed, one under another."""
    rows: list[Sequence[object]] = []
    columns = 0
    for _, heading, table, notes in operating_tables(result):
        rows += [[heading], [table.index.name, *table.columns], *table.itertuples(name=None)]
        rows += [[line] for note in notes for line in textwrap.wrap(note, _MAX_WIDTH, break_on_hyphens=False)]
        rows.append([])
        columns = max(columns, 1 + len(table.columns))
    _add_sheet(book, "how to operate", rows, widths=[_OPERATING_WIDTH] * columns)


def _add_sheet(book: Workbook, name: str, rows: Iterable[Sequence[object]], widths: Sequence[int]) -> None:
    """Add a sheet whose first row stays in view."""
    sheet = book.create_sheet(name)
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = min(max(width + 2, _MIN_WIDTH), _MAX_WIDTH)
    sheet.freeze_panes = "A2"

    def cell(value: object) -> object:
        if isinstance(value, pd.Timestamp) and value.year >= _FIRST_YEAR:
            return value.date()
        if isinstance(value, datetime.date):
            value = str(value)[:_DATE_LENGTH]
        if isinstance(value, str):
            text = WriteOnlyCell(sheet, _FORBIDDEN_IN_XML.sub("?", value))
            text.data_type = "s"  # or a name that starts with = would be a formula
            return text
        if isinstance(value, float) and not math.isfinite(value):
            return None
        return value

    for row in rows:
        sheet.append([cell(value) for value in row])

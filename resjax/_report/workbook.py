"""A result's tables as one workbook, in the user's units."""

import datetime
import io
import re
from typing import Any

import pandas as pd

from resjax._report.answers import answer
from resjax._report.units import Shown, Summary, Tables, in_users_units
from resjax._report.wording import facts, remarks, title

MOST_CELLS = 500_000  # in one sheet; a larger table is only in its CSV file
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def workbook(summary: Summary, tables: Tables) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    summary, tables = in_users_units(summary, tables)
    book, shown = Workbook(write_only=True), Shown.of(summary)

    def cell(sheet: Any, value: Any) -> Any:
        if isinstance(value, datetime.date):
            value = value.date() if isinstance(value, pd.Timestamp) and value.year >= 1900 else str(value)[:10]
        if not isinstance(value, str):
            return None if isinstance(value, float) and not abs(value) < float("inf") else value
        text = WriteOnlyCell(sheet, _CONTROL.sub("?", value))
        text.data_type = "s"  # or a name that starts with = would be a formula
        return text

    def add(name: str, rows: Any, widths: list[int]) -> None:
        sheet = book.create_sheet(name)
        for at, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(at)].width = min(max(width + 2, 12), 120)
        sheet.freeze_panes = "A2"
        for row in rows:
            sheet.append([cell(sheet, value) for value in row])

    left = [name for name, table in tables.items() if table.size > MOST_CELLS or len(table.columns) > 16_000]
    about = [
        (title(summary),),
        ("Units", f"Volumes in {shown.volume}, levels in {shown.level}, flows in {shown.flow}, energy in GWh"),
        *(("Answer", said) for said in answer(summary, tables)), *(("Take care", said) for said in remarks(summary)),
        *facts(summary), *(("Too large", f"see {name}.csv, in Mm3") for name in left),
    ]  # fmt: skip
    add("about", about, [16, 118])
    for name, table in tables.items():
        if name not in left:
            headings = [str(table.index.name), *map(str, table.columns)]
            widths = [
                max(len(str(row)[: 10 if table.index.name == "date" else 80]) for row in [*table.index[:200], ""])
            ]
            add(name, [headings, *table.itertuples(name=None)], [*widths, *map(len, headings[1:])])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()

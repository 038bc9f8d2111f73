"""This module writes tables that are safe to open in a spreadsheet, and says where the cache is kept."""

import os
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import platformdirs

_FORMULA = re.compile(r"'*[-=+@\t\r]")


def escape_formula(cell: object) -> object:
    """Put a quote before a name that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell):
        return f"'{cell}"
    return cell


def from_text(cell: object) -> object:
    """Remove the quote that `escape_formula` put before a name."""
    if isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    return cell


def relabelled(table: pd.DataFrame, change: Callable[[object], object]) -> pd.DataFrame:
    """Return the table with `change` applied to its headings and to every cell of text."""
    table = table.rename(columns=change)
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        table[name] = table[name].map(change)
    return table


def to_csv(table: pd.DataFrame) -> str:
    """Return the index and the columns as CSV, with ISO dates and numbers at full precision."""
    if isinstance(table.index, pd.DatetimeIndex):
        iso_dates = np.datetime_as_string(table.index.to_numpy(), "D")
        table = table.set_axis(pd.Index(iso_dates, name=table.index.name))
    escaped = relabelled(table.reset_index(allow_duplicates=True), escape_formula)
    return str(escaped.to_csv(index=False, lineterminator="\n"))


def cache_folder() -> Path:
    """Return the folder of the cache: `RESJAX_CACHE_DIR`, or else the system's usual place."""
    return Path(os.environ.get("RESJAX_CACHE_DIR") or platformdirs.user_cache_dir("resjax")).absolute()

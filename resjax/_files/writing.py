"""Tables that are safe to open in a spreadsheet, and the place of the cache."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import platformdirs

_FORMULA = re.compile(r"'*[-=+@\t\r]")


def as_text(cell: Any) -> Any:
    """Quote a name that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def from_text(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell) else cell


def relabelled(table: pd.DataFrame, change: Any) -> pd.DataFrame:
    """The table with `change` applied to its headings and to every cell of text."""
    table = table.rename(columns=change)
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        table[name] = table[name].map(change)
    return table


def to_csv(table: pd.DataFrame) -> str:
    """The index and the columns, with ISO dates and numbers at full precision."""
    if isinstance(table.index, pd.DatetimeIndex):
        table = table.set_axis(pd.Index(np.datetime_as_string(table.index.to_numpy(), "D"), name=table.index.name))
    return str(relabelled(table.reset_index(allow_duplicates=True), as_text).to_csv(index=False, lineterminator="\n"))


def cache_folder() -> Path:
    return Path(os.environ.get("RESJAX_CACHE_DIR") or platformdirs.user_cache_dir("resjax")).absolute()

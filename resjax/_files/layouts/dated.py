"""This module defines what every layout of table is made into: values, with a date for each row of them."""

from typing import NamedTuple

import numpy as np

from resjax._files.dates import Dates


class DatedValues(NamedTuple):
    """A table's values with their dates, in any order and not yet checked for repeats or gaps."""

    dates: Dates
    values: np.ndarray  # [rows, columns], in the file's unit, with NaN for a missing value
    lines: np.ndarray  # of the file, for each row
    headings: list[str]  # of the columns of values, with their units where the table has a row of them
    layout: str = ""  # how the table was understood, in words
    columns: tuple[int, ...] = ()  # of the table, that hold the values

    def select_rows(self, rows: np.ndarray) -> "DatedValues":
        """Return some of the rows, by a mask or by their indexes."""
        return self._replace(dates=self.dates.select_rows(rows), values=self.values[rows], lines=self.lines[rows])

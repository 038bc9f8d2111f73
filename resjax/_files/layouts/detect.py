"""This module pairs a table's values with their dates, whichever way it is laid out."""

import numpy as np

from resjax._files.layouts.across import find_parts_across
from resjax._files.layouts.dated import DatedValues
from resjax._files.layouts.long import read_long_table
from resjax._files.layouts.undated import date_from_start
from resjax._files.layouts.wide import read_wide_table
from resjax._files.options import RecordOptions
from resjax._files.table import Table


def extract_values(
    table: Table, columns: list[int], options: RecordOptions, step: str, notices: list[str], *, many: bool = False
) -> DatedValues:
    """Return the values of some columns with their dates.

    With no `columns`, it takes the only column of values, or with `many` all of them. `step` is the study's, and is
    taken for the length of a row if nothing else tells it.
    """
    across = None if many else find_parts_across(table)
    dated = None if across is None else read_wide_table(table, across, columns, options, notices)
    if dated is None:
        return read_long_table(table, columns, options, step, notices, many=many)
    if options.start is None:
        return dated
    in_order = dated.select_rows(np.argsort(dated.dates.moments, kind="stable"))
    return date_from_start(in_order, in_order.dates, options, step, notices)

"""This module refuses a table that holds several series, one under another. They must not be joined into one record."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from resjax._errors import InputError, listing
from resjax._files.labels import parse_year, plain_word
from resjax._files.table import Table

SERIES_HEADING = re.compile(
    r"(?:station|stn|site|node|gau?ge|sensor|param(?:eter)?|variable|element|series|ts|location|reservoir|scenario|estacion"
    r"|estacao|units?|data type)[ -]?(?:no|nr|num(?:ber)?|id|cd|code|codigo|name|type)?|id|code"
)
_MAX_COLUMNS = 30  # from the left, that are examined


def refuse_multiple_series(
    table: Table, date_columns: set[int], value_columns: Iterable[int], moments: np.ndarray | None
) -> None:
    """Refuse a table with a column that names series and changes, or with any that tells repeated dates apart."""
    filtered_columns = {table.find(name) for name in table.options.where or ()}
    other_columns = set(range(min(len(table.names), _MAX_COLUMNS))) - date_columns - filtered_columns
    dates_repeat = moments is not None and _often_repeat(moments)
    for column in sorted(other_columns - set(value_columns)):
        name = plain_word(table.names[column])
        is_unnamed_before_dates = not name and column < min(date_columns, default=0)
        names_series = SERIES_HEADING.fullmatch(name) is not None or is_unnamed_before_dates
        if not names_series and not dates_repeat:
            continue
        cells = table.columns[column]
        labels = list(dict.fromkeys(filter(None, cells)))
        if len(labels) < 2 or 2 * len(labels) > len(cells) or (not name and all(map(parse_year, labels))):
            continue
        if names_series or (moments is not None and _has_distinct_dates(labels[0], cells, moments)):
            key = table.names[column] or table.offset + column + 1
            examples = [label[:30] for label in labels]
            raise InputError(
                f"'{table.label(column)}' tells {len(labels)} series apart ({listing(examples, 4)}); "
                f'choose one with where = {{ "{key}" = "{examples[0]}" }}, or --where "{key}={examples[0]}"'
            )


def _often_repeat(moments: np.ndarray) -> bool:
    """Tell whether more than one row in six has the date of another."""
    repeats = int((np.diff(np.sort(moments.astype("int64"))) == 0).sum())
    return 6 * repeats > len(moments)


def _has_distinct_dates(label: str, cells: Sequence[str], moments: np.ndarray) -> bool:
    """Tell whether the rows with one label make a series by themselves: three or more, with no date repeated."""
    labelled = moments[[cell == label for cell in cells]]
    return len(labelled) >= 3 and len(np.unique(labelled)) == len(labelled)

"""A file may hold several series, one under another. They must not be joined into one record."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from resjax._errors import InputError, listing
from resjax._files.labels import plain_word, year_named
from resjax._files.table import Table

NAMES_SERIES = re.compile(
    r"(?:station|stn|site|gau?ge|sensor|param(?:eter)?|variable|element|series|ts|location|reservoir|scenario|estacion"
    r"|estacao|units?|data type)[ -]?(?:no|nr|num(?:ber)?|id|cd|code|codigo|name|type)?|id|code"
)


def refuse_several(table: Table, dates: set[int], values: Iterable[int], moments: np.ndarray | None) -> None:
    """A column that names series and changes, or any that tells repeated dates apart."""
    chosen = {table.find(name) for name in table.options.where or ()}
    repeats = moments is not None and 6 * (np.diff(np.sort(moments.astype("int64"))) == 0).sum() > len(moments)
    for column in sorted(set(range(min(len(table.names), 30))) - dates - chosen - set(values)):
        cells, name = table.columns[column], plain_word(table.names[column])
        names_them = NAMES_SERIES.fullmatch(name) or (not name and column < min(dates, default=0))
        if not names_them and not repeats:
            continue
        seen = Counter(filter(None, cells))
        if len(seen) < 2 or 2 * len(seen) > len(cells) or (not name and all(map(year_named, seen))):
            continue
        first = next(iter(seen))
        own = None if moments is None else moments[[cell == first for cell in cells]]
        if names_them or (own is not None and len(np.unique(own)) == len(own) > 2):
            key = table.names[column] or table.offset + column + 1
            raise InputError(
                f"'{table.label(column)}' tells {len(seen)} series apart ({listing((cell[:30] for cell in seen), 4)}); "
                f'choose one with where = {{ "{key}" = "{first[:30]}" }}, or --where "{key}={first[:30]}"'
            )

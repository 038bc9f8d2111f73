"""This module takes the years of a table from the title over each part of it, as in a yearbook."""

import re

import numpy as np

from resjax._errors import listing
from resjax._files.labels import YearLabel, parse_year
from resjax._files.layouts.parts import PartsDown
from resjax._files.table import Table

_DATE_OR_STATION = re.compile(r"\d+[-/.]\d+[-/.]\d+|(?:station|site|gau?ge|no)\W*\d+", re.IGNORECASE)
_FROM_YEAR_TO_YEAR = re.compile(r"(\d{4}) to \D*\d\d(\d\d)\b")
_YEAR = re.compile(r"(?<![\d.,])(?:1[89]|2[05])\d\d(?:[-/–]\d{2,4})?(?![.,]?\d)")
_ROW_OF_TOTALS = re.compile(r"\d[.,]\d.*\d[.,]\d")


def add_years_from_titles(table: Table, down: PartsDown, notices: list[str]) -> PartsDown:
    """Add the year of each row to parts that lack it. They are left as they are if titles name no year, or two."""
    if "year" in down.parts:
        return down
    years_by_row = _find_title_years(table)
    if 0 not in years_by_row or any(len(labels) != 1 for labels in years_by_row.values()):
        return down
    labels = [min(labels) for labels in years_by_row.values()]
    years = [label.year for label in labels]
    noun = "years" if len(years) > 1 else "year"
    notices.append(f"took the {noun} {listing(years, 3)} from the title over the table")
    row_counts = np.diff([*years_by_row, len(table)])
    are_spans = all(label.is_span for label in labels)
    return PartsDown(down.parts | {"year": np.repeat(years, row_counts)}, down.columns, are_spans)


def _find_title_years(table: Table) -> dict[int, set[YearLabel]]:
    """Return the years that the titles name, by the row of the table over which they stand."""
    titles = {0: table.sheet} | table.titles  # a sheet's name stands over all its lines
    years_by_row: dict[int, set[YearLabel]] = {}
    for line, title in titles.items():
        if labels := _years_in_title(title):
            row_below = int(np.searchsorted(table.lines, line))
            years_by_row.setdefault(row_below, set()).update(labels)
    if len(years_by_row) > 1:
        # The title of the whole file stands over the first part too. Only a year next to the second part's counts.
        first_row, second_row, *_ = years_by_row
        second_year = min(years_by_row[second_row]).year
        years_by_row[first_row] = {label for label in years_by_row[first_row] if abs(label.year - second_year) == 1}
    return years_by_row


def _years_in_title(title: str) -> set[YearLabel]:
    """Return the years in a title, other than those in whole dates. `1990 to 1991` is the span 1990/91."""
    title = _DATE_OR_STATION.sub("", title)
    title = _FROM_YEAR_TO_YEAR.sub(r"\1/\2", title)
    if _ROW_OF_TOTALS.search(title):
        return set()
    return {label for label in map(parse_year, _YEAR.findall(title)) if label}

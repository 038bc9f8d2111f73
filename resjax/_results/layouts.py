"""A layout declares what each row or each column of a table holds.

A table is built from its layout, and the report reads it by the same layout. Both find a row or a column by a key,
such as `(reservoir, "storage")`. Its label may hold a user's name, so nothing is ever read from a label.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from resjax._labels import unique_labels
from resjax._quantities import NUMBER, Dimension, Units

IN_BRACKETS = " ({unit})"


@dataclass(frozen=True)
class Heading:
    """A heading declares one row or one column."""

    stem: str  # its label, without any unit
    dimension: Dimension
    unit_format: str = ""  # how its label goes on to give the unit, if it does
    words: str = ""  # its name on a page, where the label would not serve
    term: str = ""  # the entry of the report's glossary that explains it
    is_detail: bool = False  # whether a brief view leaves it out

    @property
    def label(self) -> str:
        """Return its label in the result's own table."""
        return self.label_in(Units())

    def label_in(self, units: Units) -> str:
        """Return its label in a table that has been converted."""
        return self.stem + self.unit_format.format(unit=units.name(self.dimension))

    def title(self, units: Units) -> str:
        """Return its name on a page.

        >>> Heading("peak_level", Dimension("level"), words="peak level").title(Units("af", "ft"))
        'peak level (ft)'
        """
        if not self.words:
            return self.label_in(units)
        unit = units.name(self.dimension)
        return f"{self.words} ({unit})" if unit else self.words


class Layout:
    """A layout holds the headings that a table may have, in their order, by their keys."""

    def __init__(
        self,
        headings: Mapping[Any, Heading] | None = None,
        *,
        along: Literal["rows", "columns"] = "columns",
        others: Dimension = NUMBER,
        index: Dimension = NUMBER,
    ) -> None:
        """Take the dimension `others` for whatever has no heading, and `index` for the numbers in the index."""
        self.along = along
        self.others = others
        self.index = index
        self.headings: dict[Any, Heading] = dict(headings or {})
        labels = unique_labels(heading.label for heading in self.headings.values())
        for (key, heading), label in zip(list(self.headings.items()), labels, strict=True):
            if label != heading.label:
                numbered_stem = heading.stem + label[len(heading.label) :]
                self.headings[key] = replace(heading, stem=numbered_stem)

    def label(self, key: Hashable) -> str:
        """Return the label of the row or column with this key."""
        return self.headings[key].label

    def headings_of(self, table: pd.DataFrame) -> list[Heading]:
        """Return the heading of each row or column that a table has."""
        by_label = {heading.label: heading for heading in self.headings.values()}
        labels = table.index if self.along == "rows" else table.columns
        return [by_label.get(label) or Heading(label, self.others) for label in labels]

    def labelled(self, values: Mapping[Any, object]) -> dict[str, object]:
        """Put values in the layout's order, with labels in place of their keys."""
        undeclared = values.keys() - self.headings.keys()
        assert not undeclared, f"the layout has no heading for {undeclared}"
        return {heading.label: values[key] for key, heading in self.headings.items() if key in values}

    def from_columns(self, columns: Mapping[Any, object], index: pd.Index) -> pd.DataFrame:
        """Build a table from its columns, which are given by their keys."""
        return pd.DataFrame(self.labelled(columns), index)

    def side_by_side(self, columns: Mapping[str, Mapping[Any, object]]) -> pd.DataFrame:
        """Build a table of measures from each column's figures, which are given by the keys of their rows."""
        labelled = {name: self.labelled(figures) for name, figures in columns.items()}
        return pd.DataFrame(labelled).astype(float).rename_axis("measure")


def table(layout: Dimension | Layout | Callable[[Any], Layout], *, may_be_empty: bool = False) -> Any:
    """Declare a field of a result to be a table.

    `layout` is the one dimension of all its figures, or its layout, or a function that makes that from the result.
    A table that is left empty does not apply, unless it `may_be_empty`.
    """
    if isinstance(layout, Dimension):
        layout = Layout(others=layout)
    return field(default_factory=pd.DataFrame, metadata={"layout": layout, "may_be_empty": may_be_empty})

"""What every workflow returns, and its form on the disk."""

import io
import json
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from resjax._errors import InputError, about, as_path, log, one_of, suggest, whole_number
from resjax._files.folders import INDEX, check_writable, current, locked, put, writing
from resjax._files.text import decode, read_bytes
from resjax._files.writing import from_text, relabelled, to_csv
from resjax._report.earlier import earlier_in
from resjax._report.text import as_text
from resjax._report.units import in_users_units
from resjax._results.parts import ABSENT, TABLES, Figures, Tables
from resjax._study.parts import Rule

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = 1
_NAMED_ROWS = ("demand", "measure", "name", "statistic")


class Result(Figures, Tables):
    """Figures, tables and plots from a run.

    Each key of `summary` and each of `tables` is also an attribute: ``result.objective`` is a number,
    and ``result.curves`` and ``result.series`` are DataFrames. Where both have a name, it gives the table.
    """

    _summary: dict[str, Any] = ABSENT
    _tables: dict[str, pd.DataFrame] = ABSENT
    _inputs: tuple[Path, ...] = ABSENT
    _population: Rule = ABSENT

    @classmethod
    def _of(
        cls, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], inputs: Iterable[Path] = ()
    ) -> "Result":
        result = cls()
        result._summary = _plain({"format": FORMAT, **summary, "tables": list(tables)})
        result._tables, result._inputs = dict(tables), tuple(inputs)
        return result

    @property
    def summary(self) -> dict[str, Any]:
        """What ``--json`` prints: plain numbers, lists and text, with None for what is undefined."""
        return self._summary

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by name."""
        return self._tables

    @property
    def plots(self) -> list[str]:
        """The names that `plot` takes."""
        from resjax._report.plots import available

        return available(self._summary, self._tables)

    @property
    def population(self) -> np.ndarray:
        """The curves with which a search ended, as `evaluate` takes them. They are not saved."""
        if "_population" not in vars(self):
            raise AttributeError("population")
        return self._population.curves

    @property
    def population_supply(self) -> np.ndarray | None:
        """Their supply shares, (population, demands, curves), where those were searched."""
        return self._population.supply if "_population" in vars(self) else None

    if not TYPE_CHECKING:  # which then knows just the attributes that are declared

        def __getattr__(self, name: str) -> Any:
            if not name.startswith("_"):
                for holder in (self._tables, self._summary):
                    if name in holder:
                        return holder[name]
                raise AttributeError(f"this result has no '{name}'; {suggest(name, [*self._tables, *self._summary])}")
            raise AttributeError(name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._summary, *self._tables]

    def plot(self, name: str | None = None, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """Draw one of `plots`, by default the first, on `ax` or on a new figure. Returns the axes.

        It is in the study's units. Options: ``reservoir`` for the curves and releases of a network;
        ``demand`` for the supply; ``place`` for a place; ``policy`` for the fan and the stress map;
        ``measure`` for the distribution and the stress map.
        """
        from resjax._report.plots import draw

        if not self.plots:
            raise InputError("this result has no plots")
        return draw(
            one_of("plot", name or self.plots[0], self.plots), *in_users_units(self._summary, self._tables), ax, options
        )

    def curves_at(self, point: int) -> pd.DataFrame:
        """The curves of one point of a front, by its number in ``front``."""
        if "front" not in self._tables:
            raise InputError("this result has no front; the method nsga2 makes one")
        curves = self._tables["front_curves"].loc[whole_number("point", point, 1, len(self._tables["front"]))]
        return curves.set_index(curves.columns[0])

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write ``result.json``, a CSV file for each table, ``report.html`` and ``report.xlsx``: all of them, or none.

        A result of another kind that was there is kept, in a folder whose name begins with ``earlier-``.
        """
        from resjax._report.page import report
        from resjax._report.workbook import workbook

        files: dict[str, str | bytes] = {f"{name}.csv": to_csv(table) for name, table in self._tables.items()}
        files |= {"report.html": report(self._summary, self._tables), "result.json": to_json(self._summary) + "\n"}
        files["report.xlsx"] = workbook(self._summary, self._tables)
        check_writable(folder := as_path("the folder", folder), files, self._inputs)
        with writing(folder):
            copies, notices = earlier_in(folder, self.kind, self._tables)
            put(folder, {**files, **{name: path.read_bytes() for name, path in copies.items()}})
        for notice in notices:
            log.warning(notice)

    def __repr__(self) -> str:
        return as_text(self._summary, self._tables)

    def _repr_html_(self) -> str:
        from resjax._report.page import notebook_view

        return notebook_view(self._summary, self._tables)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(summary: Mapping[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False)


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read a result from the folder that it was saved in. Neither the study nor its files are needed."""
    folder = as_path("the folder", folder)
    folder = folder.parent if folder.name == "result.json" else folder
    with locked(folder):
        return _loaded(folder)


def _loaded(folder: Path) -> Result:
    path = current(folder, INDEX)
    try:
        with about(path):
            summary = json.loads(decode(read_bytes(path)))
            if summary["format"] != FORMAT:
                raise InputError(f"it has format {summary['format']}, and this resjax reads format {FORMAT}")
            names = [one_of("table", name, TABLES[summary["kind"]]) for name in summary["tables"]]
        tables = {}
        for name in names:
            with about(path := current(folder, f"{name}.csv")):
                tables[name] = _from_csv(decode(read_bytes(path)))
        result = Result._of(summary, tables)
        repr(result)  # which reads every figure that a result must have
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: this is not a whole resjax result ({type(error).__name__}: {error})") from None
    return result


def _from_csv(text: str) -> pd.DataFrame:
    first = text.partition("\n")[0].partition(",")[0]
    table = pd.read_csv(io.StringIO(text), dtype=object, na_filter=False)
    for name in table.columns[first in ("date", *_NAMED_ROWS) :]:  # Python's own parser, which loses no digit
        cells = table[name].tolist()
        table[name] = list(map(int, cells)) if all(map(str.isdecimal, cells)) else [float(c or "nan") for c in cells]
    table = relabelled(table, from_text).set_index(first)
    if first == "date":
        table.index = pd.DatetimeIndex(np.array(table.index.tolist(), "datetime64[s]"), name="date")
    return table

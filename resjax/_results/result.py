"""`Result` holds what every workflow returns. Each workflow has its own subclass, in `kinds/`.

The fields of a subclass are its figures and its tables. A field with a default need not apply: while it keeps that
default it is left out of the summary or the tables, and the result that a user is handed does not have it.
"""

import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from resjax._errors import InputError, one_of, suggest, whole_number
from resjax._quantities import Units
from resjax._results.figures import PlaceFigures, Provenance, ReservoirBounds, ShownUnits
from resjax._results.legend import Legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = 1


@dataclass(frozen=True)
class Contents:
    """These are the parts of a finished result that are not its own fields."""

    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    stored_fields: frozenset[str]  # those that are read from these two, and so are absent if neither has them
    inputs: tuple[Path, ...] = ()  # the files that `save` must not write over
    population: np.ndarray | None = None
    population_supply: np.ndarray | None = None


@dataclass(kw_only=True, eq=False, repr=False)
class Result:
    """A result holds the figures, tables and plots of a run.

    Each key of `summary` and each of `tables` is also an attribute: ``result.objective`` is a number,
    and ``result.curves`` and ``result.series`` are DataFrames. Where both have a name, it gives the table.
    A figure that does not apply is not an attribute. Figures and tables are in Mm3, metres and m3/s;
    text, plots and reports are in the study's units.

    Examples
    --------
    >>> import resjax
    >>> result = resjax.generate(resjax.load_study("lampao"), sets=2)
    >>> isinstance(result, resjax.Result), result.sets, hasattr(result, "objective")
    (True, 2, False)
    """

    kind: ClassVar[str]  # as the summary names it

    format: int  # of result.json
    name: str  # of the study
    note: str
    record: str  # its span, and the size of the study, in words
    step: str  # "month", "10-day" or "day"
    policy: str  # by name
    rule_policy: str  # by the identity that tells a user's function from a built-in policy of the same name
    objective_weights: dict[str, float]
    device: str
    engine: str
    findings: list[str]  # what to be careful of in the answer, in the study's units
    notices: list[str]  # on the input
    reservoirs: dict[str, ReservoirBounds]
    places: dict[str, PlaceFigures]  # the reservoirs, and then the junctions
    shown_in: ShownUnits
    provenance: Provenance
    legend: Legend

    def __post_init__(self) -> None:
        self._contents = Contents({}, {}, frozenset())  # until `stored.finish` fills them in

    @property
    def summary(self) -> dict[str, Any]:
        """Return the figures, as ``--json`` prints them.

        Returns
        -------
        dict
            Plain numbers, lists and text, with None for what is undefined.

        Examples
        --------
        >>> import resjax
        >>> resjax.generate(resjax.load_study("lampao"), sets=2).summary["kind"]
        'generate'
        """
        return self._contents.summary

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Return every table.

        Returns
        -------
        dict of DataFrame
            By name. `save` writes each to a CSV file of that name.

        Examples
        --------
        >>> import resjax
        >>> list(resjax.generate(resjax.load_study("lampao"), sets=2).tables)[:2]
        ['inflows', 'check']
        """
        return self._contents.tables

    @property
    def plots(self) -> list[str]:
        """Return the names of the plots that this result has.

        Returns
        -------
        list of str
            The names that `plot` takes, with its default first.

        Examples
        --------
        >>> import resjax
        >>> resjax.generate(resjax.load_study("lampao"), sets=2).plots[0]
        'monthly_mean'
        """
        from resjax._report.plots import plots_of

        return plots_of(self)

    @property
    def population(self) -> np.ndarray:
        """Return the curves with which `optimize` ended. They are not saved.

        Returns
        -------
        array, shape (population, curves, ordinates)
            Mm3, as `evaluate` takes them.

        Examples
        --------
        >>> import resjax
        >>> study = resjax.load_study("ubonratana")
        >>> resjax.evaluate(study, resjax.optimize(study).population)  # doctest: +SKIP
        """
        if self._contents.population is None:
            raise AttributeError("population")
        return self._contents.population

    @property
    def population_supply(self) -> np.ndarray | None:
        """Return the supply shares that go with `population`.

        Returns
        -------
        array, shape (population, demands, curves), or None
            None unless the shares were searched.

        Examples
        --------
        >>> import resjax
        >>> study = resjax.load_study("shihmen")
        >>> result = resjax.optimize(study, optimize_supply=True)  # doctest: +SKIP
        >>> resjax.evaluate(study, result.population, supply=result.population_supply)  # doctest: +SKIP
        """
        return self._contents.population_supply

    def plot(self, name: str | None = None, ax: "Axes | None" = None, **options: str) -> "Axes":
        """Draw one plot, in the study's units.

        Parameters
        ----------
        name : str, optional
            One of `plots`; by default the first.
        ax : matplotlib Axes, optional
            The axes to draw on; by default those of a new figure.
        **options
            ``reservoir`` for the curves and releases of a network; ``demand`` for the supply; ``place`` for a
            place; ``policy`` for the fan and the stress map; ``measure`` for the distribution and the stress map.

        Returns
        -------
        matplotlib Axes
            Those that were drawn on.

        Examples
        --------
        >>> import resjax
        >>> resjax.generate(resjax.load_study("lampao"), sets=2).plot("droughts").get_ylabel()
        'Mean flow (Mm³ a year)'
        """
        from resjax._report.plots import plot_result

        names = self.plots
        if not names:
            raise InputError("this result has no plots")
        return plot_result(self, one_of("plot", name or names[0], names), ax, options)

    def curves_at(self, point: int) -> pd.DataFrame:
        """Return the curves of one point of a front.

        Parameters
        ----------
        point : int
            Its number in the table ``front``, from 1.

        Returns
        -------
        DataFrame
            Laid out as ``curves`` is, in Mm3.

        Examples
        --------
        >>> import resjax
        >>> study = resjax.load_study("ubonratana")
        >>> resjax.simulate(study, resjax.optimize(study, "nsga2").curves_at(1))  # doctest: +SKIP
        """
        if "front" not in self.tables:
            raise InputError("this result has no front; the method nsga2 makes one")
        rows = self.tables["front_curves"].loc[whole_number("point", point, 1, len(self.tables["front"]))]
        curves = rows.set_index(self.tables["curves"].index.name)
        curves.attrs = dict(self.tables["curves"].attrs)
        return curves

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write ``result.json``, a CSV file for each table, ``report.html`` and ``report.xlsx``: all of them, or none.

        Parameters
        ----------
        folder : path
            It is made if need be. A result of another kind that was there is kept, in a folder whose name begins
            with ``earlier-``.

        Returns
        -------
        None
            `load_result` reads the folder again.

        Examples
        --------
        >>> import resjax
        >>> resjax.simulate(resjax.load_study("lampao")).save("results")  # doctest: +SKIP
        """
        from resjax._report.saving import save_result

        save_result(self, folder, self._contents.inputs)

    def __repr__(self) -> str:
        from resjax._report.text import terminal_text

        return terminal_text(self) if self.summary else f"<unfinished {type(self).__name__}>"

    def _repr_html_(self) -> str:
        from resjax._report.page import notebook_view

        return notebook_view(self)

    def __dir__(self) -> list[str]:
        return sorted(set(super().__dir__()) - self._contents.stored_fields | {*self.summary, *self.tables})

    def __getattribute__(self, name: str) -> Any:
        """Leave a finished result's fields to `__getattr__`, which would otherwise lose to their defaults."""
        if not name.startswith("_") and name in self._contents.stored_fields and name not in vars(self):
            raise AttributeError(name)
        return super().__getattribute__(name)

    def __getattr__(self, name: str) -> Any:
        """Return a table or a figure as it now stands in `tables` or `summary`, or say what the result does have.

        A type checker therefore lets a program read any figure of what it knows only as a `Result`.
        """
        if name.startswith("_"):
            raise AttributeError(name)
        if name in self.tables:
            return self.tables[name]
        if name in self.summary:
            return self.summary[name]
        raise AttributeError(f"this result has no '{name}'; {suggest(name, [*self.tables, *self.summary])}")


def fields_of(result: Result) -> dict[str, Any]:
    """Return the fields of an unfinished result, from which one of a subclass can go on."""
    return {declared.name: getattr(result, declared.name) for declared in fields(result)}


def units_of(result: Result) -> Units:
    """Return the units in which a result is shown."""
    return Units(**result.shown_in)

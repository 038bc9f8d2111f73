"""The study as users hold it."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resjax._calendar import STEP_NAMES
from resjax._errors import InputError, about, log
from resjax._files.seasons import KEYS
from resjax._files.text import digest_of
from resjax._study.build import NO_INFLOW, build_system
from resjax._study.changes import copied, merged
from resjax._study.curves import baseline_rule, curves_table, limits
from resjax._study.honoured import notices_for
from resjax._study.parts import System
from resjax._study.schema import StudyKeys
from resjax._study.toml import read_keys
from resjax._units import volume_size


class Study:
    """A reservoir or a network, with its inflows, demands, policy and objective.

    Parameters
    ----------
    **keys
        The keys of a study file. A record may be a pandas Series indexed by date, in Mm3 for each
        row, or ``{"values": series, "unit": "m3/s"}``.

    Examples
    --------
    >>> import pandas as pd, resjax
    >>> flow = pd.Series(10.0, pd.date_range("2023-01-01", "2023-12-31"))
    >>> study = resjax.Study(
    ...     reservoir={"capacity": 100, "initial_storage": 50},
    ...     inflow={"values": flow, "unit": "m3/s"},
    ...     demand={"name": "town", "volume": 25},
    ... )
    >>> study.inflow.iloc[:2, 0].round(3).tolist()
    [26.784, 24.192]
    """

    _system: System

    def __init__(self, /, **keys: Any) -> None:
        self._build(keys, Path.cwd(), None)

    def _build(self, keys: Mapping[str, Any], folder: Path, file: Path | None, said: tuple[str, ...] = ()) -> "Study":
        self._keys, self._folder, self._file = copied(keys), folder, file
        self._checked, self._unused = StudyKeys.checked(self._keys), dict[Any, list[str]]()
        self._system = build_system(self._checked, folder)
        self._digests = [digest_of(path) for path in self._inputs]
        for notice in self.notices:
            if notice not in said:
                log.warning(notice)
        return self

    @property
    def _inputs(self) -> tuple[Path, ...]:
        return (*self._system.files, *([self._file] if self._file else []))

    def _unused_by(self, use: str, objectives: Collection[Any] = ()) -> list[str]:
        """Notices of the keys that a command or method passes over. They are logged the first time."""
        if (key := (use, *objectives)) not in self._unused:
            self._unused[key] = notices_for(self._checked, use, {*self._system.kinds, *objectives})
            for notice in self._unused[key]:
                log.warning(notice)
        return self._unused[key]

    @property
    def name(self) -> str:
        """The name that results carry."""
        return self._system.name

    @property
    def notices(self) -> tuple[str, ...]:
        """What was assumed, trimmed or filled in reading, and what looks like a wrong unit."""
        return self._system.notices

    @property
    def inflow(self) -> pd.DataFrame:
        """Mm3 for each step, with a column for each reservoir, junction and side stream."""
        return pd.DataFrame(self._system.inflows.T, self._system.calendar.index, list(self._system.sites), copy=True)

    @property
    def demand(self) -> pd.DataFrame:
        """Mm3 for each step, with a column for each demand."""
        calendar = self._system.calendar
        return pd.DataFrame({each.name: each.volume.over(calendar) for each in self._system.demands}, calendar.index)

    @property
    def curves(self) -> pd.DataFrame:
        """The curves in use, or else those of the standard policy, in Mm3."""
        return curves_table(self._system, baseline_rule(self._system)[1]).copy()

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest that each ordinate may be, in Mm3, each (curves, ordinates)."""
        return limits(self._system, self._system.ordinates)

    def repair(self, curves: Any) -> Any:
        """Curves (..., curves, ordinates) within their bounds and in order. It works inside ``jax.jit`` too.

        Examples
        --------
        >>> import resjax
        >>> resjax.load_study("ubonratana").repair([[700] * 12, [9000] * 12])[:, 0].tolist()
        [1804.0, 700.0]
        """
        curves = curves if hasattr(curves, "__array_namespace__") else np.asarray(curves, float)
        xp, system, shape = curves.__array_namespace__(), self._system, curves.shape
        if len(shape) < 2 or shape[-2] != len(system.columns) or shape[-1] not in KEYS:
            raise InputError(
                f"curves should have the shape (..., {len(system.columns)}, {system.ordinates}), not {shape}"
            )
        by_dam = xp.clip(curves, *limits(system, shape[-1])).reshape(*shape[:-2], len(system.reservoirs), -1, shape[-1])
        return xp.flip(xp.sort(by_dam, axis=-2), axis=-2).reshape(shape)

    def replace(self, /, **changes: Any) -> "Study":
        """A changed copy. Tables are merged key by key, and ``None`` removes a key.

        One of several demands, reservoirs or side streams is reached by its name.

        Examples
        --------
        >>> import resjax
        >>> study = resjax.load_study("ubonratana")
        >>> thirsty = study.replace(demand={"irrigation": {"factor": 1.5}}, policy="ramp")
        >>> round(float(thirsty.demand["irrigation"].sum() / study.demand["irrigation"].sum()), 6)
        1.5
        """
        return Study.__new__(Study)._build(merged(self._keys, changes), self._folder, self._file, self.notices)

    def __repr__(self) -> str:
        system, calendar = self._system, self._system.calendar
        inflow = system.inflows.sum() / calendar.years
        demand = float(self.demand.to_numpy().sum()) / calendar.years
        capacity = sum(reservoir.capacity for reservoir in system.reservoirs)
        unit, volumes = system.volume_unit, np.array([inflow, demand, capacity]) / volume_size(system.volume_unit)
        said = [f"{v:,.1f}" if abs(v) >= 10 or not v else f"{v:.3g}" for v in volumes]
        if not system.has_record:
            return f"{self.name}: no record of inflow; capacity {said[2]} {unit}"
        return (
            f"{self.name}: {calendar.steps:,} {STEP_NAMES[calendar.periods]} steps, {calendar}; "
            f"inflow {said[0]} and demand {said[1]} {unit} a year; capacity {said[2]} {unit}"
        )


def system_of(study: Any, needs_record: bool = True) -> System:
    if not isinstance(study, Study):
        raise InputError(f"a Study is needed, not {type(study).__name__}; make one with resjax.load_study")
    if needs_record and not study._system.has_record:
        raise InputError(NO_INFLOW)
    return study._system


def read_study(path: Path, changes: Mapping[str, Any]) -> Study:
    with about(path):
        keys, doubt = read_keys(path)
        try:
            keys = merged({"name": path.stem} | keys, changes)
            return Study.__new__(Study)._build(keys, path.absolute().parent, path.absolute())
        except InputError as error:
            raise InputError(f"{error}{doubt}") if doubt else error from None

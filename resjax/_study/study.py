"""This module defines `Study`, which is how users hold a study."""

import hashlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resjax._calendar import STEP_NAMES
from resjax._errors import InputError, about, log
from resjax._files.seasons import SEASON_NAMES
from resjax._files.text import digest_of
from resjax._model.arrays import Value
from resjax._model.objectives import Objective
from resjax._model.policies.policy import Candidates
from resjax._quantities import VOLUME
from resjax._study.build import NO_INFLOW, build_system
from resjax._study.changes import copy_keys, merge_keys
from resjax._study.curves import baseline_rule, curve_bounds, curves_table, standard_rule
from resjax._study.identity import study_digest
from resjax._study.key_support import unused_key_notices
from resjax._study.parts import System
from resjax._study.schema import StudyKeys
from resjax._study.toml import read_study_file

# Nested lists, a NumPy or JAX array, or a tracer. JAX's own type for these would need JAX to be imported.
_AnyArray = Any


class Study:
    """Describe a reservoir or a network, with its inflows, demands, policy and objective.

    A study is checked when it is made, and does not change afterwards. `load_study` makes one from a file.

    Parameters
    ----------
    **keys
        The keys of a study file, with a dictionary for each table. Paths are relative to the working folder.
        A record may be a pandas Series indexed by date, with a volume for each row in the study's ``volume_unit``
        (by default Mm3), or ``{"values": series, "unit": "m3/s"}``.

    Raises
    ------
    InputError
        If a key or a file cannot be used. The message names it.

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

    _keys: dict[str, object]  # as the user wrote them
    _checked: StudyKeys  # the same, with their types checked and their defaults filled in
    _system: System  # what they describe
    _folder: Path  # to which their paths are relative
    _file: Path | None  # the study file, if there is one
    _digests: list[tuple[str, str]]  # the name and SHA-256 of each of `_inputs`
    _unused: dict[tuple[object, ...], list[str]]  # what `_unused_by` has returned, by its arguments

    def __init__(self, /, **keys: object) -> None:
        self._build(keys, Path.cwd(), file=None)

    def _build(
        self, keys: Mapping[str, object], folder: Path, file: Path | None, already_logged: Collection[str] = ()
    ) -> None:
        """Check the keys, build the system, and log its notices."""
        self._keys = copy_keys(keys)
        self._folder = folder
        self._file = file
        self._checked = StudyKeys.checked(self._keys)
        self._system = build_system(self._checked, folder)
        self._digests = [digest_of(path) for path in self._inputs]
        self._unused = {}
        for notice in self.notices:
            if notice not in already_logged:
                log.warning(notice)

    @property
    def _inputs(self) -> tuple[Path, ...]:
        """All the files that the study was made from."""
        if self._file is None:
            return self._system.files
        return (*self._system.files, self._file)

    def _digest(self) -> str:
        """Return a digest of the keys and files, by which a checkpoint knows this study."""
        file_digests = {path: digest for path, (_, digest) in zip(self._inputs, self._digests, strict=True)}
        # A pipe cannot be read again for its digest, so the inflows and demands stand in for it.
        records_digest = hashlib.sha256(self._system.inflows.tobytes() + self.demand.to_numpy().tobytes()).hexdigest()
        return study_digest(self._checked, lambda file: file_digests.get(self._folder / file) or records_digest)

    def _unused_by(self, use: str, objectives: Collection[Objective] = ()) -> list[str]:
        """Return the notices of the keys that a command or method passes over. They are logged the first time."""
        arguments = (use, *objectives)
        if arguments not in self._unused:
            self._unused[arguments] = unused_key_notices(self._checked, use, {*self._system.objectives, *objectives})
            for notice in self._unused[arguments]:
                log.warning(notice)
        return self._unused[arguments]

    @property
    def name(self) -> str:
        """Return the name that results carry.

        Returns
        -------
        str
            The key ``name``. By default it is the name of the study file, or else "Reservoir".

        Examples
        --------
        >>> import resjax
        >>> resjax.load_study("ubonratana", name="Dry years").name
        'Dry years'
        """
        return self._system.name

    @property
    def notices(self) -> tuple[str, ...]:
        """Return what was assumed, trimmed or filled in reading, and what looks like a wrong unit.

        Returns
        -------
        tuple of str
            A sentence for each, in the study's units. They are also logged as warnings when the study is made.

        Examples
        --------
        >>> import resjax
        >>> inflow = {"values": [9, 7], "start": "2001-01"}
        >>> resjax.Study(reservoir={"capacity": 100}, inflow=inflow, demand={"volume": 5}).notices
        ('Reservoir: no initial_storage is given, so it starts full, at 100 Mm3',)
        """
        return self._system.notices

    @property
    def inflow(self) -> pd.DataFrame:
        """Return the local inflows.

        Returns
        -------
        pandas.DataFrame
            Mm3 in each step, indexed by the step's first day, with a column for each reservoir, junction and side
            stream.

        Examples
        --------
        >>> import resjax
        >>> inflow = {"values": [9, 7], "start": "2001-01"}
        >>> study = resjax.Study(reservoir={"capacity": 90, "initial_storage": 50}, inflow=inflow, demand={"volume": 5})
        >>> study.inflow["Reservoir"].tolist()
        [9.0, 7.0]
        """
        system = self._system
        return pd.DataFrame(system.inflows.T, index=system.calendar.index, columns=list(system.sites), copy=True)

    @property
    def demand(self) -> pd.DataFrame:
        """Return the demands.

        Returns
        -------
        pandas.DataFrame
            Mm3 in each step, indexed by the step's first day, with a column for each demand.

        Examples
        --------
        >>> import resjax
        >>> resjax.load_study("ubonratana").demand.columns.tolist()
        ['public', 'downstream', 'irrigation']
        """
        calendar = self._system.calendar
        volumes = {demand.name: demand.volume.over(calendar) for demand in self._system.demands}
        return pd.DataFrame(volumes, index=calendar.index)

    @property
    def curves(self) -> pd.DataFrame:
        """Return the curves in use, or else those of the standard policy.

        Returns
        -------
        pandas.DataFrame
            Storages in Mm3, with a row for each ordinate from January and a column for each curve. Any supply shares
            that belong to the rule follow in columns of their own, as in ``curves.csv``.

        Examples
        --------
        >>> import resjax
        >>> curves = resjax.load_study("ubonratana").curves
        >>> curves.index.name, curves.columns.tolist()
        ('month', ['upper', 'lower'])
        """
        _, rule = baseline_rule(self._system)
        return curves_table(self._system, rule).copy()

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the range within which each ordinate of each curve must lie.

        Returns
        -------
        lower, upper : numpy.ndarray, shape (curves, ordinates)
            Storages in Mm3. The curves of all the reservoirs follow one another, each reservoir's top curve first.

        Examples
        --------
        >>> import resjax
        >>> lower, upper = resjax.load_study("ubonratana").bounds
        >>> lower.shape, bool((lower < upper).all())
        ((2, 12), True)
        """
        return curve_bounds(self._system, self._system.ordinates)

    def repair(self, curves: _AnyArray) -> _AnyArray:
        """Bring curves within their bounds, and put each reservoir's in order. It works inside ``jax.jit`` too.

        Parameters
        ----------
        curves : array_like, shape (..., curves, ordinates)
            Storages in Mm3, laid out as `bounds` is. Any leading axes are of candidates.

        Returns
        -------
        array
            The repaired curves, of the same shape. It is a JAX array if `curves` is one, and else a NumPy array.

        Examples
        --------
        >>> import resjax
        >>> resjax.load_study("ubonratana").repair([[700] * 12, [9000] * 12])[:, 0].tolist()
        [1804.0, 700.0]
        """
        if not hasattr(curves, "__array_namespace__"):
            curves = np.asarray(curves, float)
        xp = curves.__array_namespace__()  # NumPy, or JAX's
        system = self._system
        shape = curves.shape
        if len(shape) < 2 or shape[-2] != len(system.columns) or shape[-1] not in SEASON_NAMES:
            raise InputError(
                f"curves should have the shape (..., {len(system.columns)}, {system.ordinates}), not {shape}"
            )
        ordinates = shape[-1]
        clipped = xp.clip(curves, *curve_bounds(system, ordinates))
        population = clipped.reshape(-1, len(system.reservoirs), len(system.curve_names), ordinates)
        free = {name: np.tile(values, (len(population), 1)) for name, values in standard_rule(system).free.items()}

        def sort_descending(values: Value, axis: int) -> Value:
            return xp.flip(xp.sort(values, axis=axis), axis=axis)

        return system.policy.repair(Candidates(population, None, free), sort_descending).curves.reshape(shape)

    def replace(self, /, **changes: object) -> "Study":
        """Return a changed copy of the study.

        Parameters
        ----------
        **changes
            Keys of a study file. Tables are merged key by key, and ``None`` removes a key. One of several demands,
            reservoirs, junctions or side streams is reached by its name. ``curves``, ``limit`` and ``transfer`` are
            replaced whole.

        Returns
        -------
        Study
            The copy, which is checked afresh and reads its files again.

        Examples
        --------
        >>> import resjax
        >>> study = resjax.load_study("ubonratana")
        >>> thirsty = study.replace(demand={"irrigation": {"factor": 1.5}}, policy="ramp")
        >>> round(float(thirsty.demand["irrigation"].sum() / study.demand["irrigation"].sum()), 6)
        1.5
        """
        study = Study.__new__(Study)
        study._build(merge_keys(self._keys, changes), self._folder, self._file, already_logged=self.notices)
        return study

    def __repr__(self) -> str:
        return f"{self.name}: {self._description()}"

    def _description(self) -> str:
        """Return the span of the record and the size of the study, in words."""
        system = self._system
        calendar = system.calendar
        unit = system.volume_unit

        def figure(mm3: float) -> str:
            volume = system.units.convert(mm3, VOLUME)
            return f"{volume:.3g}" if 0 < abs(volume) < 10 else f"{volume:,.1f}"

        capacity = figure(sum(reservoir.capacity for reservoir in system.reservoirs))
        if not system.has_record:
            return f"no record of inflow; capacity {capacity} {unit}"
        inflow = figure(system.inflows.sum() / calendar.years)
        demand = figure(float(self.demand.to_numpy().sum()) / calendar.years)
        return (
            f"{calendar.steps:,} {STEP_NAMES[calendar.periods]} steps, {calendar}; "
            f"inflow {inflow} and demand {demand} {unit} a year; capacity {capacity} {unit}"
        )


def system_of(study: object, needs_record: bool = True) -> System:
    """Return the system of what a user passed as a study, or refuse it if it is none or lacks a record of inflow."""
    if not isinstance(study, Study):
        raise InputError(f"a Study is needed, not {type(study).__name__}; make one with resjax.load_study")
    if needs_record and not study._system.has_record:
        raise InputError(NO_INFLOW)
    return study._system


def read_study(path: Path, changes: Mapping[str, object]) -> Study:
    """Read a study file, and make changes to it as `Study.replace` would."""
    with about(path):
        keys, hint = read_study_file(path)
        study = Study.__new__(Study)
        try:
            study._build(merge_keys({"name": path.stem, **keys}, changes), path.absolute().parent, path.absolute())
        except InputError as error:
            if hint is None:
                raise
            raise InputError(f"{error}; {hint}") from None
    return study

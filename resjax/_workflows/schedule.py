"""Release schedules: each release set with the inflows known."""

from collections.abc import Sequence
from typing import Any

from resjax._errors import InputError, check_seed, number, one_of
from resjax._planning.dynamic import default_grid_step
from resjax._planning.exact import is_convex
from resjax._planning.outlook import Outlook, average_year, over_record
from resjax._planning.targets import lowest_reservoir
from resjax._report.result import Result
from resjax._search.methods import GA, Settings, settled
from resjax._study.parts import System
from resjax._study.study import Study, system_of
from resjax._workflows.outcomes import by_reservoir, finish, objective_of, prepare_out, traces_outcome
from resjax._workflows.planner import Planner
from resjax._workflows.studies import PathLike

_MULA = GA | {"population": 100, "generations": 500, "crossover": "blend"}
_MAHANADI = GA | {
    "population": 160, "upstream_population": 100, "generations": 800, "selection": "remainder",
    "crossover": "one-point", "crossover_rate": 0.85, "mutation_rate": 0.05,
}  # fmt: skip
_METHODS: dict[str, Settings] = {"exact": {}, "dp": {}, "ga": _MULA, "dp-ga": _MULA, "targets": _MAHANADI}
_HORIZONS = ("record", "average-year", "yearly")


def schedule(
    study: Study,
    method: str = "exact",
    *,
    horizon: str | None = None,
    end_storage: float | None = None,
    grid_step: float | None = None,
    narrow: bool = False,
    shares: Sequence[float] | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Result:
    """Set every release, with perfect foresight. Other methods report their distance from ``exact``.

    Parameters
    ----------
    study : Study
    method : {"exact", "dp", "ga", "dp-ga", "targets"}
        Networks take ``exact`` and ``targets``.
    horizon : {"record", "average-year", "yearly"}, optional
        ``yearly`` plans one year at a time and carries the storage over. It is the default for
        ``targets``, and ``record`` for the others.
    end_storage : float, optional
        Mm3 that a lone reservoir must at least end with. In a network, give each its own in the study.
    grid_step : float, optional
        Mm3 between the storages of ``dp`` and ``dp-ga``; by default 1/300 of the active storage.
    narrow : bool
        ``dp-ga`` searches within one grid step of the DP's releases, and not up to the demand.
    shares : list of float, optional
        How ``targets`` divides the need among the reservoirs above; by default as in the study.
    seed : int
    out : path, optional
        A folder to save the result in.
    progress : bool, optional
    **settings
        Those of the GA, such as ``population``, ``generations`` and ``runs``.
    """
    system = system_of(study)
    settings = settled(method, _METHODS[one_of("method", method, _METHODS)], settings)
    horizon = one_of("horizon", horizon or ("yearly" if method == "targets" else "record"), _HORIZONS)
    for name, given, methods in (
        ("grid_step", grid_step, ("dp", "dp-ga")),
        ("narrow", narrow or None, ("dp-ga",)),
        ("shares", shares, ("targets",)),
    ):
        if given is not None and method not in methods:
            raise InputError(f"{name} belongs to the method {' or '.join(methods)}, not '{method}'")
    if len(system.reservoirs) > 1 and method not in ("exact", "targets"):
        raise InputError(f"'{method}' plans one reservoir; for a network use exact or targets")
    if method != "exact" and not all(reservoir.spillway for reservoir in system.reservoirs):
        raise InputError("only the method exact can plan for spillway = false")
    outlook, calendar = over_record(system), system.calendar
    if horizon == "average-year":
        if calendar.years < 1:
            raise InputError("an average year needs a record of at least one year")
        outlook, calendar = average_year(outlook, calendar), calendar.lasting(calendar.periods)
    grid_step = default_grid_step(outlook) if grid_step is None else number("grid_step", grid_step, 1e-12, 1e15)
    ends, split = _end_storages(system, end_storage), _shares(system, outlook, shares) if method == "targets" else []
    planner = Planner(
        system, ends, settings, check_seed(seed), grid_step, narrow, split, horizon != "yearly" and progress
    )
    folder = prepare_out("schedule", study, out)

    trace = planner.year_by_year(method, outlook, progress) if horizon == "yearly" else planner.trace(method, outlook)
    traces = {method if horizon != "yearly" else f"{method}, yearly": trace}
    if is_convex(outlook.model) and "exact" not in traces:
        traces["exact"] = planner.trace("exact", outlook, insist=False)
    summary, tables = traces_outcome(system, calendar, outlook.model, traces)
    exact = objective_of(outlook.model, traces["exact"]) if "exact" in traces else None
    summary |= {"method": method, "horizon": horizon, "exact": exact}
    summary["gap"] = (summary["objective"] - exact) / abs(exact) if exact is not None and abs(exact) > 1e-9 else None
    summary |= {"grid_step": grid_step} if method in ("dp", "dp-ga") else {}
    summary |= {"seed": seed, "settings": settings, "evaluations": planner.evaluations} if settings else {}
    if horizon != "yearly" and method != "targets":
        summary, tables = summary | planner.summary, tables | planner.tables
    for key, name in {"releases": "release", "spills": "spill", "storages": "storage"}.items():
        summary[key] = by_reservoir(system, [getattr(step, name) for step in trace.reservoirs])
    return finish("schedule", study, summary, tables, folder)


def _end_storages(system: System, given: float | None) -> list[float | None]:
    if given is None:
        return [reservoir.end_storage for reservoir in system.reservoirs]
    if len(system.reservoirs) > 1:
        raise InputError("in a network, give each reservoir its end_storage in the study")
    return [number("end_storage", given, 0, 1e15)]


def _shares(system: System, outlook: Outlook, given: Sequence[float] | None) -> list[float]:
    lowest = lowest_reservoir(outlook)
    above = [reservoir for at, reservoir in enumerate(system.reservoirs) if at != lowest]
    if given is None:
        return [reservoir.share for reservoir in above]
    shares = [number("shares", share, 0, 1e6) for share in given] if isinstance(given, Sequence) else []
    if len(shares) != len(above) or not sum(shares):
        raise InputError(f"shares should be one number for each of {', '.join(reservoir.name for reservoir in above)}")
    return [share / sum(shares) for share in shares]

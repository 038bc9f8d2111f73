"""What a user asks of a schedule, checked before any work is done."""

import graphlib
from collections.abc import Mapping, Sequence
from typing import Any

from resjax._errors import InputError, check_seed, number, one_of
from resjax._planning.dynamic import default_grid_step
from resjax._planning.outlook import Outlook, average_year, over_record, planning_order
from resjax._planning.planner import Planner
from resjax._planning.targets import lowest_reservoir
from resjax._search.methods import GA, Settings, settled
from resjax._study.parts import System

_MULA = GA | {"population": 100, "generations": 500, "crossover": "blend"}
_MAHANADI = GA | {
    "population": 160, "upstream_population": 100, "generations": 800, "selection": "remainder",
    "crossover": "one-point", "crossover_rate": 0.85, "mutation_rate": 0.05,
}  # fmt: skip
_METHODS: dict[str, Settings] = {"exact": {}, "dp": {}, "ga": _MULA, "dp-ga": _MULA, "targets": _MAHANADI}
_HORIZONS = ("record", "average-year", "yearly")


def planner_for(
    system: System, method: str, horizon: str | None, end_storage: float | None, grid_step: float | None, narrow: bool,
    shares: Sequence[float] | None, seed: int, changes: Mapping[str, Any],
) -> Planner:  # fmt: skip
    settings = settled(method, _METHODS[one_of("method", method, _METHODS)], changes)
    horizon = one_of("horizon", horizon or ("yearly" if method == "targets" else "record"), _HORIZONS)
    for name, given, methods in (
        ("grid_step", grid_step, ("dp", "dp-ga")),
        ("narrow", narrow or None, ("dp-ga",)),
        ("shares", shares, ("targets",)),
    ):
        if given is not None and method not in methods:
            raise InputError(f"{name} belongs to the method {' or '.join(methods)}, not '{method}'")
    if system.calendar.is_daily and (method != "exact" or horizon == "average-year"):
        raise InputError(
            'daily steps are planned only by the method exact, and for no average year; use step = "month"'
        )
    if any(objective.form == "peak" for objective in system.objectives):
        raise InputError("no schedule can minimise peak-outflow; use the objective flood, or optimize")
    if horizon != "record" and any(place.travel_steps for place in system.places):
        raise InputError("with travel_steps, water is on its way at a year's end, so the horizon must be the record")
    if len(system.places) > 1 and method not in ("exact", "targets"):
        raise InputError(f"'{method}' plans one reservoir; for a network use exact or targets")
    if method != "exact" and not all(reservoir.spillway for reservoir in system.reservoirs):
        raise InputError("only the method exact can plan for spillway = false")
    outlook, calendar = over_record(system), system.calendar
    try:
        planning_order(outlook.model)
    except graphlib.CycleError as error:
        loop = " -> ".join(system.places[at].name for at in error.args[1])
        raise InputError(f"a schedule cannot honour a transfer that takes water round a loop: {loop}") from None
    if horizon == "average-year":
        if calendar.years < 1:
            raise InputError("an average year needs a record of at least one year")
        outlook, calendar = average_year(outlook, calendar), calendar.lasting(calendar.periods)
    grid_step = default_grid_step(outlook) if grid_step is None else number("grid_step", grid_step, 1e-12, 1e15)
    ends, split = _end_storages(system, end_storage), _shares(system, outlook, shares) if method == "targets" else []
    return Planner(
        system, outlook, calendar, method, horizon, ends, settings, check_seed(seed), grid_step, narrow, split
    )


def _end_storages(system: System, given: float | None) -> list[float | None]:
    if given is None:
        return [place.end_storage for place in system.places]
    if len(system.reservoirs) > 1:
        raise InputError("in a network, give each reservoir its end_storage in the study")
    return [number("end_storage", given, 0, 1e15), *[None] * len(system.junctions)]


def _shares(system: System, outlook: Outlook, given: Sequence[float] | None) -> list[float]:
    lowest = lowest_reservoir(outlook)
    above = [reservoir for at, reservoir in enumerate(system.places) if at != lowest]
    if given is None:
        return [reservoir.share for reservoir in above]
    shares = [number("shares", share, 0, 1e6) for share in given] if isinstance(given, Sequence) else []
    if len(shares) != len(above) or not sum(shares):
        raise InputError(f"shares should be one number for each of {', '.join(reservoir.name for reservoir in above)}")
    return [share / sum(shares) for share in shares]

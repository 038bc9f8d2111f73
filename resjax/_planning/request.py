"""This module checks what a user asks of a schedule, before any work is done."""

import graphlib
from collections.abc import Mapping, Sequence

from resjax._errors import MAX_MAGNITUDE, InputError, check_seed, number, one_of
from resjax._planning.dynamic import default_grid_step
from resjax._planning.foresight import Foresight, average_year, record_foresight
from resjax._planning.messages import objective_names
from resjax._planning.planner import Planner
from resjax._planning.replay import planning_order
from resjax._planning.targets import lowest_reservoir
from resjax._study.parts import System
from resjax.optimizers._methods import GA_DEFAULTS
from resjax.optimizers._settings import Settings, checked_settings

# Each method's defaults are those of its paper, which `releases.py` and `targets.py` cite.
_MULA_GA = GA_DEFAULTS | {"population": 100, "generations": 500, "crossover": "blend"}
_MAHANADI_GA = GA_DEFAULTS | {
    "population": 160,
    "upstream_population": 100,
    "generations": 800,
    "selection": "remainder",
    "crossover": "one-point",
    "crossover_rate": 0.85,
    "mutation_rate": 0.05,
}
_DEFAULTS: dict[str, Settings] = {"exact": {}, "dp": {}, "ga": _MULA_GA, "dp-ga": _MULA_GA, "targets": _MAHANADI_GA}
_HORIZONS = ("record", "average-year", "yearly")

_MIN_GRID_STEP = 1e-12  # Mm3
_MAX_SHARE = 1e6  # before the shares are scaled to a sum of 1


def planner_for(
    system: System,
    method: str,
    horizon: str | None,
    end_storage: float | None,
    grid_step: float | None,
    narrow: bool,
    shares: Sequence[float] | None,
    seed: int,
    changes: Mapping[str, object],
) -> Planner:
    """Check the arguments of `schedule`, and return them as a request. `changes` are to the settings of the GA."""
    settings = checked_settings(method, _DEFAULTS[one_of("method", method, _DEFAULTS)], changes)
    default_horizon = "yearly" if method == "targets" else "record"
    horizon = one_of("horizon", horizon or default_horizon, _HORIZONS)
    if grid_step is not None:
        _check_belongs("grid_step", method, owners=("dp", "dp-ga"))
    if narrow:
        _check_belongs("narrow", method, owners=("dp-ga",))
    if shares is not None:
        _check_belongs("shares", method, owners=("targets",))
    _check_study_suits(system, method, horizon)

    foresight = record_foresight(system)
    calendar = system.calendar
    _check_no_loop(system, foresight)
    if horizon == "average-year":
        if calendar.years < 1:
            raise InputError("an average year needs a record of at least one year")
        foresight = average_year(foresight, calendar)
        calendar = calendar.lasting(calendar.periods)

    return Planner(
        system=system,
        method=method,
        horizon=horizon,
        foresight=foresight,
        calendar=calendar,
        grid_step=_checked_grid_step(foresight, grid_step),
        end_storages=_checked_end_storages(system, end_storage),
        is_end_storage_an_argument=end_storage is not None,
        shares=_checked_shares(system, foresight, shares) if method == "targets" else (),
        narrow=narrow,
        settings=settings,
        seed=check_seed(seed),
    )


def _check_belongs(argument: str, method: str, owners: Sequence[str]) -> None:
    """Refuse an argument that only other methods take."""
    if method not in owners:
        raise InputError(f"{argument} belongs to the method {' or '.join(owners)}, not '{method}'")


def _check_study_suits(system: System, method: str, horizon: str) -> None:
    """Refuse a study that the method cannot plan, or not over this horizon."""
    peaks = [objective for objective in system.objectives if objective.form == "peak"]
    if peaks:
        raise InputError(f"no schedule can minimise {objective_names(peaks)}; use the objective flood, or optimize")
    _check_convex(system, method)
    if system.calendar.is_daily and (method != "exact" or horizon == "average-year"):
        raise InputError(
            'daily steps are planned only by the method exact, and for no average year; use step = "month"'
        )
    if horizon != "record" and any(place.travel_steps for place in system.places):
        raise InputError("with travel_steps, water is on its way at a year's end, so the horizon must be the record")
    if len(system.places) > 1 and method not in ("exact", "targets"):
        raise InputError(f"'{method}' plans one reservoir; for a network use exact or targets")
    if method != "exact" and not all(reservoir.spillway for reservoir in system.reservoirs):
        raise InputError("only the method exact can plan for spillway = false")


def _check_convex(system: System, method: str) -> None:
    """Refuse an objective that is not convex where only `exact` could plan, and advise only what can be done."""
    if all(objective.is_convex for objective in system.objectives):
        return
    names = objective_names(objective for objective in system.objectives if not objective.is_convex)
    obstacles = {
        "a network": len(system.places) > 1,
        "daily steps": system.calendar.is_daily,
        "spillway = false": not all(reservoir.spillway for reservoir in system.reservoirs),
    }
    in_the_way = " or ".join(obstacle for obstacle, applies in obstacles.items() if applies)
    if method == "exact" and not in_the_way:
        raise InputError(f"'exact' needs a convex objective, and so cannot take {names}; use the method dp")
    if in_the_way and method != "targets":
        raise InputError(
            f"'exact' needs a convex objective, and so cannot take {names}, and dp and ga cannot plan for "
            f"{in_the_way}; use optimize, which finds rule curves for any objective"
        )


def _check_no_loop(system: System, foresight: Foresight) -> None:
    """Refuse transfers that bring water back to a place that it has left."""
    try:
        planning_order(foresight.model)
    except graphlib.CycleError as error:
        _, places = error.args
        loop = " -> ".join(system.places[place].name for place in places)
        raise InputError(f"a schedule cannot honour a transfer that takes water round a loop: {loop}") from None


def _checked_grid_step(foresight: Foresight, grid_step: float | None) -> float:
    if grid_step is None:
        return default_grid_step(foresight)
    return number("grid_step, in Mm3,", grid_step, _MIN_GRID_STEP, MAX_MAGNITUDE)


def _checked_end_storages(system: System, end_storage: float | None) -> tuple[float | None, ...]:
    """Return the end storage of each place: the argument for a lone reservoir, or else those of the study."""
    if end_storage is None:
        return tuple(place.end_storage for place in system.places)
    if len(system.reservoirs) > 1:
        raise InputError("in a network, give each reservoir its end_storage in the study")
    return (number("end_storage, in Mm3,", end_storage, 0, MAX_MAGNITUDE), *(None for _ in system.junctions))


def _checked_shares(system: System, foresight: Foresight, shares: Sequence[float] | None) -> tuple[float, ...]:
    """Return each upper reservoir's share of the target: the argument scaled to a sum of 1, or else the study's."""
    lowest = lowest_reservoir(foresight)
    above = [reservoir for place, reservoir in enumerate(system.places) if place != lowest]
    if shares is None:
        return tuple(reservoir.share for reservoir in above)
    weights = [number("shares", share, 0, _MAX_SHARE) for share in shares] if isinstance(shares, Sequence) else []
    if len(weights) != len(above) or not sum(weights):
        raise InputError(f"shares should be one number for each of {', '.join(reservoir.name for reservoir in above)}")
    return tuple(weight / sum(weights) for weight in weights)

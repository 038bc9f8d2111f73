"""A study as pytrees. Its numbers are traced, so that a changed demand or capacity reuses the compiled code."""

from dataclasses import replace
from typing import TypeVar

import jax
import numpy as np

from resjax._calendar import Calendar
from resjax._model.arrays import AreaTable, Conveyance, Dam, Forcing, Losses, Model, Plant, per_demand
from resjax._model.measures import Constraint
from resjax._model.rule import Rule
from resjax._model.tables import thinned
from resjax._study.parts import Hydropower, System
from resjax._study.series import Series
from resjax._units import DAY

Tree = TypeVar("Tree")

jax.tree_util.register_dataclass(Dam)
jax.tree_util.register_dataclass(Constraint)
jax.tree_util.register_dataclass(Model)
jax.tree_util.register_dataclass(Rule)

# What a search may lose by leaving out rows of a table, as shares of the greatest head and the greatest area.
_HEAD_ERROR = 1e-4
_AREA_ERROR = 3e-3
_MAX_AREAS = 10  # rows
_UNRANKED = 2**20  # beyond any priority that a study can give


def build_model(system: System, calendar: Calendar | None = None, demand_factor: float = 1) -> Model:
    """Return the study's arrays in float64, over the record or over the calendar of some inflow sets."""
    calendar = calendar or system.calendar
    places = range(len(system.places))
    return Model(
        dams=tuple(_dam(system, place) for place in places),
        forcing=tuple(_forcing(system, place, calendar, demand_factor) for place in places),
        constraints=system.constraints,
        weights=tuple(map(np.float64, system.weights)),
        objectives=system.objectives,
        by_demand=system.by_demand,
        order=system.order,
        periods=calendar.periods,
        first=calendar.first if calendar.is_daily else calendar.first_season,
        ordinates_on=system.calendar.ordinates_on,
        transfers=tuple((transfer.start, transfer.end) for transfer in system.transfers),
        receivers=tuple(transfer.receiver for transfer in system.transfers),
        is_balanced=system.is_balanced,
        claims=system.claims,
    )


def to_float32(tree: Tree) -> Tree:
    """Return a pytree with its leaves in float32, in which searches run."""
    return jax.tree.map(lambda leaf: np.asarray(leaf, np.float32), tree)


def with_short_tables(model: Model) -> Model:
    """Leave out rows of the tables of area and head, for a quicker search. Constraints need the whole tables."""
    if model.constraints:
        return model
    return replace(model, dams=tuple(map(_with_short_tables, model.dams)))


def _with_short_tables(dam: Dam) -> Dam:
    if dam.area_table is not None:
        storages, areas = dam.area_table
        dam = replace(dam, area_table=AreaTable(*thinned(storages, areas, _AREA_ERROR * areas.max(), _MAX_AREAS)))
    plant = dam.plant
    if plant is not None and plant.tailwater is None:
        storages, heads = thinned(plant.storages, plant.heads, _HEAD_ERROR * np.abs(plant.heads).max())
        dam = replace(dam, plant=plant._replace(storages=storages, heads=heads))
    return dam


def _scalar(value: float | None) -> np.float64 | None:
    return None if value is None else np.float64(value)


def _plant(power: Hydropower) -> Plant:
    return Plant(
        efficiency=np.float64(power.efficiency),
        storages=power.storages,
        heads=power.heads,
        supply=np.array(power.supply),
        tailwater=power.tailwater_table,
        min_storage=_scalar(power.min_storage),
    )


def _has_function_objective(system: System) -> bool:
    return any(objective.is_function for objective in system.objectives)


def _dam(system: System, index: int) -> Dam:
    place = system.places[index]
    root_weights = None
    if any(demand.weight is not None for demand in place.demands):
        root_weights = np.sqrt([1 if demand.weight is None else demand.weight for demand in place.demands])
    levels = None
    if place.geometry is not None and _has_function_objective(system):
        levels = (place.geometry.storages, place.geometry.levels)
    ranks = tuple(demand.priority or _UNRANKED + number for number, demand in enumerate(place.demands))
    returns = np.array([demand.returns for demand in place.demands])
    return Dam(
        initial_storage=np.float64(place.initial_storage),
        dead_storage=np.float64(place.dead_storage),
        share=np.float64(place.share),
        supply=np.array([demand.supply for demand in place.demands]),
        plant=None if place.hydropower is None else _plant(place.hydropower),
        area_table=place.area_table,
        downstream=place.downstream,
        side_streams=place.side_streams,
        root_weights=root_weights,
        ranks=ranks if len(set(ranks)) < len(ranks) else (),
        outlets=place.outlets,
        drawdown=_scalar(place.drawdown),
        capacity=None if place.drawdown is None else np.float64(place.capacity),
        returns=returns if returns.any() else None,
        room_above=_scalar(place.room_above or None),
        levels=levels,
        is_junction=index >= len(system.reservoirs),
        has_transfers=any(index in (transfer.start, transfer.receiver) for transfer in system.transfers),
        travel_steps=place.travel_steps,
        lag=place.lag,
    )


def _needs_flow_rates(system: System, index: int) -> bool:
    """Tell whether anything reads a place's outflow as a rate."""
    power = system.places[index].hydropower
    dimensions = [objective.dimension for objective in system.objectives]
    dimensions += [constraint.measure.dimension for constraint in system.constraints if constraint.reservoir == index]
    has_tailwater_table = power is not None and power.tailwater_table is not None
    return has_tailwater_table or any(dimension.base == "flow" for dimension in dimensions)


def _forcing(system: System, index: int, calendar: Calendar, demand_factor: float) -> Forcing:
    def by_step(series: Series | None) -> np.ndarray | None:
        return None if series is None else series.over(calendar)

    place = system.places[index]
    depth = place.evaporation.over(calendar)
    demands = tuple(demand.volume.over(calendar) * demand_factor for demand in place.demands)
    leaving = [transfer for transfer in system.transfers if transfer.start == index]
    forcing = Forcing(
        losses=Losses(place.area_slope * depth / 2, place.area_intercept * depth, depth if place.area_table else None),
        demands=demands,
        canal_limits=tuple(by_step(demand.canal_limit) for demand in place.demands),
        per_demand=per_demand(demands, calendar.steps),
        outlet_limit=by_step(place.outlet_limit),
        safe_release=by_step(place.safe_release),
        benefit=by_step(place.benefit),
        to_flow=1e6 / (calendar.days * DAY) if _needs_flow_rates(system, index) else None,
        flood=by_step(place.flood),
        transfers=tuple(Conveyance(by_step(transfer.limit), by_step(transfer.fill_to)) for transfer in leaving),
        season=calendar.seasons + 1.0 if _has_function_objective(system) else None,
    )
    power = place.hydropower
    if power is None:
        return forcing

    def gwh_at(megawatts: float | np.ndarray) -> np.ndarray:
        return megawatts * 24 * calendar.days / 1000

    return forcing._replace(
        power_target=by_step(power.target),
        turbine_limit=by_step(power.turbine_limit),
        energy_limit=gwh_at(power.capacity_mw),
        energy_target=None if power.megawatts is None else gwh_at(power.megawatts.over(calendar)),
        price=None if power.price is None else 1000 * power.price.over(calendar),
        tailwater=by_step(power.tailwater),
    )

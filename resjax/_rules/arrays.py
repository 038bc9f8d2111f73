"""A study as pytrees. Numbers are traced, so that a changed study reuses the compiled code."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np

from resjax._calendar import Calendar
from resjax._model.arrays import Conveyance, Dam, Forcing, Lake, Limit, Model, Plant, losses_from, per_demand
from resjax._model.tables import thinned
from resjax._study.parts import System
from resjax._study.series import Series
from resjax._units import DAY

jax.tree_util.register_dataclass(Dam)
jax.tree_util.register_dataclass(Limit)
jax.tree_util.register_dataclass(Model)
# What a search may lose by leaving out rows of a table, as shares of the greatest head and the greatest area.
_HEAD_ERROR, _AREA_ERROR, _MOST_AREAS = 1e-4, 3e-3, 10


def build_model(system: System, calendar: Calendar | None = None, demand_factor: float = 1) -> Model:
    """NumPy leaves in float64, over the record or over another calendar that starts with it."""
    calendar, places = calendar or system.calendar, range(len(system.places))
    return Model(
        dams=tuple(_dam(system, at) for at in places),
        forcing=tuple(_forcing(system, at, calendar, demand_factor) for at in places),
        limits=system.limits,
        weights=tuple(np.float64(weight) for _, weight in system.objective),
        objectives=tuple(kind for kind, _ in system.objective),
        by_demand=system.by_demand,
        policy=system.policy,
        order=system.order,
        periods=calendar.periods,
        first=calendar.first if calendar.is_daily else calendar.first_season,
        transfers=tuple((each.start, each.end) for each in system.transfers),
        is_balanced=system.is_balanced,
    )


def single(tree: Any) -> Any:
    """The same in float32, for searching."""
    return jax.tree.map(lambda leaf: np.asarray(leaf, np.float32), tree)


def as_checkpoints_know_it(model: Model) -> Model:
    """With the line that was fitted to each table of areas, and without what only an objective of one's own sees."""
    forcing = tuple(now._replace(losses=now.losses._replace(depth=None), season=None) for now in model.forcing)
    return replace(model, dams=tuple(replace(dam, lake=None, levels=None) for dam in model.dams), forcing=forcing)


def with_short_tables(model: Model) -> Model:
    """Limits are searched on the whole tables, as they must hold exactly."""

    def shortened(dam: Dam) -> Dam:
        if lake := dam.lake:
            dam = replace(dam, lake=Lake(*thinned(*lake, _AREA_ERROR * lake.areas.max(), _MOST_AREAS)))
        if (plant := dam.plant) and plant.tailwater is None:
            storages, heads = thinned(plant.storages, plant.heads, _HEAD_ERROR * np.abs(plant.heads).max())
            dam = replace(dam, plant=plant._replace(storages=storages, heads=heads))
        return dam

    return model if model.limits else replace(model, dams=tuple(map(shortened, model.dams)))


def _scalar(value: float | None) -> Any:
    return None if value is None else np.float64(value)


def _dam(system: System, at: int) -> Dam:
    place = system.places[at]
    power, weights = place.hydropower, [demand.weight for demand in place.demands]
    ranks = tuple(demand.priority or 2**20 + number for number, demand in enumerate(place.demands))
    returns, table = np.array([demand.returns for demand in place.demands]), place.geometry
    plant = None if power is None else Plant(
        np.float64(power.efficiency), power.storages, power.heads, np.array(power.supply), power.tailwater_table,
        _scalar(power.min_storage),
    )  # fmt: skip
    return Dam(
        emphasis=np.sqrt([1 if weight is None else weight for weight in weights]) if set(weights) - {None} else None,
        ranks=ranks if len(set(ranks)) < len(ranks) else (),
        initial_storage=np.float64(place.initial_storage),
        dead_storage=np.float64(place.dead_storage),
        share=np.float64(place.share),
        supply=np.array([demand.supply for demand in place.demands]),
        plant=plant,
        lake=place.lake,
        downstream=place.downstream,
        side_streams=place.side_streams,
        outlets=place.outlets,
        drawdown=_scalar(place.drawdown),
        capacity=_scalar(None if place.drawdown is None else place.capacity),
        returns=returns if returns.any() else None,
        room_above=_scalar(place.room_above or None),
        levels=(table.storages, table.levels) if table and any(map(callable, system.kinds)) else None,
        is_junction=at >= len(system.reservoirs),
        travel_steps=place.travel_steps,
        wait=place.wait,
    )


def _forcing(system: System, at: int, calendar: Calendar, demand_factor: float) -> Forcing:
    def over(series: Series | None) -> np.ndarray | None:
        return None if series is None else series.over(calendar)

    place = system.places[at]
    depth, power = place.evaporation.over(calendar), place.hydropower
    demands = tuple(demand.volume.over(calendar) * demand_factor for demand in place.demands)
    has_rates = any(limit.measure == "peak_outflow" and limit.reservoir == at for limit in system.limits)
    has_rates |= any(each.form == "peak" for each in system.objectives) or bool(power and power.tailwater_table)
    now = Forcing(
        losses=losses_from(place.area_slope * depth / 2, place.area_intercept * depth, depth if place.lake else None),
        demands=demands,
        canal_limits=tuple(over(demand.canal_limit) for demand in place.demands),
        per_demand=per_demand(demands, calendar.steps),
        outlet_limit=over(place.outlet_limit),
        safe_release=over(place.safe_release),
        benefit=over(place.benefit),
        to_flow=1e6 / (calendar.days * DAY) if has_rates else None,
        flood=over(place.flood),
        transfers=tuple(Conveyance(over(t.limit), over(t.fill_to)) for t in system.transfers if t.start == at),
        season=calendar.seasons + 1.0 if any(map(callable, system.kinds)) else None,
    )
    return (
        now
        if power is None
        else now._replace(
            power_target=over(power.target),
            turbine_limit=over(power.turbine_limit),
            energy_limit=power.capacity_mw * 24 * calendar.days / 1000,
            energy_target=power.megawatts and power.megawatts.over(calendar) * 24 * calendar.days / 1000,
            price=power.price and 1000 * power.price.over(calendar),
            tailwater=over(power.tailwater),
        )
    )

"""A study as pytrees. Numbers are traced, so that a changed study reuses the compiled code."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np

from resjax._calendar import Calendar
from resjax._model.arrays import Dam, Forcing, Lake, Limit, Model, Plant, losses_from, per_demand
from resjax._model.tables import thinned
from resjax._study.parts import Reservoir, System
from resjax._study.series import Series
from resjax._units import DAY

jax.tree_util.register_dataclass(Dam)
jax.tree_util.register_dataclass(Limit)
jax.tree_util.register_dataclass(Model)
# What a search may lose by leaving out rows of a table, as shares of the greatest head and the greatest area.
_HEAD_ERROR, _AREA_ERROR, _MOST_AREAS = 1e-4, 3e-3, 10


def build_model(system: System, calendar: Calendar | None = None, demand_factor: float = 1) -> Model:
    """NumPy leaves in float64, over the record or over another calendar that starts with it."""
    calendar = calendar or system.calendar
    peaked = {limit.reservoir for limit in system.limits if limit.measure == "peak_outflow"}
    return Model(
        dams=tuple(map(_dam, system.reservoirs)),
        forcing=tuple(
            _forcing(reservoir, calendar, demand_factor)._replace(
                to_flow=1e6 / (calendar.days * DAY) if at in peaked else None
            )
            for at, reservoir in enumerate(system.reservoirs)
        ),
        limits=system.limits,
        weights=tuple(np.float64(weight) for _, weight in system.objective),
        objectives=tuple(kind for kind, _ in system.objective),
        by_demand=system.by_demand,
        policy=system.policy,
        order=system.order,
        periods=calendar.periods,
        first_season=calendar.first_season,
    )


def single(tree: Any) -> Any:
    """The same in float32, for searching."""
    return jax.tree.map(lambda leaf: np.asarray(leaf, np.float32), tree)


def with_area_lines(model: Model) -> Model:
    """Each table of areas gives way to the line that was fitted to it."""
    forcing = tuple(now._replace(losses=now.losses._replace(depth=None)) for now in model.forcing)
    return replace(model, dams=tuple(replace(dam, lake=None) for dam in model.dams), forcing=forcing)


def with_short_tables(model: Model) -> Model:
    """Limits are searched on the whole tables, as they must hold exactly."""

    def shortened(dam: Dam) -> Dam:
        if lake := dam.lake:
            dam = replace(dam, lake=Lake(*thinned(*lake, _AREA_ERROR * lake.areas.max(), _MOST_AREAS)))
        if plant := dam.plant:
            storages, heads = thinned(plant.storages, plant.heads, _HEAD_ERROR * np.abs(plant.heads).max())
            dam = replace(dam, plant=plant._replace(storages=storages, heads=heads))
        return dam

    return model if model.limits else replace(model, dams=tuple(map(shortened, model.dams)))


def _dam(reservoir: Reservoir) -> Dam:
    power, weights = reservoir.hydropower, [demand.weight for demand in reservoir.demands]
    ranks = tuple(demand.priority or 2**20 + at for at, demand in enumerate(reservoir.demands))
    return Dam(
        emphasis=np.sqrt([1 if weight is None else weight for weight in weights]) if set(weights) - {None} else None,
        ranks=ranks if len(set(ranks)) < len(ranks) else (),
        initial_storage=np.float64(reservoir.initial_storage),
        dead_storage=np.float64(reservoir.dead_storage),
        share=np.float64(reservoir.share),
        supply=np.array([demand.supply for demand in reservoir.demands]),
        plant=None
        if power is None
        else Plant(np.float64(power.efficiency), power.storages, power.heads, np.array(power.supply)),
        lake=reservoir.lake,
        downstream=reservoir.downstream,
        side_streams=reservoir.side_streams,
    )


def _forcing(reservoir: Reservoir, calendar: Calendar, demand_factor: float) -> Forcing:
    def over(series: Series | None) -> np.ndarray | None:
        return None if series is None else series.over(calendar)

    depth, power = reservoir.evaporation.over(calendar), reservoir.hydropower
    demands = tuple(demand.volume.over(calendar) * demand_factor for demand in reservoir.demands)
    return Forcing(
        losses=losses_from(
            reservoir.area_slope * depth / 2, reservoir.area_intercept * depth, depth if reservoir.lake else None
        ),
        demands=demands,
        canal_limits=tuple(over(demand.canal_limit) for demand in reservoir.demands),
        per_demand=per_demand(demands, calendar.steps),
        outlet_limit=over(reservoir.outlet_limit),
        safe_release=over(reservoir.safe_release),
        benefit=over(reservoir.benefit),
        power_target=over(power.target if power else None),
        turbine_limit=over(power.turbine_limit if power else None),
        energy_limit=power.capacity_mw * 24 * calendar.days / 1000 if power else None,
    )

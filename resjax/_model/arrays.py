"""A study as pytrees. Numbers are traced, so that a changed study reuses the compiled code."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import numpy as np

from resjax._calendar import Calendar
from resjax._study.parts import Reservoir, SideStream, System
from resjax._study.series import Series

Value = Any  # a scalar in the model's own eyes; a NumPy or JAX array of any shape, or a tracer, from outside
_STATIC = {"static": True}


class Losses(NamedTuple):
    """Evaporation is `half · (start + end storage) + base`. The other two are folded from `half` beforehand."""

    half: Value
    base: Value
    keep: Value  # (1 − half) / (1 + half)
    scale: Value  # 1 / (1 + half)


class Forcing(NamedTuple):
    """What one reservoir meets in each step, apart from inflow. None stands for a limit that it has not."""

    losses: Losses
    demands: tuple[Value, ...]
    canal_limits: tuple[Value | None, ...]
    per_demand: Value  # 1 / total demand, or 0 where there is none
    outlet_limit: Value | None
    safe_release: Value | None
    benefit: Value | None
    power_target: Value | None
    turbine_limit: Value | None
    energy_limit: Value | None  # GWh


class Plant(NamedTuple):
    efficiency: Value
    storages: Value
    heads: Value
    supply: Value  # [zones]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Dam:
    initial_storage: Value
    dead_storage: Value
    share: Value
    supply: Value  # [demands, zones]
    plant: Plant | None
    downstream: int | None = field(metadata=_STATIC)
    side_streams: tuple[SideStream, ...] = field(metadata=_STATIC)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Model:
    dams: tuple[Dam, ...]
    forcing: tuple[Forcing, ...]  # leaves [steps]
    weights: tuple[Value, ...]
    objectives: tuple[str | Callable[..., Any], ...] = field(metadata=_STATIC)
    by_demand: bool = field(metadata=_STATIC)
    policy: str | Callable[..., Any] = field(metadata=_STATIC)
    order: tuple[int, ...] = field(metadata=_STATIC)  # upstream first
    periods: int = field(metadata=_STATIC)
    first_season: int = field(metadata=_STATIC)

    @property
    def steps(self) -> int:
        return int(self.forcing[0].per_demand.shape[-1])


def build_model(system: System, calendar: Calendar | None = None, demand_factor: float = 1) -> Model:
    """NumPy leaves in float64, over the record or over another calendar that starts with it."""
    calendar = calendar or system.calendar
    return Model(
        dams=tuple(map(_dam, system.reservoirs)),
        forcing=tuple(_forcing(reservoir, calendar, demand_factor) for reservoir in system.reservoirs),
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


def losses_from(half: Value, base: Value) -> Losses:
    return Losses(half, base, (1 - half) / (1 + half), 1 / (1 + half))


def per_demand(demands: tuple[np.ndarray, ...], steps: int) -> np.ndarray:
    total = sum(demands, np.zeros(steps))
    return np.divide(1, total, out=np.zeros(steps), where=total > 1e-12)


def _dam(reservoir: Reservoir) -> Dam:
    power = reservoir.hydropower
    return Dam(
        initial_storage=np.float64(reservoir.initial_storage),
        dead_storage=np.float64(reservoir.dead_storage),
        share=np.float64(reservoir.share),
        supply=np.array([demand.supply for demand in reservoir.demands]),
        plant=None
        if power is None
        else Plant(np.float64(power.efficiency), power.storages, power.heads, np.array(power.supply)),
        downstream=reservoir.downstream,
        side_streams=reservoir.side_streams,
    )


def _forcing(reservoir: Reservoir, calendar: Calendar, demand_factor: float) -> Forcing:
    def over(series: Series | None) -> np.ndarray | None:
        return None if series is None else series.over(calendar)

    depth, power = reservoir.evaporation.over(calendar), reservoir.hydropower
    demands = tuple(demand.volume.over(calendar) * demand_factor for demand in reservoir.demands)
    return Forcing(
        losses=losses_from(reservoir.area_slope * depth / 2, reservoir.area_intercept * depth),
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

"""The figures that a step reads."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

Value = Any  # a scalar in the model's own eyes; a NumPy or JAX array of any shape, or a tracer, from outside
_STATIC = {"static": True}  # a field that is the layout of a study, and no number in it


class Losses(NamedTuple):
    """Evaporation is `half · (start + end storage) + base`. The other two are folded from `half` beforehand."""

    half: Value
    base: Value
    keep: Value  # (1 − half) / (1 + half)
    scale: Value  # 1 / (1 + half)
    depth: Value = None  # in metres, where the areas are a `Lake`'s; the line is then not used


class Lake(NamedTuple):
    storages: Value
    areas: Value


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
    to_flow: Value | None = None  # m3/s for each Mm3


class SideStream(NamedTuple):
    site: int  # its row of the inflows
    serves: tuple[int, ...]  # places among the reservoir's demands


class Plant(NamedTuple):
    efficiency: Value
    storages: Value
    heads: Value
    supply: Value  # [zones]


@dataclass(frozen=True)
class Dam:
    initial_storage: Value
    dead_storage: Value
    share: Value
    supply: Value  # [demands, zones]
    plant: Plant | None
    lake: Lake | None
    downstream: int | None = field(metadata=_STATIC)
    side_streams: tuple[SideStream, ...] = field(metadata=_STATIC)
    emphasis: Value | None = None  # [demands]: the root of each one's weight
    ranks: tuple[int, ...] = field(default=(), metadata=_STATIC)  # of the demands, where some are equal in priority


@dataclass(frozen=True)
class Limit:
    low: Value
    high: Value
    scale: Value  # by which a miss is measured
    measure: str = field(metadata=_STATIC)
    reservoir: int = field(metadata=_STATIC)
    demand: int | None = field(metadata=_STATIC)  # its place among the reservoir's
    is_rate: bool = field(metadata=_STATIC)  # in m3/s


@dataclass(frozen=True)
class Model:
    dams: tuple[Dam, ...]
    forcing: tuple[Forcing, ...]  # leaves [steps]
    weights: tuple[Value, ...]
    objectives: tuple[Any, ...] = field(metadata=_STATIC)
    by_demand: bool = field(metadata=_STATIC)
    policy: str | Callable[..., Any] = field(metadata=_STATIC)
    order: tuple[int, ...] = field(metadata=_STATIC)  # upstream first
    periods: int = field(metadata=_STATIC)
    first_season: int = field(metadata=_STATIC)
    limits: tuple[Limit, ...] = ()

    def above(self, at: int) -> list[int]:
        return [other for other in self.order if self.dams[other].downstream == at]

    @property
    def steps(self) -> int:
        return int(self.forcing[0].per_demand.shape[-1])


def losses_from(half: Value, base: Value, depth: Value | None = None) -> Losses:
    return Losses(half, base, (1 - half) / (1 + half), 1 / (1 + half), depth)


def per_demand(demands: tuple[np.ndarray, ...], steps: int) -> np.ndarray:
    total = sum(demands, np.zeros(steps))
    return np.divide(1, total, out=np.zeros(steps), where=total > 1e-15 * total.max())

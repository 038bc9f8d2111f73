"""The figures that a step reads."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from resjax._calendar import Calendar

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


class Conveyance(NamedTuple):
    limit: Value
    fill_to: Value | None


class Forcing(NamedTuple):
    """What one reservoir meets in each step, apart from inflow. None stands for a limit that it has not."""

    losses: Losses
    demands: tuple[Value, ...]
    canal_limits: tuple[Value | None, ...]
    per_demand: Value  # 1 / total demand, or 0 where there is none
    outlet_limit: Value | None  # with a table of outlets, what that is multiplied by
    safe_release: Value | None
    benefit: Value | None
    power_target: Value | None = None
    turbine_limit: Value | None = None
    energy_limit: Value | None = None  # GWh
    to_flow: Value | None = None  # m3/s for each Mm3
    flood: Value | None = None  # where the curves are cut to it in each step
    energy_target: Value | None = None  # GWh
    price: Value | None = None  # for each GWh
    tailwater: Value | None = None  # where the plant's heads are levels
    transfers: tuple[Conveyance, ...] = ()  # that start here
    season: Value | None = None  # from 1, for an objective of the user's own
    is_on: Value | None = None  # 0 in turns outside the record, which travel time makes


class SideStream(NamedTuple):
    site: int  # its row of the inflows
    serves: tuple[int, ...]  # places among the reservoir's demands


class Plant(NamedTuple):
    efficiency: Value
    storages: Value
    heads: Value
    supply: Value  # [zones]
    tailwater: tuple[Value, Value] | None = None  # outflows in m3/s, and levels
    min_storage: Value | None = None


@dataclass(frozen=True)
class Dam:
    """A reservoir, or a junction as one that holds nothing."""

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
    outlets: tuple[Value, Value] | None = None  # storages, and what can pass at each
    drawdown: Value | None = None
    capacity: Value | None = None  # with drawdown
    returns: Value | None = None  # [demands]
    room_above: Value | None = None  # where its policy reads the storage of the dams above it too
    levels: tuple[Value, Value] | None = None  # by storage, for an objective of the user's own
    is_junction: bool = field(default=False, metadata=_STATIC)
    travel_steps: int = field(default=0, metadata=_STATIC)
    wait: int = field(default=0, metadata=_STATIC)  # turns before its first step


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
    dams: tuple[Dam, ...]  # the reservoirs, and then the junctions
    forcing: tuple[Forcing, ...]  # leaves [steps]
    weights: tuple[Value, ...]
    objectives: tuple[Any, ...] = field(metadata=_STATIC)
    by_demand: bool = field(metadata=_STATIC)
    policy: str | Callable[..., Any] = field(metadata=_STATIC)
    order: tuple[int, ...] = field(metadata=_STATIC)  # upstream first
    periods: int = field(metadata=_STATIC)
    first: int = field(metadata=_STATIC)  # the first season; on daily steps, the first day
    limits: tuple[Limit, ...] = ()
    transfers: tuple[tuple[int, int], ...] = field(default=(), metadata=_STATIC)  # from and to
    is_balanced: bool = field(default=False, metadata=_STATIC)

    @property
    def lakes(self) -> int:
        return sum(not dam.is_junction for dam in self.dams)

    @property
    def longest_wait(self) -> int:
        return max(dam.wait for dam in self.dams)

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.periods, self.first, self.steps)

    def upstream(self, at: int) -> list[int]:
        return [each for above in self.above(at) for each in (above, *self.upstream(above))]

    def leaving(self, at: int) -> list[int]:
        """The numbers of the transfers that start at a place."""
        return [number for number, (start, _) in enumerate(self.transfers) if start == at]

    def is_fed(self, at: int) -> bool:
        return bool(self.above(at)) or any(end == at for _, end in self.transfers)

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

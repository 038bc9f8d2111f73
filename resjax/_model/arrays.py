"""The figures that a step reads. None stands for a feature that a study does not use, and compiles to nothing."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from resjax._calendar import Calendar, OrdinateDay

if TYPE_CHECKING:
    from resjax._model.measures import Constraint
    from resjax._model.objectives import Objective

# Within a step this is one number. From outside it is a NumPy or JAX array of any shape, a tracer, or a linear form
# of the exact schedule. No library has a type for all of those.
Value = Any
STATIC = {"static": True}  # marks a field that is part of a study's layout: changing it compiles again


class Losses(NamedTuple):
    """The evaporation of one step. With a lake area of a·S + b and a net depth e, it is k·(S + S') + b·e."""

    k: Value  # a·e / 2
    base: Value  # b·e, the evaporation from an empty lake
    depth: Value = None  # e in metres, where the area comes from an `AreaTable` in place of the line


class AreaTable(NamedTuple):
    """A lake's area in km2 at each of some storages."""

    storages: Value
    areas: Value


class Conveyance(NamedTuple):
    """What a transfer may do in one step."""

    limit: Value  # the most that it can carry
    fill_to: Value | None  # the storage up to which it fills its target


class Forcing(NamedTuple):
    """What one place meets in a step, apart from its inflow."""

    losses: Losses
    demands: tuple[Value, ...]  # in order of priority
    canal_limits: tuple[Value | None, ...]  # for each demand
    per_demand: Value  # 1 / total demand, or 0 where there is none
    outlet_limit: Value | None = None  # with a table of outlets, the factor on that table
    safe_release: Value | None = None
    benefit: Value | None = None  # of each Mm3 released
    power_target: Value | None = None  # as a volume through the turbines
    turbine_limit: Value | None = None
    energy_limit: Value | None = None  # GWh, at the installed capacity
    to_flow: Value | None = None  # m3/s for each Mm3 in this step, where an objective or a measure is a flow
    flood: Value | None = None  # the flood curve, where the rule's curves are cut to it in each step
    energy_target: Value | None = None  # GWh, where the target is in MW
    price: Value | None = None  # for each GWh
    tailwater: Value | None = None  # a level, where the plant's heads are levels too
    transfers: tuple[Conveyance, ...] = ()  # those that start here
    season: Value | None = None  # from 1, for an objective of the user's own
    active: Value | None = None  # 0 in the turns before and after the record that travel time adds


class SideStream(NamedTuple):
    """A stream that joins below a dam and serves some of its demands."""

    site: int  # its row of the inflows
    serves: tuple[int, ...]  # indexes among the dam's demands


class Move(NamedTuple):
    """A change in one transfer. A chain of them is an augmenting path, as in Ford and Fulkerson's method for flows."""

    transfer: int  # its index
    is_increase: bool  # which brings water to its target; a decrease leaves water at its source


class Claim(NamedTuple):
    """The demands of one place that are equal in priority."""

    place: int
    demands: tuple[int, ...]  # indexes among the place's demands
    transfer_paths: tuple[tuple[Move, ...], ...] = ()  # the ways in which transfers could bring its river more water


class Plant(NamedTuple):
    """A hydropower plant."""

    efficiency: Value
    storages: Value  # with `heads`, the table of head by storage
    heads: Value
    supply: Value  # [curves]: the study's share of the power target at each curve
    tailwater: tuple[Value, Value] | None = None  # outflows in m3/s, and the tailwater level at each
    min_storage: Value | None = None  # below which the turbines stand still


@dataclass(frozen=True)
class Dam:
    """The figures of a place that do not change with time. A junction is a dam that holds nothing."""

    initial_storage: Value
    dead_storage: Value
    share: Value  # of what the place below it calls for
    supply: Value  # [demands, curves]: the study's share of each demand at each curve
    plant: Plant | None
    area_table: AreaTable | None
    downstream: int | None = field(metadata=STATIC)
    side_streams: tuple[SideStream, ...] = field(metadata=STATIC)
    root_weights: Value | None = None  # [demands]: the square root of each one's weight in the objective
    ranks: tuple[int, ...] = field(default=(), metadata=STATIC)  # of the demands, where some are equal in priority
    outlets: tuple[Value, Value] | None = None  # storages, and what the outlets can pass at each
    drawdown: Value | None = None  # the share of the water above the top curve that is released in a step
    capacity: Value | None = None  # given only with drawdown
    returns: Value | None = None  # [demands]: the share of each delivery that comes back to the river
    room_above: Value | None = None  # the capacity of the dams above, where the curves are of all of them together
    levels: tuple[Value, Value] | None = None  # storages and their levels, for an objective of the user's own
    is_junction: bool = field(default=False, metadata=STATIC)
    has_transfers: bool = field(default=False, metadata=STATIC)  # whether any draws on it or fills it
    travel_steps: int = field(default=0, metadata=STATIC)  # to the place below
    lag: int = field(default=0, metadata=STATIC)  # turns before its first step; see `_simulation/travel_time.py`


@dataclass(frozen=True)
class Model:
    """A river with its demands, objectives and constraints. It holds neither the inflows nor a rule."""

    dams: tuple[Dam, ...]  # the reservoirs, and then the junctions
    forcing: tuple[Forcing, ...]  # for each place, with leaves [steps]
    weights: tuple[Value, ...]  # of the objectives
    objectives: tuple["Objective", ...] = field(metadata=STATIC)
    by_demand: bool = field(metadata=STATIC)  # whether objectives take each demand's deficit on its own
    order: tuple[int, ...] = field(metadata=STATIC)  # the places, upstream first
    periods: int = field(metadata=STATIC)  # steps in a year
    first: int = field(metadata=STATIC)  # the first season; on daily steps, the first day
    ordinates_on: OrdinateDay = field(metadata=STATIC)  # the day of the month on which twelve ordinates stand
    constraints: tuple["Constraint", ...] = ()
    transfers: tuple[tuple[int, int], ...] = field(default=(), metadata=STATIC)  # the source and target of each
    receivers: tuple[int, ...] = field(default=(), metadata=STATIC)  # the place that each one's water is for
    is_balanced: bool = field(default=False, metadata=STATIC)  # whether dams divide a call by what they can spare
    claims: tuple[Claim, ...] = field(default=(), metadata=STATIC)  # in order, where priority holds along the river

    @property
    def reservoirs(self) -> int:
        """The number of places that hold water."""
        return sum(not dam.is_junction for dam in self.dams)

    @property
    def steps(self) -> int:
        return int(self.forcing[0].per_demand.shape[-1])

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.periods, self.first, self.steps, self.ordinates_on)

    @property
    def longest_lag(self) -> int:
        return max(dam.lag for dam in self.dams)

    def above(self, place: int) -> list[int]:
        """Return the places that flow straight into this one."""
        return [other for other in self.order if self.dams[other].downstream == place]

    def upstream(self, place: int) -> list[int]:
        """Return all the places whose water reaches this one."""
        return [other for above in self.above(place) for other in (above, *self.upstream(above))]

    def places_below(self, place: int) -> list[int]:
        """Return all the places that this one's water reaches, the nearest first."""
        below = self.dams[place].downstream
        return [] if below is None else [below, *self.places_below(below)]

    def places_that_feed(self, place: int) -> set[int]:
        """Return the other places whose water can reach this one, by the river or by transfers."""
        reached = {place}
        waiting = [place]
        while waiting:
            taker = waiting.pop()
            givers = {*self.above(taker), *(self.transfers[number][0] for number in self.entering(taker))} - reached
            reached |= givers
            waiting += givers
        return reached - {place}

    def leaving(self, place: int) -> list[int]:
        """Return the indexes of the transfers that start at a place."""
        return [index for index, (source, _) in enumerate(self.transfers) if source == place]

    def entering(self, place: int) -> list[int]:
        """Return the indexes of the transfers that end at a place."""
        return [index for index, (_, target) in enumerate(self.transfers) if target == place]

    def is_fed(self, place: int) -> bool:
        """Tell whether a place gets water from any other."""
        return bool(self.above(place) or self.entering(place))


def per_demand(demands: tuple[np.ndarray, ...], steps: int) -> np.ndarray:
    """Return 1 / total demand for each step, or 0 where there is no demand."""
    total = sum(demands, np.zeros(steps))
    return np.divide(1, total, out=np.zeros(steps), where=total > 1e-15 * total.max())

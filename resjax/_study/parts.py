"""This module defines a study as checked numbers, in Mm3, km2 and metres. Everything after it trusts them.

A flow is a `Series` that gives Mm3 in each step. An optional field is None where the study does not use it.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from resjax._calendar import Calendar
from resjax._model.arrays import AreaTable, Claim, SideStream
from resjax._model.measures import Constraint
from resjax._model.objectives import Objective
from resjax._model.policies.policy import FreeParameter, Policy
from resjax._model.rule import Rule
from resjax._quantities import Units
from resjax._study.geometry import Geometry
from resjax._study.series import Seasonal, Series

TailwaterTable = tuple[np.ndarray, np.ndarray]  # outflows in m3/s, and the level in metres at each

# Each reservoir's top curve in Mm3, with all the values that were written, of which the steps may read only some. It is
# None under the standard policy.
WrittenTops = tuple[np.ndarray | None, ...]

_RELATIVE_ROUND_OFF = 1e-10


@dataclass(frozen=True)
class Demand:
    """A demand is a use of water that one place serves."""

    name: str
    volume: Series  # Mm3 that it asks for in a step
    supply: tuple[float, ...]  # the share of that which it is offered in each zone, from 0 to 1, the top zone first
    canal_limit: Series | None  # Mm3 in a step: the most that can reach it
    states_supply: bool = False  # whether the study gives `supply`, rather than leaving it at all of the demand
    weight: float | None = None  # multiplies its cost
    priority: int | None = None  # 1 is served first, and None last
    returns: float = 0.0  # the share of what it gets that flows on downstream, from 0 to 1


@dataclass(frozen=True)
class Hydropower:
    """This is a reservoir's power plant.

    A tailwater that varies is in `tailwater` or in `tailwater_table`, and `heads` are then the levels of the lake.
    A target is in `target` or in `megawatts`.
    """

    capacity_mw: float  # MW installed
    efficiency: float  # from 0 to 1
    storages: np.ndarray  # Mm3, rising
    heads: np.ndarray  # m, at each of `storages`
    turbine_limit: Series | None  # Mm3 in a step: the most that the turbines take
    target: Series | None  # Mm3 in a step: the target as a flow
    supply: tuple[float, ...]  # the share of the target in each zone, from 0 to 1, the top zone first
    megawatts: Series | None  # MW: the target as power
    price: Series | None  # money for each MWh
    tailwater: Series | None  # m: its level by season, or as a record
    tailwater_table: TailwaterTable | None  # its level by the outflow
    min_storage: float | None  # Mm3, below which the turbines stand still
    states_supply: bool = False  # whether the study gives `supply`, rather than leaving it at all of the target


class Observed(NamedTuple):
    """This is what the operators did in each step of the study, with NaN where it is not known."""

    storage: np.ndarray  # Mm3
    release: np.ndarray  # Mm3 in the step


@dataclass(frozen=True)
class Transfer:
    """A transfer is a canal or a tunnel that takes water from one place to another, in no time."""

    start: int  # the index of its source among the places
    end: int  # the index of its target
    receiver: int  # of the place that its water is for: its target, or if that is a bare junction, one further down
    limit: Series  # Mm3 in a step: the most that it carries
    fill_to: Series | None  # Mm3: the storage up to which it fills its receiver; None for the top curve there


@dataclass(frozen=True)
class Reservoir:
    """This is a place on the river. A junction is one with no capacity, and has the defaults of all that go with it."""

    name: str
    demands: tuple[Demand, ...]  # in order of priority
    side_streams: tuple[SideStream, ...]  # that serve those demands
    downstream: int | None  # the index of the place that it flows into; None at the end of a river
    travel_steps: int  # that its water takes to get there
    safe_release: Series | None  # Mm3 in a step, above which its outflow is a flood

    capacity: float = 0.0  # Mm3, with the dead storage
    dead_storage: float = 0.0  # Mm3, below which nothing is released
    initial_storage: float = 0.0  # Mm3
    end_storage: float | None = None  # Mm3: the minimum with which a schedule ends
    # Mm3, with 12 or 36 ordinates: the highest that each ordinate of a rule curve may be.
    flood_curve: np.ndarray = field(default_factory=lambda: np.zeros(12))
    flood: Series | None = None  # Mm3: the flood curve, where the rule curves are cut to it step by step instead
    written_flood_curve: np.ndarray | None = None  # Mm3: its seasonal values, before any are dropped to suit the step

    area_slope: float = 0.0  # km2 for each Mm3 of storage
    area_intercept: float = 0.0  # km2 when it is empty
    area_table: AreaTable | None = None  # where evaporation follows the geometry; the line is then only a fit to it
    evaporation: Series = field(default_factory=lambda: Seasonal(np.zeros(1)))  # m in a step, less the rain
    geometry: Geometry | None = None  # its table of level, storage and area

    outlet_limit: Series | None = None  # Mm3 in a step: the most that can be released
    outlets: tuple[np.ndarray, np.ndarray] | None = None  # storages in Mm3, and a factor on `outlet_limit` at each
    drawdown: float | None = None  # the share of the water above the top curve that is released in a step
    benefit: Series | None = None  # money for each Mm3 released
    spillway: bool = True  # whether an exact schedule may spill
    hydropower: Hydropower | None = None  # its power plant
    observed: Observed | None = None  # what its operators did

    room_above: float = 0.0  # Mm3: the capacity of the reservoirs above it, where its policy reads their storage too
    share: float = 0.0  # of what the place below it calls for, from 0 to 1
    lag: int = 0  # turns of the river before its first step; see `_simulation/travel_time.py`

    @property
    def price(self) -> Series | None:
        """The price of each MWh from its plant."""
        return self.hydropower.price if self.hydropower else None

    def flood_over(self, calendar: Calendar) -> np.ndarray:
        """Return the flood curve in each step of a calendar, in Mm3."""
        flood = self.flood or Seasonal(self.flood_curve, "curve")
        return flood.over(calendar)


@dataclass(frozen=True, eq=False)
class System:
    """This is a whole study: its places, their inflows, the policy, and what is wanted of an answer."""

    name: str
    note: str  # the user's own, which every result shows
    calendar: Calendar  # the steps that all the records cover
    reservoirs: tuple[Reservoir, ...]  # as the study lists them
    order: tuple[int, ...]  # the indexes of the places, upstream first
    sites: tuple[str, ...]  # the names of the places, and then of the side streams
    inflows: np.ndarray  # [sites, steps], Mm3: each site's local inflow
    policy: Policy  # by which every reservoir is operated
    curve_names: tuple[str, ...]  # of each reservoir's curves, the top one first
    ordinates: int  # of each curve: 12 or 36
    objectives: tuple[Objective, ...]  # whose weighted sum is the cost
    weights: tuple[float, ...]  # of the objectives
    by_demand: bool  # whether objectives take each demand's deficit on its own
    in_use: Rule | None  # the rule that the operators follow
    notices: tuple[str, ...]  # from building it, in the user's units
    files: tuple[Path, ...]  # that were read, but for the study file itself
    written_tops: WrittenTops = ()  # of `in_use`; all None without it
    is_constant: bool = False  # whether a search gives each curve one height, cut to the flood curve
    constraints: tuple[Constraint, ...] = ()  # one for each `[[limit]]`
    junctions: tuple[Reservoir, ...] = ()  # as the study lists them
    transfers: tuple[Transfer, ...] = ()  # as the study lists them
    is_balanced: bool = False  # whether reservoirs divide a call by what each can spare, and not by fixed shares
    claims: tuple[Claim, ...] = ()  # the demands in order, where priority holds along a river of several places
    has_record: bool = True  # of inflow; a study without one serves only to route floods
    volume_unit: str = "Mm3"  # in which the user is shown volumes
    level_unit: str = "m"  # in which the user is shown levels: "ft" if every geometry table is in feet

    @property
    def units(self) -> Units:
        """The units in which this study's user reads figures."""
        return Units(self.volume_unit, self.level_unit)

    @property
    def places(self) -> tuple[Reservoir, ...]:
        """The reservoirs and then the junctions. The index of a place is its index here."""
        return self.reservoirs + self.junctions

    @property
    def has_river_priorities(self) -> bool:
        """Whether priority holds along the whole river, and not only within a place."""
        return bool(self.claims)

    @property
    def demands(self) -> list[Demand]:
        """All the demands, place by place."""
        return [demand for place in self.places for demand in place.demands]

    @property
    def reservoir_demands(self) -> list[Demand]:
        """The demands that a policy may cut, which are those at reservoirs."""
        return [demand for reservoir in self.reservoirs for demand in reservoir.demands]

    @property
    def index_names(self) -> list[str]:
        """The names of all that has performance indices: the demands, and then the power targets in MW."""
        names = [demand.name for demand in self.demands]
        for reservoir in self.reservoirs:
            if reservoir.hydropower and reservoir.hydropower.megawatts:
                names.append(self.qualified(reservoir, "hydropower"))
        return names

    @property
    def suppliers(self) -> dict[str, tuple[float, ...]]:
        """The study's supply shares, by the name of their demand or plant.

        The plants are among them only where a rule must override their shares.
        """
        shares = {demand.name: demand.supply for demand in self.reservoir_demands}
        plant_shares = {
            self.qualified(reservoir, "hydropower"): reservoir.hydropower.supply
            for reservoir in self.reservoirs
            if reservoir.hydropower
        }
        is_any_plant_cut = any(min(supply) < 1 for supply in plant_shares.values())
        if self.policy.always_searches_shares and is_any_plant_cut:
            shares |= plant_shares
        return shares

    @property
    def stated_shares(self) -> np.ndarray:
        """The study's supply shares, as `[suppliers, curves]`."""
        return np.array(list(self.suppliers.values()))

    @property
    def free_parameters(self) -> dict[str, list[FreeParameter]]:
        """Each of the policy's free parameters by its name, as it is at each reservoir."""
        by_reservoir = [self.policy.free_parameters(reservoir) for reservoir in self.reservoirs]
        return {name: [parameters[name] for parameters in by_reservoir] for name in by_reservoir[0]}

    @property
    def cost_can_be_negative(self) -> bool:
        """Whether any objective can fall below zero."""
        return any(objective.can_be_negative for objective in self.objectives)

    @property
    def negligible_cost(self) -> float:
        """The most that round-off can add to the cost. The scale of a user's function is unknown, so it adds none."""
        smallest_active_storage = min(reservoir.capacity - reservoir.dead_storage for reservoir in self.reservoirs)
        costs = []
        for objective, weight in zip(self.objectives, self.weights, strict=True):
            if not objective.is_function:
                error = _RELATIVE_ROUND_OFF * smallest_active_storage**objective.volume_power
                is_linear = objective.form in ("sum", "peak")
                costs.append(weight * (error if is_linear else error**2))
        return sum(costs)

    @property
    def columns(self) -> list[str]:
        """The name of each curve of each reservoir, as a table of curves heads it."""
        return [self.qualified(reservoir, name) for reservoir in self.reservoirs for name in self.curve_names]

    def qualified(self, reservoir: Reservoir, name: str) -> str:
        """Return a name with its reservoir's in front, where the study has several."""
        return f"{reservoir.name}.{name}" if len(self.reservoirs) > 1 else name

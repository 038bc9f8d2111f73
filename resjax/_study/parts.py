"""A study as checked numbers, in Mm3, km2 and metres. Everything after this trusts them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from resjax._calendar import Calendar
from resjax._model.arrays import Lake, Limit, SideStream
from resjax._model.objectives import Kind, Objective, objective_of_kind
from resjax._model.policies import policy_of_kind
from resjax._study.geometry import Geometry
from resjax._study.series import Seasonal, Series


@dataclass(frozen=True)
class Demand:
    name: str
    volume: Series
    supply: tuple[float, ...]  # its share in each zone, the top one first
    canal_limit: Series | None
    states_supply: bool = False
    weight: float | None = None
    priority: int | None = None
    returns: float = 0.0


@dataclass(frozen=True)
class Hydropower:
    capacity_mw: float
    efficiency: float
    storages: np.ndarray  # with `heads`, the head at any storage
    heads: np.ndarray
    turbine_limit: Series | None
    target: Series | None  # as a flow
    supply: tuple[float, ...]
    megawatts: Series | None  # or as power
    price: Series | None  # for each MWh
    tailwater: Series | None  # where either of these two is given, `heads` are levels
    tailwater_table: tuple[np.ndarray, np.ndarray] | None  # m3/s and metres
    min_storage: float | None


class Observed(NamedTuple):
    """For each step; NaN where it is not known."""

    storage: np.ndarray
    release: np.ndarray


@dataclass(frozen=True)
class Transfer:
    start: int
    end: int
    limit: Series
    fill_to: Series | None


@dataclass(frozen=True)
class Reservoir:
    """A junction is one with no capacity."""

    name: str
    demands: tuple[Demand, ...]  # in order of priority
    side_streams: tuple[SideStream, ...]
    downstream: int | None
    travel_steps: int
    safe_release: Series | None
    capacity: float = 0.0
    dead_storage: float = 0.0
    initial_storage: float = 0.0
    end_storage: float | None = None
    flood_curve: np.ndarray = field(default_factory=lambda: np.zeros(12))  # the highest that each ordinate may be
    flood: Series | None = None  # the flood curve, where the curves are cut to it step by step
    area_slope: float = 0.0
    area_intercept: float = 0.0
    lake: Lake | None = None  # where evaporation follows the geometry; the line is then only a fit to it
    evaporation: Series = field(default_factory=lambda: Seasonal(np.zeros(1)))  # metres
    geometry: Geometry | None = None
    outlet_limit: Series | None = None
    outlets: tuple[np.ndarray, np.ndarray] | None = None  # storages, and a factor on `outlet_limit` at each
    drawdown: float | None = None
    benefit: Series | None = None
    spillway: bool = True
    hydropower: Hydropower | None = None
    observed: Observed | None = None
    room_above: float = 0.0  # the capacity of the dams above it, where its policy reads their storage too
    share: float = 0.0  # of what the place below it calls for
    wait: int = 0  # turns before its first step

    @property
    def price(self) -> Series | None:
        return self.hydropower.price if self.hydropower else None

    def flood_over(self, calendar: Calendar) -> np.ndarray:
        return (self.flood or Seasonal(self.flood_curve, "curve")).over(calendar)


class Rule(NamedTuple):
    """What a search may choose. Either part may have leading axes, of candidates."""

    curves: Any  # [reservoirs × curves, ordinates], each reservoir's top curve first
    supply: Any = None  # [demands and perhaps plants, zones], where it overrides the study's

    def part(self, index: Any) -> "Rule":
        """Indexed along the candidates."""
        return Rule(*(leaf if leaf is None else np.array(leaf[index]) for leaf in self))


@dataclass(frozen=True, eq=False)
class System:
    name: str
    note: str
    calendar: Calendar
    reservoirs: tuple[Reservoir, ...]
    order: tuple[int, ...]  # of the places, upstream first
    sites: tuple[str, ...]  # the places, then the side streams
    inflows: np.ndarray  # [sites, steps]
    policy: str | Callable[..., Any]
    curve_names: tuple[str, ...]
    ordinates: int
    objective: tuple[tuple[Kind, float], ...]  # kinds and their weights
    by_demand: bool
    in_use: Rule | None
    notices: tuple[str, ...]
    files: tuple[Path, ...]
    is_constant: bool = False  # whether a search gives each curve one height, cut to the flood curve
    limits: tuple[Limit, ...] = ()
    junctions: tuple[Reservoir, ...] = ()
    transfers: tuple[Transfer, ...] = ()
    is_balanced: bool = False
    has_record: bool = True  # or else it serves only to route floods
    volume_unit: str = "Mm3"  # in which people are shown volumes
    level_unit: str = "m"

    @property
    def places(self) -> tuple[Reservoir, ...]:
        return self.reservoirs + self.junctions

    @property
    def hedged(self) -> list[Demand]:
        """The demands that a reservoir's policy may cut."""
        return [demand for reservoir in self.reservoirs for demand in reservoir.demands]

    @property
    def indexed(self) -> list[str]:
        """All that has indices: the demands, and then the targets in MW."""
        plants = [dam for dam in self.reservoirs if dam.hydropower and dam.hydropower.megawatts]
        return [*(demand.name for demand in self.demands), *(self.qualified(dam, "hydropower") for dam in plants)]

    @property
    def demands(self) -> list[Demand]:
        return [demand for place in self.places for demand in place.demands]

    @property
    def suppliers(self) -> dict[str, tuple[float, ...]]:
        """The study's shares, by whose they are. Power targets have a place only where a rule must override them."""
        plants = {self.qualified(r, "hydropower"): r.hydropower.supply for r in self.reservoirs if r.hydropower}
        is_cut = policy_of_kind(self.policy).shares_are_the_rule and any(min(shares) < 1 for shares in plants.values())
        return {demand.name: demand.supply for demand in self.hedged} | (plants if is_cut else {})

    @property
    def kinds(self) -> set[Any]:
        return {kind for kind, _ in self.objective}

    @property
    def objectives(self) -> list[Objective]:
        return [objective_of_kind(kind) for kind, _ in self.objective]

    @property
    def negligible_cost(self) -> float:
        """What round-off can add to the objective."""
        volume = min(reservoir.capacity - reservoir.dead_storage for reservoir in self.reservoirs)
        return sum(
            weight * (1e-10 * volume**objective.power) ** (1 if objective.form in ("sum", "peak") else 2)
            for objective, (kind, weight) in zip(self.objectives, self.objective, strict=True)
            if not callable(kind)
        )

    def qualified(self, reservoir: Reservoir, name: str) -> str:
        """A name that tells which reservoir it belongs to, where there are several."""
        return f"{reservoir.name}.{name}" if len(self.reservoirs) > 1 else name

    @property
    def columns(self) -> list[str]:
        """The name of each curve of each reservoir."""
        return [self.qualified(reservoir, name) for reservoir in self.reservoirs for name in self.curve_names]

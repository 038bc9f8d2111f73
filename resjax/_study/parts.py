"""A study as checked numbers, in Mm3, km2 and metres. Everything after this trusts them."""

from collections.abc import Callable
from dataclasses import dataclass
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
    canal_limit: Seasonal | None
    states_supply: bool = False
    weight: float | None = None
    priority: int | None = None


@dataclass(frozen=True)
class Hydropower:
    capacity_mw: float
    efficiency: float
    storages: np.ndarray  # with `heads`, the head at any storage
    heads: np.ndarray
    turbine_limit: Seasonal | None
    target: Seasonal | None
    supply: tuple[float, ...]


@dataclass(frozen=True)
class Reservoir:
    name: str
    capacity: float
    dead_storage: float
    initial_storage: float
    end_storage: float | None
    flood_curve: np.ndarray  # 12 or 36 ordinates
    area_slope: float
    area_intercept: float
    lake: Lake | None  # where evaporation follows the geometry; the line is then only a fit to it
    evaporation: Seasonal  # metres
    geometry: Geometry | None
    outlet_limit: Seasonal | None
    safe_release: Seasonal | None
    benefit: Seasonal | None
    spillway: bool
    hydropower: Hydropower | None
    demands: tuple[Demand, ...]  # in order of priority
    side_streams: tuple[SideStream, ...]
    downstream: int | None
    share: float  # of what the reservoir below it calls for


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
    order: tuple[int, ...]  # of the reservoirs, upstream first
    sites: tuple[str, ...]  # the reservoirs, then the side streams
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

    @property
    def demands(self) -> list[Demand]:
        return [demand for reservoir in self.reservoirs for demand in reservoir.demands]

    @property
    def suppliers(self) -> dict[str, tuple[float, ...]]:
        """The study's shares, by whose they are. Power targets have a place only where a rule must override them."""
        plants = {self.qualified(r, "hydropower"): r.hydropower.supply for r in self.reservoirs if r.hydropower}
        is_cut = policy_of_kind(self.policy).shares_are_the_rule and any(min(shares) < 1 for shares in plants.values())
        return {demand.name: demand.supply for demand in self.demands} | (plants if is_cut else {})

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
            weight * (1e-10 * volume**objective.power) ** (1 if objective.form == "sum" else 2)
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

"""These are the types of a result's figures. All are plain numbers, lists and dictionaries, as JSON holds them.

A type carries its dimension in `Annotated`, and the report converts by it. The dimension holds for every number inside
the figure. Where it depends on the study, a function of `legend.py` stands in its place.
"""

from typing import Annotated, NotRequired, TypedDict, get_type_hints

from resjax._quantities import ENERGY, FLOW, LEVEL, NUMBER, SHARE, VOLUME, YEARLY_VOLUME, Dimension
from resjax._results.legend import limit_dimension, objective_dimension

YEARS = Dimension(suffix="years")
SHARE_OF_YEARS = Dimension("share", suffix="share of years")
MEGAWATTS = Dimension(suffix="MW")

Volume = Annotated[float, VOLUME]  # Mm3
YearlyVolume = Annotated[float, YEARLY_VOLUME]
Level = Annotated[float, LEVEL]  # metres
Flow = Annotated[float, FLOW]  # m3/s
Energy = Annotated[float, ENERGY]  # GWh
Megawatts = Annotated[float, MEGAWATTS]
ShareFigure = Annotated[float, SHARE]  # from 0 to 1
Cost = Annotated[float, objective_dimension]  # a value of the study's objective
LimitValue = Annotated[float, limit_dimension]


def declared_dimensions(record: type) -> dict[str, Dimension]:
    """Return the dimension of each key of one of the types below.

    >>> declared_dimensions(Totals)["energy"].suffix
    'GWh'
    """
    dimensions = {}
    for key, hint in get_type_hints(record, include_extras=True).items():
        if getattr(hint, "__origin__", None) is NotRequired:
            hint = hint.__args__[0]
        dimensions[key] = getattr(hint, "__metadata__", [NUMBER])[0]
    return dimensions


# Of the study


class ReservoirBounds(TypedDict):
    """These are the storages between which a reservoir's curves lie."""

    capacity: Volume
    dead_storage: Volume
    flood_curve: list[Volume]


class PlaceFigures(TypedDict):
    """This is a reservoir or a junction, as the study gave it."""

    downstream: str | None
    travel_steps: int
    transfers_to: list[str]
    yearly_inflow: YearlyVolume
    yearly_demands: dict[str, YearlyVolume]
    initial_storage: Volume
    reads_system: bool  # whether its curves are of this lake and those above it together
    has_drawdown: bool
    storages: NotRequired[list[Volume]]  # with `levels`, its geometry
    levels: NotRequired[list[Level]]


class ShownUnits(TypedDict):
    """These are the units in which text, plots and reports show a result."""

    volume: str
    level: str


class InputFile(TypedDict):
    """This is a file that was read."""

    name: str
    sha256: str


class Provenance(TypedDict):
    """This tells where a result came from."""

    version: str
    command: str
    time: str
    files: list[InputFile]


# Of a run over the record


class Totals(TypedDict):
    """These are sums over all the steps."""

    inflow: Volume
    demand: Volume
    release: Volume
    deficit: Volume
    spill: Volume
    evaporation: Volume
    in_transit: NotRequired[Volume]  # how much more is on its way down the river at the end
    energy: NotRequired[Energy]


class Indices(TypedDict):
    """These are the performance indices of one demand."""

    time_reliability: ShareFigure
    volume_reliability: ShareFigure
    resilience: Annotated[float | None, SHARE]  # None if the demand never fails
    vulnerability: ShareFigure
    sustainability: float
    shortage_index: float


class Power(TypedDict):
    """This is the power that a plant reaches in every step, in 95% of them, and on average."""

    firm_power: Megawatts
    firm_power_95: Megawatts
    mean_power: Megawatts


class Drought(TypedDict):
    """This is the shortage within the twelve months that lack most. Both shares are of the demand."""

    start: str
    end: str
    deficit: Volume
    share: ShareFigure
    deepest: ShareFigure


class LimitCheck(TypedDict):
    """The value of a limit's measure under a rule, and whether that meets the limit."""

    value: LimitValue
    met: bool


class LimitCheckOnSets(LimitCheck):
    """The check of a limit on the mean of some inflow sets, with the share of them in which it is met."""

    chance: ShareFigure


class CheckedLimit(LimitCheck):
    """A limit, with its check under a rule: on the record, or else on the mean of some inflow sets."""

    measure: str
    demand: NotRequired[str]
    reservoir: NotRequired[str]
    at_least: NotRequired[LimitValue]
    at_most: NotRequired[LimitValue]
    unit: str  # of the stored figures
    chance: NotRequired[ShareFigure]  # of the inflow sets, in which it is met
    on_record: NotRequired[LimitCheck]  # beside inflow sets; the record is never scaled by a stress test's factors
    unseen: NotRequired[LimitCheck]  # on years left out of the fitting
    fresh: NotRequired[LimitCheckOnSets]  # on synthetic sets that the search never saw


# Of a search


class CandidateScore(TypedDict):
    """This is the objective of one kind of rule over the record."""

    name: str
    fitted: Cost  # as fitted on all of it
    unseen: Cost  # with each block of years run by a rule that was fitted without it
    meets_limits: NotRequired[bool]
    meets_limits_unseen: NotRequired[bool]


class Agreement(TypedDict):
    """This tells how many independent searches ended close to the best."""

    searches: int
    agreeing: int


class RunSpread(TypedDict):
    """These are the objectives with which several runs ended."""

    objectives: list[Cost]
    best: Cost
    mean: Cost
    worst: Cost
    std: Cost | None


class Ensemble(TypedDict):
    """This is the objective on the inflow sets that were searched, and on fresh ones."""

    sets: int
    fresh_sets: NotRequired[int]
    generator: str
    worst_share: ShareFigure
    searched: Cost
    searched_baseline: Cost
    fresh: NotRequired[Cost]
    fresh_baseline: NotRequired[Cost]


def on_average_over(worst_share: float) -> str:
    """Say over which of an ensemble's sets a limit's measure was averaged."""
    worst = "" if worst_share == 1 else f"the worst {100 * worst_share:.3g}% of "
    return f"on average over {worst}the inflow sets"


# Of inflow sets


class Moments(TypedDict):
    """These are taken over the sets in which a figure is defined."""

    mean: float | None
    std: float | None


class EventMoments(TypedDict):
    """These describe the years that have a shortage, or those that have an excess."""

    frequency: Annotated[Moments, SHARE_OF_YEARS]
    mean_magnitude: Annotated[Moments, YEARLY_VOLUME]
    max_magnitude: Annotated[Moments, YEARLY_VOLUME]
    mean_duration: Annotated[Moments, YEARS]
    max_duration: Annotated[Moments, YEARS]


class RuleOverSets(TypedDict):
    """This is how one rule does over the inflow sets."""

    name: str
    demand_factor: NotRequired[float]
    inflow_factor: NotRequired[float]
    objective: Annotated[Moments, objective_dimension]
    shortage: EventMoments
    excess: EventMoments
    indices: dict[str, dict[str, Moments]]  # by demand, with the keys of `Indices`
    group_sustainability: Moments
    limits: NotRequired[list[CheckedLimit]]

"""Every figure and table that a result can have, with its type. `Result` has each as an attribute."""

from typing import Any, NamedTuple, NotRequired, TypedDict, dataclass_transform

from pandas import DataFrame

ABSENT: Any = object()  # what does not apply is left out


class Totals(TypedDict):
    """Mm3 over all the steps, and GWh."""

    inflow: float
    demand: float
    release: float
    deficit: float
    spill: float
    evaporation: float
    in_transit: NotRequired[float]  # how much more is on its way down the river at the end
    energy: NotRequired[float]


class Power(TypedDict):
    """MW: reached in every step, in 95% of them, and on average."""

    firm_power: float
    firm_power_95: float
    mean_power: float


class Limits(TypedDict):
    capacity: float
    dead_storage: float
    flood_curve: list[float]


class Place(TypedDict):
    """A reservoir or a junction, as the study gave it."""

    downstream: str | None
    travel_steps: int
    transfers_to: list[str]
    yearly_inflow: float
    yearly_demands: dict[str, float]
    initial_storage: float
    reads_system: bool
    has_drawdown: bool
    storages: NotRequired[list[float]]
    levels: NotRequired[list[float]]


class Units(TypedDict):
    volume: str
    level: str


class Source(TypedDict):
    name: str
    sha256: str


class Provenance(TypedDict):
    version: str
    command: str
    time: str
    files: list[Source]


class Drought(TypedDict):
    """The shortage within the twelve months that lack most. Both shares are of the demand."""

    start: str
    end: str
    deficit: float
    share: float
    deepest: float


class Checked(TypedDict):
    """A limit, and how a rule stands to it."""

    measure: str
    demand: NotRequired[str]
    reservoir: NotRequired[str]
    at_least: NotRequired[float]
    at_most: NotRequired[float]
    unit: str
    value: float
    met: bool
    chance: NotRequired[float]  # the share of the sets in which it is met


class Candidate(TypedDict):
    """The objective over the record: as fitted on all of it, and with each block fitted without it."""

    name: str
    fitted: float
    unseen: float
    meets_limits: NotRequired[bool]


class Agreement(TypedDict):
    searches: int
    agreeing: int


class Spread(TypedDict):
    objectives: list[float]
    best: float
    mean: float
    worst: float
    std: float | None


class Ensemble(TypedDict):
    sets: int
    fresh_sets: NotRequired[int]
    generator: str
    worst_share: float
    searched: float
    searched_baseline: float
    fresh: NotRequired[float]
    fresh_baseline: NotRequired[float]


class Moments(TypedDict):
    """Over the sets in which a figure is defined."""

    mean: float | None
    std: float | None


class OverSets(TypedDict):
    name: str
    demand_factor: NotRequired[float]
    inflow_factor: NotRequired[float]
    objective: Moments
    shortage: dict[str, Moments]
    excess: dict[str, Moments]
    indices: dict[str, dict[str, Moments]]
    group_sustainability: Moments
    limits: NotRequired[list[Checked]]


@dataclass_transform(kw_only_default=True, eq_default=False)
class _Part:
    """Like a dataclass, but it has only the attributes that it was given, in their order."""

    def __init__(self, **given: Any) -> None:
        vars(self).update({name: value for name, value in given.items() if value is not ABSENT})

    def __init_subclass__(cls) -> None:
        for name in [name for name, value in vars(cls).items() if value is ABSENT]:
            delattr(cls, name)


class Figures(_Part):
    """Volumes are in Mm3. Of a network, what belongs to a reservoir is a mapping by its name."""

    # Of every result
    format: int = ABSENT
    kind: str = ABSENT
    name: str = ABSENT
    note: str = ABSENT
    record: str = ABSENT
    step: str = ABSENT
    policy: str = ABSENT
    objective_weights: dict[str, float] = ABSENT
    device: str = ABSENT
    engine: str = ABSENT
    findings: list[str] = ABSENT
    notices: list[str] = ABSENT
    reservoirs: dict[str, Limits] = ABSENT
    places: dict[str, Place] = ABSENT
    shown_in: Units = ABSENT
    provenance: Provenance = ABSENT
    # Of a run over the record
    label: str = ABSENT
    objective: float = ABSENT
    objective_parts: dict[str, float] = ABSENT
    steps: int = ABSENT
    final_storage: float | dict[str, float] = ABSENT
    lowest_storage: float | dict[str, float] = ABSENT
    totals: Totals = ABSENT
    power: dict[str, Power] = ABSENT
    group_sustainability: float = ABSENT
    driest_year_start: str = ABSENT
    worst_drought: dict[str, Drought | None] = ABSENT
    supply: dict[str, list[float]] = ABSENT
    offers: dict[str, list[float]] = ABSENT  # the shares in force, whether the rule's or the study's
    compared: dict[str, float] = ABSENT
    limits: list[Checked] = ABSENT
    # Of a search
    method: str = ABSENT
    seed: int = ABSENT
    settings: dict[str, Any] = ABSENT
    status: str = ABSENT
    evaluations: int = ABSENT
    generations: int = ABSENT
    agreement: Agreement = ABSENT
    runs: Spread = ABSENT
    point: int = ABSENT
    front_baseline: dict[str, float] = ABSENT
    ensemble: Ensemble = ABSENT
    baseline: float = ABSENT
    baseline_label: str = ABSENT
    gain: float | None = ABSENT
    unseen_gain: float | None = ABSENT
    bound: float | None = ABSENT
    candidates: list[Candidate] = ABSENT
    recommended: dict[str, Any] = ABSENT
    # Of a schedule
    horizon: str = ABSENT
    exact: float | None = ABSENT
    gap: float | None = ABSENT
    grid_step: float = ABSENT
    releases: list[float] | dict[str, list[float]] = ABSENT
    spills: list[float] | dict[str, list[float]] = ABSENT
    storages: list[float] | dict[str, list[float]] = ABSENT
    # Of inflow sets
    sets: int = ABSENT
    generator: str = ABSENT
    policies: list[OverSets] = ABSENT
    cases: list[OverSets] = ABSENT
    # Of a flood, in metres and m3/s
    peak_level: float = ABSENT
    peak_inflow: float = ABSENT
    peak_outflow: float = ABSENT
    peak_storage: float = ABSENT

    # Of storage and yield
    active_storage: float = ABSENT
    yearly_demand: float = ABSENT
    sequent_peak: float | None = ABSENT
    yield_now: dict[str, float] = ABSENT


class Summary(Figures):
    """With those whose names a result gives to tables."""

    indices: dict[str, dict[str, float | None]] = ABSENT
    curves: dict[str, list[float]] = ABSENT
    levels: dict[str, list[float]] = ABSENT
    front: list[dict[str, float]] = ABSENT


class Tables(_Part):
    series: DataFrame = ABSENT
    indices: DataFrame = ABSENT
    comparison: DataFrame = ABSENT
    compared_storages: DataFrame = ABSENT
    compared_deficits: DataFrame = ABSENT
    driest_year: DataFrame = ABSENT
    curves: DataFrame = ABSENT
    levels: DataFrame = ABSENT
    baseline_curves: DataFrame = ABSENT
    users: DataFrame = ABSENT
    yearly_supply: DataFrame = ABSENT
    observed: DataFrame = ABSENT
    beside_observed: DataFrame = ABSENT
    history: DataFrame = ABSENT
    bands: DataFrame = ABSENT
    front: DataFrame = ABSENT
    front_curves: DataFrame = ABSENT
    release_table: DataFrame = ABSENT
    inflows: DataFrame = ABSENT
    check: DataFrame = ABSENT
    monthly_mean: DataFrame = ABSENT
    monthly_spread: DataFrame = ABSENT
    lag_correlation: DataFrame = ABSENT
    flow_duration: DataFrame = ABSENT
    droughts: DataFrame = ABSENT
    statistics: DataFrame = ABSENT
    percentiles: DataFrame = ABSENT
    by_set: DataFrame = ABSENT
    fan: DataFrame = ABSENT
    grid: DataFrame = ABSENT
    yields: DataFrame = ABSENT
    peaks: DataFrame = ABSENT
    hydrograph: DataFrame = ABSENT


_TRACED = "series indices comparison compared_storages compared_deficits driest_year users yearly_supply"
_RULED = f"{_TRACED} curves levels baseline_curves observed beside_observed"
TABLES = {  # that each kind of result may have
    "simulate": _RULED.split(),
    "optimize": f"{_RULED} history bands front front_curves".split(),
    "schedule": f"{_TRACED} history".split(),
    "sdp": f"{_TRACED} release_table".split(),
    "generate": ["inflows", "check", "monthly_mean", "monthly_spread", "lag_correlation", "flow_duration", "droughts"],
    "montecarlo": ["statistics", "percentiles", "by_set", "fan"],
    "stress": ["grid"],
    "yield": ["yields"],
    "route": ["peaks", "hydrograph"],
}


class Parts(NamedTuple):
    summary: Summary
    tables: Tables = Tables()


def joined(*pieces: Parts | Summary) -> Parts:
    """All of them as one. Findings add up."""
    parts = [piece if isinstance(piece, Parts) else Parts(piece) for piece in pieces]
    summary, tables = (
        {name: value for part in each for name, value in vars(part).items()} for each in zip(*parts, strict=True)
    )
    summary.pop("findings", None)
    findings = [finding for part in parts for finding in getattr(part.summary, "findings", [])]
    return Parts(Summary(**summary, findings=findings), Tables(**tables))

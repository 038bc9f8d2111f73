"""This module defines the keys of a study, with their types and ranges. `docs/study-file.md` says what each means.

Each key is checked here by itself. Checks that join several keys are made in building. A new key also needs a line in
`key_support.py`.

The names, types and defaults of the fields are a stored format: a checkpoint holds a digest of them.
"""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from resjax._errors import one_of
from resjax._files.options import FileOptions, Keys, RecordOptions, as_list
from resjax._model.measures import MEASURES
from resjax._model.objectives import OBJECTIVES
from resjax._model.policies import POLICIES
from resjax._model.policies.policy import Policy
from resjax._model.policies.user_function import FunctionPolicy
from resjax._study.value_keys import (
    Amount,
    Column,
    File,
    FlowKeys,
    NonNegativeScalarKeys,
    Number,
    Positive,
    ScalarKeys,
    SeriesKeys,
    Share,
    SourceKeys,
    as_seasonal_list,
    is_percentage,
    refuse_boolean,
)

FORMAT = 1  # the version of the study file
MAX_TRAVEL_STEPS = 120  # from one end of the rivers to the other


def _choice(what: str, known: Iterable[str]) -> AfterValidator:
    """Return a check that a key is one of the known words."""
    return AfterValidator(lambda value: one_of(what, value, known))


def _check_objective_name(name: str) -> str:
    """Refuse an unknown objective. Any place before it, as in `Powell.energy`, is checked in building."""
    _, _, kind = name.rpartition(".")
    one_of("objective", kind, OBJECTIVES)
    return name


def _as_list_of_records(value: object) -> object:
    """Return one record as a list of one. Unlike `as_list`, this leaves an array or a Series whole."""
    return value if isinstance(value, list | tuple) else [value]


def _array_as_list(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else value


def _as_column_or_seasons(value: object) -> object:
    return value if isinstance(value, str) else as_seasonal_list(value)


def _expand_kind_or_function(value: object) -> object:
    """Return the table for which a bare name or a bare function stands."""
    if callable(value):
        return {"function": value}
    if isinstance(value, str):
        return {"kind": value}
    return value


def _check_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this resjax reads format {FORMAT}, not {version}; a later format needs a later resjax")
    return version


def _check_name(name: str) -> str:
    """Return a name without the spaces round it, and refuse one that is blank or has control characters."""
    if not name.strip() or any(character < " " for character in name):
        raise ValueError("a name should be one line of text")
    return name.strip()


Efficiency = Annotated[float, Field(ge=0.01, le=1)]
Shares = Annotated[list[Share], BeforeValidator(as_list)]
Name = Annotated[str, AfterValidator(_check_name)]
ObjectiveKind = Annotated[str, AfterValidator(_check_objective_name)]
TableColumn = Annotated[list[Number], BeforeValidator(as_list), Field(max_length=1000)]
WeatherElement = Annotated[list[Number] | str, BeforeValidator(_as_column_or_seasons)]
Inflows = Annotated[list[SourceKeys], BeforeValidator(_as_list_of_records), Field(min_length=1, max_length=100)]


class OutletKeys(FlowKeys):
    """These keys limit a reservoir's release: to a flow, or by a table of `value` against `storage` or `level`."""

    storage: TableColumn | None = None
    level: TableColumn | None = None
    level_unit: str | None = None


class TailwaterKeys(SeriesKeys):
    """These keys give the level below a plant: by season, or by a table of `level` (or `value`) against `outflow`."""

    outflow: TableColumn | None = None
    level: TableColumn | None = None
    outflow_unit: str | None = None


class ObservedKeys(Keys):
    """These keys point to records of what the operators did."""

    storage: SourceKeys | None = None
    level: SourceKeys | None = None
    release: SourceKeys | None = None


class GeometryKeys(FileOptions):
    """These keys give a reservoir's elevation–storage–area table. Each column is a list, or is in `file`."""

    file: File | None = None
    level: Annotated[list[Number] | Column | None, BeforeValidator(_array_as_list)] = None
    storage: list[Amount] | Column | None = None
    area: list[Amount] | Column | None = None
    outflow: list[Amount] | Column | None = None
    outflow_unit: str | None = None
    level_unit: str | None = None
    storage_unit: str | None = None
    area_unit: str | None = None


class AreaKeys(Keys):
    """These keys give a lake's area as a straight line: km2 = slope × storage + intercept."""

    slope: Amount = 0
    intercept: Amount = 0


class HydropowerKeys(Keys):
    """These keys describe a power plant, which has a fixed `head` or else a `tailwater`."""

    capacity_mw: Positive
    efficiency: Efficiency
    tailwater: TailwaterKeys | None = None
    head: NonNegativeScalarKeys | None = None
    min_level: ScalarKeys | None = None
    price: SeriesKeys | None = None
    turbine_limit: FlowKeys | None = None
    target: FlowKeys | None = None
    supply: Shares | None = None


class CurvesKeys(FileOptions):
    """These keys give the curves in use: a file, or one seasonal value under each curve's own name."""

    file: File | None = None
    unit: str | None = None
    values: dict[str, SeriesKeys] = Field(default_factory=dict)

    @classmethod
    def _expand(cls, value: object) -> object:
        """Take a bare path for `file`, and gather the curves that stand under their own names into `values`."""
        if isinstance(value, str | Path):
            return {"file": value}
        if not isinstance(value, Mapping):
            return value
        table = {}
        curves = {}
        for key, item in value.items():
            is_text = isinstance(item, str) and not is_percentage(item)  # so a misspelt setting is refused as one
            if key in cls.model_fields or is_text:
                table[key] = item
            else:
                curves[key] = item
        if curves:
            table["values"] = curves
        return table


class PlaceKeys(Keys):
    """The keys that reservoirs and junctions have in common."""

    name: Name | None = None
    downstream: Name | None = None
    travel_steps: Annotated[int, Field(ge=0, le=MAX_TRAVEL_STEPS), BeforeValidator(refuse_boolean)] = 0
    inflow: Inflows | None = None
    safe_release: FlowKeys | None = None


class JunctionKeys(PlaceKeys):
    """These keys describe a place on the river that has no storage."""

    name: Name


class ReservoirKeys(PlaceKeys):
    """These keys describe a reservoir. Each storage is a volume, a level or a percentage of the capacity."""

    capacity: NonNegativeScalarKeys
    dead_storage: NonNegativeScalarKeys | None = None
    initial_storage: NonNegativeScalarKeys | None = None
    end_storage: NonNegativeScalarKeys | None = None
    flood_curve: FlowKeys | None = None
    area: AreaKeys | None = None
    geometry: GeometryKeys | None = None
    net_evaporation_mm: SeriesKeys | None = None
    outlet_limit: OutletKeys | None = None
    drawdown: Annotated[float, Field(gt=0, le=1), BeforeValidator(refuse_boolean)] | None = None
    benefit: SeriesKeys | None = None
    spillway: bool = True
    share: Amount | None = None
    curves: CurvesKeys | None = None
    hydropower: HydropowerKeys | None = None
    observed: ObservedKeys | None = None


class TransferKeys(Keys):
    """These keys describe a canal or a tunnel from one place to another."""

    source: Name = Field(alias="from")  # which is a reserved word in Python
    to: Name
    limit: FlowKeys
    fill_to: FlowKeys | None = None


class CropKeys(Keys):
    """These keys describe one irrigated crop."""

    name: Name = "crop"
    area_ha: Amount
    planted: Annotated[str, Field(pattern=r"^\d\d-\d\d$")]
    # The initial, development, middle and late stages.
    stage_days: Annotated[list[Annotated[int, Field(ge=1, le=365)]], Field(min_length=4, max_length=4)]
    # The crop coefficient in the initial stage, in the middle one, and at the end.
    coefficients: Annotated[list[Annotated[float, Field(ge=0, le=3)]], Field(min_length=3, max_length=3)]
    percolation_mm_day: Amount = 0


class IrrigationKeys(RecordOptions):
    """These keys give crops and their weather. Each element of it is seasonal, or names a column in `file`."""

    file: File | None = None
    latitude: Annotated[float, Field(ge=-66, le=66)]
    elevation: Annotated[float, Field(ge=-500, le=6000)]
    efficiency: Efficiency
    min_temperature: WeatherElement
    max_temperature: WeatherElement
    humidity: WeatherElement
    wind: WeatherElement
    sunshine_hours: WeatherElement | None = None
    radiation: WeatherElement | None = None
    rain_mm: WeatherElement = Field(default_factory=lambda: [0.0])
    crop: Annotated[list[CropKeys], BeforeValidator(as_list), Field(min_length=1)]


class DemandKeys(SourceKeys):
    """These keys describe a demand, which is a seasonal `volume`, a file or `values`, or `irrigation`."""

    name: Name = "demand"
    at: Name | None = None
    reservoir: Name | None = None
    returns: Share = 0
    volume: FlowKeys | None = None
    irrigation: IrrigationKeys | None = None
    supply: Shares | None = None
    canal_limit: FlowKeys | None = None
    weight: Amount | None = None
    priority: Annotated[int, Field(ge=1, le=1_000_000), BeforeValidator(refuse_boolean)] | None = None


class SideStreamKeys(SourceKeys):
    """These keys point to the record of a stream that serves some demands before their reservoir does."""

    name: Name
    serves: Annotated[list[Name], BeforeValidator(as_list), Field(min_length=1)]


class PolicyKeys(Keys):
    """These keys choose the policy and the shape of its curves. A bare name or function stands for the table."""

    kind: Annotated[str, _choice("policy", POLICIES)] = "two-curve"
    curves: Annotated[list[Name], Field(min_length=1, max_length=12)] = Field(
        default_factory=lambda: ["upper", "lower"]
    )
    ordinates: Annotated[Literal[1, 12, 36], BeforeValidator(refuse_boolean)] | None = None
    balance: bool = False
    storage: Literal["own", "system"] = "own"
    priorities: Literal["place", "river"] = "place"
    function: Callable[..., Any] | None = None

    @classmethod
    def _expand(cls, value: object) -> object:
        """Expand the short forms, and give the policy its usual curves unless the user names others."""
        table = _expand_kind_or_function(value)
        if not isinstance(table, Mapping):
            return table
        kind = table.get("kind")
        if isinstance(kind, str) and kind in POLICIES:
            return {"curves": list(POLICIES[kind].default_curves), **table}
        return table

    @property
    def policy(self) -> Policy:
        """The policy that these keys choose."""
        return POLICIES[self.kind] if self.function is None else FunctionPolicy(self.function)


class ObjectiveKeys(Keys):
    """These keys choose what a search minimises. A bare name or function stands for the table."""

    kind: ObjectiveKind | None = None
    weights: Annotated[dict[ObjectiveKind, Positive], Field(min_length=1)] | None = None
    by_demand: bool = False
    function: Callable[..., Any] | None = None

    @classmethod
    def _expand(cls, value: object) -> object:
        return _expand_kind_or_function(value)


class LimitKeys(Keys):
    """These keys set a condition on the answer: bounds on one measure of a demand or a reservoir."""

    measure: Annotated[str, _choice("measure", MEASURES)]
    demand: Name | None = None
    reservoir: Name | None = None
    at_least: NonNegativeScalarKeys | None = None
    at_most: NonNegativeScalarKeys | None = None


class StudyKeys(Keys):
    """The keys at the top of a study."""

    format: Annotated[int, AfterValidator(_check_format)] = FORMAT
    name: Name = "Reservoir"
    note: str = ""
    step: Literal["month", "10-day", "day"] = "month"
    ordinates_on: Literal["first", "last"] | None = None
    volume_unit: str = "Mm3"
    period: Annotated[list[Any], BeforeValidator(as_list)] | None = None
    reservoir: Annotated[list[ReservoirKeys], BeforeValidator(as_list), Field(min_length=1, max_length=100)]
    junction: Annotated[list[JunctionKeys], BeforeValidator(as_list), Field(max_length=100)] = Field(
        default_factory=list
    )
    transfer: Annotated[list[TransferKeys], BeforeValidator(as_list), Field(max_length=100)] = Field(
        default_factory=list
    )
    inflow: Inflows | None = None  # of a lone reservoir
    observed: ObservedKeys | None = None  # of a lone reservoir
    curves: CurvesKeys | None = None
    hydropower: HydropowerKeys | None = None  # of a lone reservoir
    demand: Annotated[list[DemandKeys], BeforeValidator(as_list), Field(max_length=500)] = Field(default_factory=list)
    side_stream: Annotated[list[SideStreamKeys], BeforeValidator(as_list)] = Field(default_factory=list)
    policy: PolicyKeys = Field(default_factory=PolicyKeys)
    objective: ObjectiveKeys = Field(default_factory=ObjectiveKeys)
    limit: Annotated[list[LimitKeys], BeforeValidator(as_list), Field(max_length=100)] = Field(default_factory=list)

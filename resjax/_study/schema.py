"""The keys of a study, with their types and ranges. Checks that join several keys are made in building."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from resjax._errors import one_of
from resjax._files.options import FileOptions, Keys, RecordOptions, as_list
from resjax._model.limits import MEASURES
from resjax._model.objectives import OBJECTIVES
from resjax._model.policies import POLICIES
from resjax._study.quantities import (
    Amount,
    Column,
    File,
    FlowKeys,
    MeasureKeys,
    Number,
    Positive,
    SeriesKeys,
    Share,
    SizeKeys,
    SourceKeys,
    by_seasons,
    is_percentage,
    not_a_switch,
)

FORMAT = 1
MOST_TRAVEL = 120  # steps, from one end of the rivers to the other


def _choice(what: str, known: Iterable[str]) -> AfterValidator:
    return AfterValidator(lambda value: one_of(what, value, known))


def _objective(name: str) -> str:
    one_of("objective", name.rpartition(".")[2], OBJECTIVES)  # any place before it is checked in building
    return name


def _records(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def _one_line(name: str) -> str:
    if not name.strip() or any(character < " " for character in name):
        raise ValueError("a name should be one line of text")
    return name.strip()


Efficiency = Annotated[float, Field(ge=0.01, le=1)]
Shares = Annotated[list[Share], BeforeValidator(as_list)]
Name = Annotated[str, AfterValidator(_one_line)]
ObjectiveKind = Annotated[str, AfterValidator(_objective)]
Row = Annotated[list[Number], BeforeValidator(as_list), Field(max_length=1000)]
Inflows = Annotated[list[SourceKeys], BeforeValidator(_records), Field(min_length=1, max_length=100)]


class OutletKeys(FlowKeys):
    storage: Row | None = None
    level: Row | None = None
    level_unit: str | None = None


class TailwaterKeys(SeriesKeys):
    outflow: Row | None = None
    level: Row | None = None
    outflow_unit: str | None = None


class ObservedKeys(Keys):
    storage: SourceKeys | None = None
    level: SourceKeys | None = None
    release: SourceKeys | None = None


class GeometryKeys(FileOptions):
    file: File | None = None
    level: Annotated[
        list[Number] | Column | None, BeforeValidator(lambda v: v.tolist() if hasattr(v, "tolist") else v)
    ] = None
    storage: list[Amount] | Column | None = None
    area: list[Amount] | Column | None = None
    outflow: list[Amount] | Column | None = None
    outflow_unit: str | None = None
    level_unit: str | None = None
    storage_unit: str | None = None
    area_unit: str | None = None


class AreaKeys(Keys):
    slope: Amount = 0
    intercept: Amount = 0


class HydropowerKeys(Keys):
    capacity_mw: Positive
    efficiency: Efficiency
    tailwater: TailwaterKeys | None = None
    head: SizeKeys | None = None
    min_level: MeasureKeys | None = None
    price: SeriesKeys | None = None
    turbine_limit: FlowKeys | None = None
    target: FlowKeys | None = None
    supply: Shares | None = None


class CurvesKeys(FileOptions):
    """A file of curves, or one list for each curve under its own name."""

    file: File | None = None
    unit: str | None = None
    values: dict[str, SeriesKeys] = Field(default_factory=dict)

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, str | Path):
            return {"file": given}
        if not isinstance(given, Mapping):
            return given
        lists = {
            key: value
            for key, value in given.items()
            if key not in cls.model_fields and (not isinstance(value, str) or is_percentage(value))
        }
        return {key: value for key, value in given.items() if key not in lists} | ({"values": lists} if lists else {})


class PlaceKeys(Keys):
    name: Name | None = None
    downstream: Name | None = None
    travel_steps: Annotated[int, Field(ge=0, le=MOST_TRAVEL), BeforeValidator(not_a_switch)] = 0
    inflow: Inflows | None = None
    safe_release: FlowKeys | None = None


class JunctionKeys(PlaceKeys):
    name: Name


class ReservoirKeys(PlaceKeys):
    capacity: SizeKeys
    dead_storage: SizeKeys | None = None
    initial_storage: SizeKeys | None = None
    end_storage: SizeKeys | None = None
    flood_curve: FlowKeys | None = None
    area: AreaKeys | None = None
    geometry: GeometryKeys | None = None
    net_evaporation_mm: SeriesKeys | None = None
    outlet_limit: OutletKeys | None = None
    drawdown: Annotated[float, Field(gt=0, le=1), BeforeValidator(not_a_switch)] | None = None
    benefit: SeriesKeys | None = None
    spillway: bool = True
    share: Amount | None = None
    curves: CurvesKeys | None = None
    hydropower: HydropowerKeys | None = None
    observed: ObservedKeys | None = None


class TransferKeys(Keys):
    source: Name = Field(alias="from")
    to: Name
    limit: FlowKeys
    fill_to: FlowKeys | None = None


class CropKeys(Keys):
    name: Name = "crop"
    area_ha: Amount
    planted: Annotated[str, Field(pattern=r"^\d\d-\d\d$")]
    stage_days: Annotated[list[Annotated[int, Field(ge=1, le=365)]], Field(min_length=4, max_length=4)]
    coefficients: Annotated[list[Annotated[float, Field(ge=0, le=3)]], Field(min_length=3, max_length=3)]
    percolation_mm_day: Amount = 0


Weather = Annotated[
    list[Number] | str, BeforeValidator(lambda value: value if isinstance(value, str) else by_seasons(value))
]


class IrrigationKeys(RecordOptions):
    """Each element of the weather is a seasonal list, or the name of a column in `file`."""

    file: File | None = None
    latitude: Annotated[float, Field(ge=-66, le=66)]
    elevation: Annotated[float, Field(ge=-500, le=6000)]
    efficiency: Efficiency
    min_temperature: Weather
    max_temperature: Weather
    humidity: Weather
    wind: Weather
    sunshine_hours: Weather | None = None
    radiation: Weather | None = None
    rain_mm: Weather = Field(default_factory=lambda: [0.0])
    crop: Annotated[list[CropKeys], BeforeValidator(as_list), Field(min_length=1)]


class DemandKeys(SourceKeys):
    name: Name = "demand"
    at: Name | None = None
    reservoir: Name | None = None
    returns: Share = 0
    volume: FlowKeys | None = None
    irrigation: IrrigationKeys | None = None
    supply: Shares | None = None
    canal_limit: FlowKeys | None = None
    weight: Amount | None = None
    priority: Annotated[int, Field(ge=1, le=1_000_000), BeforeValidator(not_a_switch)] | None = None


class SideStreamKeys(SourceKeys):
    name: Name
    serves: Annotated[list[Name], BeforeValidator(as_list), Field(min_length=1)]


def _kind_or_function(given: Any) -> Any:
    return {"function": given} if callable(given) else {"kind": given} if isinstance(given, str) else given


class PolicyKeys(Keys):
    kind: Annotated[str, _choice("policy", POLICIES)] = "two-curve"
    curves: Annotated[list[Name], Field(min_length=1, max_length=12)] = Field(
        default_factory=lambda: ["upper", "lower"]
    )
    ordinates: Annotated[Literal[1, 12, 36], BeforeValidator(not_a_switch)] | None = None
    balance: bool = False
    storage: Literal["own", "system"] = "own"
    function: Callable[..., Any] | None = None

    @classmethod
    def _expand(cls, given: Any) -> Any:
        given = _kind_or_function(given)
        is_hedging = isinstance(given, Mapping) and given.get("kind") == "hedging"
        return {"curves": ["upper", "lower", "critical"], **given} if is_hedging else given


class ObjectiveKeys(Keys):
    kind: ObjectiveKind | None = None
    weights: Annotated[dict[ObjectiveKind, Positive], Field(min_length=1)] | None = None
    by_demand: bool = False
    function: Callable[..., Any] | None = None

    @classmethod
    def _expand(cls, given: Any) -> Any:
        return _kind_or_function(given)


class LimitKeys(Keys):
    measure: Annotated[str, _choice("measure", MEASURES)]
    demand: Name | None = None
    reservoir: Name | None = None
    at_least: SizeKeys | None = None
    at_most: SizeKeys | None = None


def _known_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this resjax reads format {FORMAT}, not {version}; a later format needs a later resjax")
    return version


class StudyKeys(Keys):
    format: Annotated[int, AfterValidator(_known_format)] = FORMAT
    name: Name = "Reservoir"
    note: str = ""
    step: Literal["month", "10-day", "day"] = "month"
    volume_unit: str = "Mm3"
    period: Annotated[list[Any], BeforeValidator(as_list)] | None = None
    reservoir: Annotated[list[ReservoirKeys], BeforeValidator(as_list), Field(min_length=1, max_length=100)]
    junction: Annotated[list[JunctionKeys], BeforeValidator(as_list), Field(max_length=100)] = Field(
        default_factory=list
    )
    transfer: Annotated[list[TransferKeys], BeforeValidator(as_list), Field(max_length=100)] = Field(
        default_factory=list
    )
    inflow: Inflows | None = None
    observed: ObservedKeys | None = None
    curves: CurvesKeys | None = None
    hydropower: HydropowerKeys | None = None
    demand: Annotated[list[DemandKeys], BeforeValidator(as_list), Field(max_length=500)] = Field(default_factory=list)
    side_stream: Annotated[list[SideStreamKeys], BeforeValidator(as_list)] = Field(default_factory=list)
    policy: PolicyKeys = Field(default_factory=PolicyKeys)
    objective: ObjectiveKeys = Field(default_factory=ObjectiveKeys)
    limit: Annotated[list[LimitKeys], BeforeValidator(as_list), Field(max_length=100)] = Field(default_factory=list)

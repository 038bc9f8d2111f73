"""The keys of a study, with their types and ranges. Checks that join several keys are made in building."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import AfterValidator, BeforeValidator, Field

from resjax._errors import MAX_MAGNITUDE, one_of
from resjax._files.options import FileOptions, Keys, RecordOptions, as_list
from resjax._model.limits import MEASURES
from resjax._model.objectives import OBJECTIVES
from resjax._model.policies import POLICIES

FORMAT = 1


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"should be a number, not {str(value).lower()}")
    return value


def _choice(what: str, known: Iterable[str]) -> AfterValidator:
    return AfterValidator(lambda value: one_of(what, value, known))


def _objective(name: str) -> str:
    one_of("objective", name.rpartition(".")[2], OBJECTIVES)  # any place before it is checked in building
    return name


def _one_line(name: str) -> str:
    if not name.strip() or any(character < " " for character in name):
        raise ValueError("a name should be one line of text")
    return name.strip()


Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE), BeforeValidator(_not_a_switch)]
Amount = Annotated[float, Field(ge=0, le=MAX_MAGNITUDE), BeforeValidator(_not_a_switch)]
Positive = Annotated[float, Field(ge=1e-9, le=MAX_MAGNITUDE), BeforeValidator(_not_a_switch)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_not_a_switch)]
Efficiency = Annotated[float, Field(ge=0.01, le=1)]
Numbers = Annotated[list[Number], BeforeValidator(as_list)]
Amounts = Annotated[list[Amount], BeforeValidator(as_list)]
Shares = Annotated[list[Share], BeforeValidator(as_list)]
Name = Annotated[str, AfterValidator(_one_line)]
Column = str | int
File = Annotated[Path, BeforeValidator(lambda path: path.replace("\\", "/") if isinstance(path, str) else path)]
ObjectiveKind = Annotated[str, AfterValidator(_objective)]


class FlowKeys(Keys):
    """Seasonal volumes, or `{ value = 18.4, unit = "m3/s" }`."""

    value: Amounts
    unit: str | None = None

    @classmethod
    def _expand(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping | Keys) else {"value": given}


class SourceKeys(RecordOptions):
    """A record, from a file or from values."""

    file: File | None = None
    column: Column | None = None
    subtract: Annotated[list[Column], BeforeValidator(as_list)] = Field(default_factory=list)
    values: Any = None
    unit: str | None = None
    factor: Amount = 1

    @classmethod
    def _expand(cls, given: Any) -> Any:
        return {"values": given} if isinstance(given, pd.Series) else given


class GeometryKeys(FileOptions):
    file: File | None = None
    level: Annotated[
        list[Number] | Column | None, BeforeValidator(lambda v: v.tolist() if hasattr(v, "tolist") else v)
    ] = None
    storage: list[Amount] | Column | None = None
    area: list[Amount] | Column | None = None
    level_unit: str | None = None
    storage_unit: str | None = None
    area_unit: str | None = None


class AreaKeys(Keys):
    slope: Amount = 0
    intercept: Amount = 0


class HydropowerKeys(Keys):
    capacity_mw: Positive
    efficiency: Efficiency
    tailwater: Number = 0
    head: Positive | None = None
    turbine_limit: FlowKeys | None = None
    target: FlowKeys | None = None
    supply: Shares | None = None


class CurvesKeys(FileOptions):
    """A file of curves, or one list for each curve under its own name."""

    file: File | None = None
    unit: str | None = None
    values: dict[str, Numbers] = Field(default_factory=dict)

    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, str | Path):
            return {"file": given}
        if not isinstance(given, Mapping):
            return given
        lists = {
            key: value for key, value in given.items() if key not in cls.model_fields and not isinstance(value, str)
        }
        return {key: value for key, value in given.items() if key not in lists} | ({"values": lists} if lists else {})


class ReservoirKeys(Keys):
    name: Name | None = None
    capacity: Positive
    dead_storage: Amount = 0
    initial_storage: Amount | None = None
    end_storage: Amount | None = None
    flood_curve: Amounts | None = None
    area: AreaKeys | None = None
    geometry: GeometryKeys | None = None
    net_evaporation_mm: Numbers = Field(default_factory=lambda: [0.0])
    outlet_limit: FlowKeys | None = None
    safe_release: FlowKeys | None = None
    benefit: Numbers | None = None
    spillway: bool = True
    downstream: Name | None = None
    share: Amount | None = None
    inflow: SourceKeys | None = None
    curves: CurvesKeys | None = None
    hydropower: HydropowerKeys | None = None


class CropKeys(Keys):
    name: Name = "crop"
    area_ha: Amount
    planted: Annotated[str, Field(pattern=r"^\d\d-\d\d$")]
    stage_days: Annotated[list[Annotated[int, Field(ge=1, le=365)]], Field(min_length=4, max_length=4)]
    coefficients: Annotated[list[Annotated[float, Field(ge=0, le=3)]], Field(min_length=3, max_length=3)]
    percolation_mm_day: Amount = 0


Weather = Annotated[
    list[Number] | str, BeforeValidator(lambda value: value if isinstance(value, str) else as_list(value))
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
    reservoir: Name | None = None
    volume: Amounts | None = None
    irrigation: IrrigationKeys | None = None
    supply: Shares | None = None
    canal_limit: FlowKeys | None = None
    weight: Amount | None = None
    priority: Annotated[int, Field(ge=1, le=1_000_000), BeforeValidator(_not_a_switch)] | None = None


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
    ordinates: Annotated[Literal[1, 12, 36], BeforeValidator(_not_a_switch)] | None = None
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
    at_least: FlowKeys | None = None
    at_most: FlowKeys | None = None


def _known_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this resjax reads format {FORMAT}, not {version}; a later format needs a later resjax")
    return version


class StudyKeys(Keys):
    format: Annotated[int, AfterValidator(_known_format)] = FORMAT
    name: Name = "Reservoir"
    note: str = ""
    step: Literal["month", "10-day"] = "month"
    volume_unit: str = "Mm3"
    period: Annotated[list[Any], BeforeValidator(as_list)] | None = None
    reservoir: Annotated[list[ReservoirKeys], BeforeValidator(as_list), Field(min_length=1, max_length=100)]
    inflow: SourceKeys | None = None
    curves: CurvesKeys | None = None
    hydropower: HydropowerKeys | None = None
    demand: Annotated[list[DemandKeys], BeforeValidator(as_list), Field(max_length=500)] = Field(default_factory=list)
    side_stream: Annotated[list[SideStreamKeys], BeforeValidator(as_list)] = Field(default_factory=list)
    policy: PolicyKeys = Field(default_factory=PolicyKeys)
    objective: ObjectiveKeys = Field(default_factory=ObjectiveKeys)
    limit: Annotated[list[LimitKeys], BeforeValidator(as_list), Field(max_length=100)] = Field(default_factory=list)

"""Which commands and methods honour each key of a study. The others name it in a notice.

A use is a command, or a method of `schedule`. `generate` and `route` are none: each reads one part of a study.
"""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

from resjax._errors import InputError, listing
from resjax._files.options import Keys
from resjax._model.objectives import objective_of_kind
from resjax._study.schema import StudyKeys

RULES = frozenset({"simulate", "optimize", "evaluate", "montecarlo", "stress", "recommend"})
SCHEDULES = frozenset({"exact", "dp", "ga", "dp-ga", "targets"})
OPERATING = RULES | SCHEDULES | {"sdp"}
ALL = OPERATING | {"yield"}
_SIMPLE = OPERATING - RULES - {"exact"}  # which plan only lakes that spill at once, on a river that takes no time


class Given(NamedTuple):
    table: Any  # that holds the key
    study: StudyKeys
    kinds: Collection[Any]  # the objectives in play


class Key(NamedTuple):
    uses: frozenset[str] = ALL
    is_idle: Callable[[Given], Any] = lambda given: False  # in this study, whatever the use
    unless: str = ""
    refused_by: frozenset[str] = frozenset()  # as their answer would be to another question


def _only_for(objective: str) -> Key:
    return Key(
        OPERATING,
        lambda given: (
            objective not in {getattr(kind, "kind", kind) for kind in given.kinds}
            and not (objective == "flood" and getattr(given.table, "drawdown", None))
        ),
        f"it counts only in the objective '{objective}'",
    )


def _all(names: str, key: Key) -> dict[str, Key]:
    return dict.fromkeys(names.split(), key)


def _is_alone(given: Given) -> bool:
    below = [dam.downstream for dam in given.study.reservoir]
    is_one = below.count(given.table.downstream) < 2 and not given.study.junction
    return given.table.downstream is None or is_one or given.study.policy.balance


def _heeds_no_demand(given: Given) -> bool:
    return not any(objective_of_kind(kind).heeds_by_demand for kind in given.kinds)


def _is_only_demand(given: Given) -> bool:
    places = [demand.at or demand.reservoir for demand in given.study.demand]
    is_network = len(given.study.reservoir) + len(given.study.junction) > 1
    return len(places) < 2 or (is_network and places.count(given.table.at or given.table.reservoir) < 2)


def _has_no_depth(given: Given) -> bool:
    depths = given.table.net_evaporation_mm
    return depths is None or (depths.value is not None and not any(depths.value))


def _has_no_record(given: Given) -> bool:
    return given.table.file is None and getattr(given.table, "values", None) is None


_ALWAYS, _NEEDS_FILE = Key(), Key(ALL, lambda given: given.table.file is None, "it is for reading a file")
_OBSERVED = Key(frozenset({"simulate", "optimize", "recommend"}))
_RIVER = Key(OPERATING - _SIMPLE, refused_by=_SIMPLE)
_FILE = _all("sheet encoding decimal missing where", _NEEDS_FILE)
_RECORD = _all("date_order era water_year dash", _NEEDS_FILE) | _all(
    "start interval fill date_column", Key(ALL, _has_no_record, "it is for reading a record")
)

KEYS: dict[str, dict[str, Key]] = {  # by the schema's class; what lies within a key that is not used is not named
    "StudyKeys": _all("format name note step volume_unit period reservoir inflow demand", _ALWAYS) | {
        "curves": Key(RULES | {"sdp"}),
        "policy": Key(RULES | {"sdp"}),  # where it gives the baseline
        **_all("hydropower side_stream objective", Key(OPERATING)),
        "limit": Key(RULES - {"evaluate"}),
        **_all("junction transfer", _RIVER),
        "observed": _OBSERVED,
    },
    "PlaceKeys": _all("name downstream inflow", _ALWAYS) | {
        "travel_steps": _RIVER._replace(is_idle=lambda given: not given.table.downstream, unless="nothing lies below"),
        "safe_release": _only_for("flood"),
    },
    "TransferKeys": _all("source to limit", _ALWAYS) | {"fill_to": Key(RULES)},
    "OutletKeys": _all("storage level level_unit", _RIVER),
    "TailwaterKeys": _all("outflow level outflow_unit", _ALWAYS),
    "ObservedKeys": _all("storage level release", _ALWAYS),
    "ReservoirKeys": _all("capacity dead_storage geometry net_evaporation_mm", _ALWAYS) | {
        "drawdown": _RIVER,
        "observed": _OBSERVED,
        **_all("initial_storage flood_curve outlet_limit hydropower", Key(OPERATING)),
        "area": Key(ALL, _has_no_depth, "there is no net_evaporation_mm"),
        "end_storage": Key(SCHEDULES),
        "spillway": Key(frozenset({"exact"})),
        "benefit": _only_for("benefit"),
        "share": Key(RULES | {"targets"}, _is_alone, "no other reservoir shares its calls by it"),
        "curves": Key(RULES | {"sdp"}),
    },
    "HydropowerKeys": _all("capacity_mw efficiency head turbine_limit min_level", _ALWAYS) | {
        "price": _only_for("revenue"),
        "tailwater": Key(ALL, lambda given: given.table.head, "the fixed head is used"),
        "target": Key(RULES),
        "supply": Key(RULES, lambda given: given.table.target is None, "there is no target"),
    },
    "DemandKeys": _all("at reservoir volume irrigation name", _ALWAYS) | {
        "returns": _RIVER._replace(refused_by=frozenset({"targets"})),
        "supply": Key(RULES, lambda given: given.study.policy.function, "a policy of your own has no zones"),
        "canal_limit": Key(OPERATING),
        "weight": Key(OPERATING - {"targets"}, _heeds_no_demand, "no objective counts each demand's deficit"),
        "priority": Key(OPERATING, _is_only_demand, "no other demand is served from the same place"),
        "unit": Key(ALL, lambda given: given.table.irrigation, "irrigation is worked out in its own units"),
    },
    "PolicyKeys": _all("curves ordinates function", _ALWAYS) | {
        **_all("balance storage", Key(ALL, lambda given: len(given.study.reservoir) < 2, "there is one reservoir")),
        "kind": Key(ALL, lambda given: given.table.function, "the function is used"),
    },
    "ObjectiveKeys": _all("kind weights function", Key(OPERATING - {"targets"})) | {
        "by_demand": Key(
            OPERATING,
            lambda given: "squared-deviation" in given.kinds or _heeds_no_demand(given),
            "only squared-deficit and shortage-index keep the demands apart",
        ),
    },
    "GeometryKeys": _all("file level storage level_unit storage_unit area_unit", _ALWAYS) | {
        **_all("outflow outflow_unit", Key(frozenset({"route"}))),
        "area": Key(
            ALL,
            lambda given: any(dam.geometry is given.table and dam.area for dam in given.study.reservoir),
            "the reservoir's own area line is used",
        ),
    },
    "SourceKeys": _all("file values unit factor", _ALWAYS) | {
        "subtract": _NEEDS_FILE,
        "column": _NEEDS_FILE._replace(
            is_idle=lambda given: given.table.file is None and getattr(given.table.values, "ndim", 1) < 2
        ),
    },
    "IrrigationKeys": _all(
        "file latitude elevation efficiency min_temperature max_temperature humidity wind sunshine_hours radiation "
        "rain_mm crop", _ALWAYS,
    ),
    "CropKeys": _all("name area_ha planted stage_days coefficients percolation_mm_day", _ALWAYS),
    "LimitKeys": _all("measure demand reservoir at_least at_most", _ALWAYS),
    "SideStreamKeys": _all("name serves", _ALWAYS),
    "CurvesKeys": _all("file unit values", _ALWAYS),
    "AreaKeys": _all("slope intercept", _ALWAYS),
    "MeasureKeys": _all("value unit", _ALWAYS),
    "SeriesKeys": _all("value", _ALWAYS),
    "RecordOptions": _RECORD,
    "FileOptions": _FILE,
}  # fmt: skip


def declared(kind: type, name: str) -> Key:
    """A key that nobody has declared is honoured by nothing."""
    tables = (KEYS.get(each.__name__, {}) for each in kind.__mro__)
    return next((table[name] for table in tables if name in table), Key(frozenset()))


def _passed_over(table: Keys, path: str, use: str, given: Given) -> Iterator[tuple[str, str]]:
    """Each key that is set and has no effect, and why if it is the study that makes it so."""
    for name, field in type(table).model_fields.items():
        value, key = getattr(table, name), declared(type(table), name)
        is_usual = value == field.get_default(call_default_factory=True) if name != "values" else value is None
        if name not in table.model_fields_set or is_usual:
            continue
        if use in key.refused_by:
            raise InputError(f"'{use}' cannot honour {path}{name}; simulate, optimize and the exact schedule can")
        if use not in key.uses:
            yield path + name, ""
        elif key.is_idle(given._replace(table=table)):
            yield path + name, key.unless
        else:
            for inner in value if isinstance(value, list) and name != "values" else [value]:
                if isinstance(inner, Keys):
                    yield from _passed_over(inner, f"{path}{name}.", use, given)


def notices_for(keys: StudyKeys, use: str, kinds: Collection[Any]) -> list[str]:
    found = (
        dict.fromkeys(_passed_over(keys, "", use, Given(keys, keys, kinds))) if use not in ("generate", "route") else {}
    )
    unused, who = [path for path, why in found if not why], f"schedule by '{use}'" if use in SCHEDULES else use
    return [f"{who} does not use {listing(unused, 30)}"] * bool(unused) + [
        f"{path} has no effect: {why}" for path, why in found if why
    ]

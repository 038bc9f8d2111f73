"""Which commands and methods honour each key of a study. The others name it in a notice.

A use is a command, or a method of `schedule`. `generate` is none: only the inflows have any bearing on it.
"""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

from resjax._errors import listing
from resjax._files.options import Keys
from resjax._model.objectives import objective_of_kind
from resjax._study.schema import StudyKeys

RULES = frozenset({"simulate", "optimize", "evaluate", "montecarlo", "stress", "recommend"})
SCHEDULES = frozenset({"exact", "dp", "ga", "dp-ga", "targets"})
OPERATING = RULES | SCHEDULES | {"sdp"}
ALL = OPERATING | {"yield"}


class Given(NamedTuple):
    table: Any  # that holds the key
    study: StudyKeys
    kinds: Collection[Any]  # the objectives in play


class Key(NamedTuple):
    uses: frozenset[str] = ALL
    is_idle: Callable[[Given], Any] = lambda given: False  # in this study, whatever the use
    unless: str = ""


def _only_for(objective: str) -> Key:
    return Key(
        OPERATING,
        lambda given: objective not in {getattr(kind, "kind", kind) for kind in given.kinds},
        f"it counts only in the objective '{objective}'",
    )


def _all(names: str, key: Key) -> dict[str, Key]:
    return dict.fromkeys(names.split(), key)


def _is_alone(given: Given) -> bool:
    below = [dam.downstream for dam in given.study.reservoir]
    return given.table.downstream is None or below.count(given.table.downstream) < 2


def _heeds_no_demand(given: Given) -> bool:
    return not any(objective_of_kind(kind).heeds_by_demand for kind in given.kinds)


def _is_only_demand(given: Given) -> bool:
    places = [demand.reservoir for demand in given.study.demand]
    return len(places) < 2 or (len(given.study.reservoir) > 1 and places.count(given.table.reservoir) < 2)


def _has_no_record(given: Given) -> bool:
    return given.table.file is None and getattr(given.table, "values", None) is None


_ALWAYS, _NEEDS_FILE = Key(), Key(ALL, lambda given: given.table.file is None, "it is for reading a file")
_FILE = _all("sheet encoding decimal missing where", _NEEDS_FILE)
_RECORD = _all("date_column date_order era water_year dash", _NEEDS_FILE) | _all(
    "start interval fill", Key(ALL, _has_no_record, "it is for reading a record")
)

KEYS: dict[str, dict[str, Key]] = {  # by the schema's class; what lies within a key that is not used is not named
    "StudyKeys": _all("format name note step volume_unit period reservoir inflow demand", _ALWAYS) | {
        "curves": Key(RULES | {"sdp"}),
        "policy": Key(RULES | {"sdp"}),  # where it gives the baseline
        **_all("hydropower side_stream objective", Key(OPERATING)),
        "limit": Key(RULES - {"evaluate"}),
    },
    "ReservoirKeys": _all("name capacity dead_storage geometry net_evaporation_mm downstream inflow", _ALWAYS) | {
        **_all("initial_storage flood_curve outlet_limit hydropower", Key(OPERATING)),
        "area": Key(ALL, lambda given: not any(given.table.net_evaporation_mm), "there is no net_evaporation_mm"),
        "end_storage": Key(SCHEDULES),
        "spillway": Key(frozenset({"exact"})),
        "safe_release": _only_for("flood"),
        "benefit": _only_for("benefit"),
        "share": Key(RULES | {"targets"}, _is_alone, "no other reservoir flows into the same one"),
        "curves": Key(RULES | {"sdp"}),
    },
    "HydropowerKeys": _all("capacity_mw efficiency head turbine_limit", _ALWAYS) | {
        "tailwater": Key(ALL, lambda given: given.table.head, "the fixed head is used"),
        "target": Key(RULES),
        "supply": Key(RULES, lambda given: given.table.target is None, "there is no target"),
    },
    "DemandKeys": _all("reservoir volume irrigation name", _ALWAYS) | {
        "supply": Key(RULES, lambda given: given.study.policy.function, "a policy of your own has no zones"),
        "canal_limit": Key(OPERATING),
        "weight": Key(OPERATING - {"targets"}, _heeds_no_demand, "no objective counts each demand's deficit"),
        "priority": Key(OPERATING, _is_only_demand, "no other demand is served from the same place"),
        "unit": Key(ALL, lambda given: given.table.irrigation, "irrigation is worked out in its own units"),
    },
    "PolicyKeys": _all("curves ordinates function", _ALWAYS) | {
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
        "area": Key(
            ALL,
            lambda given: any(dam.geometry is given.table and dam.area for dam in given.study.reservoir),
            "the reservoir's own area line is used",
        ),
    },
    "SourceKeys": _all("file values unit factor", _ALWAYS) | _all("column subtract", _NEEDS_FILE),
    "IrrigationKeys": _all(
        "file latitude elevation efficiency min_temperature max_temperature humidity wind sunshine_hours radiation "
        "rain_mm crop", _ALWAYS,
    ),
    "CropKeys": _all("name area_ha planted stage_days coefficients percolation_mm_day", _ALWAYS),
    "LimitKeys": _all("measure demand reservoir at_least at_most", _ALWAYS),
    "SideStreamKeys": _all("name serves", _ALWAYS),
    "CurvesKeys": _all("file unit values", _ALWAYS),
    "AreaKeys": _all("slope intercept", _ALWAYS),
    "FlowKeys": _all("value unit", _ALWAYS),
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
        if name not in table.model_fields_set or (is_usual and name != "tailwater"):
            continue
        if use not in key.uses:
            yield path + name, ""
        elif key.is_idle(given._replace(table=table)):
            yield path + name, key.unless
        else:
            for inner in value if isinstance(value, list) and name != "values" else [value]:
                if isinstance(inner, Keys):
                    yield from _passed_over(inner, f"{path}{name}.", use, given)


def notices_for(keys: StudyKeys, use: str, kinds: Collection[Any]) -> list[str]:
    found = dict.fromkeys(_passed_over(keys, "", use, Given(keys, keys, kinds))) if use != "generate" else {}
    unused, who = [path for path, why in found if not why], f"schedule by '{use}'" if use in SCHEDULES else use
    return [f"{who} does not use {listing(unused, 30)}"] * bool(unused) + [
        f"{path} has no effect: {why}" for path, why in found if why
    ]

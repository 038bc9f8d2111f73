"""This module declares which commands honour each key of a study, and names in a notice the keys that have no effect.

A use is a command, or a method of `schedule`. `generate` and `route` give no notice: each reads one part of a study.
"""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

from resjax._errors import InputError, listing
from resjax._files.options import FileOptions, Keys, RecordOptions
from resjax._model.objectives import OBJECTIVES, Objective
from resjax._study import schema
from resjax._study.value_keys import ScalarKeys, SeriesKeys, SourceKeys

_RULES = frozenset({"simulate", "optimize", "evaluate", "montecarlo", "stress", "recommend"})
_SCHEDULES = frozenset({"exact", "dp", "ga", "dp-ga", "targets"})
_OPERATING = _RULES | _SCHEDULES | {"sdp"}
_WITH_A_POLICY = _RULES | {"sdp"}  # `sdp` is compared with the rule in use
_ALL = _OPERATING | {"yield"}
# These plan only lakes that spill at once, on a river that takes no time.
_SIMPLE_PLANNERS = _OPERATING - _RULES - {"exact"}
_WITHOUT_NOTICES = ("generate", "route")

_MAX_KEYS_SHOWN = 30


class _Context(NamedTuple):
    """What a key's effect may depend on, beside its own table."""

    study: schema.StudyKeys
    objectives: Collection[Objective]  # the study's, and any others that the command was given


class KeySupport(NamedTuple):
    """Where one key has an effect."""

    uses: frozenset[str] = _ALL  # that honour it
    # Tells, from the table that holds the key, whether the study leaves it without effect under every use.
    # The type of that table differs from key to key.
    is_idle: Callable[[Any, _Context], bool] | None = None
    why_idle: str = ""
    refused_by: frozenset[str] = frozenset()  # uses whose answer without the key would be to another question


# The tests of whether a key is idle


def _has_no_file(table: SourceKeys | schema.GeometryKeys | schema.CurvesKeys, _: _Context) -> bool:
    return table.file is None


def _has_no_record(table: SourceKeys | schema.IrrigationKeys, _: _Context) -> bool:
    has_values = isinstance(table, SourceKeys) and table.values is not None
    return table.file is None and not has_values


def _has_no_columns(table: SourceKeys, _: _Context) -> bool:
    return table.file is None and getattr(table.values, "ndim", 1) < 2


def _has_no_evaporation(reservoir: schema.ReservoirKeys, _: _Context) -> bool:
    depths = reservoir.net_evaporation_mm
    return depths is None or (depths.value is not None and not any(depths.value))


def _has_area_line(geometry: schema.GeometryKeys, context: _Context) -> bool:
    return any(reservoir.geometry is geometry and reservoir.area for reservoir in context.study.reservoir)


def _is_outlet_table(outlet: schema.OutletKeys, _: _Context) -> bool:
    return outlet.storage is not None or outlet.level is not None


def _is_tailwater_table(tailwater: schema.TailwaterKeys, _: _Context) -> bool:
    return tailwater.outflow is not None


def _is_plain_tailwater(tailwater: schema.TailwaterKeys, _: _Context) -> bool:
    return tailwater.outflow is None


def _has_levels_twice(tailwater: schema.TailwaterKeys, _: _Context) -> bool:
    return tailwater.outflow is not None and bool(tailwater.level)


def _each_curve_has_a_unit(curves: schema.CurvesKeys, _: _Context) -> bool:
    return curves.file is None and all(curve.unit for curve in curves.values.values())


def _has_one_reservoir(_: Keys, context: _Context) -> bool:
    return len(context.study.reservoir) < 2


def _has_one_place(_: Keys, context: _Context) -> bool:
    return len(context.study.reservoir) + len(context.study.junction) < 2


def _shares_no_call(reservoir: schema.ReservoirKeys, context: _Context) -> bool:
    """Tell whether a reservoir never divides a call with another by fixed shares."""
    study = context.study
    if reservoir.downstream is None or study.policy.balance:
        return True
    neighbours = [other for other in study.reservoir if other.downstream == reservoir.downstream]
    return len(neighbours) < 2 and not study.junction


def _is_only_demand(demand: schema.DemandKeys, context: _Context) -> bool:
    """Tell whether a demand has no other to be ranked against."""
    study = context.study
    places = [other.at or other.reservoir for other in study.demand]
    if _has_one_place(demand, context) or study.policy.priorities == "river":
        return len(places) < 2
    return places.count(demand.at or demand.reservoir) < 2


def _policy_takes_no_shares(_: Keys, context: _Context) -> bool:
    return not context.study.policy.policy.takes_shares


def _no_objective_separates_demands(_: Keys, context: _Context) -> bool:
    return not any(objective.separates_demands for objective in context.objectives)


def _demands_count_together(table: Keys, context: _Context) -> bool:
    """Tell whether no objective keeps demands apart, or one of the whole river joins them whatever the study asks."""
    is_any_joining = any(
        objective.needs == "demands" and not objective.separates_demands and not objective.place_name
        for objective in context.objectives
    )
    return is_any_joining or _no_objective_separates_demands(table, context)


def _only_for_objectives(key: str) -> KeySupport:
    """Declare a key that only the objectives which need it read. Drawdown reads the safe release too."""

    def is_idle(table: Keys, context: _Context) -> bool:
        if key == "safe_release" and isinstance(table, schema.ReservoirKeys) and table.drawdown:
            return False
        return all(objective.needs != key for objective in context.objectives)

    names = " or ".join(f"'{kind}'" for kind, objective in OBJECTIVES.items() if objective.needs == key)
    return KeySupport(_OPERATING, is_idle, f"it counts only in the objective {names}")


# The declarations


def _alike(support: KeySupport, *names: str) -> dict[str, KeySupport]:
    """Declare several keys in the same way."""
    return dict.fromkeys(names, support)


_ALWAYS = KeySupport()
_IN_OPERATION = KeySupport(_OPERATING)
_IN_RULES = KeySupport(_RULES)
_IN_RULES_AND_BASELINE = KeySupport(_WITH_A_POLICY)
_IN_COMPARISON = KeySupport(frozenset({"simulate", "optimize", "recommend"}))
_IN_FULL_RIVER = KeySupport(_OPERATING - _SIMPLE_PLANNERS, refused_by=_SIMPLE_PLANNERS)
_FOR_FILE = KeySupport(_ALL, _has_no_file, "it is for reading a file")
_FOR_RECORD = KeySupport(_ALL, _has_no_record, "it is for reading a record")

# A class inherits the declarations of its bases.
_SUPPORT: dict[type, dict[str, KeySupport]] = {
    schema.StudyKeys: {
        **_alike(_ALWAYS, "format", "name", "note", "step", "volume_unit", "period", "reservoir", "inflow", "demand"),
        "curves": _IN_RULES_AND_BASELINE,
        **_alike(_IN_OPERATION, "policy", "hydropower", "side_stream", "objective"),
        **_alike(_IN_FULL_RIVER, "junction", "transfer"),
        "ordinates_on": _IN_OPERATION,
        "limit": KeySupport(_RULES - {"evaluate"}),
        "observed": _IN_COMPARISON,
    },
    schema.PlaceKeys: {
        **_alike(_ALWAYS, "name", "downstream", "inflow"),
        "travel_steps": _IN_FULL_RIVER._replace(
            is_idle=lambda place, _: place.downstream is None, why_idle="nothing lies below"
        ),
        "safe_release": _only_for_objectives("safe_release"),
    },
    schema.ReservoirKeys: {
        **_alike(_ALWAYS, "capacity", "dead_storage", "geometry", "net_evaporation_mm"),
        **_alike(_IN_OPERATION, "initial_storage", "flood_curve", "outlet_limit", "hydropower"),
        "drawdown": _IN_FULL_RIVER,
        "observed": _IN_COMPARISON,
        "area": KeySupport(_ALL, _has_no_evaporation, "there is no net_evaporation_mm"),
        "end_storage": KeySupport(_SCHEDULES),
        "spillway": KeySupport(frozenset({"exact"})),
        "benefit": _only_for_objectives("benefit"),
        "share": KeySupport(_RULES | {"targets"}, _shares_no_call, "no other reservoir shares its calls by it"),
        "curves": _IN_RULES_AND_BASELINE,
    },
    schema.GeometryKeys: {
        **_alike(_ALWAYS, "file", "level", "storage", "level_unit", "storage_unit", "area_unit"),
        **_alike(KeySupport(frozenset({"route"})), "outflow", "outflow_unit"),
        "area": KeySupport(_ALL, _has_area_line, "the reservoir's own area line is used"),
    },
    schema.AreaKeys: _alike(_ALWAYS, "slope", "intercept"),
    schema.OutletKeys: {
        **_alike(_IN_FULL_RIVER, "storage", "level"),
        **_alike(KeySupport(_ALL, _is_outlet_table, "a table has its flows in value"), "file", "values"),
        "level_unit": KeySupport(_ALL, lambda outlet, _: outlet.level is None, "there is no level"),
    },
    schema.ObservedKeys: _alike(_ALWAYS, "storage", "level", "release"),
    schema.HydropowerKeys: {
        **_alike(_ALWAYS, "capacity_mw", "efficiency", "head", "turbine_limit", "min_level"),
        "price": _only_for_objectives("price"),
        "tailwater": KeySupport(_ALL, lambda plant, _: plant.head is not None, "the fixed head is used"),
        "target": _IN_RULES,
        "supply": KeySupport(_RULES, lambda plant, _: plant.target is None, "there is no target"),
    },
    schema.TailwaterKeys: {
        **_alike(
            KeySupport(_ALL, _is_plain_tailwater, "it is for a table, which needs outflow"), "level", "outflow_unit"
        ),
        **_alike(KeySupport(_ALL, _is_tailwater_table, "a table has its levels in level or value"), "file", "values"),
        "value": KeySupport(_ALL, _has_levels_twice, "the table's levels are those in level"),
        "outflow": _ALWAYS,
    },
    schema.TransferKeys: {**_alike(_ALWAYS, "source", "to", "limit"), "fill_to": _IN_RULES},
    schema.DemandKeys: {
        **_alike(_ALWAYS, "at", "reservoir", "volume", "irrigation", "name"),
        "returns": _IN_FULL_RIVER._replace(refused_by=frozenset({"targets"})),
        # Under a built-in policy that takes no shares, they are refused in building.
        "supply": KeySupport(_RULES, _policy_takes_no_shares, "a policy of your own has no zones"),
        "canal_limit": _IN_OPERATION,
        "weight": KeySupport(
            _OPERATING - {"targets"}, _no_objective_separates_demands, "no objective counts each demand's deficit"
        ),
        "priority": KeySupport(
            _OPERATING,
            _is_only_demand,
            "no other demand is served from the same place; "
            'on a river, policy.priorities = "river" ranks demands at different places',
        ),
        "unit": KeySupport(
            _ALL, lambda demand, _: demand.irrigation is not None, "irrigation is worked out in its own units"
        ),
    },
    schema.IrrigationKeys: {
        **_alike(_ALWAYS, "file", "latitude", "elevation", "efficiency", "crop", "rain_mm"),
        **_alike(_ALWAYS, "min_temperature", "max_temperature", "humidity", "wind", "sunshine_hours", "radiation"),
    },
    schema.CropKeys: _alike(_ALWAYS, "name", "area_ha", "planted", "stage_days", "coefficients", "percolation_mm_day"),
    schema.SideStreamKeys: _alike(_ALWAYS, "name", "serves"),
    schema.PolicyKeys: {
        **_alike(_IN_RULES_AND_BASELINE, "curves", "ordinates", "function"),
        **_alike(KeySupport(_WITH_A_POLICY, _has_one_reservoir, "there is one reservoir"), "balance", "storage"),
        "priorities": KeySupport(_ALL, _has_one_place, "there is one place"),
        "kind": KeySupport(_WITH_A_POLICY, lambda policy, _: policy.function is not None, "the function is used"),
    },
    schema.CurvesKeys: {
        **_alike(_ALWAYS, "file", "values"),
        "unit": KeySupport(_ALL, _each_curve_has_a_unit, "each curve has a unit of its own"),
    },
    schema.ObjectiveKeys: {
        **_alike(KeySupport(_OPERATING - {"targets"}), "kind", "weights", "function"),
        "by_demand": KeySupport(
            _OPERATING, _demands_count_together, "only squared-deficit and shortage-index keep the demands apart"
        ),
    },
    schema.LimitKeys: _alike(_ALWAYS, "measure", "demand", "reservoir", "at_least", "at_most"),
    ScalarKeys: _alike(_ALWAYS, "value", "unit"),
    SeriesKeys: {"value": _ALWAYS},
    SourceKeys: {
        **_alike(_ALWAYS, "file", "values", "unit", "factor"),
        "subtract": _FOR_FILE,
        "column": _FOR_FILE._replace(is_idle=_has_no_columns),
    },
    RecordOptions: {
        **_alike(_FOR_FILE, "date_order", "era", "water_year", "dash", "variable"),
        **_alike(_FOR_RECORD, "start", "interval", "fill", "date_column", "calendar"),
    },
    FileOptions: _alike(_FOR_FILE, "sheet", "encoding", "decimal", "missing", "where"),
}


def support_for(table_class: type[Keys], name: str) -> KeySupport:
    """Return the declaration of a key. One that nobody has declared is honoured by nothing."""
    for base in table_class.__mro__:
        if name in _SUPPORT.get(base, {}):
            return _SUPPORT[base][name]
    return KeySupport(uses=frozenset())


class _IgnoredKey(NamedTuple):
    """A key that is set and has no effect."""

    path: str  # such as "reservoir.spillway"
    why_idle: str | None  # if the study makes it so; None if the use does


def unused_key_notices(study: schema.StudyKeys, use: str, objectives: Collection[Objective]) -> list[str]:
    """Return the notices of the keys that have no effect under one use, and refuse a key that it cannot do without."""
    if use in _WITHOUT_NOTICES:
        return []
    ignored = dict.fromkeys(_find_ignored_keys(study, "", use, _Context(study, objectives)))
    notices = [f"{key.path} has no effect: {key.why_idle}" for key in ignored if key.why_idle]
    unused_paths = [key.path for key in ignored if not key.why_idle]
    if unused_paths:
        command = f"schedule by '{use}'" if use in _SCHEDULES else use
        notices.insert(0, f"{command} does not use {listing(unused_paths, _MAX_KEYS_SHOWN)}")
    return notices


def _find_ignored_keys(table: Keys, prefix: str, use: str, context: _Context) -> Iterator[_IgnoredKey]:
    """Yield the keys of a table, and of those within it, that have no effect. What lies within one is not named."""
    for name in _keys_that_are_set(table):
        path = prefix + name
        support = support_for(type(table), name)
        if use in support.refused_by:
            raise InputError(f"'{use}' cannot honour {path}; simulate, optimize and the exact schedule can")
        if use not in support.uses:
            yield _IgnoredKey(path, why_idle=None)
        elif support.is_idle and support.is_idle(table, context):
            yield _IgnoredKey(path, support.why_idle)
        elif name != "values":  # which are data, however long a list they make
            value = getattr(table, name)
            for item in value if isinstance(value, list) else [value]:
                if isinstance(item, Keys):
                    yield from _find_ignored_keys(item, f"{path}.", use, context)


def _keys_that_are_set(table: Keys) -> Iterator[str]:
    """Yield the names of the keys that the user set to something other than their defaults."""
    for name, field in type(table).model_fields.items():
        if name not in table.model_fields_set:
            continue
        value = getattr(table, name)
        # `values` may be an array, which `==` would compare item by item.
        is_default = value is None if name == "values" else value == field.get_default(call_default_factory=True)
        if not is_default:
            yield name

"""What the user wants of an answer: the objectives, the places that they name, and the limits."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from resjax._errors import InputError, about, one_of
from resjax._model.arrays import Limit
from resjax._model.limits import MEASURES
from resjax._model.objectives import OBJECTIVES, Kind, Placed, objective_of_kind
from resjax._study.geometry import as_storage
from resjax._study.parts import Reservoir, System
from resjax._study.quantities import MeasureKeys
from resjax._study.schema import LimitKeys, ObjectiveKeys
from resjax._units import flow_unit

_NO_LIMIT = 1e30


def _demand_places(system: System) -> dict[str, tuple[int, int]]:
    return {d.name: (at, place) for at, dam in enumerate(system.places) for place, d in enumerate(dam.demands)}


def objective_named(system: System, name: Any) -> Kind:
    """From `energy`, `Powell.energy` or a function."""
    if callable(name):
        return name
    place, _, kind = str(name).rpartition(".")
    objective, dams = OBJECTIVES[one_of("objective", kind, OBJECTIVES)], [dam.name for dam in system.places]
    demands = _demand_places(system)
    if place and one_of("place", place, [*demands, *dams]) in demands and objective.is_shortage:
        if place in dams and len(system.demands) > 1:
            raise InputError(f"'{place}' names both a demand and a reservoir; rename one")
        return Placed(name, kind, *demands[place])
    if place and place not in dams:
        raise InputError(f"'{kind}' is an objective of a reservoir, and '{place}' is a demand")
    found: Kind = Placed(name, kind, dams.index(place), None) if place else kind
    _check_needs([system.places[dams.index(place)]] if place else system.places, found, name)
    return found


def _check_needs(reservoirs: Iterable[Reservoir], kind: Kind, name: str) -> None:
    needs = objective_of_kind(kind).needs
    if needs and not any(getattr(reservoir, needs) for reservoir in reservoirs):
        lacking = "at least one [[demand]]" if needs == "demands" else f"a reservoir with {needs}"
        raise InputError(f"'{name}' needs {lacking}")


def objectives_of(system: System, keys: ObjectiveKeys) -> tuple[tuple[Kind, float], ...]:
    if sum(given is not None for given in (keys.kind, keys.weights, keys.function)) > 1:
        raise InputError("give either kind or weights")
    weights: dict[Any, float] = keys.weights or {keys.function or keys.kind or "squared-deficit": 1.0}
    return tuple((objective_named(system, name), weight) for name, weight in weights.items())


def limits_of(system: System, limits: list[LimitKeys]) -> tuple[Limit, ...]:
    found = []
    for number, keys in enumerate(limits, 1):
        with about(f"limit {number} ({keys.measure})"):
            found.append(_limit(system, keys))
    return tuple(found)


def _place(system: System, keys: LimitKeys) -> tuple[int, int | None]:
    of, other = ("demand", "reservoir") if MEASURES[keys.measure].of == "demand" else ("reservoir", "demand")
    if getattr(keys, other) is not None:
        raise InputError(f"it is a measure of a {of}, so name one with {of}, and not with {other}")
    places: dict[str, tuple[int, int | None]] = {dam.name: (at, None) for at, dam in enumerate(system.reservoirs)}
    if of == "demand":
        places = dict(_demand_places(system))
    elif keys.measure == "peak_outflow" and keys.reservoir:
        places = {place.name: (at, None) for at, place in enumerate(system.places)}
    elif keys.measure == "energy":
        places = {name: place for name, place in places.items() if system.reservoirs[place[0]].hydropower}
    if not places:
        raise InputError("the study has no demand" if of == "demand" else "no reservoir has hydropower")
    if getattr(keys, of) is None and len(places) > 1:
        raise InputError(f"{of} is required, as there are several: {', '.join(places)}")
    return places[one_of(of, getattr(keys, of) or next(iter(places)), places)]


def _limit(system: System, keys: LimitKeys) -> Limit:
    kind, (at, demand) = MEASURES[keys.measure].kind, _place(system, keys)
    ends = [
        None if end is None else _bound(kind, end, system.places[at], system.volume_unit)
        for end in (keys.at_least, keys.at_most)
    ]
    given = [end for end in ends if end is not None]
    if not given:
        raise InputError("give at_least or at_most")
    low, high = (end[0] if end else side * _NO_LIMIT for end, side in zip(ends, (-1, 1), strict=True))
    if low > high or given[0][1] != given[-1][1]:
        raise InputError("at_least should be no more than at_most, and of the same kind of unit")
    capacity = system.places[at].capacity or system.reservoirs[0].capacity
    if kind == "storage" and low > capacity:
        raise InputError(f"at_least ({low:g} Mm3) is above the capacity ({capacity:g} Mm3)")
    scale = {"share": 1.0, "storage": capacity}.get(kind) or given[-1][0] or capacity
    return Limit(np.float64(low), np.float64(high), np.float64(scale), keys.measure, at, demand, given[0][1])


def _bound(kind: str, keys: MeasureKeys, place: Reservoir, volume_unit: str) -> tuple[float, bool]:
    """In Mm3, or in m3/s if it is a rate."""
    value = keys.value
    if kind == "share" and keys.unit == "%" and value <= 100:
        return value / 100, False
    if kind == "storage":
        return as_storage(np.array([value]), keys.unit or volume_unit, place.capacity, place.geometry)[0], False
    if kind == "flow":
        size, per = flow_unit(keys.unit or volume_unit)
        if per not in ("", "second"):
            raise InputError("give a volume in one step, or a rate such as m3/s")
        return value * size * (1e6 if per else 1), bool(per)
    if keys.unit is not None or (kind == "share" and value > 1):
        raise InputError("give a plain number: " + ("GWh a year" if kind == "energy" else "a share, such as 0.98"))
    return value, False

"""What the user wants of an answer: the objectives, the places that they name, and the constraints."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from resjax._errors import InputError, about, one_of
from resjax._model.measures import MEASURES, Constraint, Measure
from resjax._model.objectives import OBJECTIVES, Objective, function_objective
from resjax._model.user_functions import UserFunction
from resjax._quantities import SHARE, STEP_VOLUME, VOLUME, Message, Quantity
from resjax._study.geometry import as_storage
from resjax._study.parts import Reservoir, System
from resjax._study.schema import LimitKeys, ObjectiveKeys
from resjax._study.value_keys import ScalarKeys
from resjax._units import flow_unit, length_size, rate_size, volume_size


def _demand_indexes(system: System) -> dict[str, tuple[int, int]]:
    """Return the index of each demand's place, and its own among the demands there."""
    return {
        demand.name: (place, index)
        for place, dam in enumerate(system.places)
        for index, demand in enumerate(dam.demands)
    }


def objective_named(system: System, name: str | UserFunction) -> Objective:
    """Return the objective that a user means by `energy`, `Powell.energy`, `town.mean-shortage` or a function."""
    if callable(name):
        return function_objective(name)
    place, _, kind = str(name).rpartition(".")
    objective = OBJECTIVES[one_of("objective", kind, OBJECTIVES)]
    if not place:
        _check_needs(objective, system.places)
        return objective
    dams = [dam.name for dam in system.places]
    demands = _demand_indexes(system)
    one_of("place", place, [*demands, *dams])
    if place in demands and objective.is_shortage:
        if place in dams and len(system.demands) > 1:
            raise InputError(f"'{place}' names both a demand and a reservoir; rename one")
        reservoir, demand = demands[place]
        return replace(objective, place_name=place, reservoir=reservoir, demand=demand)
    if place not in dams:
        raise InputError(f"'{kind}' is an objective of a reservoir, and '{place}' is a demand")
    objective = replace(objective, place_name=place, reservoir=dams.index(place))
    _check_needs(objective, [system.places[dams.index(place)]])
    return objective


def _check_needs(objective: Objective, places: Sequence[Reservoir]) -> None:
    needs = objective.needs
    if needs and not any(getattr(place, needs) for place in places):
        lacking = "at least one [[demand]]" if needs == "demands" else f"a reservoir with {needs}"
        raise InputError(f"'{objective.name}' needs {lacking}")


def with_objectives(system: System, keys: ObjectiveKeys) -> System:
    """Return the system with the objectives of its `[objective]` table, and their weights."""
    if sum(given is not None for given in (keys.kind, keys.weights, keys.function)) > 1:
        raise InputError("give either kind or weights")
    if keys.weights:
        objectives = tuple(objective_named(system, name) for name in keys.weights)
        return replace(system, objectives=objectives, weights=tuple(keys.weights.values()))
    objective = objective_named(system, keys.function or keys.kind or "squared-deficit")
    return replace(system, objectives=(objective,), weights=(1.0,))


def constraints_of(system: System, limits: list[LimitKeys]) -> tuple[Constraint, ...]:
    """Make a constraint of each `[[limit]]` table."""
    constraints = []
    for number, keys in enumerate(limits, 1):
        with about(f"limit {number} ({keys.measure})"):
            constraints.append(_constraint(system, keys))
    return tuple(constraints)


def _subject(system: System, measure: Measure, keys: LimitKeys) -> tuple[int, int | None]:
    """Return the index of the place that a limit is about, and that of the demand if it is about one."""
    choices: dict[str, tuple[int, int | None]]
    if measure.of == "demand":
        name = keys.demand
        wrong_key = None if keys.reservoir is None else "reservoir"
        choices = dict(_demand_indexes(system))
    else:
        name = keys.reservoir
        wrong_key = None if keys.demand is None else "demand"
        places = system.places if measure.suits_junctions and name else system.reservoirs
        choices = {
            place.name: (index, None)
            for index, place in enumerate(places)
            if place.hydropower or not measure.needs_hydropower
        }
    if wrong_key:
        raise InputError(f"it is a measure of a {measure.of}, so name one with {measure.of}, and not with {wrong_key}")
    if not choices:
        raise InputError("the study has no demand" if measure.of == "demand" else "no reservoir has hydropower")
    if name is None and len(choices) > 1:
        raise InputError(f"{measure.of} is required, as there are several: {', '.join(choices)}")
    return choices[one_of(measure.of, name or next(iter(choices)), choices)]


def _constraint(system: System, keys: LimitKeys) -> Constraint:
    measure = MEASURES[keys.measure]
    index, demand = _subject(system, measure, keys)
    place = system.places[index]
    given = [bound for bound in (keys.at_least, keys.at_most) if bound is not None]
    if not given:
        raise InputError("give at_least or at_most")
    are_rates = [_is_rate(measure, bound) for bound in given]
    if measure.as_rate is not None and all(are_rates):
        measure = measure.as_rate
    out_of_order = InputError("at_least should be no more than at_most, and of the same kind of unit")
    if any(are_rates) and not all(are_rates):
        raise out_of_order

    def bound(keys: ScalarKeys | None) -> np.float64 | None:
        return None if keys is None else np.float64(_in_own_units(measure, keys, place, system))

    at_least = bound(keys.at_least)
    at_most = bound(keys.at_most)
    if at_least is not None and at_most is not None and at_least > at_most:
        raise out_of_order
    capacity = place.capacity or system.reservoirs[0].capacity
    if measure.is_storage and at_least is not None and at_least > capacity:
        sizes = {"bound": Quantity(at_least, VOLUME), "capacity": Quantity(capacity, VOLUME)}
        raise InputError(Message("at_least ({bound}) is above the capacity ({capacity})", **sizes))
    if measure.dimension == SHARE:
        scale = 1.0
    elif measure.is_storage:
        scale = capacity
    else:
        largest_bound = at_least if at_most is None else at_most
        scale = float(largest_bound or capacity)
    return Constraint(at_least, at_most, np.float64(scale), measure, index, demand)


def _is_rate(measure: Measure, keys: ScalarKeys) -> bool:
    return measure.as_rate is not None and keys.unit is not None and flow_unit(keys.unit).per == "second"


def _in_own_units(measure: Measure, keys: ScalarKeys, place: Reservoir, system: System) -> float:
    """Return a bound in resjax's units. Without a unit of its own, a volume is in the study's."""
    dimension = measure.dimension
    value = keys.value
    if measure.is_storage:
        return as_storage(np.array([value]), keys.unit or system.volume_unit, place.capacity, place.geometry)[0]
    if dimension == STEP_VOLUME and flow_unit(keys.unit or system.volume_unit).per:
        raise InputError("give a volume in one step, or a rate such as m3/s")
    if dimension == SHARE and keys.unit == "%" and value <= 100:
        return value / 100
    if dimension == SHARE and (keys.unit is not None or value > 1):
        raise InputError("give a plain number: a share, such as 0.98")
    if keys.unit is None and dimension.base == "flow":
        raise InputError('give it a unit, as in { value = 5, unit = "m3/s" }')
    if keys.unit is None:  # as everywhere in a study, a plain level is in metres
        return value * system.units.size(dimension) if dimension.base == "volume" else value
    size_of = {"volume": volume_size, "level": length_size, "flow": rate_size}.get(dimension.base)
    if size_of is None:
        raise InputError(f"give a plain number: {dimension.suffix or 'it has no unit'}")
    return value * size_of(keys.unit) ** dimension.power

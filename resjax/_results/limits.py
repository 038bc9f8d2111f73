"""This module tells whether a rule meets the study's limits."""

from collections.abc import Iterator, Sequence

from resjax._quantities import Message, Quantity, Units
from resjax._results.figures import CheckedLimit
from resjax._simulation.runs import ConstraintValue
from resjax._study.parts import System


def checked_limits(system: System, values: Sequence[ConstraintValue]) -> list[CheckedLimit]:
    """Return each of the study's limits, with the value that a rule gives its measure."""
    limits = []
    for constraint, (value, is_met) in zip(system.constraints, values, strict=True):
        dimension = constraint.measure.dimension
        unit = "share" if dimension.base == "share" else Units().name(dimension)
        limit = CheckedLimit(measure=constraint.measure.name, unit=unit, value=value, met=is_met)
        place = system.places[constraint.reservoir]
        if constraint.demand is None:
            limit["reservoir"] = place.name
        else:
            limit["demand"] = place.demands[constraint.demand].name
        if constraint.at_least is not None:
            limit["at_least"] = float(constraint.at_least)
        if constraint.at_most is not None:
            limit["at_most"] = float(constraint.at_most)
        limits.append(limit)
    return limits


def unmet_limits(system: System, limits: Sequence[CheckedLimit]) -> Iterator[Message]:
    """Yield a finding for each limit that is not met, which says by how much."""
    for constraint, limit in zip(system.constraints, limits, strict=True):
        if limit["met"]:
            continue
        dimension = constraint.measure.dimension
        is_under = "at_least" in limit and limit["value"] < limit["at_least"]
        bound = limit["at_least"] if is_under else limit["at_most"]
        yield Message(
            "The limit on {measure} of '{subject}' is not met: it is {value}, which is {miss} {side} {bound}.",
            measure=limit["measure"],
            subject=limit.get("demand") or limit.get("reservoir"),
            value=Quantity(limit["value"], dimension),
            miss=Quantity(abs(limit["value"] - bound), dimension, digits=3),
            side="under" if is_under else "over",
            bound=Quantity(bound, dimension, digits=9),
        )

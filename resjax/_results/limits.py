"""This module tells whether a rule meets the study's limits."""

from collections.abc import Iterator, Sequence

import numpy as np

from resjax._quantities import NUMBER, Dimension, Message, Quantity, Units
from resjax._results.figures import CheckedLimit, LimitCheck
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


def limits_on_sets(
    system: System, by_set: Sequence[np.ndarray], means: Sequence[np.ndarray], on_record: Sequence[ConstraintValue]
) -> list[CheckedLimit]:
    """Check each limit against its measure's mean over the sets that count, on each set, and on the record."""
    pairs = zip(system.constraints, means, strict=True)
    limits = checked_limits(system, [ConstraintValue(float(mean), not each.violation(mean)) for each, mean in pairs])
    for limit, constraint, values, record_value in zip(limits, system.constraints, by_set, on_record, strict=True):
        limit["chance"] = (constraint.violation(values) == 0).mean()
        limit["on_record"] = limit_check(record_value)
    return limits


def limit_check(constraint: ConstraintValue) -> LimitCheck:
    """Return a limit's value and whether it is met, as JSON holds them."""
    return LimitCheck(value=constraint.value, met=constraint.is_met)


def unmet_limits(
    system: System, limits: Sequence[CheckedLimit], where: Message | str = "on the record"
) -> Iterator[Message]:
    """Yield a finding for each limit that is not met, which says by how much. `where` tells what was checked."""
    for constraint, limit in zip(system.constraints, limits, strict=True):
        if limit["met"]:
            continue
        dimension = constraint.measure.dimension
        is_under = "at_least" in limit and limit["value"] < limit["at_least"]
        bound = limit["at_least"] if is_under else limit["at_most"]
        yield Message(
            "The limit on {measure} of '{subject}' is not met {where}: it is {value}, which is {miss} {side} {bound}.",
            measure=limit["measure"],
            subject=limit.get("demand") or limit.get("reservoir"),
            where=where,
            value=_written(limit["value"], dimension, digits=6),
            miss=_written(abs(limit["value"] - bound), dimension, digits=3, percent=" percentage points"),
            side="under" if is_under else "over",
            bound=_written(bound, dimension, digits=9),
        )


def _written(value: float, dimension: Dimension, digits: int, percent: str = "%") -> Quantity | Message:
    """Return a figure of a limit for a finding. A share is written as a percentage, as in the answer."""
    if dimension.base == "share":
        return Message("{figure}{percent}", figure=Quantity(100 * value, NUMBER, digits), percent=percent)
    return Quantity(value, dimension, digits)

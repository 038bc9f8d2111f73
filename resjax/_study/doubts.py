"""Figures that are allowed, but more often come from a wrong unit than from a real river."""

from collections.abc import Iterator

import numpy as np

from resjax._study.parts import System

_TOO_MANY, _TOO_FEW = 100, 0.005  # capacities a year


def doubts(system: System) -> Iterator[str]:
    calendar = system.calendar
    for at, reservoir in enumerate(system.reservoirs):
        fed = any(other.downstream == at for other in system.reservoirs)
        demand = sum(float(demand.volume.over(calendar).sum()) for demand in reservoir.demands)
        for name, total in {"inflow": float(system.inflows[at].sum()), "demand": demand}.items():
            times = total / calendar.years / reservoir.capacity
            if times > _TOO_MANY or (0 < times < _TOO_FEW and not (fed and name == "inflow")):
                yield (
                    f"{reservoir.name}: the {name} of {total / calendar.years:,.4g} Mm3 a year is {times:,.3g} times "
                    "the capacity; check its unit"
                )
        deepest = 1000 * np.abs(reservoir.evaporation.values).max()
        if 0 < deepest < 1:
            yield f"{reservoir.name}: net_evaporation_mm is at most {deepest:g}, which looks like metres, not mm"
        elif deepest > 2000:
            yield f"{reservoir.name}: net_evaporation_mm reaches {deepest:g} in a step; check its unit"

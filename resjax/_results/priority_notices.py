"""This module notices where a demand goes short while one of lower priority, higher up the river, is served."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from resjax._errors import listing
from resjax._model.indices import FAILURE, fails
from resjax._results.traces import SimulatedPeriod
from resjax._simulation.runs import Trace
from resjax._simulation.travel_time import by_turns

_MAX_NOTICES = 5


class _Use(NamedTuple):
    """What one demand got. Its series are shifted by the travel time, so that they follow the same water."""

    name: str
    place: int
    priority: float
    is_short: np.ndarray
    takes_water: np.ndarray


def priority_notices(record: SimulatedPeriod, run: Trace) -> list[str]:
    """Return a notice for each of the first few demands that `priorities = "river"` would put before one above it."""
    if record.system.has_river_priorities or len(record.system.places) == 1:
        return []
    uses = sorted(_uses(record, run), key=lambda use: use.priority)
    notices = []
    for senior in uses:
        sources = record.model.places_that_feed(senior.place)
        juniors = [
            use
            for use in uses
            if use.place in sources and use.priority > senior.priority and (use.takes_water & senior.is_short).any()
        ]
        if juniors:
            steps = int((senior.is_short & np.any([use.takes_water for use in juniors], axis=0)).sum())
            names = listing(f"'{use.name}'" for use in juniors)
            notices.append(
                f"'{senior.name}' goes short in {steps:,} {'step' if steps == 1 else 'steps'} in which water is taken "
                f"above it at a lower priority, by {names}. Priority holds only within a place; set "
                'policy.priorities = "river" to hold it along the whole river'
            )
    return notices[:_MAX_NOTICES]


def _uses(record: SimulatedPeriod, run: Trace) -> Iterator[_Use]:
    steps = by_turns(record.model, run.places)
    forcing = by_turns(record.model, record.model.forcing)
    for index, place in enumerate(record.system.places):
        for demand, wanted, deficit in zip(place.demands, forcing[index].demands, steps[index].deficits, strict=True):
            gets_water = (wanted - deficit > FAILURE * wanted) & (steps[index].release > 0)
            takes_water = gets_water & (demand.returns < 1)
            yield _Use(demand.name, index, demand.priority or np.inf, fails(deficit, wanted), takes_water)

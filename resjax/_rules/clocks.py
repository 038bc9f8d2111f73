"""The seasons that the engine reads curves at, and travel time as a shift of each place's clock.

A place that lies some steps' travel above another starts that many turns later. In each turn the water that it sends
then reaches the other, and a call is for the step on which the water arrives.
"""

from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from resjax._calendar import DAYS, LEAP_DAYS, Calendar, first_day, places_among, season_of, step_of
from resjax._engine.recurrence import Cycle
from resjax._model.arrays import Forcing, Model


def _slots(calendar: Calendar, waits: tuple[int, ...]) -> np.ndarray:
    """`[turns, clocks]`: the season on each clock."""
    days = first_day(calendar.numbers[:, None] - np.array(waits), calendar.periods)
    return season_of(days, LEAP_DAYS if calendar.is_daily else calendar.periods)


@lru_cache(maxsize=64)
def seasons_of(calendar: Calendar, waits: tuple[int, ...], ordinates: int) -> tuple[np.ndarray, Cycle]:
    """For curves that each wait so many turns: the season of each turn, and where each curve is read in it."""
    clocks = tuple(sorted(set(waits)))
    any_years = Calendar(calendar.periods, int(step_of(np.datetime64("2000"), calendar.periods)), 4 * DAYS + 1)
    slots = np.concatenate([_slots(calendar, clocks), _slots(any_years, clocks)])
    distinct, seasons = np.unique(slots, axis=0, return_inverse=True)
    places = places_among(ordinates, LEAP_DAYS if calendar.is_daily else calendar.periods)[distinct].T.tolist()
    own = tuple(tuple(places[clocks.index(wait)]) for wait in waits) if len(clocks) > 1 else ()
    return seasons.ravel()[: calendar.steps].astype(np.int32), Cycle(tuple(places[0]), own)


def _padded(series: Any, wait: int, model: Model) -> Any:
    xp = np if isinstance(series, np.ndarray) else jnp
    return xp.pad(series, [(0, 0)] * (series.ndim - 1) + [(wait, model.longest_wait - wait)])


def staggered(model: Model, inflows: Any) -> tuple[tuple[Forcing, ...], Any]:
    """The forcing and the inflows `[..., sites, steps]`, by turns."""
    if not model.longest_wait:
        return model.forcing, inflows
    forcing, waits = [], dict[int, int]()
    for at, (dam, now) in enumerate(zip(model.dams, model.forcing, strict=True)):
        now = now._replace(is_on=np.ones(model.steps, now.per_demand.dtype))
        forcing.append(jax.tree.map(lambda leaf, wait=dam.wait: _padded(leaf, wait, model), now))
        waits |= dict.fromkeys([at, *(stream.site for stream in dam.side_streams)], dam.wait)
    sites = [_padded(inflows[..., site, :], waits[site], model) for site in range(inflows.shape[-2])]
    return tuple(forcing), (np if isinstance(inflows, np.ndarray) else jnp).stack(sites, axis=-2)


def by_steps(model: Model, by_turns: tuple[Any, ...]) -> tuple[Any, ...]:
    """Each place's series, back on the calendar."""
    return tuple(
        jax.tree.map(lambda leaf, wait=dam.wait: leaf[wait : wait + model.steps], own)
        for dam, own in zip(model.dams, by_turns, strict=True)
    )

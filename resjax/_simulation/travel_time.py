"""Travel time, as a lag in each place's calendar.

The engine makes one *turn* of the whole river at a time. A place that lies some steps' travel above another makes
its first step that many turns later. In each turn, the water that it sends then reaches the other on the date that
the other is making, and a call is for the step on which the water arrives. So the river's step needs no delay.
"""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import TypeVar

import jax
import numpy as np

from resjax._calendar import (
    DAYS,
    LEAP_DAYS,
    Calendar,
    first_day,
    ordinates_to_steps,
    positions_among_ordinates,
    season_of,
    step_of,
)
from resjax._engine.recurrence import Cycle
from resjax._model.arrays import Forcing, Model, Value
from resjax._model.elementwise import library_of

Tree = TypeVar("Tree")


def _season_count(calendar: Calendar) -> int:
    return LEAP_DAYS if calendar.is_daily else calendar.periods


def _seasons_by_turn(calendar: Calendar, lags: Sequence[int]) -> np.ndarray:
    """Return `[turns, lags]`: the season that a place with each lag is making."""
    days = first_day(calendar.numbers[:, None] - np.array(lags), calendar.periods)
    return season_of(days, _season_count(calendar))


@lru_cache(maxsize=64)
def seasons_of(calendar: Calendar, lags: tuple[int, ...], ordinates: int) -> tuple[np.ndarray, Cycle]:
    """Return the season of each turn, and where each curve is read in each season, for curves with these lags."""
    distinct_lags = sorted(set(lags))
    # With every season of a leap cycle in it, the cycle is the same for any record, and so is the compiled code.
    leap_cycle = Calendar(calendar.periods, int(step_of(np.datetime64("2000"), calendar.periods)), 4 * DAYS + 1)
    turns = np.concatenate([_seasons_by_turn(calendar, distinct_lags), _seasons_by_turn(leap_cycle, distinct_lags)])
    combinations, seasons = np.unique(turns, axis=0, return_inverse=True)
    by_season = positions_among_ordinates(ordinates, _season_count(calendar), calendar.ordinates_on)
    by_season = ordinates_to_steps(by_season, calendar.periods, calendar.ordinates_on)
    positions = by_season[combinations].T.tolist()
    by_curve = tuple(tuple(positions[distinct_lags.index(lag)]) for lag in lags) if len(distinct_lags) > 1 else ()
    return seasons.ravel()[: calendar.steps].astype(np.int32), Cycle(tuple(positions[0]), by_curve)


def _padded(series: Value, lag: int, longest_lag: int) -> Value:
    return library_of(series).pad(series, [(0, 0)] * (series.ndim - 1) + [(lag, longest_lag - lag)])


def by_turns(model: Model, by_place: Sequence[Tree]) -> tuple[Tree, ...]:
    """Shift each place's series, with leaves `[steps]`, by its lag. The turns that this adds hold zeros."""
    if not model.longest_lag:
        return tuple(by_place)
    return tuple(
        jax.tree.map(partial(_padded, lag=dam.lag, longest_lag=model.longest_lag), series)
        for dam, series in zip(model.dams, by_place, strict=True)
    )


def by_steps(model: Model, by_place: Sequence[Tree]) -> tuple[Tree, ...]:
    """Put each place's series back on the calendar."""
    return tuple(
        jax.tree.map(lambda leaf, lag=dam.lag: leaf[lag : lag + model.steps], series)
        for dam, series in zip(model.dams, by_place, strict=True)
    )


def inputs_by_turns(model: Model, inflows: Value) -> tuple[tuple[Forcing, ...], Value]:
    """Shift the forcing and the inflows `[..., sites, steps]`, and mark the turns in which each place is active."""
    if not model.longest_lag:
        return model.forcing, inflows
    forcing = [now._replace(active=np.ones(model.steps, now.per_demand.dtype)) for now in model.forcing]
    lags = {index: dam.lag for index, dam in enumerate(model.dams)}
    lags |= {stream.site: dam.lag for dam in model.dams for stream in dam.side_streams}
    sites = [_padded(inflows[..., site, :], lags[site], model.longest_lag) for site in range(inflows.shape[-2])]
    return by_turns(model, forcing), library_of(inflows).stack(sites, axis=-2)

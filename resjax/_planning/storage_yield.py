"""How much a given storage can supply, and how much storage a given supply needs."""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._engine.entry import precise
from resjax._model.arrays import Forcing, Model
from resjax._model.elementwise import total
from resjax._model.tallies import fails
from resjax._rules.arrays import build_model
from resjax._rules.runs import watch
from resjax._study.parts import Rule, System

_NO_WORKS: dict[str, Any] = dict.fromkeys(("plant", "outlets", "drawdown", "returns"))


class Yields(NamedTuple):
    """Mm3, and Mm3 a year."""

    active_storage: float
    yearly_demand: float
    sequent_peak: float | None
    storages: np.ndarray
    reliabilities: np.ndarray
    table: np.ndarray  # [storages, reliabilities]
    now: np.ndarray  # of the reservoir as it is


def yields_of(system: System, storages: list[float] | None, reliabilities: list[float]) -> Yields:
    model, active = build_model(system), system.reservoirs[0].capacity - system.reservoirs[0].dead_storage
    sizes = np.linspace(0, 2 * active, 21) if storages is None else np.array(storages)
    shares, demand = np.array(reliabilities), total(model.forcing[0].demands)
    calendar = system.calendar
    yearly, water = (
        calendar.season_means(series).sum() if calendar.years >= 1 else series.sum() / calendar.years
        for series in (demand, system.inflows[0])
    )
    peak = (
        sequent_peak(system.inflows[0], demand, calendar.steps - calendar.year_starts[-1])
        if yearly <= water * (1 + 1e-12)
        else None
    )
    found = yearly * yields(model, system.inflows[0], np.append(sizes, active), shares)
    return Yields(active, yearly, peak, sizes, shares, found[:-1], found[-1])


def sequent_peak(inflow: np.ndarray, demand: np.ndarray, again_from: int) -> float:
    """The active storage that meets every demand, without losses.

    In case the record ends in a drought it runs again, from its first step in the season that follows its last.

    >>> sequent_peak(np.array([1.0, 8.0, 2.0, 1.0]), np.full(4, 3.0), again_from=0)
    5.0
    """
    draws = demand - inflow
    drawn = np.cumsum([0, *draws, *draws[again_from:]])
    return float((drawn - np.minimum.accumulate(drawn)).max())


@precise()
def yields(model: Model, inflow: Array, storages: Array, reliabilities: Array) -> Array:
    """`[storages, reliabilities]`: the largest multiple of the demand that is met in that share of its steps.

    The reservoir starts full, evaporates, and has no flood curve and no limit on its outlets.
    """
    now, dead = model.forcing[0], model.dams[0].dead_storage
    demand = total(now.demands)

    def reliability(storage: Array, factor: Array) -> Array:
        plain = replace(
            model,
            policy="two-curve",
            dams=(replace(model.dams[0], initial_storage=dead + storage, side_streams=(), ranks=(), **_NO_WORKS),),
            forcing=(Forcing(now.losses, (factor * demand,), (None,), now.per_demand, None, None, None),),
        )
        rule = Rule(jnp.stack([jnp.full(12, dead + storage), jnp.full(12, dead)]))
        (step,) = watch(plain, rule, inflow[None])
        return 1 - fails(step.deficit, step.demand).sum() / (demand > 0).sum()

    def largest(storage: Array, wanted: Array) -> Array:
        def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (ends[0] + ends[1]) / 2
            met = reliability(storage, middle) >= wanted - 1e-12
            return jnp.where(met, middle, ends[0]), jnp.where(met, ends[1], middle)

        too_much = 100 * (jnp.abs(inflow).sum() + storage) / jnp.nanmedian(jnp.where(demand > 0, demand, jnp.nan))
        return lax.fori_loop(0, 56, halve, (jnp.zeros_like(too_much), too_much))[0]

    return jax.vmap(jax.vmap(largest, (None, 0)), (0, None))(storages, reliabilities)

"""This module finds how much a given storage can supply, and how much storage a given supply needs."""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._calendar import MONTHS, Calendar
from resjax._engine.entry import jit64
from resjax._model.arrays import Forcing, Model
from resjax._model.elementwise import total
from resjax._model.indices import fails
from resjax._model.policies import two_curve
from resjax._model.rule import Rule
from resjax._simulation.model import build_model
from resjax._simulation.runs import every_step
from resjax._study.parts import System

_DEFAULT_STORAGES = 21  # from none to twice the reservoir's
_ROUND_OFF = 1e-12
_BISECTIONS = 56  # which use up the precision of float64
_EXCESS_FACTOR = 100  # a step's demand of so many times all the water is surely too much


class Yields(NamedTuple):
    """These are the yields of a reservoir. Storages are in Mm3, and yields and demand in Mm3 a year."""

    active_storage: float
    yearly_demand: float
    sequent_peak: float | None  # None where the demand is more than the mean inflow
    storages: np.ndarray  # active
    reliabilities: np.ndarray
    table: np.ndarray  # [storages, reliabilities]
    now: np.ndarray  # [reliabilities]: the yields of the reservoir as it is


def storage_yields(system: System, storages: list[float] | None, reliabilities: list[float]) -> Yields:
    """Return the yield of each active storage at each time reliability, and the sequent-peak storage."""
    model = build_model(system)
    calendar = system.calendar
    reservoir = system.reservoirs[0]
    active_storage = reservoir.capacity - reservoir.dead_storage
    inflow = system.inflows[0]
    demand = total(model.forcing[0].demands)
    yearly_demand = _yearly_mean(demand, calendar)

    needed_storage = None
    if yearly_demand <= _yearly_mean(inflow, calendar) * (1 + _ROUND_OFF):
        needed_storage = sequent_peak(inflow, demand, again_from=calendar.steps - calendar.year_starts[-1])

    sizes = np.linspace(0, 2 * active_storage, _DEFAULT_STORAGES) if storages is None else np.array(storages)
    table = yearly_demand * yields(model, inflow, np.append(sizes, active_storage), np.array(reliabilities))
    return Yields(
        active_storage=active_storage,
        yearly_demand=yearly_demand,
        sequent_peak=needed_storage,
        storages=sizes,
        reliabilities=np.array(reliabilities),
        table=table[:-1],
        now=table[-1],
    )


def _yearly_mean(series: np.ndarray, calendar: Calendar) -> float:
    """Return the mean volume of a year, in which a season that the record holds more often weighs no more."""
    if calendar.years < 1:
        return series.sum() / calendar.years
    return calendar.season_means(series).sum()


def sequent_peak(inflow: np.ndarray, demand: np.ndarray, again_from: int) -> float:
    """Return the active storage that meets every demand, without losses.

    In case the record ends in a drought it runs again, from its first step in the season that follows its last.

    >>> sequent_peak(np.array([1.0, 8.0, 2.0, 1.0]), np.full(4, 3.0), again_from=0)
    5.0
    """
    draws = demand - inflow
    drawn = np.cumsum([0, *draws, *draws[again_from:]])
    return float((drawn - np.minimum.accumulate(drawn)).max())


def _reliability(model: Model, inflow: Array, active_storage: Array, demand_factor: Array) -> Array:
    """Return the share of the steps with a demand in which a multiple of it is met, under the standard policy.

    The reservoir starts full, evaporates, and has no flood curve and no limit on its outlets.
    """
    now = model.forcing[0]
    dead_storage = model.dams[0].dead_storage
    capacity = dead_storage + active_storage
    demand = total(now.demands)
    plain_dam = replace(
        model.dams[0],
        initial_storage=capacity,
        side_streams=(),
        ranks=(),
        plant=None,
        outlets=None,
        drawdown=None,
        returns=None,
    )
    forcing = Forcing(now.losses, demands=(demand_factor * demand,), canal_limits=(None,), per_demand=now.per_demand)
    curves = jnp.stack([jnp.full(len(MONTHS), capacity), jnp.full(len(MONTHS), dead_storage)])
    plain_model = replace(model, dams=(plain_dam,), forcing=(forcing,))
    (step,) = every_step(plain_model, Rule(two_curve.POLICY, curves), inflow[None])
    return 1 - fails(step.deficit, step.demand).sum() / (demand > 0).sum()


@jit64()
def yields(model: Model, inflow: Array, storages: Array, reliabilities: Array) -> Array:
    """Return the largest multiple of the demand that is met, `[storages, reliabilities]`, found by bisection."""
    demand = total(model.forcing[0].demands)
    median_demand = jnp.nanmedian(jnp.where(demand > 0, demand, jnp.nan))

    def largest_factor(storage: Array, reliability: Array) -> Array:
        def bisect(_: int, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
            low, high = bracket
            middle = (low + high) / 2
            is_met = _reliability(model, inflow, storage, middle) >= reliability - _ROUND_OFF
            return jnp.where(is_met, middle, low), jnp.where(is_met, high, middle)

        too_much = _EXCESS_FACTOR * (jnp.abs(inflow).sum() + storage) / median_demand
        low, _ = lax.fori_loop(0, _BISECTIONS, bisect, (jnp.zeros_like(too_much), too_much))
        return low

    def factors_for(storage: Array) -> Array:
        return jax.vmap(lambda reliability: largest_factor(storage, reliability))(reliabilities)

    return jax.vmap(factors_for)(storages)

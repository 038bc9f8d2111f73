"""How much a given storage can supply, and how much storage a given supply needs."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._compiling import precise
from resjax._model.arrays import Model
from resjax._model.elementwise import total
from resjax._model.scan import fold
from resjax._model.tallies import fails
from resjax._study.parts import Rule


def sequent_peak(inflow: np.ndarray, demand: np.ndarray) -> float | None:
    """The active storage that meets every demand, without losses. The record runs twice, in case it ends in a drought.

    >>> sequent_peak(np.array([1.0, 8.0, 2.0, 1.0]), np.full(4, 3.0))
    5.0
    """
    if demand.sum() > inflow.sum():
        return None
    drawn = np.cumsum(np.append(0, np.tile(demand - inflow, 2)))
    return float((drawn - np.minimum.accumulate(drawn)).max())


@precise()
def yields(model: Model, inflow: Array, storages: Array, reliabilities: Array) -> Array:
    """`[storages, reliabilities]`: the largest multiple of the demand that is met in that share of the steps.

    The reservoir starts full, evaporates, and has no flood curve and no limit on its outlets.
    """
    now, dead = model.forcing[0], model.dams[0].dead_storage
    demand = total(now.demands)

    def reliability(storage: Array, factor: Array) -> Array:
        def count(failed: Array, steps: Any, *_: Any) -> tuple[Array, None]:
            return failed + fails(steps[0].deficit, steps[0].demand), None

        plain = replace(
            model,
            policy="two-curve",
            dams=(replace(model.dams[0], initial_storage=dead + storage, side_streams=()),),
            forcing=(
                now._replace(demands=(factor * demand,), canal_limits=(None,), outlet_limit=None, power_target=None),
            ),
        )
        rule = Rule(jnp.stack([jnp.full(12, dead + storage), jnp.full(12, dead)]))
        return 1 - fold(plain, rule, inflow[None], count, jnp.zeros(()))[0] / model.steps

    def largest(storage: Array, wanted: Array) -> Array:
        def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (ends[0] + ends[1]) / 2
            met = reliability(storage, middle) >= wanted - 1e-12
            return jnp.where(met, middle, ends[0]), jnp.where(met, ends[1], middle)

        too_much = 10 * (jnp.abs(inflow).sum() + storage) / demand.sum()
        return lax.fori_loop(0, 32, halve, (jnp.zeros_like(too_much), too_much))[0]

    return jax.vmap(jax.vmap(largest, (None, 0)), (0, None))(storages, reliabilities)

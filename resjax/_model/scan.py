"""The scans over time, for one rule and one inflow set. Callers `vmap` them.

`fold` is general and quick to compile. `fast_objective` takes the same step a year at a time. A population of a study
that does not suit it goes through `stepwise.py`.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from resjax._calendar import join_ordinates, within_month
from resjax._model.arrays import Forcing, Model, Value
from resjax._model.objectives import step_costs, weighted
from resjax._model.step import Step, operate
from resjax._study.parts import Rule

_KERNEL_STEPS = 12  # a longer kernel is slow to compile, and may not be vectorised at all
Observer = Callable[[Any, tuple[Step, ...], Sequence[Forcing], Array], tuple[Any, Any]]


def fold(model: Model, rule: Rule, inflows: Array, observe: Observer, kept: Any) -> tuple[Any, Any]:
    """Simulate, calling `kept, output = observe(kept, steps, forcing, step number)` after each step."""
    by_season = join_ordinates(rule.curves, model.periods).T

    def advance(carry: Any, now: Any) -> tuple[Any, Any]:
        (storages, kept), (forcing, flows, number) = carry, now
        curves = list(by_season[(number + model.first_season) % model.periods])
        steps = operate(model, storages, forcing, list(flows), curves, rule.supply)
        kept, output = observe(kept, steps, forcing, number)
        return (tuple(step.storage for step in steps), kept), output

    start = tuple(dam.initial_storage for dam in model.dams)
    (_, kept), outputs = lax.scan(advance, (start, kept), (model.forcing, inflows.T, jnp.arange(model.steps)))
    return kept, outputs


def no_costs(model: Model) -> tuple[Array, ...]:
    return tuple(jnp.zeros_like(model.dams[0].initial_storage) for _ in model.objectives)


def add_costs(
    model: Model, sums: Sequence[Value], steps: Sequence[Step], forcing: Sequence[Forcing]
) -> tuple[Value, ...]:
    return tuple(a + b for a, b in zip(sums, step_costs(model, steps, forcing), strict=True))


def cost_sums(model: Model, rule: Rule, inflows: Array) -> tuple[Array, ...]:
    """Each objective's costs, summed over the steps."""
    return fold(
        model, rule, inflows, lambda sums, steps, now, _: (add_costs(model, sums, steps, now), None), no_costs(model)
    )[0]


def forcing_table(model: Model) -> tuple[Array, Callable[[Any], Sequence[Forcing]]]:
    """All forcing as `[steps, quantities]`, and how to read a row: one slice a turn, not one for each quantity."""
    leaves, structure = jax.tree.flatten(model.forcing)
    return jnp.stack(leaves, axis=-1), lambda row: jax.tree.unflatten(structure, list(row))


class Ordinates(NamedTuple):
    """A rule taken apart, so that under `vmap` each piece is one contiguous array over the population."""

    curves: list[list[Array]]  # [ordinate][curve]
    supply: list[list[Array]] | None

    def in_season(self, season: int, periods: int) -> list[Array]:
        ordinate, part = divmod(season, periods // len(self.curves))
        here, following = self.curves[ordinate], self.curves[(ordinate + 1) % len(self.curves)]
        return [within_month(*pair, part) for pair in zip(here, following, strict=True)] if part else here


def taken_apart(rules: Rule) -> Ordinates:
    """From rules with a leading axis of candidates."""
    curves = rules.curves
    pieces = Ordinates(
        [[curves[:, curve, at] for curve in range(curves.shape[1])] for at in range(curves.shape[2])],
        None if rules.supply is None else [list(shares) for shares in jnp.moveaxis(rules.supply, 0, -1)],
    )
    return lax.optimization_barrier(pieces)  # else XLA folds the transpose into the loop, as strided loads


def suits_years(model: Model) -> bool:
    """Whether a year can be one kernel: the carry must be two numbers, and the step short and free of look-ups."""
    return len(model.dams) == 1 and "energy" not in model.objectives and not model.dams[0].side_streams


def fast_objective(model: Model, rule: Ordinates, inflows: Array) -> Array:
    """Scan over years with their periods unrolled, so that a season is a static index and a year one kernel."""
    lone = len(model.objectives) == 1  # then its weight can wait for the end
    years, left = divmod(model.steps, model.periods)
    table, forcing_in = forcing_table(model)

    def through(carry: Array, rows: tuple[Array, Array]) -> tuple[Array, None]:
        # Given two outputs XLA's CPU back end makes two loops, and computes the year twice. So storage and
        # the running cost travel as one complex number.
        storage, running = carry.real, carry.imag
        for period in range(len(rows[0])):
            if period and period % _KERNEL_STEPS == 0:
                carry = lax.optimization_barrier(lax.complex(storage, running))
                storage, running = carry.real, carry.imag
            forcing = forcing_in([rows[0][period, at] for at in range(table.shape[1])])
            flows = [rows[1][period, site] for site in range(len(inflows))]
            curves = rule.in_season((model.first_season + period) % model.periods, model.periods)
            steps = operate(model, [storage], forcing, flows, curves, rule.supply)
            costs = step_costs(model, steps, forcing)
            storage, running = steps[0].storage, running + (costs[0] if lone else weighted(model, costs))
        return lax.complex(storage, running), None

    carry = lax.complex(model.dams[0].initial_storage, no_costs(model)[0])
    whole = years * model.periods
    if years:
        by_year = tuple(rows[:whole].reshape(years, model.periods, -1) for rows in (table, inflows.T))
        carry, _ = lax.scan(through, carry, by_year)  # type: ignore[arg-type]
    if left:
        carry, _ = through(carry, (table[whole:], inflows.T[whole:]))
    return weighted(model, [carry.imag]) if lone else carry.imag


class Trace(NamedTuple):
    """Every step, with leaves `[steps]`."""

    reservoirs: tuple[Step, ...]
    costs: tuple[Value, ...]  # for each objective


def trace(model: Model, rule: Rule, inflows: Array) -> Trace:
    return fold(
        model, rule, inflows, lambda _, steps, now, __: (None, Trace(steps, step_costs(model, steps, now))), None
    )[1]

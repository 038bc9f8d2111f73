"""Working out before a scan what is the same for all candidates. Left in the loop, each would be a launch on a GPU."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import Literal

from resjax._engine.recurrence import Inputs, Program, sizes

_MOST_FLOWS = 2**20  # beyond this, what follows from the flows would take too much memory


def hoisted(program: Program, inputs: Inputs) -> tuple[Program, Inputs, list[Any]]:
    """The program with more rows; and values `[sets, steps]`, which its step takes after the flows."""
    jaxpr: Any
    (start, jaxpr, finish), (_, sets, steps) = program.jaxprs, sizes(inputs)
    sites, curves = inputs.flows.shape[1], inputs.curves.shape[1]
    after_rows = len(jaxpr.invars) - sites - curves - len(inputs.own)
    carry, own, flows = jaxpr.invars[: len(start.outvars)], jaxpr.invars[after_rows:-sites], jaxpr.invars[-sites:]
    by_step = {*jaxpr.invars[after_rows - len(inputs.rows) : after_rows], *flows}
    by_set, late = set(flows if sets > 1 else ()), {*carry, *own, *(flows if sets * steps > _MOST_FLOWS else ())}
    for equation in jaxpr.eqns:
        for group in (by_step, by_set, late):
            group.update(equation.outvars if group.intersection(_variables(equation.invars)) else ())
        late.update(variable for variable in equation.outvars if variable in by_step and variable.aval.shape)

    needed, kept = dict.fromkeys(_variables(jaxpr.outvars)), []
    for equation in reversed(jaxpr.eqns):
        if any(each in needed and (each in late or each not in by_step) for each in equation.outvars):
            needed |= dict.fromkeys(_variables(equation.invars))
            kept.append(equation)
    made = {*jaxpr.invars, *jaxpr.constvars, *(variable for equation in kept for variable in equation.outvars)}
    rows = [variable for variable in needed if variable not in made and variable not in by_set]
    series = [variable for variable in needed if variable not in made and variable in by_set]

    def early(wanted: list[Any], rows: list[Any], flows: Any) -> list[Any]:
        unread = [leaf[0] for leaf in inputs.own], list(inputs.curves[0, :, 0])
        part = replace(program, jaxprs=(start, jaxpr.replace(outvars=wanted), finish))
        nothing = [jnp.zeros((), variable.aval.dtype) for variable in carry]
        return part.advance(nothing, Inputs(inputs.fixed, rows, *unread, list(flows), None))

    more_rows = jax.vmap(lambda *now: early(rows, *now), (0, 1))(inputs.rows, inputs.flows[0])
    more_series = jax.vmap(jax.vmap(lambda *now: early(series, *now), (0, 1)), (None, 0))(inputs.rows, inputs.flows)
    given = [*jaxpr.invars[:after_rows], *rows, *jaxpr.invars[after_rows:], *series]
    program = replace(program, jaxprs=(start, jaxpr.replace(invars=given, eqns=kept[::-1]), finish))
    return program, inputs._replace(rows=[*inputs.rows, *more_rows]), more_series


def _variables(atoms: Any) -> list[Any]:
    return [atom for atom in atoms if not isinstance(atom, Literal)]

"""What is the same for all candidates is worked out before the wide scan, for all steps at once.

Left in the loop, each such operation would be a launch on a GPU. A hoisted value comes back into the step as a new
input: as a row if it is the same for all sets, and otherwise as a series beside the flows.
"""

from collections.abc import Iterable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import Jaxpr, JaxprEqn, Literal, Var

from resjax._engine.program import Program
from resjax._engine.recurrence import Inputs, checked_sizes

_MAX_HOISTED_FLOWS = 2**20  # sets × steps; beyond this, what follows from the flows would take too much memory


class HoistedSweep(NamedTuple):
    """A hoisted sweep has a shorter step, which takes more inputs."""

    program: Program
    inputs: Inputs  # with more rows
    series: list[Array]  # each [sets, steps]; the step takes them after the flows


class _StepArguments(NamedTuple):
    """These are the arguments of the step's jaxpr, in its order."""

    carry: list[Var]
    fixed: list[Var]
    rows: list[Var]
    own_and_curves: list[Var]
    flows: list[Var]


def hoist_shared_work(program: Program, inputs: Inputs) -> HoistedSweep:
    """Return the same sweep, with all that depends on neither the candidate nor the carry taken out of its step."""
    jaxpr = program.jaxprs["advance"]
    arguments = _group_arguments(program, inputs)
    hoistable, varies_with_set = _classify_variables(jaxpr, arguments, inputs)
    equations, hoisted = _cut_out(jaxpr, hoistable)
    new_rows = [variable for variable in hoisted if variable not in varies_with_set]
    new_series = [variable for variable in hoisted if variable in varies_with_set]

    def evaluate(wanted: list[Var], rows: list[Array], flows: Array) -> list[Array]:
        """Return some of the step's variables, for one step of one set."""
        # They read neither the candidate nor the carry, so any will do.
        own = [leaf[0] for leaf in inputs.own]
        curves = list(inputs.curves[0, :, 0])
        carry = [jnp.zeros((), variable.aval.dtype) for variable in arguments.carry]  # type: ignore[attr-defined]
        step = Inputs(inputs.fixed, rows, own, curves, list(flows), seasons=None)
        return program.with_advance(jaxpr.replace(outvars=wanted)).advance(carry, step)

    rows_over_steps = jax.vmap(lambda rows, flows: evaluate(new_rows, rows, flows), in_axes=(0, 1))
    row_values = rows_over_steps(inputs.rows, inputs.flows[0])
    series_over_steps = jax.vmap(lambda rows, flows: evaluate(new_series, rows, flows), in_axes=(0, 1))
    series_values = jax.vmap(series_over_steps, in_axes=(None, 0))(inputs.rows, inputs.flows)

    arguments = arguments._replace(rows=[*arguments.rows, *new_rows], flows=[*arguments.flows, *new_series])
    shorter_step = jaxpr.replace(invars=[variable for group in arguments for variable in group], eqns=equations)
    return HoistedSweep(
        program=program.with_advance(shorter_step),
        inputs=inputs._replace(rows=[*inputs.rows, *row_values]),
        series=series_values,
    )


def _group_arguments(program: Program, inputs: Inputs) -> _StepArguments:
    variables = list(program.jaxprs["advance"].invars)
    first_fixed = len(program.jaxprs["start"].outvars)
    first_row = first_fixed + program.fixed_count
    first_own = first_row + len(inputs.rows)
    first_flow = first_own + len(inputs.own) + inputs.curves.shape[1]
    return _StepArguments(
        carry=variables[:first_fixed],
        fixed=variables[first_fixed:first_row],
        rows=variables[first_row:first_own],
        own_and_curves=variables[first_own:first_flow],
        flows=variables[first_flow:],
    )


def _classify_variables(jaxpr: Jaxpr, arguments: _StepArguments, inputs: Inputs) -> tuple[set[Var], set[Var]]:
    """Return the step's variables that can be hoisted, and those that vary with the set."""
    _, sets, steps = checked_sizes(inputs)
    varies_with_step = {*arguments.rows, *arguments.flows}
    varies_with_set = set(arguments.flows) if sets > 1 else set()
    stays_in_loop = {*arguments.carry, *arguments.own_and_curves}
    if sets * steps > _MAX_HOISTED_FLOWS:
        stays_in_loop.update(arguments.flows)

    for equation in jaxpr.eqns:
        operands = _without_literals(equation.invars)
        for group in (varies_with_step, varies_with_set, stays_in_loop):
            if not group.isdisjoint(operands):
                group.update(equation.outvars)
        for result in equation.outvars:
            # A row or a series has one number for each step, so an array cannot become one.
            if result in varies_with_step and result.aval.shape:  # type: ignore[attr-defined]
                stays_in_loop.add(result)
    return varies_with_step - stays_in_loop, varies_with_set


def _cut_out(jaxpr: Jaxpr, hoistable: set[Var]) -> tuple[list[JaxprEqn], list[Var]]:
    """Return the equations that must stay in the step, and the hoisted variables that it still reads."""
    needed = dict.fromkeys(_without_literals(jaxpr.outvars))  # a set that keeps its order
    kept = []
    for equation in reversed(jaxpr.eqns):
        if any(result in needed and result not in hoistable for result in equation.outvars):
            needed.update(dict.fromkeys(_without_literals(equation.invars)))
            kept.append(equation)
    kept.reverse()

    defined = {*jaxpr.invars, *jaxpr.constvars}
    for equation in kept:
        defined.update(equation.outvars)
    return kept, [variable for variable in needed if variable not in defined]


def _without_literals(atoms: Iterable[Var | Literal]) -> list[Var]:
    return [atom for atom in atoms if not isinstance(atom, Literal)]

"""This module lets a user's function share compiled code with any other that computes just the same.

A function's identity is no key for compiled code: it may read a value that has changed since the last call, and it
may not be hashable. So it is traced at every call, which is quick, and known by what the trace holds.

The arrays that it closes over stay constants, and count by their contents. As arguments they would spare a
compilation when they change, but XLA rounds differently with constants (it divides by multiplying with the
reciprocal), and a seed's answer would move.
"""

import hashlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal, Var, jaxpr_as_fun
from jax.typing import ArrayLike

from resjax._engine.entry import with_standard_promotion

# These parameters hold custom rules of differentiation, as functions that are new in each trace. They are left out of
# a key. Where they matter, the key has the trace of the gradient, in which they have been applied.
_DIFFERENTIATION_RULES = {
    "custom_jvp_call": ("jvp_jaxpr_fun",),
    "custom_vjp_call": ("fwd_jaxpr_thunk", "bwd", "out_trees"),
}


@dataclass(frozen=True)
class TracedCost:
    """A traced cost applies a function of one vector to each candidate. It is equal to any that computes the same."""

    jaxpr: ClosedJaxpr = field(compare=False, repr=False)
    key: Hashable = field(repr=False)

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the shape of what the function returns for one vector."""
        return self.jaxpr.out_avals[0].shape

    def __call__(self, genes: Array) -> Array:
        (costs,) = jax.vmap(jaxpr_as_fun(self.jaxpr))(genes)
        return costs


def trace_cost(function: Callable[[Array], ArrayLike], genes: int, *, for_gradients: bool = False) -> TracedCost:
    """Trace a function of one vector as it is at this moment, in the float32 of a search.

    A cost that will be differentiated must be traced `for_gradients`, as equal values may have unequal gradients.
    """

    def cost(vector: Array) -> Array:  # a new function each time, so that JAX has no earlier trace of it
        return jnp.asarray(function(vector), np.float32)

    jaxpr = _trace(cost, genes)
    if not for_gradients:
        return TracedCost(jaxpr, _key(jaxpr))
    gradient = _trace(jax.grad(lambda vector: jaxpr_as_fun(jaxpr)(vector)[0].sum()), genes)
    return TracedCost(jaxpr, _key((jaxpr, gradient)))


def _trace(function: Callable[[Array], Array], genes: int) -> ClosedJaxpr:
    with jax.enable_x64(False):
        return jax.make_jaxpr(with_standard_promotion(function))(jax.ShapeDtypeStruct((genes,), np.float32))


def _key(part: object) -> Hashable:
    """Describe a part of a trace, so that equal descriptions mean equal computations.

    What is not known here, such as a callback, stands for itself. At worst the same computation is then
    compiled twice.
    """
    if isinstance(part, ClosedJaxpr):
        return _jaxpr_key(part.jaxpr), _key(part.consts)
    if isinstance(part, Jaxpr):
        return _jaxpr_key(part)
    if isinstance(part, tuple | list):
        return type(part), tuple(_key(item) for item in part)
    if isinstance(part, Array) and jnp.issubdtype(part.dtype, jax.dtypes.prng_key):
        return part.dtype, _key(jax.random.key_data(part))
    if isinstance(part, Array | np.ndarray | np.generic | float | complex):  # by their bits, as 0.0 == -0.0
        array = np.asarray(part)
        return array.dtype, array.shape, hashlib.sha256(array.tobytes()).digest()
    try:
        hash(part)
    except TypeError:
        return object()  # equal to nothing else
    return part


def _jaxpr_key(jaxpr: Jaxpr) -> Hashable:
    """Describe a jaxpr's equations, with its variables numbered in the order in which they appear."""
    numbers: dict[Var, int] = {}

    def describe(atoms: list[Var | Literal] | list[Var]) -> Hashable:
        descriptions: list[Hashable] = []
        for atom in atoms:
            if isinstance(atom, Literal):
                descriptions.append((atom.aval, _key(np.asarray(atom.val))))
            else:
                descriptions.append((atom.aval, numbers.setdefault(atom, len(numbers))))
        return tuple(descriptions)

    inputs = (describe(jaxpr.constvars), describe(jaxpr.invars))
    equations = tuple(
        (
            equation.primitive,
            _parameters_key(equation),
            describe(equation.invars),
            describe(equation.outvars),
        )
        for equation in jaxpr.eqns
    )
    return inputs, equations, describe(jaxpr.outvars)


def _parameters_key(equation: JaxprEqn) -> Hashable:
    left_out = _DIFFERENTIATION_RULES.get(equation.primitive.name, ())
    return tuple((name, _key(equation.params[name])) for name in sorted(equation.params) if name not in left_out)

"""A snapshot holds what a user's function computes at one moment, and is equal to any other that computes the same.

A function is no key for compiled code: it may read a variable that has changed since the last call, and it may not be
hashable. So it is traced at every public call, which is quick, and from then on only the trace is used.
"""

import hashlib
import weakref
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import nullcontext
from copy import deepcopy
from dataclasses import dataclass, field
from enum import Enum
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal, Var, jaxpr_as_fun, jaxprs_in_params
from jax.typing import ArrayLike, DTypeLike

from resjax._engine.entry import with_standard_promotion
from resjax._engine.jaxpr_reader import USERS_SCOPE
from resjax._engine.retention import uncached_tracing

Shape = tuple[int, ...]

# These parameters hold custom rules of differentiation, as functions that are new in each trace. They are left out of
# a description, which has the trace of the gradient in their place.
_DIFFERENTIATION_RULES = {
    "custom_jvp_call": ("jvp_jaxpr_fun",),
    "custom_vjp_call": ("fwd_jaxpr_thunk", "bwd", "out_trees"),
}
_JAX_FOLDER = Path(jax.__file__).parent


@dataclass(frozen=True)
class Snapshot:
    """A snapshot is a traced function of some arrays that returns one array."""

    jaxpr: ClosedJaxpr = field(compare=False, repr=False)
    digest: str  # of its operations and numbers; it is the same in every process that has this version of JAX
    opaque_parts: tuple[Hashable, ...] = field(repr=False)  # what no digest can hold, such as a callback

    @property
    def shape(self) -> Shape:
        """Return the shape of the result."""
        return self.jaxpr.out_avals[0].shape

    def __call__(self, *arguments: ArrayLike) -> Array:
        with jax.named_scope(USERS_SCOPE):
            (result,) = jaxpr_as_fun(self.jaxpr)(*arguments)
        return result


def take_snapshot(function: Callable[..., ArrayLike], shapes: list[Shape], dtype: DTypeLike) -> Snapshot:
    """Trace a function as it is at this moment, on arguments of these shapes. They and the result have one type.

    Most functions are traced once. JAX may answer that trace from two caches that miss a changed variable, so each
    that was used costs one more: its traces of inner functions, and its copies of NumPy arrays. A function with a
    custom rule of differentiation has its gradient traced too, as equal values may have unequal gradients.
    """
    trace = partial(_trace, shapes=shapes, dtype=dtype)
    jaxpr = trace(function)
    # JAX keeps its first trace of a function that is given to `jit`, `cond` or a loop, outer variables and all.
    calls_users_own = any(map(_is_users_own, _inner_jaxprs(jaxpr.jaxpr)))
    afresh = uncached_tracing if calls_users_own else nullcontext
    if calls_users_own:
        with afresh():
            jaxpr = trace(function)
    if _forget_conversions(jaxpr) > 0:
        with afresh():
            jaxpr = trace(function)
        _forget_conversions(jaxpr)
    jaxpr = _map_arrays(deepcopy, jaxpr)  # as their owner may later change them in place

    description = _Description()
    description.add(jaxpr)
    equations = (equation for part in (jaxpr.jaxpr, *_inner_jaxprs(jaxpr.jaxpr)) for equation in part.eqns)
    if any(equation.primitive.name in _DIFFERENTIATION_RULES for equation in equations):
        try:
            description.add(trace(lambda *values: _gradient(jaxpr, values)))
        except Exception:  # whatever stops the gradient here also stops any caller that needs it
            description.add("no gradient")
    return Snapshot(jaxpr, description.hash.hexdigest(), tuple(description.opaque_parts))


def _trace(function: Callable[..., ArrayLike], shapes: list[Shape], dtype: DTypeLike) -> ClosedJaxpr:
    @with_standard_promotion
    def new_function(*values: Array) -> Array:  # of which JAX has no earlier trace
        return jnp.asarray(function(*values), dtype)

    with jax.enable_x64(dtype == np.float64):
        return jax.make_jaxpr(new_function)(*(jax.ShapeDtypeStruct(shape, dtype) for shape in shapes))


def _gradient(jaxpr: ClosedJaxpr, values: tuple[Array, ...]) -> Array:
    slopes = jax.grad(lambda values: jaxpr_as_fun(jaxpr)(*values)[0].sum())(values)
    return jnp.concatenate([slope.ravel() for slope in slopes])


def _inner_jaxprs(jaxpr: Jaxpr) -> Iterator[Jaxpr]:
    """Yield the jaxprs that a jaxpr calls at any depth, such as the body of a loop."""
    for equation in jaxpr.eqns:
        for inner in jaxprs_in_params(equation.params):
            yield inner
            yield from _inner_jaxprs(inner)


def _is_users_own(jaxpr: Jaxpr) -> bool:
    """Tell whether a jaxpr is the trace of a function from outside JAX."""
    return not Path(jaxpr.debug_info.func_filename or "").is_relative_to(_JAX_FOLDER)


def _forget_conversions(jaxpr: ClosedJaxpr) -> int:
    """Make JAX read the NumPy arrays of a trace again when it next meets them. Return how many it had kept.

    JAX converts an array to its precision once, and uses that copy for as long as anything holds it, though the array
    or the precision may have changed. It drops the copy from its table when a weak reference to it calls back.
    JAX has no public way to ask for that. This works in 0.10 and 0.12, and if it ceases to,
    `test_an_array_that_jax_has_already_converted_is_read_again_and_in_float64` fails.
    """
    references: list[weakref.ref[np.ndarray]] = []

    def collect(array: np.ndarray) -> np.ndarray:
        if type(array).__module__.startswith("jax."):
            references.extend(weakref.getweakrefs(array))
        return array

    _map_arrays(collect, jaxpr)
    distinct = {id(reference): reference for reference in references if reference.__callback__ is not None}
    for reference in distinct.values():
        reference.__callback__(reference)
    return len(distinct)


def _map_arrays(change: Callable[[np.ndarray], np.ndarray], part: Any) -> Any:
    """Return a part of a trace with a function applied to each NumPy array in it."""
    within = partial(_map_arrays, change)

    def within_body(jaxpr: Jaxpr) -> Jaxpr:
        return jaxpr.replace(eqns=within(jaxpr.eqns), outvars=within(jaxpr.outvars))

    if isinstance(part, np.ndarray):
        return change(part)
    if isinstance(part, Literal):
        return Literal(within(part.val), part.aval)
    if isinstance(part, ClosedJaxpr):
        return ClosedJaxpr(within_body(part.jaxpr), within(part.consts))
    if isinstance(part, Jaxpr):
        return within_body(part)
    if isinstance(part, JaxprEqn):
        parameters = {name: within(value) for name, value in part.params.items()}
        return part.replace(invars=within(part.invars), params=parameters)
    if type(part) in (list, tuple):
        return type(part)(map(within, part))
    return part


class _Description:
    """A description takes in the parts of a trace, so that equal descriptions mean equal computations."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self.opaque_parts: list[Hashable] = []

    def add(self, part: object) -> None:
        """Take in one part. What is not known here stands for itself, so at worst it is compiled again."""
        if isinstance(part, str | int | np.dtype | Enum | None):
            self.hash.update(f"{part!r};".encode())
        elif isinstance(part, tuple | list):
            self.add(len(part))
            for item in part:
                self.add(item)
        elif isinstance(part, ClosedJaxpr):
            self._add_jaxpr(part.jaxpr)
            self.add(part.consts)
        elif isinstance(part, Jaxpr):
            self._add_jaxpr(part)
        elif isinstance(part, jax.core.Tracer):  # from the user's own `jit` or `grad`, so it has no value yet
            self._add_opaque(object())
        elif isinstance(part, Array) and jnp.issubdtype(part.dtype, jax.dtypes.prng_key):
            self.add([str(part.dtype), jax.random.key_data(part)])
        elif isinstance(part, Array | np.ndarray | np.generic | float | complex):  # by their bits, as 0.0 == -0.0
            array = np.asarray(part)
            self.add([array.dtype.str, array.shape])
            self.hash.update(array.tobytes())
        else:
            self._add_opaque(part)

    def _add_opaque(self, part: object) -> None:
        self.add(type(part).__name__)
        try:
            hash(part)
        except TypeError:
            part = object()  # equal to nothing else
        self.opaque_parts.append(part)

    def _add_jaxpr(self, jaxpr: Jaxpr) -> None:
        """Take in a jaxpr's equations, with its variables numbered in the order in which they appear."""
        numbers: dict[Var, int] = {}

        def add_atoms(atoms: Sequence[Var | Literal]) -> None:
            self.add(len(atoms))
            for atom in atoms:
                self.add(repr(atom.aval))
                self.add(np.asarray(atom.val) if isinstance(atom, Literal) else numbers.setdefault(atom, len(numbers)))

        add_atoms(jaxpr.constvars)
        add_atoms(jaxpr.invars)
        self.add(len(jaxpr.eqns))
        for equation in jaxpr.eqns:
            name = equation.primitive.name
            left_out = _DIFFERENTIATION_RULES.get(name, ())
            self.add(name)
            self._add_opaque(equation.primitive)
            self.add([(key, equation.params[key]) for key in sorted(equation.params) if key not in left_out])
            add_atoms(equation.invars)
            add_atoms(equation.outvars)
        add_atoms(jaxpr.outvars)

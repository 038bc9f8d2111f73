"""The optimisers on a function of the user's own."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pytest import approx

import resjax
from resjax._engine.snapshots import take_snapshot
from resjax.optimizers._interface import Function

BOUNDS = [(-2, 2)] * 3
CENTRE = 0.0


def bowl(x):
    return ((x - 0.7) ** 2).sum()


def minimize_by_de(function, **options):
    return resjax.minimize(function, BOUNDS, "de", population=16, generations=99, **options)


@pytest.fixture
def traces(monkeypatch):
    """Return a list that grows whenever a search's loop is traced, which is the first step of compiling it."""
    traced = []
    assess = Function.assess

    def counted(*arguments):
        traced.append(1)
        return assess(*arguments)

    monkeypatch.setattr(Function, "assess", counted)
    return traced


@pytest.mark.parametrize("method", ["auto", "ga", "binary-ga", "real-ga", "dga", "de", "adam"])
@pytest.mark.slow
def test_a_scale_that_is_a_power_of_two_changes_nothing(method):
    plain, *scaled = (
        resjax.minimize(lambda x, scale=scale: scale * (1 + bowl(x)), BOUNDS, method, population=16, generations=400)
        for scale in (1.0, 2.0**-20, 2.0**20)
    )
    for minimum in scaled:
        assert (minimum.x == plain.x).all()
        assert (minimum.status, minimum.evaluations) == (plain.status, plain.evaluations)


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, 0), (1e6, 0), (1, 100)])
def test_dga_does_as_well_at_any_scale_or_offset(scale, offset):
    minimum = resjax.minimize(lambda x: scale * bowl(x) + offset, BOUNDS, "dga")
    assert minimum.status == "converged"
    assert minimum.x == approx(0.7, abs=0.005)


def test_dga_counts_tiny_gains_unless_the_user_gives_a_tolerance():
    """No set can gain 0.05, so with that only the first counts, and five more follow. Each has three generations."""

    def tiny(x):
        return 1e-6 * bowl(x)

    default, tolerant = (resjax.minimize(tiny, BOUNDS, "dga", population=16, tolerance=gain) for gain in (None, 0.05))
    assert (tolerant.status, len(tolerant.history)) == ("converged", 3 * (1 + 5))
    assert len(default.history) > len(tolerant.history)
    assert default.objective < tolerant.objective


def test_the_same_computation_is_not_compiled_again(traces):
    @dataclass
    class Unhashable:
        def __call__(self, x):
            return bowl(x)

    first = minimize_by_de(bowl)
    traces.clear()
    for function in (bowl, lambda x: bowl(x), Unhashable()):
        assert (minimize_by_de(function).x == first.x).all()
    minimize_by_de(bowl, seed=1, differential_weight=0.5)
    assert not traces


def test_a_second_call_sees_the_values_that_have_changed(monkeypatch, traces):
    shift = np.zeros(3, np.float32)

    def function(x):
        return ((x - CENTRE - shift) ** 2).sum()

    assert minimize_by_de(function).x == approx([0, 0, 0], abs=0.01)
    monkeypatch.setitem(globals(), "CENTRE", 1.0)
    assert minimize_by_de(function).x == approx([1, 1, 1], abs=0.01)
    shift[1] = -2
    assert minimize_by_de(function).x == approx([1, -1, 1], abs=0.01)
    assert len(traces) == 3


def snapshot_of(function):
    return take_snapshot(function, [(3,)], np.float32)


def in_a_loop(value):
    return lambda x: jax.lax.fori_loop(0, 3, lambda _, total: total + value * x.sum(), 0.0)


def in_a_branch(value):
    return lambda x: jax.lax.cond(x[0] > 0, lambda: x[1] * value, lambda: x[2])


def in_a_jitted_function(value):
    table = np.full(3, value)
    return jax.jit(lambda x: jax.nn.relu(x @ table))


def in_a_long_array(value):
    table = jnp.zeros(5000).at[2500].set(value)
    return lambda x: (x[0] * table).sum()


def in_a_key(value):
    key = jax.random.key(value)
    return lambda x: x @ jax.random.normal(key, (3,))


def as_a_power(value):
    return lambda x: (x**value).at[0].add(1).sum()


def as_an_order(value):
    return lambda x: (x - jnp.sin(x) if value == 2 else jnp.sin(x) - x).sum()


@pytest.mark.parametrize(
    "function_of", [in_a_loop, in_a_branch, in_a_jitted_function, in_a_long_array, in_a_key, as_a_power, as_an_order]
)
def test_traces_are_equal_only_if_they_compute_the_same(function_of):
    first, again, other = (snapshot_of(function_of(value)) for value in (2, 2, 3))
    assert first == again
    assert hash(first) == hash(again)
    assert first != other


def test_callbacks_and_rules_of_differentiation_are_not_taken_for_each_other():
    def calling_back(value):
        return lambda x: jax.pure_callback(lambda _: np.float32(value), x[0], x, vmap_method="sequential")

    def with_gradient(value):
        function = jax.custom_jvp(lambda x: x.sum())
        function.defjvp(lambda primals, tangents: (primals[0].sum(), value * tangents[0].sum()))
        return function

    def with_reverse_gradient(value):
        function = jax.custom_vjp(lambda x: x.sum())
        function.defvjp(lambda x: (x.sum(), None), lambda _, cotangent: (jnp.full(3, value * cotangent),))
        return function

    assert snapshot_of(calling_back(2)) != snapshot_of(calling_back(3))
    for function_of in (with_gradient, with_reverse_gradient):
        first, again, other = (snapshot_of(function_of(value)) for value in (2, 2, 3))
        assert first == again != other


def test_a_start_and_a_callback_are_used():
    calls = []
    minimum = minimize_by_de(bowl, start=[0.7] * 3, callback=lambda *arguments: calls.append(arguments) or True)
    assert (minimum.status, minimum.objective, calls) == ("stopped", 0, [(49, 0)])
    assert minimum.population.shape == (16, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"callback": 3}, "callback should be a function"),
        ({"time_limit": -1}, "time_limit must be a number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"islands": 10_000, "population": 1000}, "10,000,000, counting all runs, is more than the limit of 4,000,000"),
        ({"method": "de", "runs": 10_000, "population": 1000}, "more than the limit of 4,000,000"),
        ({"method": "dga", "population": 1_000_000}, "7,000,000, counting all runs"),
        ({"method": "de", "bounds": [(0, 1)] * 1000, "population": 200_000}, "more than the limit of 100,000"),
        ({"method": "binary-ga", "bits": 20, "population": 2_000_000}, "more than the limit of 1,666,666"),
        ({"method": "nsga2"}, "unknown method"),
        ({"method": "cde"}, "unknown method"),
        ({"smoothness": 0.1}, "has no setting 'smoothness'"),
        ({"bounds": [0, 1]}, "pairs"),
        ({"bounds": [(1, 0)]}, "with the lower first"),
        ({"start": [0, 0]}, r"start should have the shape \(3,\)"),
        ({"function": 3}, "function should be a function"),
        ({"function": lambda x: x}, "should return one number"),
        ({"function": lambda x: max(x[0], 0)}, "use jax.numpy"),
    ],
)
def test_what_cannot_be_used_is_refused_before_any_search(arguments, message, traces):
    with pytest.raises(resjax.InputError, match=message):
        resjax.minimize(**{"function": bowl, "bounds": BOUNDS} | arguments)
    assert not traces

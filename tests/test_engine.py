"""The generated kernel gives what the plain scan gives, on steps that know no water."""

import ctypes
import mmap
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import jaxlib
import numpy as np
import pytest

from resjax._engine import compiler, ffi, instructions
from resjax._engine.recurrence import Cycle, Inputs, Recurrence, traced
from resjax._engine.scans import wide_scan
from resjax._engine.sweep import path_of, sweep

CYCLE = Cycle((0.0, 0.5, 1.0, 1.5, 2.0, 2.5))  # six seasons on three ordinates
KNOTS = np.float32([-1, 0, 0.3, 0.5, 2])
OPERATIONS = [
    lambda a, b: a + b,
    lambda a, b: a - 0.5 * b,
    lambda a, b: a * b,
    lambda a, b: a / (1 + b**2),
    jnp.maximum,
    jnp.minimum,
    lambda a, b: jnp.where((a > b) | ~(a >= 0.25), a, -b),
    lambda a, b: jnp.clip(a, -abs(b), 0.7),
    lambda a, b: jnp.sqrt(abs(a)) * jnp.sign(b),
    lambda a, b: jnp.exp(-(a**2)) + jnp.log1p(abs(b)),
    lambda a, b: jnp.tanh(a) + jnp.sin(b),
    lambda a, b: abs(a) ** 1.5 - jax.nn.sigmoid(b),
    lambda a, b: jnp.floor(3 * a).astype(jnp.int32) % 4 * b,
    lambda a, b: jnp.interp(a, KNOTS, KNOTS**2) + b,
    lambda a, b: jnp.stack([a, b, a * b]) @ KNOTS[:3],
    lambda a, b: jax.lax.cond(a < b, lambda: a + 1, lambda: b**3),
    lambda a, b: jnp.asarray(KNOTS)[(a > 0).astype(jnp.int32) + 2 * (b > 0)],
]


def inputs_of(seed, candidates, sets, steps, dtype=np.float32):
    random = np.random.default_rng(seed)

    def drawn(*shape):
        return random.uniform(-1, 1, shape).astype(dtype)

    seasons = random.integers(6, size=steps, dtype=np.int32)
    return Inputs(drawn(2), drawn(steps), drawn(candidates, 2), drawn(candidates, 2, 3), drawn(sets, 2, steps), seasons)


def recurrence_of(term):
    """A state that forgets, so that round-off does not grow, and a sum."""

    def advance(carry, now):
        state, value = carry[0], term(carry[0], now)
        return jnp.clip(0.3 * state + 0.3 * now.flows[0] + 0.3 * now.curves[0], -1, 1), carry[1] + value

    return Recurrence(lambda fixed: (fixed[0], jnp.zeros_like(fixed[0])), advance, lambda carry, fixed: list(carry))


def random_recurrence(seed):
    def term(state, now):
        random, values = np.random.default_rng(seed), [*now.fixed, now.rows, *now.own, *now.curves, *now.flows, state]
        for operation in [*random.integers(len(OPERATIONS), size=6), *range(seed % 6, len(OPERATIONS), 6)]:
            first, second = (values[at] for at in random.integers(len(values), size=2))
            values.append(jnp.clip(OPERATIONS[operation](first, second), -3, 3))
        return sum(values)

    return recurrence_of(term)


SIMPLE = recurrence_of(lambda state, now: jnp.maximum(state - now.curves[1], now.rows * now.own[1]) * now.flows[1])


def defined(recurrence, inputs):
    """Written out here, so that it shares nothing with the engine."""

    def one(own, curves, flows):
        def step(carry, now):
            row, flow, season = now
            low, high = curves[:, season // 2], curves[:, (season // 2 + 1) % 3]
            here = low + (high - low) * (season % 2) / 2
            return recurrence.advance(carry, Inputs(inputs.fixed, row, own, tuple(here), tuple(flow), None)), None

        last = jax.lax.scan(step, recurrence.start(inputs.fixed), (inputs.rows, flows.T, inputs.seasons))[0]
        return recurrence.finish(last, inputs.fixed)

    return np.array(jax.jit(jax.vmap(jax.vmap(one, (None, None, 0)), (0, 0, None)))(*inputs[2:5]))


def swept(recurrence, inputs):
    return np.array(jax.jit(partial(sweep, recurrence, cycle=CYCLE))(inputs))


@pytest.mark.parametrize("seed", range(6))
def test_random_steps_at_sizes_that_fill_no_tile(seed):
    sizes, is_wide = (
        [(67, 3, 41), (1, 1, 1), (3, 37, 9), (131, 1, 531), (1, 70, 17), (9, 2, 1030)][seed],
        seed in (2, 3),
    )
    with jax.enable_x64(is_wide):
        recurrence, inputs = random_recurrence(seed), inputs_of(seed, *sizes, np.float64 if is_wide else np.float32)
        assert path_of(recurrence, inputs, CYCLE) == "kernel"
        tolerance = 1e-10 if is_wide else 1e-4
        np.testing.assert_allclose(
            swept(recurrence, inputs), defined(recurrence, inputs), rtol=tolerance, atol=tolerance * sizes[2] ** 0.5
        )


@pytest.mark.parametrize(("seed", "sets", "on_gpu"), [(0, 1, True), (1, 3, True), (2, 3, False)])
def test_the_wide_scan_that_a_gpu_gets(seed, sets, on_gpu):
    recurrence, inputs = (
        random_recurrence(seed),
        inputs_of(seed, 4099 if seed == 2 else 5, sets, 29 if sets == 1 else 7),
    )

    def wide(inputs):
        program, captured, _ = traced(recurrence, inputs, CYCLE)
        return wide_scan(program, program.split([inputs.fixed, *captured, *inputs[1:]]), on_gpu)

    close = np.isclose(jax.jit(wide)(inputs), defined(recurrence, inputs), rtol=1e-4, atol=1e-3)
    assert close.mean() > 0.999  # among so many, round-off tips one or two over a jump


@pytest.mark.parametrize(
    "term",
    [
        lambda x, y: jnp.maximum(x, y) + jnp.minimum(y, 0.5),
        lambda x, y: jnp.where(x < y, 1 / x, jnp.sqrt(y)) + jnp.sign(x),
        lambda x, y: jnp.nan_to_num(x, posinf=7, neginf=-7) + (x != y) + jnp.isfinite(y) + x.astype(jnp.int8),
        lambda x, y: 1.0 * sum(f(x.astype(jnp.int8), -y.astype(jnp.int8)) for f in (jax.lax.div, jax.lax.rem)),
    ],
)
def test_nan_and_infinity_mean_what_they_do_to_xla(term):
    odd, inputs = np.float32([np.nan, np.inf, -np.inf, 0, -0.0, 1, -300]), inputs_of(0, 49, 1, 1)
    recurrence = recurrence_of(lambda state, now: term(*now.own))
    inputs = inputs._replace(own=np.stack(np.meshgrid(odd, odd), axis=-1).reshape(49, 2))
    assert path_of(recurrence, inputs, CYCLE) == "kernel"
    np.testing.assert_allclose(swept(recurrence, inputs), defined(recurrence, inputs), rtol=1e-5, atol=1e-6)


def test_from_several_threads_at_once_with_work_for_every_core():
    recurrence = SIMPLE._replace(finish=lambda carry, fixed: [carry[1], -carry[0]])  # which none has compiled yet
    cases = [inputs_of(seed, 301, 23, 307) for seed in range(6)]
    function = jax.jit(partial(sweep, recurrence, cycle=CYCLE))
    with ThreadPoolExecutor(6) as pool:
        found = list(pool.map(lambda inputs: np.array(function(inputs)), cases * 5))
    expected = [defined(recurrence, inputs) for inputs in cases] * 5
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-3)


def fenced(array, at_start):
    """A copy that lies against memory which cannot be touched."""
    size = -(-array.nbytes // mmap.PAGESIZE) * mmap.PAGESIZE
    memory = np.frombuffer(mmap.mmap(-1, size + 2 * mmap.PAGESIZE), np.uint8)
    for fence in (0, size + mmap.PAGESIZE):
        assert not ctypes.CDLL(None).mprotect(ctypes.c_void_p(memory.ctypes.data + fence), mmap.PAGESIZE, 0)
    first = mmap.PAGESIZE + (0 if at_start else size - array.nbytes)
    copy = memory[first : first + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


@pytest.mark.skipif(sys.platform != "linux", reason="it protects pages")
def test_nothing_outside_the_buffers_is_touched():
    """The kernel is called directly, with each buffer against a fence. Seasons and table places are wild."""
    recurrence = recurrence_of(lambda state, now: now.fixed[(1e9 * state).astype(jnp.int32)] * now.own[1] + now.rows)
    random = np.random.default_rng(0)
    for trial in range(60):
        sizes = [int(random.choice([1, 2, 7, 8, 9, 31, 33, 64, 65, 129])) for _ in range(2)]
        inputs = inputs_of(trial, *sizes, int(random.choice([1, 7, 8, 9, 223, 513])))
        inputs.seasons[::3] = random.integers(-(2**31), 2**31, len(inputs.seasons[::3]))
        program = traced(recurrence, inputs, CYCLE).program
        kernel = compiler.kernel_for(program, program.split(inputs))
        given = kernel.sizes(program.split(inputs), cores=3)
        results = [np.full(sizes, np.nan, np.float32)] * 2 + [np.zeros((given.threads, kernel.scratch_bytes), np.uint8)]
        groups = [[fenced(array, trial % 2) for array in group] for group in ([np.int32(given), *inputs], results)]
        buffers = [[ffi.STRUCTS["Buffer"](data=array.ctypes.data) for array in group] for group in groups]
        lists = [(ctypes.c_void_p * len(group))(*map(ctypes.addressof, group)) for group in buffers]
        kinds = None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64
        work = ctypes.CFUNCTYPE(*kinds)(ffi._engines[kernel.name].get_function_address("work"))
        for item in range(given.items):
            work(*lists, item, item % given.threads)
        assert np.isfinite(groups[1][:2]).all()


@pytest.mark.parametrize(
    "change", [{"rows": np.zeros(4, "f")}, {"own": np.zeros((2, 2), "f")}, {"seasons": np.zeros(5)}]
)
def test_inputs_that_do_not_fit_are_refused(change):
    with pytest.raises(ValueError, match="do not fit"):
        swept(SIMPLE, inputs_of(0, 3, 2, 5)._replace(**change))


def test_inside_vmap_shard_map_and_export():
    inputs = inputs_of(0, 8, 4, 11)
    expected = defined(SIMPLE, inputs)[1]

    def costs(own, curves, flows, rows=inputs.rows):
        return sweep(SIMPLE, inputs._replace(own=own, curves=curves, flows=flows, rows=rows), CYCLE)[1]

    own, curves, flows = inputs[2:5]
    mesh = jax.sharding.Mesh(np.array(jax.devices("cpu")[:2]), ("x",))
    split, whole = jax.sharding.PartitionSpec("x"), jax.sharding.PartitionSpec()
    sharded = jax.shard_map(costs, mesh=mesh, in_specs=(split, split, whole), out_specs=split, check_vma=False)
    exported = jax.export.export(jax.jit(costs))(own, curves, flows)
    assert "resjax_" not in exported.mlir_module().split("#loc")[0]
    for found in (
        jax.jit(jax.vmap(costs, (0, 0, None)))(own[:, None], curves[:, None], flows)[:, 0],
        jax.jit(jax.vmap(costs, (None, None, 0), 1))(own, curves, flows[:, None])[..., 0],
        jax.jit(jax.vmap(costs, (None, None, None, 0)))(own, curves, flows, inputs.rows[None])[0],
        jax.jit(sharded)(own, curves, flows),
        exported.call(own, curves, flows),
    ):
        np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5)


def test_a_step_that_has_no_kernel_takes_the_scan_and_says_so_once(caplog):
    for seed in range(2):
        recurrence, inputs = recurrence_of(lambda state, now: jax.lax.lgamma(2 + state)), inputs_of(seed, 5, 2, 9)
        np.testing.assert_allclose(swept(recurrence, inputs), defined(recurrence, inputs), rtol=1e-4, atol=1e-5)
        assert path_of(recurrence, inputs, CYCLE) == "scan"
    assert caplog.text.count("no kernel could be made, as its step uses the operation 'lgamma'") == 1


def test_a_wrong_kernel_is_caught_at_first_use(monkeypatch, caplog):
    monkeypatch.setitem(instructions._RULES["f"], "cos", instructions._RULES["f"]["sin"])
    recurrence, inputs = recurrence_of(lambda state, now: jnp.cos(state)), inputs_of(0, 5, 2, 9)
    np.testing.assert_allclose(swept(recurrence, inputs), defined(recurrence, inputs), rtol=1e-4)
    assert "did not agree with the scan" in caplog.text


@pytest.mark.skipif(not shutil.which("cc"), reason="it needs a C compiler")
def test_the_structs_are_those_of_jaxlibs_header(tmp_path):
    include = Path(jaxlib.__file__).parent / "include"
    header = (include / "xla/ffi/api/c_api.h").read_text()
    members = [f"offsetof(XLA_FFI_{struct}, {member})" for struct, member in ffi.PATHS.values()]
    whole = ["Api_Version", "ThreadPool_Schedule_Args", "Error_Destroy_Args"]
    figures = [*members, *(f"sizeof(XLA_FFI_{name})" for name in whole), "XLA_FFI_Extension_Metadata"]
    lines = "".join(f'printf("%d ", (int) {figure});' for figure in figures)
    (tmp_path / "a.c").write_text(f'#include <stdio.h>\n#include "xla/ffi/api/c_api.h"\nint main() {{ {lines} }}')
    subprocess.run(["cc", "-I", include, tmp_path / "a.c", "-o", tmp_path / "a"], check=True)
    found = list(map(int, subprocess.run([tmp_path / "a"], capture_output=True, check=True).stdout.split()))
    assert found == [*ffi.OFFSETS.values(), *(ctypes.sizeof(ffi.STRUCTS[name]) for name in whole), 1]
    assert int(re.search(r"#define XLA_FFI_API_MAJOR (\d+)", header)[1]) == ffi.VERSION[0]

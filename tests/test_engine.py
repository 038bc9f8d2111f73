"""The generated kernel gives what the plain scan gives, on steps that know no water."""

import ctypes
import hashlib
import json
import mmap
import os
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
import llvmlite.binding
import numpy as np
import pytest

import resjax
from resjax._engine import instructions, jaxpr_reader
from resjax._engine.cpu import compiler, ffi, machine_code
from resjax._engine.cpu.machine_code import register_kernel
from resjax._engine.graph import NoKernel
from resjax._engine.program import trace_recurrence
from resjax._engine.recurrence import Cycle, Inputs, Recurrence
from resjax._engine.scans import wide_scan
from resjax._engine.sweep import engine_of_sweep, sweep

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


def slow(*arguments):
    """Return a case of a test that only the slow tier runs."""
    return pytest.param(*arguments, marks=pytest.mark.slow)


def random_inputs(seed, candidates, sets, steps, dtype=np.float32):
    """Return inputs with two fixed numbers, one row, two parameters and two curves a candidate, and two sites."""
    random = np.random.default_rng(seed)

    def draw(*shape):
        return random.uniform(-1, 1, shape).astype(dtype)

    seasons = random.integers(6, size=steps, dtype=np.int32)
    return Inputs(
        fixed=draw(2),
        rows=draw(steps),
        own=draw(candidates, 2),
        curves=draw(candidates, 2, 3),
        flows=draw(sets, 2, steps),
        seasons=seasons,
    )


def recurrence_of(term):
    """Return a recurrence that adds up `term(state, step)`. Its state forgets, so that round-off does not grow."""

    def advance(carry, now):
        state, total = carry
        next_total = total + term(state, now)
        return jnp.clip(0.3 * state + 0.3 * now.flows[0] + 0.3 * now.curves[0], -1, 1), next_total

    return Recurrence(lambda fixed: (fixed[0], jnp.zeros_like(fixed[0])), advance, lambda carry, fixed: list(carry))


def random_recurrence(seed):
    """Return a recurrence of random operations. Any six seeds in a row use every operation between them."""

    def term(state, now):
        random = np.random.default_rng(seed)
        values = [*now.fixed, now.rows, *now.own, *now.curves, *now.flows, state]
        for operation in [*random.integers(len(OPERATIONS), size=6), *range(seed % 6, len(OPERATIONS), 6)]:
            first, second = (values[index] for index in random.integers(len(values), size=2))
            values.append(jnp.clip(OPERATIONS[operation](first, second), -3, 3))
        return sum(values)

    return recurrence_of(term)


SIMPLE = recurrence_of(lambda state, now: jnp.maximum(state - now.curves[1], now.rows * now.own[1]) * now.flows[1])


def reference_outputs(recurrence, inputs):
    """Return what a sweep should. It is written out here, so that it shares nothing with the engine."""

    def run_pair(own, curves, flows):
        def step(carry, now):
            row, flow, season = now
            before = curves[:, season // 2]
            after = curves[:, (season // 2 + 1) % 3]
            in_season = before + (after - before) * (season % 2) / 2
            return recurrence.advance(carry, Inputs(inputs.fixed, row, own, tuple(in_season), tuple(flow), None)), None

        last, _ = jax.lax.scan(step, recurrence.start(inputs.fixed), (inputs.rows, flows.T, inputs.seasons))
        return recurrence.finish(last, inputs.fixed)

    run_all = jax.vmap(jax.vmap(run_pair, (None, None, 0)), (0, 0, None))
    return np.array(jax.jit(run_all)(inputs.own, inputs.curves, inputs.flows))


def run_sweep(recurrence, inputs):
    return np.array(jax.jit(partial(sweep, recurrence, cycle=CYCLE))(inputs))


@pytest.mark.parametrize(
    ("seed", "candidates", "sets", "steps", "dtype"),
    [
        (0, 67, 3, 41, np.float32),
        slow(1, 1, 1, 1, np.float32),
        slow(2, 3, 37, 9, np.float64),
        slow(3, 131, 1, 531, np.float64),
        slow(4, 1, 70, 17, np.float32),
        slow(5, 9, 2, 1030, np.float32),
    ],
)
def test_random_steps_at_sizes_that_fill_no_tile(seed, candidates, sets, steps, dtype):
    in_64_bits = dtype == np.float64
    with jax.enable_x64(in_64_bits):
        recurrence = random_recurrence(seed)
        inputs = random_inputs(seed, candidates, sets, steps, dtype)
        assert engine_of_sweep(recurrence, inputs, CYCLE) == "kernel"
        tolerance = 1e-10 if in_64_bits else 1e-4
        np.testing.assert_allclose(
            run_sweep(recurrence, inputs),
            reference_outputs(recurrence, inputs),
            rtol=tolerance,
            atol=tolerance * steps**0.5,
        )


@pytest.mark.parametrize(
    ("seed", "candidates", "sets", "steps", "on_gpu"),
    [slow(0, 5, 1, 29, True), (1, 5, 3, 7, True), slow(2, 4099, 3, 7, False)],
)
def test_the_wide_scan_that_a_gpu_gets(seed, candidates, sets, steps, on_gpu):
    recurrence = random_recurrence(seed)
    inputs = random_inputs(seed, candidates, sets, steps)

    def wide(inputs):
        traced = trace_recurrence(recurrence, inputs, CYCLE)
        return wide_scan(traced.program, traced.program.group_operands(traced.operands(inputs)), on_gpu=on_gpu)

    close = np.isclose(jax.jit(wide)(inputs), reference_outputs(recurrence, inputs), rtol=1e-4, atol=1e-3)
    assert close.mean() > 0.999  # among so many, round-off tips one or two over a jump


@pytest.mark.parametrize(
    "term",
    [
        lambda x, y: jnp.maximum(x, y) + jnp.minimum(y, 0.5),
        slow(lambda x, y: jnp.where(x < y, 1 / x, jnp.sqrt(y)) + jnp.sign(x)),
        slow(lambda x, y: jnp.nan_to_num(x, posinf=7, neginf=-7) + (x != y) + jnp.isfinite(y) + x.astype(jnp.int8)),
        slow(lambda x, y: 1.0 * sum(f(x.astype(jnp.int8), -y.astype(jnp.int8)) for f in (jax.lax.div, jax.lax.rem))),
    ],
)
def test_nan_and_infinity_mean_what_they_do_to_xla(term):
    odd_numbers = np.float32([np.nan, np.inf, -np.inf, 0, -0.0, 1, -300])
    every_pair = np.stack(np.meshgrid(odd_numbers, odd_numbers), axis=-1).reshape(49, 2)
    inputs = random_inputs(0, 49, 1, 1)._replace(own=every_pair)
    recurrence = recurrence_of(lambda state, now: term(*now.own))
    assert engine_of_sweep(recurrence, inputs, CYCLE) == "kernel"
    np.testing.assert_allclose(
        run_sweep(recurrence, inputs), reference_outputs(recurrence, inputs), rtol=1e-5, atol=1e-6
    )


@pytest.mark.parametrize("case_count", [2, slow(6)])
def test_from_several_threads_at_once_with_work_for_every_core(case_count):
    # The factor makes it a kernel that no other test has compiled.
    recurrence = SIMPLE._replace(finish=lambda carry, fixed: [carry[1], -case_count * carry[0]])
    cases = [random_inputs(seed, 301, 23, 307) for seed in range(case_count)]
    function = jax.jit(partial(sweep, recurrence, cycle=CYCLE))
    with ThreadPoolExecutor(6) as pool:
        actual = list(pool.map(lambda inputs: np.array(function(inputs)), cases * 5))
    expected = [reference_outputs(recurrence, inputs) for inputs in cases] * 5
    np.testing.assert_allclose(actual, expected, rtol=1e-4, atol=1e-3)


WILD_LOOKUP = recurrence_of(lambda state, now: now.fixed[(1e9 * state).astype(jnp.int32)] * now.own[1] + now.rows)
AWKWARD_COUNTS = [1, 2, 7, 8, 9, 31, 33, 64, 65, 129]


def fenced(array, at_start):
    """Return a copy that lies against memory which cannot be touched."""
    size = -(-array.nbytes // mmap.PAGESIZE) * mmap.PAGESIZE
    memory = np.frombuffer(mmap.mmap(-1, size + 2 * mmap.PAGESIZE), np.uint8)
    for fence in (0, size + mmap.PAGESIZE):
        assert not ctypes.CDLL(None).mprotect(ctypes.c_void_p(memory.ctypes.data + fence), mmap.PAGESIZE, 0)
    first = mmap.PAGESIZE + (0 if at_start else size - array.nbytes)
    copy = memory[first : first + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def run_between_fences(inputs, at_start):
    """Call a kernel directly, with each buffer against a fence, and return its outputs."""
    program = trace_recurrence(WILD_LOOKUP, inputs, CYCLE).program
    kernel = compiler.kernel_for(program, program.group_operands(inputs))
    sizes = kernel.call_sizes(program.group_operands(inputs), cores=3)
    unwritten = np.full((sizes.candidates, sizes.sets), np.nan, np.float32)
    scratch = np.zeros((sizes.threads, kernel.scratch_bytes), np.uint8)
    arguments = [fenced(array, at_start) for array in (np.int32(sizes), *inputs)]
    results = [fenced(array, at_start) for array in (unwritten, unwritten, scratch)]

    buffers = [[ffi.STRUCTS["Buffer"](data=array.ctypes.data) for array in group] for group in (arguments, results)]
    buffer_lists = [(ctypes.c_void_p * len(group))(*map(ctypes.addressof, group)) for group in buffers]
    signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
    work = signature(machine_code._engines[kernel.name].get_function_address("work"))
    for item in range(sizes.items):
        work(*buffer_lists, item, item % sizes.threads)
    return results[:2]


@pytest.mark.skipif(sys.platform != "linux", reason="it protects pages")
@pytest.mark.parametrize(
    ("trials", "candidate_counts", "set_counts"),
    [
        (12, [1, 129], [65, 129]),  # few layouts, as each is a kernel to compile
        slow(60, AWKWARD_COUNTS, AWKWARD_COUNTS),
    ],
)
def test_nothing_outside_the_buffers_is_touched(trials, candidate_counts, set_counts):
    """Seasons and the indexes of a table are wild."""
    random = np.random.default_rng(0)
    for trial in range(trials):
        candidates = int(random.choice(candidate_counts))
        sets = int(random.choice(set_counts))
        steps = int(random.choice([1, 7, 8, 9, 223, 513]))
        inputs = random_inputs(trial, candidates, sets, steps)
        inputs.seasons[::3] = random.integers(-(2**31), 2**31, len(inputs.seasons[::3]))
        assert np.isfinite(run_between_fences(inputs, at_start=trial % 2 == 1)).all()


@pytest.mark.parametrize(
    "change", [{"rows": np.zeros(4, "f")}, {"own": np.zeros((2, 2), "f")}, {"seasons": np.zeros(5)}]
)
def test_inputs_that_do_not_fit_are_refused(change):
    with pytest.raises(ValueError, match="do not fit"):
        run_sweep(SIMPLE, random_inputs(0, 3, 2, 5)._replace(**change))


SMALL = random_inputs(0, 8, 4, 11)


def small_costs(own, curves, flows, rows=SMALL.rows):
    return sweep(SIMPLE, SMALL._replace(own=own, curves=curves, flows=flows, rows=rows), CYCLE)[1]


def inside_vmap_over_candidates(own, curves, flows):
    return jax.jit(jax.vmap(small_costs, (0, 0, None)))(own[:, None], curves[:, None], flows)[:, 0]


def inside_vmap_over_sets(own, curves, flows):
    return jax.jit(jax.vmap(small_costs, (None, None, 0), 1))(own, curves, flows[:, None])[..., 0]


def inside_vmap_over_rows(own, curves, flows):
    return jax.jit(jax.vmap(small_costs, (None, None, None, 0)))(own, curves, flows, SMALL.rows[None])[0]


def inside_shard_map(own, curves, flows):
    mesh = jax.sharding.Mesh(np.array(jax.devices("cpu")[:2]), ("x",))
    split = jax.sharding.PartitionSpec("x")
    whole = jax.sharding.PartitionSpec()
    sharded = jax.shard_map(small_costs, mesh=mesh, in_specs=(split, split, whole), out_specs=split, check_vma=False)
    return jax.jit(sharded)(own, curves, flows)


def inside_export(own, curves, flows):
    exported = jax.export.export(jax.jit(small_costs))(own, curves, flows)
    assert "resjax_" not in exported.mlir_module().split("#loc")[0]
    return exported.call(own, curves, flows)


@pytest.mark.parametrize(
    "run",
    [
        inside_vmap_over_candidates,
        inside_vmap_over_sets,
        slow(inside_vmap_over_rows),
        slow(inside_shard_map),
        slow(inside_export),
    ],
)
def test_inside_vmap_shard_map_and_export(run):
    expected = reference_outputs(SIMPLE, SMALL)[1]
    np.testing.assert_allclose(run(SMALL.own, SMALL.curves, SMALL.flows), expected, rtol=1e-4, atol=1e-5)


def test_a_step_that_has_no_kernel_takes_the_scan_and_says_so_once(caplog):
    for seed in range(2):
        recurrence = recurrence_of(lambda state, now: jax.lax.lgamma(2 + state))
        inputs = random_inputs(seed, 5, 2, 9)
        np.testing.assert_allclose(
            run_sweep(recurrence, inputs), reference_outputs(recurrence, inputs), rtol=1e-4, atol=1e-5
        )
        assert engine_of_sweep(recurrence, inputs, CYCLE) == "scan"
    assert caplog.text.count("no kernel could be made, as its step uses the operation 'lgamma'") == 1


@pytest.mark.parametrize(("function", "symbol"), [(jnp.tanh, "tanhf"), (jnp.exp, "expf")])
def test_a_function_that_the_machine_lacks_leads_to_the_scan(function, symbol, monkeypatch, caplog):
    address_of = llvmlite.binding.address_of_symbol
    monkeypatch.setattr(
        llvmlite.binding, "address_of_symbol", lambda name: None if name == symbol else address_of(name)
    )
    recurrence = recurrence_of(lambda state, now: function(-0.731 * state))
    inputs = random_inputs(0, 5, 2, 9)
    expected = reference_outputs(recurrence, inputs)
    np.testing.assert_allclose(run_sweep(recurrence, inputs), expected, rtol=1e-4, atol=1e-5)
    assert engine_of_sweep(recurrence, inputs, CYCLE) == "scan"
    assert f"the function '{symbol}' is not on this machine" in caplog.text


def test_a_call_of_a_function_that_exists_nowhere_is_refused_before_it_runs():
    ir = "declare void @nowhere()\ndefine void @work() {\n  call void @nowhere()\n  ret void\n}"
    with pytest.raises(NoKernel, match="'nowhere' is not on this machine"):
        register_kernel(ir, None)


def test_a_wrong_kernel_is_caught_at_first_use(monkeypatch, caplog):
    monkeypatch.setitem(instructions._RULES["f"], "cos", instructions._RULES["f"]["sin"])
    recurrence = recurrence_of(lambda state, now: jnp.cos(state))
    inputs = random_inputs(0, 5, 2, 9)
    np.testing.assert_allclose(run_sweep(recurrence, inputs), reference_outputs(recurrence, inputs), rtol=1e-4)
    assert "did not agree with the scan" in caplog.text


def test_a_trapezoidal_step_is_folded_and_keeps_its_value(monkeypatch):
    def term(state, now):
        k = 0.5 * now.rows
        return (state * (1 - k) + now.flows[1] - now.curves[1]) * (1 / (1 + k))

    folded = []
    fold = jaxpr_reader.fold_trapezoidal_step
    monkeypatch.setattr(jaxpr_reader, "fold_trapezoidal_step", lambda *given: folded.append(fold(*given)) or folded[-1])
    recurrence, inputs = recurrence_of(term), random_inputs(0, 5, 2, 9)
    assert engine_of_sweep(recurrence, inputs, CYCLE) == "kernel"
    assert any(folded)
    np.testing.assert_allclose(run_sweep(recurrence, inputs), reference_outputs(recurrence, inputs), atol=1e-5)


def counter(increment):
    """Return a recurrence that is quick to compile. Each increment gives another kernel."""
    return Recurrence(lambda fixed: fixed[0], lambda carry, now: carry + increment, lambda carry, fixed: [carry])


@pytest.mark.parametrize(("setting", "increment"), [("ir", 2.0), slow("1", 3.0)])
def test_a_kernels_ir_is_printed_once_under_its_name(setting, increment, monkeypatch, capsys):
    monkeypatch.setenv("RESJAX_PRINT_KERNEL", setting)
    for _ in range(2):  # two programs that have the same code
        assert engine_of_sweep(counter(increment), SMALL, CYCLE) == "kernel"
    out, err = capsys.readouterr()
    heading, ir = err.removesuffix("\n").split("\n", 1)
    assert heading == f"; kernel resjax_{hashlib.sha256(ir.encode()).hexdigest()[:24]}"
    assert ir.count("define void @work(") == 1
    assert out == ""


def test_a_kernels_assembly_is_printed_and_the_kernel_still_runs(monkeypatch, capsys):
    monkeypatch.setenv("RESJAX_PRINT_KERNEL", "asm")
    assert engine_of_sweep(counter(4.0), SMALL, CYCLE) == "kernel"
    np.testing.assert_allclose(run_sweep(counter(4.0), SMALL), SMALL.fixed[0] + 4.0 * len(SMALL.rows), rtol=1e-6)
    err = capsys.readouterr().err
    assert re.match(r"# kernel resjax_[0-9a-f]{24}\n", err)
    assert len(re.findall(r"^_?work:", err, re.MULTILINE)) == 1
    assert "define void" not in err


def test_no_kernel_is_printed_unasked(monkeypatch, capsys):
    monkeypatch.setenv("RESJAX_PRINT_KERNEL", "")
    assert engine_of_sweep(counter(5.0), SMALL, CYCLE) == "kernel"
    assert capsys.readouterr().err == ""


def test_an_unknown_way_to_print_a_kernel_is_refused(monkeypatch):
    monkeypatch.setenv("RESJAX_PRINT_KERNEL", "yes")
    with pytest.raises(resjax.InputError, match="unknown RESJAX_PRINT_KERNEL 'yes'; choose from ir, 1, asm"):
        run_sweep(counter(6.0), SMALL)


@pytest.mark.slow
def test_the_command_line_prints_kernels_when_its_compilation_cache_is_warm(tmp_path):
    def run(setting):
        environment = os.environ | {
            "JAX_PLATFORMS": "cpu",
            "XLA_FLAGS": "--xla_backend_optimization_level=0",
            "RESJAX_CACHE_DIR": str(tmp_path),
            "RESJAX_PRINT_KERNEL": setting,
        }
        environment.pop("JAX_COMPILATION_CACHE_DIR", None)
        command = [sys.executable, "-m", "resjax", "montecarlo", "mula", "--sets", "2", "--json"]
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)

    cold = run("")
    assert cold.returncode == 0, cold.stderr
    cached = set(tmp_path.glob("compiled-*/*"))
    assert cached

    warm = run("ir")
    assert set(tmp_path.glob("compiled-*/*")) == cached  # so nothing was compiled anew
    assert json.loads(warm.stdout)["engine"] == "kernel"
    names = re.findall(r"; kernel (resjax_\w+)\n", warm.stderr)
    assert len(names) == len(set(names)) == warm.stderr.count("define void @work(") > 0

    refused = run("yes")
    assert refused.returncode == 2
    assert "unknown RESJAX_PRINT_KERNEL 'yes'" in refused.stderr
    assert "Traceback" not in refused.stderr


@pytest.mark.skipif(not shutil.which("cc"), reason="it needs a C compiler")
def test_the_structs_are_those_of_jaxlibs_header(tmp_path):
    include = Path(jaxlib.__file__).parent / "include"
    header = (include / "xla/ffi/api/c_api.h").read_text()
    members = [f"offsetof(XLA_FFI_{struct}, {member})" for struct, member in ffi.MEMBERS.values()]
    figures = [*members, *(f"sizeof(XLA_FFI_{name})" for name in ffi.SIZES), "XLA_FFI_Extension_Metadata"]
    lines = "".join(f'printf("%d ", (int) {figure});' for figure in figures)
    (tmp_path / "a.c").write_text(f'#include <stdio.h>\n#include "xla/ffi/api/c_api.h"\nint main() {{ {lines} }}')
    subprocess.run(["cc", "-I", include, tmp_path / "a.c", "-o", tmp_path / "a"], check=True)
    in_header = list(map(int, subprocess.run([tmp_path / "a"], capture_output=True, check=True).stdout.split()))
    assert in_header == [*ffi.OFFSETS.values(), *ffi.SIZES.values(), 1]
    assert int(re.search(r"#define XLA_FFI_API_MAJOR (\d+)", header)[1]) == ffi.MAJOR_VERSION

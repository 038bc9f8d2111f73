import gc
import logging
import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy_stepping
import pytest
from helpers import slow

import resjax
from resjax._cli.main import main
from resjax._engine.retention import PROGRAMS

# Most of the tests' time is compiling, and XLA does it in about a third of the time with these flags.
QUICK_COMPILING_FLAGS = ("--xla_cpu_use_fusion_emitters=false", "--xla_cpu_parallel_codegen_split_count=1")
ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000  # tracing makes many objects, and little garbage


def xla_accepts(flag):
    """Return whether this version of XLA knows a flag. It ends the process if not, so another process asks."""
    script = "from jaxlib import xla_client; xla_client.CompileOptions()"
    process = subprocess.run([sys.executable, "-c", script], env=os.environ | {"XLA_FLAGS": flag}, capture_output=True)
    return process.returncode == 0


if "XLA_FLAGS" not in os.environ:  # an empty value keeps the defaults of XLA
    os.environ["XLA_FLAGS"] = " ".join(filter(xla_accepts, QUICK_COMPILING_FLAGS))
os.environ["MPLBACKEND"] = "Agg"
gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
resjax.use_all_cores()


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that are marked slow")


def pytest_collection_modifyitems(config, items):
    """Leave out the slow tier unless it is asked for."""
    if config.getoption("--slow"):
        return
    config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
    items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture(scope="session", autouse=True)
def cache_folder(tmp_path_factory):
    """Keep the user's own cache out of the tests, and compile each program once for all of them.

    RESJAX_TEST_CACHE_DIR names a folder that outlives the run, so that one tier can use what the other compiled.
    """
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"
    folder = Path(os.environ.get("RESJAX_TEST_CACHE_DIR", folder))
    os.environ["RESJAX_CACHE_DIR"] = str(folder)
    jax.config.update("jax_compilation_cache_dir", str(folder / "tests"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


@pytest.fixture(autouse=True)
def compiling(request):
    """Compiling is most of the suite's time, so only tests that search for long get optimised code."""
    jax.config.update("jax_disable_most_optimizations", not request.node.get_closest_marker("searches"))


@pytest.fixture(autouse=True)
def forget_compiled_code():
    """Free memory maps if they run short. resjax does so after it compiles, but the tests also compile without it."""
    yield
    PROGRAMS.make_room()


@pytest.fixture
def in_numpy(monkeypatch):
    """Step `simulate` and `evaluate` in NumPy."""
    numpy_stepping.put_in_place(monkeypatch)


@pytest.fixture(params=["numpy", slow("compiled")])
def stepping(request):
    """Run a test twice: with `simulate` and `evaluate` stepped in NumPy, and in the slow tier as they are compiled."""
    if request.param == "numpy":
        request.getfixturevalue("in_numpy")


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run a command in this process. Returns its exit code, standard output and standard error."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["resjax", *map(str, arguments)])
        monkeypatch.setattr(logging.getLogger("resjax"), "handlers", [])
        with pytest.raises(SystemExit) as ended:
            main()
        return (ended.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def pywr():
    """Its solver aborts the process if it is collected in another thread than its own."""
    yield pytest.importorskip("pywr")
    gc.collect()


@pytest.fixture
def read(tmp_path):
    def read(content, unit="Mm3", saved_as="utf-8", **options):
        path = tmp_path / "flow.dat"
        path.write_bytes(content.encode(saved_as) if isinstance(content, str) else content)
        return resjax.read(path, unit=unit, **options)

    return read

import gc
import logging
import os
import sys

import jax
import pytest

import resjax
from resjax._cli.main import main

os.environ["MPLBACKEND"] = "Agg"
resjax.use_all_cores()


@pytest.fixture(scope="session", autouse=True)
def cache_folder(tmp_path_factory):
    """Keep the user's own cache out of the tests, and compile each program once for all of them."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"
    os.environ["RESJAX_CACHE_DIR"] = str(folder)
    jax.config.update("jax_compilation_cache_dir", str(folder / "tests"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


@pytest.fixture(autouse=True)
def compiling(request):
    """Compiling is most of the suite's time, so only tests that search for long get optimised code."""
    jax.config.update("jax_disable_most_optimizations", not request.node.get_closest_marker("searches"))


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

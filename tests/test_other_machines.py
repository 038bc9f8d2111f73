"""What differs on Windows, in a cluster, in a forked process and under JAX's own settings."""

import socket
import subprocess
import sys

import jax
import numpy as np
import openpyxl
import pytest
from helpers import ROOT

import resjax
from resjax._cli import running


def test_no_sheet_has_a_name_that_excel_refuses(tmp_path, monkeypatch):
    monkeypatch.setattr("resjax._report.page.report", lambda _: "")
    resjax.load_result(ROOT / "tests" / "stored" / "keyed").save(tmp_path)
    names = openpyxl.load_workbook(tmp_path / "report.xlsx").sheetnames
    assert "search history" in names
    assert "history" not in map(str.casefold, names)


@pytest.mark.parametrize(
    ("system", "path", "quoted"),
    [
        ("linux", "my dam/study.toml", "'my dam/study.toml'"),
        ("win32", r"my dam\study.toml", r'"my dam\study.toml"'),
        ("win32", r"dam\study.toml", r"dam\study.toml"),
        ("win32", r"R&D\study.toml", r"R^&D\study.toml"),
    ],
)
def test_a_command_is_quoted_for_the_systems_shell(system, path, quoted, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        command = running.as_command("recommend", path)
    assert command == f"resjax recommend {quoted}"


@pytest.mark.parametrize(
    ("coordinator", "resolves_to", "variable", "bound"),
    [
        ("node1:7777", "192.0.2.1", "", "node1:7777"),
        ("node1:7777", "127.0.1.1", "", "[::]:7777"),
        ("node1:7777", "127.0.1.1", "192.0.2.1:7777", "192.0.2.1:7777"),
        ("localhost:7777", "127.0.0.1", "", "localhost:7777"),
        ("127.0.0.1:7777", "127.0.0.1", "", "127.0.0.1:7777"),
        ("[::1]:7777", "::1", "", "[::1]:7777"),
    ],
)
def test_where_the_coordinator_listens(coordinator, resolves_to, variable, bound, monkeypatch, caplog):
    calls = []  # no name is looked up, and no port is opened
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: [(0, 0, 0, "", (resolves_to, 0))])
    monkeypatch.setattr("jax.distributed.initialize", lambda *_, **keywords: calls.append(keywords))
    monkeypatch.setattr("resjax._engine.cluster.has_started", lambda: False)
    monkeypatch.setattr("jax.config.update", lambda *_: None)
    monkeypatch.setenv("JAX_COORDINATOR_BIND_ADDRESS", variable)
    resjax.join_cluster(coordinator, 2, 0)
    assert calls == [{"coordinator_bind_address": bound}]
    assert ("all of its addresses" in caplog.text) == (bound == "[::]:7777")


def test_a_seed_gives_the_same_answers_under_jaxs_older_random_numbers():
    def answers():
        sets = resjax.generate(resjax.load_study("lampao"), sets=3, years=2).inflows.to_numpy()
        found = resjax.minimize(lambda x: (x**2).sum(), [(-1, 1)] * 3, "de", population=8, generations=3)
        return np.append(sets, found.x)

    expected = answers()
    with jax.threefry_partitionable(False):
        np.testing.assert_array_equal(answers(), expected)


FORKING = """
import multiprocessing, resjax

def objective(name):
    return resjax.simulate(resjax.load_study(name)).objective

def in_a_fork():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(objective, ["mula"]).get(100)

resjax.simulate  # importing JAX does not start it
assert in_a_fork() == objective("mula")
try:
    in_a_fork()
except resjax.ResjaxError as error:
    print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_a_fork_works_before_jax_starts_and_is_refused_after():
    done = subprocess.run([sys.executable, "-c", FORKING], capture_output=True, text=True, check=True)
    assert 'get_context("spawn")' in done.stdout

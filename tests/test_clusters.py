"""Two processes over loopback, and signals."""

import json
import signal
import socket
import time

import pytest
from helpers import outputs, start

import resjax

EVERY_METHOD = """
import json, sys, resjax
if len(sys.argv) > 1:
    resjax.join_cluster(sys.argv[1], 2, int(sys.argv[2]))
study, few = resjax.load_study("mula"), {"population": 8, "generations": 3}
methods = "auto dga adam nsga2".split()
found = [resjax.optimize(study, method, evidence=False, **few) for method in methods]
found += [resjax.optimize(study, "de", evidence=False, runs=3, ensemble=3, **few)]
year = {"horizon": "average-year"}
found += [resjax.schedule(study, "dp-ga", **year, **few)]  # which runs dp, ga and exact
found += [resjax.schedule(resjax.load_study("mahanadi"), "targets", upstream_population=8, **year, **few)]
print("\\n" + json.dumps([result.objective for result in found]))
"""


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


def pair(folders, *arguments):
    joined = ["--coordinator", free_address(), "--processes", 2]
    return [
        start("-m", "resjax", *arguments, *joined, "--process-id", number, "--out", folder)
        for number, folder in enumerate(folders)
    ]


def ended(*processes):
    try:
        return [(process.communicate(timeout=120), process.returncode) for process in processes]
    finally:
        for process in processes:
            process.kill()


def wait_for(path):
    deadline = time.monotonic() + 120
    while not path.exists() and time.monotonic() < deadline:
        time.sleep(0.05)


@pytest.mark.slow
def test_each_kind_of_method_on_two_processes_gives_the_answer_of_one():
    address = free_address()
    printed = outputs(*(start("-c", EVERY_METHOD, address, number) for number in (0, 1)), start("-c", EVERY_METHOD))
    first, second, alone = (
        json.loads(next(line for line in text.splitlines() if line[:2] != "[G" and line)) for text in printed
    )
    assert first == second == pytest.approx(alone, rel=1e-5)


@pytest.mark.slow
def test_a_signal_to_one_process_stops_and_saves_and_no_shared_folder_is_needed_to_resume(tmp_path):
    folders, command = (
        [tmp_path / "0", tmp_path / "1"],
        ["optimize", "mula", "--method", "de", "--no-evidence", "--json"],
    )
    cluster = pair(folders, *command, "--generations", 10**7)
    wait_for(folders[0] / "checkpoint.npz")
    cluster[0].send_signal(signal.SIGTERM)
    assert [code for _, code in ended(*cluster)] == [143, 130]
    so_far = resjax.load_result(folders[0])
    assert (so_far.status, so_far.device, folders[1].exists()) == ("interrupted", "2 x cpu in 2 processes", False)
    first, second = outputs(*pair(folders, *command, "--generations", so_far.generations + 5, "--resume"))
    assert (json.loads(first)["generations"], second) == (so_far.generations + 5, "")
    assert json.loads(first)["objective"] <= so_far.objective * (1 + 1e-6)


@pytest.mark.slow
def test_a_folder_that_cannot_be_written_ends_every_process(tmp_path):
    (tmp_path / "file").touch()
    for (_, err), code in ended(*pair([tmp_path / "file" / "out", tmp_path / "fine"], "optimize", "mula")):
        assert (code, "cannot write" in err) == (2, True)


@pytest.mark.slow
def test_ctrl_c_during_start_up_exits_with_130():
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would hand on its deafness
    process = start("-X", "importtime", "-m", "resjax", "optimize", "mula")
    signal.signal(signal.SIGINT, usual)
    next(line for line in process.stderr if "pandas" in line)
    process.send_signal(signal.SIGINT)
    (((_, err), code),) = ended(process)
    assert (code, "Traceback" in err) == (130, False)


def test_a_given_cluster_is_not_looked_for_and_takes_the_gpu_named(monkeypatch):
    calls = []
    monkeypatch.setattr("resjax._engine.cluster.has_started", lambda: False)
    monkeypatch.setattr("jax.config.update", lambda *_: None)
    monkeypatch.setattr("jax.distributed.initialize", lambda *arguments, **_: calls.append(arguments))
    resjax.join_cluster("127.0.0.1:1", 2, 1, gpu=3)
    assert calls == [("127.0.0.1:1", 2, 1, [3], "deactivate")]

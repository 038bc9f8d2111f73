"""Stopping and going on."""

import io
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from helpers import example, figures_in

import resjax
from resjax.optimizers._auto import islands

QUICK = {"population": 32, "evidence": False}


def test_ten_generations_and_ten_more_equal_twenty(tmp_path):
    study = example("ubonratana")
    resjax.optimize(study, "de", generations=10, out=tmp_path, resume=True, **QUICK)  # none yet, so afresh
    resumed = resjax.optimize(study, "de", generations=20, out=tmp_path, resume=True, **QUICK)
    unbroken = resjax.optimize(study, "de", generations=20, **QUICK)
    assert figures_in(resumed.summary) == figures_in(unbroken.summary)
    assert resumed.history.equals(unbroken.history)


@pytest.mark.slow
def test_ctrl_c_keeps_the_best_so_far_and_auto_resumes_exactly(cli, tmp_path, monkeypatch):
    unbroken, blocks, go_on = cli("optimize", "ubonratana", "--json")[1], iter(range(5)), islands.Islands.after_block

    def interrupted(*arguments):
        if next(blocks, None) is None:
            raise KeyboardInterrupt
        return go_on(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(islands.Islands, "after_block", interrupted)
        assert cli("optimize", "ubonratana", "--out", tmp_path)[0] == 130
    so_far = resjax.load_result(tmp_path)
    assert (so_far.status, so_far.objective < so_far.baseline) == ("interrupted", True)
    _, out, err = cli("optimize", "ubonratana", "--out", tmp_path, "--resume", "--json")
    assert "resuming after generation 2099" in err
    assert figures_in(out) == figures_in(unbroken)


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_end(tmp_path):
    # Saving after every block makes it likely that a kill lands in the middle of a write.
    script = "from resjax.optimizers import _run; from resjax._cli.main import main; _run.SAVE_EVERY = 0; main()"
    command = [
        sys.executable,
        "-c",
        script,
        "optimize",
        "ubonratana",
        "--method",
        "ga",
        "--generations",
        "1500",
        "--no-evidence",
        "--json",
    ]
    resume, checkpoint = [*command, "--out", tmp_path, "--resume"], tmp_path / "checkpoint.npz"
    unbroken = subprocess.run(command, capture_output=True, check=True).stdout
    for delay in (0, 0.05):
        seen = checkpoint.exists() and checkpoint.stat().st_size
        with subprocess.Popen(resume, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None and (checkpoint.exists() and checkpoint.stat().st_size) == seen:
                time.sleep(0.002)
            time.sleep(delay)
            process.kill()
        assert process.returncode == -signal.SIGKILL
    resumed = subprocess.run(resume, capture_output=True, check=True)
    assert b"resuming" in resumed.stderr
    assert figures_in(resumed.stdout) == figures_in(unbroken)


def test_a_damaged_or_foreign_checkpoint_is_refused_and_left(tmp_path):
    study, path = example("ubonratana"), tmp_path / "checkpoint.npz"
    resjax.optimize(study, "de", generations=10, out=tmp_path, **QUICK)
    good, pickled = path.read_bytes(), io.BytesIO()
    np.savez(pickled, **{**np.load(io.BytesIO(good)), "history": np.array([{}], object)})
    flipped = good[:2000] + bytes([good[2000] ^ 1]) + good[2001:]
    for content, changes, words in [
        (good[:-200], {}, "damaged"),
        (flipped, {}, "damaged"),
        (b"", {}, "damaged"),
        (pickled.getvalue(), {}, "damaged"),
        (good, {"study": study.replace(inflow={"factor": 0.99})}, "another study"),
        (good, {"seed": 1}, "other settings"),
        (good, {"generations": 5}, "more than the 5"),
    ]:
        path.write_bytes(content)
        with pytest.raises(resjax.InputError, match=words):
            resjax.optimize(
                **{"study": study, "method": "de", "generations": 20, "out": tmp_path, "resume": True} | QUICK | changes
            )
        assert path.read_bytes() == content

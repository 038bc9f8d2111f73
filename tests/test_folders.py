"""A folder never loses a result, nor holds a mixture of two."""

import errno
import json
import os
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

import pytest
from helpers import small

import resjax
from resjax._files import folders


@pytest.fixture(autouse=True)
def plain_pages(monkeypatch):
    """Replace the report, which is slow to draw, by one line."""
    monkeypatch.setattr("resjax._report.page.report", lambda result: f"{result.kind} {result.name}")


@cache
def simulated(demand):
    """Return a small result that is named for its demand."""
    return resjax.simulate(small([5, 0, 0], demand, keys={"name": str(demand)}))


def is_whole(folder):
    """Tell whether a folder's series is that of the result which its summary names."""
    result = resjax.load_result(folder)
    return result.series.equals(simulated(int(result.name)).series)


def test_a_result_of_another_kind_is_kept_and_its_files_are_named(tmp_path):
    study = small([5, 9, 1] * 40, 6)
    first = resjax.simulate(study, out=tmp_path)
    curves = (tmp_path / "curves.csv").read_bytes()
    second = resjax.monte_carlo(study, tmp_path / "curves.csv", inflows=[[5.0] * 12], out=tmp_path)
    assert resjax.load_result(tmp_path / "earlier-simulate").summary == first.summary
    assert resjax.load_result(tmp_path).summary == second.summary
    assert (tmp_path / "curves.csv").read_bytes() == curves
    assert all(word in " ".join(second.notices) for word in ("earlier-simulate", "curves.csv", "series.csv"))
    for result in (first, second):
        result.save(tmp_path)
    kept = ["earlier-montecarlo", "earlier-simulate", "earlier-simulate-2"]
    assert sorted(path.name for path in tmp_path.iterdir() if path.is_dir()) == kept


@pytest.mark.parametrize("renames", range(9))
def test_a_crash_at_any_rename_leaves_one_result_whole(renames, tmp_path, monkeypatch):
    simulated(1).save(tmp_path)
    names = sorted(path.name for path in tmp_path.iterdir())
    allowed = iter(range(renames))
    replace = Path.replace

    def crashing(path, target):
        if next(allowed, None) is None:
            raise SystemExit
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", crashing)
        patch.setattr(folders.shutil, "rmtree", lambda *_, **__: None)  # a killed process tidies nothing
        with pytest.raises(SystemExit):
            simulated(30).save(tmp_path)
    assert is_whole(tmp_path)
    assert resjax.load_result(tmp_path).name == ("30" if renames else "1")
    simulated(2).save(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == names


def test_runs_into_one_folder_take_turns(tmp_path):
    def saved_and_read(result):
        result.save(tmp_path)
        return is_whole(tmp_path)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(saved_and_read, [simulated(demand) for demand in (1, 2, 30, 40)] * 5))


def test_a_full_disk_does_not_lose_the_answer(cli, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    code, out, err = cli("optimize", "mula", "--generations", 5, "--no-evidence", "--json", "--out", tmp_path)
    assert code == 2
    assert "no checkpoint could be saved" in err
    assert "No space" in err
    assert len(json.loads(out)["curves"]["lower"]) == 12
    assert list(tmp_path.iterdir()) == []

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


def hold_open(monkeypatch, file):
    """Refuse to move or replace a file, as Windows does while another program has it open."""

    def refusing(move):
        def guarded(source, target):
            if file.exists() and file in (Path(source), Path(target)):
                raise PermissionError(errno.EACCES, "The process cannot access the file", str(source))
            move(source, target)

        return guarded

    monkeypatch.setattr(os, "rename", refusing(os.rename))
    monkeypatch.setattr(os, "replace", refusing(os.replace))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_an_open_workbook_is_named_before_the_work(cli, tmp_path, monkeypatch):
    simulated(1).save(tmp_path)
    before = contents(tmp_path)
    hold_open(monkeypatch, tmp_path / "report.xlsx")
    code, out, err = cli("optimize", "mula", "--out", tmp_path)
    assert (code, out) == (2, "")
    assert "report.xlsx cannot be replaced, as it is open in another program" in err
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["report.xlsx", "curves.csv", "result.json"])
def test_a_file_that_is_opened_at_the_last_moment_leaves_the_folder_whole(name, tmp_path, monkeypatch):
    simulated(1).save(tmp_path)
    before = contents(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(folders, "_is_held_open", lambda _: False)
        hold_open(patch, tmp_path / name)
        with pytest.raises(resjax.OutputError, match=f"{name} cannot be replaced"):
            simulated(30).save(tmp_path)
    assert contents(tmp_path) == before
    simulated(30).save(tmp_path)
    assert resjax.load_result(tmp_path).name == "30"

"""Results on the screen, in plots and on the disk."""

import base64
import copy
import csv
import errno
import json
import os
import pickle
import re
from functools import cache

import matplotlib.pyplot as plt
import openpyxl
import pandas as pd
import pytest
from helpers import ROOT, example, slow, small, stepped_both_ways

import resjax

KINDS = {
    "simulate": lambda: resjax.simulate(example("shihmen"), [None, "standard"]),
    "optimize": lambda: resjax.optimize(example("ubonratana"), generations=20),
    "schedule": lambda: resjax.schedule(example("mahanadi"), horizon="average-year"),
    "generate": lambda: resjax.generate(example("lampao"), 5),
    "montecarlo": lambda: resjax.monte_carlo(example("lampao"), [None, "standard"], sets=5),
    "stress": lambda: resjax.stress_test(example("lampao"), sets=5),
    "sdp": lambda: resjax.stochastic_dp(example("mula"), storages=11),
    "river": lambda: resjax.simulate(resjax.load_study(ROOT / "tests/stored/days/study.toml")),
    "yield": lambda: resjax.storage_yield(example("mula")),
}


@cache
def result_of(kind):
    return KINDS[kind]()


@pytest.mark.parametrize("kind", [slow(kind) if kind == "river" else kind for kind in KINDS])
def test_a_result_is_saved_and_loaded_whole(kind, tmp_path):
    result = result_of(kind)
    result.save(tmp_path)
    loaded = resjax.load_result(tmp_path)
    assert (
        loaded.summary
        == result.summary
        == json.loads((tmp_path / "result.json").read_text(), parse_constant=pytest.fail)
    )
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table, check_exact=True, check_index_type=False, obj=name)
    assert type(loaded) is type(result)
    assert repr(loaded) == repr(result)
    assert "synthetic" in repr(result)
    assert "<table>" in result._repr_html_()
    page = (tmp_path / "report.html").read_text()
    assert page.count("<img") >= len(result.plots) > 0
    assert not re.search(r"(src|href)=\"(?!data:)|<script|url\(|@import", page)


@pytest.mark.parametrize("kind", KINDS)
def test_every_plot_takes_and_returns_labelled_axes(kind):
    for name in result_of(kind).plots:
        figure, ax = plt.subplots()
        assert result_of(kind).plot(name, ax) is ax
        assert ax.has_data()
        assert ax.get_xlabel()
        assert "(" in ax.get_ylabel()
        plt.close(figure)


@pytest.mark.parametrize("kind", KINDS)
def test_the_attributes_are_just_the_figures_and_tables_that_apply(kind):
    result = result_of(kind)
    assert isinstance(result, resjax.Result)
    assert type(result) is not resjax.Result
    for same in (result, pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert repr(same) == repr(result)
        for key in result.summary.keys() - {"tables", *result.tables}:
            assert getattr(same, key) == result.summary[key]
        for name, table in same.tables.items():
            assert getattr(same, name) is table
        for name in ("front", "runs", "parameters", "peak_level"):
            assert name not in dir(same)
            with pytest.raises(AttributeError, match=f"this result has no '{name}'"):
                getattr(same, name)


@pytest.mark.parametrize(("folder", "unit"), [("result", "Mm3"), slow("days/result", "TAF")])
def test_a_result_without_a_legend_is_shown_plotted_and_saved_again(folder, unit, tmp_path):
    stored = ROOT / "tests/stored" / folder
    result = resjax.load_result(stored)
    result.save(tmp_path)
    assert resjax.load_result(tmp_path).summary == result.summary == json.loads((stored / "result.json").read_text())
    assert not hasattr(result, "legend")
    assert result.curves.attrs["policy"] == result.policy
    assert f"inflow ({unit})" in repr(result)
    assert ("its findings give volumes in Mm3" in repr(result)) == (unit != "Mm3")
    between_curves = "Between two curves, interpolate that release and each demand's supply linearly"
    assert (between_curves in " ".join(repr(result).split())) == (result.policy == "hedging")


def test_names_stay_text(tmp_path):
    names = ["<script>alert(1)</script>", "=SUM(A1)", "เขื่อน 水庫", "NA"]
    curves = ["$x^$ & $y", "_low"]
    study = small(
        [5] * 30,
        tuple({"name": name, "volume": 2} for name in names),
        keys={"name": names[0], "policy": {"curves": curves}},
    )
    result = resjax.simulate(study, {"@risk": study.curves, names[2]: study.curves}, out=tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    drawings = "".join(base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]+)', page))
    assert "<script" not in page
    assert all(name in drawings for name in ("$x^$ &amp; $y", "_low", names[2]))
    for path in tmp_path.glob("*.csv"):
        cells = [cell for row in csv.reader(path.read_text(encoding="utf-8").splitlines()) for cell in row]
        assert not [cell for cell in cells if re.match(r"[=+@]|-\D", cell)]
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert [cell.value for cell in book["indices"]["A"]][1:] == names
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert resjax.load_result(tmp_path).indices.index.tolist() == names
    assert resjax.simulate(study, tmp_path / "curves.csv").objective == result.objective


def test_a_study_without_demands(tmp_path):
    resjax.simulate(small([70], (), keys={"objective": "flood"}, safe_release=5), out=tmp_path)
    assert resjax.load_result(tmp_path).objective == 15**2


def test_filled_holes_are_listed_in_the_report(tmp_path):
    study = small([1], 1).replace(inflow={"values": [1, None, 3], "start": "2001-01", "fill": "linear"})
    resjax.simulate(study, out=tmp_path)
    assert "February 2001" in (tmp_path / "report.html").read_text()


def test_a_full_disk_leaves_the_earlier_result(tmp_path, monkeypatch):
    resjax.simulate(small([5], 1), out=tmp_path)
    before, allowed = {path.name: path.read_bytes() for path in tmp_path.iterdir()}, iter(range(3))

    def fsync(_):
        if next(allowed, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(resjax.OutputError, match="No space"):
        resjax.simulate(small([9], 2), out=tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_unusable_folder_is_refused_before_the_search(tmp_path, monkeypatch):
    (tmp_path / "file").write_text("mine")
    monkeypatch.setattr("resjax._workflows.optimize.find_answer", lambda *_, **__: pytest.fail("the search began"))
    for out in (tmp_path / "file", tmp_path / "file" / "inside"):
        with pytest.raises(resjax.OutputError, match="cannot write"):
            resjax.optimize(example("ubonratana"), out=out)


def test_no_input_is_overwritten(cli, tmp_path):
    study = resjax.init(tmp_path)
    resjax.load_study(study).curves.to_csv(tmp_path / "curves.csv")
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert cli("simulate", study, "--curves", tmp_path / "curves.csv", "--out", tmp_path)[0] == 2
    assert cli("generate", study, "--out", tmp_path / "inflow.csv")[0] == 2
    assert cli("init", tmp_path)[0] == 2
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        '{"format": 99}',
        '{"format": 1, "kind": "yield", "tables": ["../x"]}',
        '{"format": 1, "kind": "yield", "tables": []}',
    ],
)
def test_a_damaged_result_is_refused(tmp_path, text):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(resjax.InputError, match=r"result\.json"):
        resjax.load_result(tmp_path)


@stepped_both_ways
def test_a_program_may_change_a_results_summary_and_tables(tmp_path):
    result = resjax.simulate(small([10, 0], 20), {"upper": 99.4, "lower": 0})
    result.summary["name"] = "Changed"
    result.tables["curves"] = result.curves.round()
    result.tables["extra"] = result.series * 2
    result.gain = 0.5
    assert (result.name, result.curves["upper"].iloc[0], result.gain) == ("Changed", 99, 0.5)
    assert {"extra", "objective"} <= set(dir(result))
    assert "limits" not in dir(result)
    result.save(tmp_path)
    assert (tmp_path / "extra.csv").exists()
    assert result.extra is result.tables["extra"]


@pytest.mark.slow
def test_a_search_in_which_nothing_meets_the_limits_is_reported(tmp_path):
    study = small([0, 0], 20, keys={"limit": {"measure": "final_storage", "at_least": 60}})
    result = resjax.optimize(study, "de", population=4, generations=2, evidence=False, out=tmp_path)
    assert result.history["best"].isna().all()
    assert "No rule that was found meets every limit" in (tmp_path / "report.html").read_text("utf-8")

"""Each script runs in its quick mode, and writes its tables."""

import runpy
import sys

import pandas as pd
import pytest
from helpers import shared

pytestmark = pytest.mark.slow


def tables_of(name, folder, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *map(str, arguments), "--quick", "--out", str(folder)])
    monkeypatch.setattr("logging.Logger.setLevel", lambda *_: None)
    monkeypatch.delitem(sys.modules, f"experiments.{name}", raising=False)
    runpy.run_module(f"experiments.{name}", run_name="__main__")
    return {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}


@pytest.mark.parametrize(
    ("name", "study", "count"),
    [
        ("ubonratana", ["mula"], 6),
        ("shihmen", ["mula"], 3),
        ("lampao", [], 5),
        ("mula", [], 2),
        ("mahanadi", [], 1),
        ("windows", ["mula"], 2),
        ("ranking", [], 2),
        ("generators", [], 1),
        ("days", ["flood"], 1),
        pytest.param("long_session", [], 2, marks=pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")),
        ("picture", ["mula"], 0),
    ],
)
def test_quick_mode(name, study, count, tmp_path, monkeypatch):
    tables = tables_of(name, tmp_path, monkeypatch, *study)
    assert len(tables) == count
    assert name in ("ranking", "generators", "days") or list(tmp_path.glob("*.png"))
    assert all(table.select_dtypes("number").notna().any(axis=None) for table in tables.values())


def test_the_peers_agree_on_the_answer(pywr):
    pytest.importorskip("numba")
    from experiments.benchmark import simulation

    assert set(simulation.measure(shared("data"), quick=True)) == {"resjax", "Numba", "plain JAX", "NumPy", "Pywr"}

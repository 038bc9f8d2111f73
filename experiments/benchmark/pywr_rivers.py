"""A daily reservoir and a small river, each stated both to resjax and to Pywr, under the standard policy."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import resjax

Pair = tuple[resjax.Study, Callable[[], dict[str, np.ndarray]]]  # Pywr's run gives columns of resjax's `series`


def _flows(days: int, mean: float, seed: int) -> np.ndarray:
    wetness = np.sin(np.arange(days) * 2 * np.pi / 365) + np.random.default_rng(seed).normal(-0.5, 0.7, days)
    return mean * np.exp(wetness)


def _model(days: int) -> tuple[Any, Callable[[np.ndarray], Any]]:
    from pywr.core import Model
    from pywr.parameters import ArrayIndexedParameter

    first = pd.Timestamp("2000-01-01")
    model = Model(start=first, end=first + pd.Timedelta(days=days - 1), timestep=1)
    return model, lambda values: ArrayIndexedParameter(model, values)


def _runner(model: Any, storages: dict[str, Any], supplies: dict[str, Any]) -> Callable[[], dict[str, np.ndarray]]:
    from pywr.recorders import NumpyArrayNodeRecorder, NumpyArrayStorageRecorder

    kept = {name: NumpyArrayStorageRecorder(model, node) for name, node in storages.items()}
    given = {name: (node.max_flow, NumpyArrayNodeRecorder(model, node)) for name, node in supplies.items()}

    def run() -> dict[str, np.ndarray]:
        model.run()
        short = {name: demand - np.asarray(recorder.data)[:, 0] for name, (demand, recorder) in given.items()}
        return short | {name: np.asarray(recorder.data)[:, 0] for name, recorder in kept.items()}

    return run


def daily_reservoir(days: int) -> Pair:
    """Pywr takes evaporation from the area at a day's start, so the area is constant; and it is taken first, so
    it is in season only when the lake is well above dead storage."""
    from pywr.nodes import Catchment, Output, Storage

    flows, (model, series) = _flows(days, 1.2, 0), _model(days)
    mm = np.where(pd.date_range("2000-01-01", periods=days).month.isin([4, 5]), 6.0, 0)
    study = resjax.Study(
        step="day",
        reservoir={
            "capacity": 80, "dead_storage": 8, "initial_storage": 60, "area": {"intercept": 9},
            "net_evaporation_mm": {"value": [0, 0, 0, 6, 6, *[0] * 7], "unit": "mm/day"},
        },
        inflow={"values": flows, "start": "2000-01-01"},
        demand=[{"name": "town", "volume": 0.5}, {"name": "farms", "volume": 0.6}],
    )  # fmt: skip
    lake = Storage(model, "lake", max_volume=80, min_volume=8, initial_volume=60, cost=-1)
    Catchment(model, "river", flow=series(flows)).connect(lake)
    town, farms = Output(model, "town", max_flow=0.5, cost=-30), Output(model, "farms", max_flow=0.6, cost=-20)
    for node in (Output(model, "air", max_flow=series(9 * mm / 1000), cost=-99), town, farms, Output(model, "spill")):
        lake.connect(node)
    return study, _runner(model, {"storage": lake}, {"deficit.town": town, "deficit.farms": farms})


def river(days: int) -> Pair:
    """A dam with a fish flow, a tributary's confluence with farms that return 40%, and a dam with a town."""
    from pywr.nodes import AggregatedNode, Catchment, Link, Output, Storage

    flows, (model, series) = {"A": _flows(days, 1.0, 1), "J": _flows(days, 0.3, 2)}, _model(days)
    inflow = {name: {"values": values, "start": "2000-01-01"} for name, values in flows.items()}
    study = resjax.Study(
        step="day",
        reservoir=[
            {"name": "A", "capacity": 50, "initial_storage": 30, "inflow": inflow["A"], "downstream": "J"},
            {"name": "B", "capacity": 20, "initial_storage": 10},
        ],
        junction={"name": "J", "inflow": inflow["J"], "downstream": "B"},
        demand=[
            {"name": "fish", "at": "A", "volume": 0.2, "returns": 1},
            {"name": "farms", "at": "J", "volume": 0.7, "returns": 0.4},
            {"name": "town", "at": "B", "volume": 0.8},
        ],
    )
    upper = Storage(model, "A", max_volume=50, initial_volume=30, cost=-2)
    lower = Storage(model, "B", max_volume=20, initial_volume=10, cost=-1)
    fish, farms = Link(model, "fish", max_flow=0.2, cost=-1e4), Link(model, "farms", max_flow=0.7, cost=-1e3)
    confluence, back, crops = Link(model, "J"), Link(model, "return"), Output(model, "crops")
    town = Output(model, "town", max_flow=0.8, cost=-100)
    AggregatedNode(model, "shares", [back, crops]).factors = [0.4, 0.6]
    for start, ends in {
        Catchment(model, "head", flow=series(flows["A"])): [upper], upper: [fish, confluence], fish: [confluence],
        Catchment(model, "tributary", flow=series(flows["J"])): [confluence], confluence: [farms, lower],
        farms: [back, crops], back: [lower], lower: [town, Output(model, "sea")],
    }.items():  # fmt: skip
        for end in ends:
            start.connect(end)
    storages = {"A.storage": upper, "B.storage": lower}
    return study, _runner(model, storages, {"A.deficit": fish, "J.deficit": farms, "B.deficit": town})

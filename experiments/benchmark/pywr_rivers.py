"""This module states a daily reservoir and a small river both to resjax and to Pywr, under the standard policy.

Pywr sends water where its cost is lowest, so the costs here rank the demands, and put storage after all of them.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

import resjax

if TYPE_CHECKING:
    from pywr.core import Model
    from pywr.nodes import Node, Storage

PywrRun = Callable[[], dict[str, np.ndarray]]  # it runs the model, and returns columns of resjax's `series`

FIRST_DAY = "2000-01-01"


class PairedModels(NamedTuple):
    """Paired models state one system to both tools."""

    study: resjax.Study
    run_pywr: PywrRun


def _draw_flows(days: int, mean: float, seed: int) -> np.ndarray:
    """Return lognormal daily flows with a yearly cycle, whose mean is roughly `mean`."""
    season = np.sin(np.arange(days) * 2 * np.pi / 365)
    noise = np.random.default_rng(seed).normal(-0.5, 0.7, days)
    return mean * np.exp(season + noise)


def _new_daily_model(days: int) -> "Model":
    """Return a Pywr model of so many days, with no nodes yet."""
    from pywr.core import Model

    first_day = pd.Timestamp(FIRST_DAY)
    return Model(start=first_day, end=first_day + pd.Timedelta(days=days - 1), timestep=1)


def _build_run(model: "Model", storages: dict[str, "Storage"], demands: dict[str, "Node"]) -> PywrRun:
    """Return a function that runs the model, and returns these storages and the deficits of these demands."""
    from pywr.recorders import NumpyArrayNodeRecorder, NumpyArrayStorageRecorder

    storage_recorders = {column: NumpyArrayStorageRecorder(model, node) for column, node in storages.items()}
    supply_recorders = {column: NumpyArrayNodeRecorder(model, node) for column, node in demands.items()}
    daily_demands = {column: node.max_flow for column, node in demands.items()}

    def run() -> dict[str, np.ndarray]:
        model.run()
        series = {}
        for column, recorder in supply_recorders.items():
            series[column] = daily_demands[column] - np.asarray(recorder.data)[:, 0]
        for column, recorder in storage_recorders.items():
            series[column] = np.asarray(recorder.data)[:, 0]
        return series

    return run


def daily_reservoir(days: int) -> PairedModels:
    """Return a reservoir that serves a town and farms, and evaporates in April and May.

    Pywr takes evaporation from the area at a day's start, so the area is constant. It also takes evaporation before
    any demand, so the lake evaporates only in the months when it is well above dead storage.
    """
    from pywr.nodes import Catchment, Output, Storage
    from pywr.parameters import ArrayIndexedParameter

    flows = _draw_flows(days, mean=1.2, seed=0)
    area_km2 = 9
    mm_per_day_by_month = [0, 0, 0, 6, 6, 0, 0, 0, 0, 0, 0, 0]
    study = resjax.Study(
        step="day",
        reservoir={
            "capacity": 80,
            "dead_storage": 8,
            "initial_storage": 60,
            "area": {"intercept": area_km2},
            "net_evaporation_mm": {"value": mm_per_day_by_month, "unit": "mm/day"},
        },
        inflow={"values": flows, "start": FIRST_DAY},
        demand=[{"name": "town", "volume": 0.5}, {"name": "farms", "volume": 0.6}],
    )

    months = pd.date_range(FIRST_DAY, periods=days).month
    evaporation = area_km2 * np.array(mm_per_day_by_month)[months - 1] / 1000  # Mm3 a day
    model = _new_daily_model(days)
    lake = Storage(model, "lake", max_volume=80, min_volume=8, initial_volume=60, cost=-1)
    Catchment(model, "river", flow=ArrayIndexedParameter(model, flows)).connect(lake)
    town = Output(model, "town", max_flow=0.5, cost=-30)
    farms = Output(model, "farms", max_flow=0.6, cost=-20)
    air = Output(model, "air", max_flow=ArrayIndexedParameter(model, evaporation), cost=-99)
    spill = Output(model, "spill")
    for outlet in (air, town, farms, spill):
        lake.connect(outlet)
    run_pywr = _build_run(model, storages={"storage": lake}, demands={"deficit.town": town, "deficit.farms": farms})
    return PairedModels(study, run_pywr)


def river(days: int) -> PairedModels:
    """Return a river of three places.

    Dam A must pass a flow for fish. At the junction J a tributary comes in, and farms return 40% of what they take.
    Dam B serves a town.
    """
    head_flows = _draw_flows(days, mean=1.0, seed=1)
    tributary_flows = _draw_flows(days, mean=0.3, seed=2)
    return PairedModels(_river_in_resjax(head_flows, tributary_flows), _river_in_pywr(head_flows, tributary_flows))


def _river_in_resjax(head_flows: np.ndarray, tributary_flows: np.ndarray) -> resjax.Study:
    """State the river as a study."""
    head = {"values": head_flows, "start": FIRST_DAY}
    tributary = {"values": tributary_flows, "start": FIRST_DAY}
    return resjax.Study(
        step="day",
        reservoir=[
            {"name": "A", "capacity": 50, "initial_storage": 30, "inflow": head, "downstream": "J"},
            {"name": "B", "capacity": 20, "initial_storage": 10},
        ],
        junction={"name": "J", "inflow": tributary, "downstream": "B"},
        demand=[
            {"name": "fish", "at": "A", "volume": 0.2, "returns": 1},
            {"name": "farms", "at": "J", "volume": 0.7, "returns": 0.4},
            {"name": "town", "at": "B", "volume": 0.8},
        ],
    )


def _river_in_pywr(head_flows: np.ndarray, tributary_flows: np.ndarray) -> PywrRun:
    """State the river as a network of Pywr's nodes."""
    from pywr.nodes import AggregatedNode, Catchment, Link, Output, Storage
    from pywr.parameters import ArrayIndexedParameter

    model = _new_daily_model(len(head_flows))
    upper_dam = Storage(model, "A", max_volume=50, initial_volume=30, cost=-2)
    lower_dam = Storage(model, "B", max_volume=20, initial_volume=10, cost=-1)
    fish = Link(model, "fish", max_flow=0.2, cost=-1e4)
    farms = Link(model, "farms", max_flow=0.7, cost=-1e3)
    confluence = Link(model, "J")
    return_flow = Link(model, "return")
    crops = Output(model, "crops")
    town = Output(model, "town", max_flow=0.8, cost=-100)
    AggregatedNode(model, "shares", [return_flow, crops]).factors = [0.4, 0.6]
    head = Catchment(model, "head", flow=ArrayIndexedParameter(model, head_flows))
    tributary = Catchment(model, "tributary", flow=ArrayIndexedParameter(model, tributary_flows))
    sea = Output(model, "sea")

    nodes_below = {
        head: [upper_dam],
        upper_dam: [fish, confluence],
        fish: [confluence],
        tributary: [confluence],
        confluence: [farms, lower_dam],
        farms: [return_flow, crops],
        return_flow: [lower_dam],
        lower_dam: [town, sea],
    }
    for source, destinations in nodes_below.items():
        for destination in destinations:
            source.connect(destination)
    return _build_run(
        model,
        storages={"A.storage": upper_dam, "B.storage": lower_dam},
        demands={"A.deficit": fish, "J.deficit": farms, "B.deficit": town},
    )

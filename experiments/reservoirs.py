"""This module builds studies on real records, and the collection of single reservoirs on which methods are ranked.

The records are not part of resjax. `--data` names a folder with `folsom/`, `dez/`, `shihmen/`, `colorado/` and
`agency-formats/`; docs/experiments.md says where each comes from. The dams put on those records here are for
study: their demands, and any figure not in the sources, are assumed.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import resjax

Section = dict[str, Any]  # the keys of one section of a study, as `resjax.Study` takes them

# An assumed season of demand: each month's share of the year, January first.
SUMMER_SHARES = np.array([4, 4, 5.5, 8, 11, 13.5, 14.5, 13.5, 10, 7, 5, 4]) / 100
DAYS_FROM_OCTOBER_TO_JANUARY = 92


def folsom(data: Path) -> resjax.Study:
    """Return the bundled study of Folsom, by months, on the record in the folder."""
    record = (data / "folsom" / "folsom-daily-w2016.csv").absolute()
    return resjax.load_study("folsom", inflow={"file": record})


def folsom_by_days(data: Path) -> resjax.Study:
    """Return Folsom as Herman and Giuliani (2018) model it, but with seasons on the calendar year."""
    folder = data / "folsom"
    demand_from_october = np.loadtxt(folder / "demand-by-water-day.csv", delimiter=",", skiprows=1)[:365, 1]
    demand_from_january = np.roll(demand_from_october, -DAYS_FROM_OCTOBER_TO_JANUARY)
    return resjax.Study(
        name="Folsom by days",
        step="day",
        volume_unit="TAF",
        period=["1995-10-02", "2016-09-30"],
        reservoir={
            "capacity": 975,
            "initial_storage": 458.6,
            "drawdown": 0.2,
            "outlet_limit": {
                "storage": [90, 100, 400, 600, 975],
                "value": [0, 35e3, 40e3, 115e3, 130e3],
                "unit": "cfs",
            },
            "flood_curve": {"10-01": 975, "11-20": 400, "03-01": 400, "04-19": 750, "06-01": 975},
            "safe_release": {"value": 130e3, "unit": "cfs"},
        },
        inflow={"file": folder / "folsom-daily-w2016.csv", "column": "inflow", "unit": "TAF"},
        demand={"name": "supply", "volume": demand_from_january.round(3)},
        policy={"kind": "hedging", "curves": ["upper", "lower", "critical", "emergency"]},
    )


def dez(data: Path) -> resjax.Study:
    """Return the Dez reservoir, with its monthly record and its irrigation demand."""
    folder = data / "dez"
    demand = resjax.read(folder / "demand-loss.csv", column="demand_mcm", unit="Mm3", start="1970-01")
    # These are depths in mm. Reading them as Mm3 leaves the numbers as they are.
    evaporation_mm = resjax.read(folder / "demand-loss.csv", column="loss_mm", unit="Mm3", start="1970-01")
    return resjax.Study(
        name="Dez",
        reservoir={
            "capacity": 3340,
            "dead_storage": 830,
            "initial_storage": 1430,
            "area": {"slope": 0.0157, "intercept": 11.291},
            "net_evaporation_mm": evaporation_mm,
        },
        inflow={"file": folder / "inflow-monthly.csv", "column": "inflow_mcm", "unit": "Mm3", "start": "1970-01"},
        demand={"name": "irrigation", "volume": demand},
    )


def shihmen(data: Path) -> resjax.Study:
    """Return Shihmen over ten real years.

    The allocations, cuts and curves are the published ones. The power plant is that of the bundled example.
    """
    folder = data / "shihmen"

    def demand(name: str, supply: list[float]) -> Section:
        volume = resjax.read(folder / "demand.csv", column=f"{name}_mcm", unit="Mm3", step="10-day", start="2001-01")
        return {"name": name, "volume": volume, "supply": supply}

    return resjax.Study(
        name="Shihmen, 2008 to 2017",
        step="10-day",
        reservoir={
            "capacity": 202.278,
            "initial_storage": 180,
            "geometry": {"file": folder / "elevation-storage-area.csv"},
            "net_evaporation_mm": [41.8, 36.2, 43.9, 51.6, 67.2, 80.8, 111.9, 104.9, 86.1, 97.7, 62.9, 58.1],
        },
        inflow={"file": folder / "inflow-daily.csv", "column": "Discharge", "unit": "m3/s"},
        hydropower={
            "capacity_mw": 45,
            "efficiency": 0.85,
            "tailwater": 180,
            "turbine_limit": {"value": 68, "unit": "m3/s"},
        },
        demand=[demand("public", supply=[1, 0.9, 0.8]), demand("agricultural", supply=[1, 0.75, 0.5])],
        policy={"kind": "zones", "curves": ["upper", "lower", "critical"]},
        objective="shortage-index",
        curves={"file": folder / "rule-curves.csv"},
    )


class UpperDam(NamedTuple):
    """An upper dam is one of the three above Lake Powell."""

    name: str
    column: str  # in the file of natural flows
    capacity: float  # thousand acre-feet
    mean_flow: float  # thousand acre-feet a year


UPPER_DAMS = (
    UpperDam("Flaming Gorge", "flaming_gorge_af", capacity=3749, mean_flow=1973),
    UpperDam("Navajo", "navajo_af", capacity=1696, mean_flow=1161),
    UpperDam("Blue Mesa", "blue_mesa_af", capacity=829, mean_flow=1083),
)


def colorado(data: Path) -> resjax.Study:
    """Return Lake Powell and three dams above it, on the natural flows, in thousand acre-feet.

    Assumed: each upper dam serves 35% of its own mean flow, in summer; Powell serves 4,000 a year for the rest of
    the upper basin and 8,230 for the lower; dead storage is a tenth of capacity; 1,200 mm a year evaporate.
    """
    folder = data / "colorado"

    def reservoir(name: str, capacity: float, **inflow: object) -> Section:
        name_in_file = name.lower().replace(" ", "-")
        return {
            "name": name,
            "capacity": capacity,
            "dead_storage": capacity / 10,
            "initial_storage": capacity * 0.8,
            "geometry": {"file": folder / f"elevation-volume-{name_in_file}.csv"},
            "net_evaporation_mm": 1200 * SUMMER_SHARES,
            "inflow": {"file": folder / "natural-flow-monthly.csv", "unit": "af", **inflow},
        }

    reservoirs = []
    demands: list[Section] = []
    for dam in UPPER_DAMS:
        reservoirs.append(reservoir(dam.name, dam.capacity, column=dam.column) | {"downstream": "Powell"})
        volume = 0.35 * dam.mean_flow * SUMMER_SHARES
        demands.append({"name": f"{dam.name} users", "reservoir": dam.name, "volume": volume})

    # The natural flow at Lees Ferry includes that of the dams above.
    upper_columns = [dam.column for dam in UPPER_DAMS]
    reservoirs.append(reservoir("Powell", capacity=23314, column="lees_ferry_af", subtract=upper_columns))
    demands.append({"name": "lower basin", "reservoir": "Powell", "volume": 8230 / 12})
    demands.append({"name": "upper basin", "reservoir": "Powell", "volume": 4000 * SUMMER_SHARES})
    return resjax.Study(name="Upper Colorado", volume_unit="TAF", reservoir=reservoirs, demand=demands)


REAL_STUDIES = {"folsom": folsom, "dez": dez, "shihmen-real": shihmen, "colorado": colorado}


def assumed_dam(
    name: str, flow: pd.Series, years_stored: float, draft: float, supply: list[float] | None = None, **keys: Any
) -> resjax.Study:
    """Return a study of a dam that holds `years_stored` of the mean flow, with a demand of `draft` times that flow.

    `flow` is monthly. `supply` is the share of the demand that is offered in each zone, and `keys` go to the study.
    """
    yearly_flow = 12 * flow.mean()
    demand: Section = {"volume": draft * yearly_flow * SUMMER_SHARES}
    if supply is not None:
        demand["supply"] = supply
    capacity = years_stored * yearly_flow
    reservoir = {"capacity": capacity, "dead_storage": capacity / 10, "initial_storage": capacity * 0.7}
    return resjax.Study(name=name, reservoir=reservoir, inflow=flow, demand=demand, **keys)


def ranking_studies(data: Path | None) -> dict[str, resjax.Study]:
    """Return three reconstructions, and eight studies on real records if there is a folder of them."""
    reconstructions = {name: resjax.load_study(name) for name in ("ubonratana", "lampao", "mula")}
    if data is None:
        return reconstructions

    natural_flows = data / "colorado" / "natural-flow-monthly.csv"
    navajo = resjax.read(natural_flows, column="navajo_af", unit="af")
    blue_mesa = resjax.read(natural_flows, column="blue_mesa_af", unit="af")
    arroyo = resjax.read(data / "agency-formats" / "usgs-11176400-daily.rdb", unit="cfs")
    fontenelle = resjax.read(data / "agency-formats" / "usbr-fontenelle-monthly.csv", column="inflow", unit="cfs")
    zones = {"kind": "zones", "curves": ["upper", "lower", "critical"]}
    return reconstructions | {
        "folsom": folsom(data),
        "folsom, ramp, demand +30%": folsom(data).replace(policy="ramp", demand={"factor": 1.3}),
        "dez": dez(data),
        "shihmen, real": shihmen(data),
        "navajo": assumed_dam("Navajo", navajo, years_stored=1.4, draft=0.85),
        "blue mesa, ramp": assumed_dam("Blue Mesa", blue_mesa, years_stored=0.7, draft=0.8, policy="ramp"),
        "arroyo valle": assumed_dam("Arroyo Valle", arroyo, years_stored=1.5, draft=0.8, objective="shortage-index"),
        "fontenelle, zones": assumed_dam(
            "Fontenelle", fontenelle, years_stored=0.3, draft=0.75, supply=[1, 0.8, 0.5], policy=zones
        ),
    }


def long_record_studies(data: Path) -> dict[str, resjax.Study]:
    """Return four studies with records of 40 years and more, all under two curves and the squared deficit."""
    studies = ranking_studies(data)
    long_records = {
        "folsom": studies["folsom"],
        "dez": studies["dez"],
        "navajo": studies["navajo"],
        "blue mesa": studies["blue mesa, ramp"],
    }
    return {
        name: study.replace(policy="two-curve", objective="squared-deficit") for name, study in long_records.items()
    }

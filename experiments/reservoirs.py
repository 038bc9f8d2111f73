"""Studies on real records, and the single reservoirs on which methods are ranked.

The records are not part of resjax. `--data` names a folder with `folsom/`, `dez/`, `shihmen/`, `colorado/` and
`agency-formats/`; docs/experiments.md says where each comes from. The dams put on those records here are for
study: their demands, and any figure not in the sources, are assumed.
"""

from pathlib import Path
from typing import Any

import numpy as np

import resjax

SUMMER = np.array([4, 4, 5.5, 8, 11, 13.5, 14.5, 13.5, 10, 7, 5, 4]) / 100  # an assumed season of demand


def folsom(data: Path) -> resjax.Study:
    return resjax.load_study("folsom", inflow={"file": (data / "folsom" / "folsom-daily-w2016.csv").absolute()})


def folsom_by_days(data: Path) -> resjax.Study:
    """As Herman and Giuliani (2018) model it, but on a calendar year."""
    folder = data / "folsom"
    by_water_day = np.loadtxt(folder / "demand-by-water-day.csv", delimiter=",", skiprows=1)[:365, 1]
    outlets = {"storage": [90, 100, 400, 600, 975], "value": [0, 35e3, 40e3, 115e3, 130e3], "unit": "cfs"}
    return resjax.Study(
        name="Folsom by days", step="day", volume_unit="TAF", period=["1995-10-02", "2016-09-30"],
        reservoir={
            "capacity": 975, "initial_storage": 458.6, "drawdown": 0.2, "outlet_limit": outlets,
            "flood_curve": {"10-01": 975, "11-20": 400, "03-01": 400, "04-19": 750, "06-01": 975},
            "safe_release": {"value": 130e3, "unit": "cfs"},
        },
        inflow={"file": folder / "folsom-daily-w2016.csv", "column": "inflow", "unit": "TAF"},
        demand={"name": "supply", "volume": np.roll(by_water_day, -92).round(3)},
        policy={"kind": "hedging", "curves": ["upper", "lower", "critical", "emergency"]},
    )  # fmt: skip


def dez(data: Path) -> resjax.Study:
    table = data / "dez" / "demand-loss.csv"
    demand, loss = (resjax.read(table, column=name, unit="Mm3", start="1970-01") for name in ("demand_mcm", "loss_mm"))
    return resjax.Study(
        name="Dez",
        reservoir={
            "capacity": 3340, "dead_storage": 830, "initial_storage": 1430,
            "area": {"slope": 0.0157, "intercept": 11.291}, "net_evaporation_mm": loss,
        },
        inflow={"file": data / "dez" / "inflow-monthly.csv", "column": "inflow_mcm", "unit": "Mm3", "start": "1970-01"},
        demand={"name": "irrigation", "volume": demand},
    )  # fmt: skip


def shihmen(data: Path) -> resjax.Study:
    """Ten real years, with the published allocations, cuts and curves, and the bundled example's power plant."""
    folder, turbines = data / "shihmen", {"value": 68, "unit": "m3/s"}

    def demand(name: str, supply: list[float]) -> dict[str, Any]:
        volume = resjax.read(folder / "demand.csv", column=f"{name}_mcm", unit="Mm3", step="10-day", start="2001-01")
        return {"name": name, "volume": volume, "supply": supply}

    return resjax.Study(
        name="Shihmen, 2008 to 2017",
        step="10-day",
        reservoir={
            "capacity": 202.278, "initial_storage": 180, "geometry": {"file": folder / "elevation-storage-area.csv"},
            "net_evaporation_mm": [41.8, 36.2, 43.9, 51.6, 67.2, 80.8, 111.9, 104.9, 86.1, 97.7, 62.9, 58.1],
        },
        inflow={"file": folder / "inflow-daily.csv", "column": "Discharge", "unit": "m3/s"},
        hydropower={"capacity_mw": 45, "efficiency": 0.85, "tailwater": 180, "turbine_limit": turbines},
        demand=[demand("public", [1, 0.9, 0.8]), demand("agricultural", [1, 0.75, 0.5])],
        policy={"kind": "zones", "curves": ["upper", "lower", "critical"]},
        objective="shortage-index",
        curves={"file": folder / "rule-curves.csv"},
    )  # fmt: skip


def colorado(data: Path) -> resjax.Study:
    """Three dams above Lake Powell on the natural flows, in thousand acre-feet.

    Assumed: each upper dam serves 35% of its own mean flow, in summer; Powell serves 4,000 a year for the rest of
    the upper basin and 8,230 for the lower; dead storage is a tenth of capacity; 1,200 mm a year evaporate.
    """
    folder = data / "colorado"
    above = {"Flaming Gorge": (3749, 1973), "Navajo": (1696, 1161), "Blue Mesa": (829, 1083)}  # capacity, mean flow
    columns = {name: name.lower().replace(" ", "_") + "_af" for name in above}

    def reservoir(name: str, capacity: float, **inflow: Any) -> dict[str, Any]:
        return {
            "name": name, "capacity": capacity, "dead_storage": capacity / 10, "initial_storage": capacity * 0.8,
            "geometry": {"file": folder / f"elevation-volume-{name.lower().replace(' ', '-')}.csv"},
            "net_evaporation_mm": 1200 * SUMMER,
            "inflow": {"file": folder / "natural-flow-monthly.csv", "unit": "af", **inflow},
        }  # fmt: skip

    return resjax.Study(
        name="Upper Colorado",
        volume_unit="TAF",
        reservoir=[
            *(
                reservoir(name, size, column=columns[name]) | {"downstream": "Powell"}
                for name, (size, _) in above.items()
            ),
            reservoir("Powell", 23314, column="lees_ferry_af", subtract=list(columns.values())),
        ],
        demand=[
            *(
                {"name": f"{name} users", "reservoir": name, "volume": 0.35 * flow * SUMMER}
                for name, (_, flow) in above.items()
            ),
            {"name": "lower basin", "reservoir": "Powell", "volume": 8230 / 12},
            {"name": "upper basin", "reservoir": "Powell", "volume": 4000 * SUMMER},
        ],
    )


REAL = {"folsom": folsom, "dez": dez, "shihmen-real": shihmen, "colorado": colorado}


def on_record(name: str, inflow: dict[str, Any], years_stored: float, draft: float, **keys: Any) -> resjax.Study:
    """A dam that holds `years_stored` of the mean flow, with a demand of `draft` times that flow."""
    flow = resjax.read(**inflow)
    mean = 12 * flow.mean()
    demand = {"volume": draft * mean * SUMMER} | ({"supply": keys.pop("supply")} if "supply" in keys else {})
    capacity = years_stored * mean
    reservoir = {"capacity": capacity, "dead_storage": capacity / 10, "initial_storage": capacity * 0.7}
    return resjax.Study(name=name, reservoir=reservoir, inflow=flow, demand=demand, **keys)


def collection(data: Path | None) -> dict[str, resjax.Study]:
    studies = {name: resjax.load_study(name) for name in ("ubonratana", "lampao", "mula")}
    if data is None:
        return studies
    agency, natural = data / "agency-formats", {"file": data / "colorado" / "natural-flow-monthly.csv", "unit": "af"}
    arroyo = {"file": agency / "usgs-11176400-daily.rdb", "unit": "cfs"}
    fontenelle = {"file": agency / "usbr-fontenelle-monthly.csv", "column": "inflow", "unit": "cfs"}
    zones = {"kind": "zones", "curves": ["upper", "lower", "critical"]}
    return studies | {
        "folsom": folsom(data),
        "folsom, ramp, demand +30%": folsom(data).replace(policy="ramp", demand={"factor": 1.3}),
        "dez": dez(data),
        "shihmen, real": shihmen(data),
        "navajo": on_record("Navajo", natural | {"column": "navajo_af"}, 1.4, 0.85),
        "blue mesa, ramp": on_record("Blue Mesa", natural | {"column": "blue_mesa_af"}, 0.7, 0.8, policy="ramp"),
        "arroyo valle": on_record("Arroyo Valle", arroyo, 1.5, 0.8, objective="shortage-index"),
        "fontenelle, zones": on_record("Fontenelle", fontenelle, 0.3, 0.75, policy=zones, supply=[1, 0.8, 0.5]),
    }


def long_records(data: Path) -> dict[str, resjax.Study]:
    """Four of 40 years and more, under two curves and the squared deficit."""
    studies = collection(data)
    plain = {"policy": "two-curve", "objective": "squared-deficit"}
    names = "folsom", "dez", "navajo", "blue mesa, ramp"
    return {name.partition(",")[0]: studies[name].replace(**plain) for name in names}

"""A result in the units of its study, for people to read. JSON, CSV files and DataFrames stay in Mm3 and metres."""

import copy
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from resjax._units import FOOT, in_unit, is_imperial, length_size, volume_size

Summary = Mapping[str, Any]
Tables = Mapping[str, pd.DataFrame]

_POWERS = {"squared-deficit": 2, "squared-deviation": 2, "flood": 2, "mean-shortage": 1}
_VOLUMES = (
    "curves baseline_curves bands front_curves compared_storages compared_deficits observed fan inflows monthly_mean "
    "monthly_spread flow_duration droughts yields release_table"
)
_BY_ROWS = "comparison driest_year users beside_observed check statistics percentiles"


class Shown(NamedTuple):
    volume: str = "Mm3"
    level: str = "m"

    @classmethod
    def of(cls, summary: Summary) -> "Shown":
        return cls(**summary.get("shown_in", {}))

    @property
    def flow(self) -> str:
        return "cfs" if is_imperial(self.volume) else "m3/s"

    def label(self, text: str) -> str:
        return text.replace("m3/s", "\0").replace("Mm3", self.volume).replace("\0", self.flow)

    def size(self, quantity: str) -> float:
        """Of a volume, a level, a flow or an objective; 1 for anything else."""
        kind = quantity.rpartition(".")[2]
        if kind in ("flow", "peak-outflow"):
            return FOOT**3 if self.flow == "cfs" else 1.0
        if kind == "level":
            return length_size(self.level)
        return volume_size(self.volume) ** (_POWERS | {"volume": 1}).get(kind, 0)


def in_users_units(summary: Summary, tables: Tables) -> tuple[Summary, Tables]:
    """A weighted sum of objectives stays as it is."""
    shown, kinds = Shown.of(summary), list(summary["objective_weights"])
    if shown == Shown():
        return summary, tables

    def size(quantity: str) -> float:
        return shown.size(kinds[0] if quantity == "objective" and len(kinds) == 1 else quantity)

    converted = {name: _table(name, table, summary, shown, size) for name, table in tables.items()}
    return _summary(copy.deepcopy(dict(summary)), shown, size), converted


def _divided(value: Any, size: float) -> Any:
    if isinstance(value, Mapping):
        return {key: _divided(inner, size) for key, inner in value.items()}
    return [_divided(inner, size) for inner in value] if isinstance(value, list) else value and value / size


def _summary(summary: dict[str, Any], shown: Shown, size: Callable[[str], float]) -> Summary:
    def convert(part: Any, quantity: str, names: str) -> None:
        for name in set(names.split()) & set(part or ()):
            part[name] = _divided(part[name], size(quantity))

    convert(summary, "objective", "objective baseline bound exact compared runs")
    convert(summary.get("ensemble"), "objective", "searched searched_baseline fresh fresh_baseline")
    convert(summary, "volume", "curves reservoirs active_storage yearly_demand sequent_peak yield_now peak_storage")
    convert(summary, "flow", "peak_inflow peak_outflow")
    convert(summary, "level", "peak_level")
    for candidate in summary.get("candidates", []):
        convert(candidate, "objective", "fitted unseen")
    for drought in summary.get("worst_drought", {}).values():
        convert(drought, "volume", "deficit")
    for place in summary.get("places", {}).values():
        convert(place, "volume", "yearly_inflow yearly_demands initial_storage storages")
        convert(place, "level", "levels")
    for limit in (limit for holder in (summary, *summary.get("policies", [])) for limit in holder.get("limits", [])):
        quantity = "flow" if limit["unit"] == "m3/s" else "volume" * ("Mm3" in limit["unit"])
        convert(limit, quantity, "value at_least at_most")
        limit["unit"] = shown.label(limit["unit"])
    for kind in summary.get("front_baseline", {}):
        summary["front_baseline"][kind] = _divided(summary["front_baseline"][kind], size(kind))

    def least_cost(found: re.Match[str]) -> str:
        return f"{float(found[0].replace(',', '')) / size('objective'):,.6g}"

    findings = (re.sub(r"(?<=None can beat )\S+(?=\.$)", least_cost, finding) for finding in summary["findings"])
    return summary | {"findings": [in_unit(finding, shown.volume) for finding in findings]}


def _quantity(table: str, label: str, summary: Summary) -> str:
    """What a row or a column holds."""
    last = label.rpartition(".")[2]
    if table in _VOLUMES.split():
        is_share = label.startswith("supply.") and label not in summary.get("curves", ())
        return "" if is_share or label in ("month", "period", "day", "class") else "volume"
    if table == "series":
        places = {"", *(f"{name}." for name in summary["reservoirs"])}
        return last if last in ("level", "energy") and label.removesuffix(last) in places else "volume"
    if table in ("peaks", "hydrograph"):
        return "level" if "level" in label else "flow" if "flow" in label else "volume"
    if table in ("history", "levels"):
        return "level" if table == "levels" else "objective" * (label != "evaluations")
    if table == "yearly_supply":
        return ""
    return "volume" if label.endswith(("_magnitude", "(Mm3)", "(Mm3 a year)", "(Mm3 a day)")) else last


def _table(
    name: str, table: pd.DataFrame, summary: Summary, shown: Shown, size: Callable[[str], float]
) -> pd.DataFrame:
    if name in _BY_ROWS.split():
        return table.div([size(_quantity(name, row, summary)) for row in table.index], axis=0).rename(index=shown.label)
    sizes = [size(_quantity(name, str(column), summary)) for column in table]
    table = table.div(sizes).astype(
        {c: kind for (c, kind), by in zip(table.dtypes.items(), sizes, strict=True) if by == 1}
    )
    if name == "levels":
        return table.rename(columns=lambda column: f"{column.removesuffix('_m')}_{shown.level}")
    return table.set_axis(table.index / size("volume")) if name == "yields" else table

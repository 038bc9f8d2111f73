"""This module has the results of `storage_yield` and `route`, which run no operating rule."""

# ruff: noqa: RUF009

from dataclasses import dataclass

from pandas import DataFrame

from resjax._quantities import FLOW, LEVEL, VOLUME, YEARLY_VOLUME
from resjax._results.figures import Flow, Level, Volume, YearlyVolume
from resjax._results.layouts import Heading, Layout, table
from resjax._results.result import Result

_YIELDS_LAYOUT = Layout(others=YEARLY_VOLUME, index=VOLUME)
PEAKS_LAYOUT = Layout(
    {
        "start_level": Heading("start_level", LEVEL, words="start level"),
        "peak_level": Heading("peak_level", LEVEL, words="peak level"),
        "peak_outflow": Heading("peak_outflow", FLOW, words="peak outflow"),
    }
)
HYDROGRAPH_LAYOUT = Layout(
    {
        "inflow": Heading("inflow", FLOW),
        "outflow": Heading("outflow", FLOW),
        "level": Heading("level", LEVEL),
        "storage": Heading("storage", VOLUME),
    }
)


@dataclass(kw_only=True, eq=False, repr=False)
class YieldResult(Result):
    """This is the yield of each storage at each reliability, as `storage_yield` returns it."""

    kind = "yield"

    active_storage: Volume  # of the reservoir as it is
    yearly_demand: YearlyVolume
    sequent_peak: Volume | None  # the storage that meets the whole demand; None if none is enough
    yield_now: dict[str, YearlyVolume]  # of the reservoir as it is, by reliability

    yields: DataFrame = table(_YIELDS_LAYOUT)  # a row for each active storage, and a column for each reliability


@dataclass(kw_only=True, eq=False, repr=False)
class RoutingResult(Result):
    """This is a flood that was passed through the lake, as `route` returns it. Its peaks are over all starts."""

    kind = "route"

    peak_level: Level
    peak_outflow: Flow
    peak_inflow: Flow
    peak_storage: Volume
    label: str  # of the start from which the lake rises highest
    understood: str | None = None  # how the hydrograph was read, in words

    peaks: DataFrame = table(PEAKS_LAYOUT)  # a row for each start
    hydrograph: DataFrame = table(HYDROGRAPH_LAYOUT)  # by hour, from the start `label`

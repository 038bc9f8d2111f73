"""This module has the results of `schedule` and `stochastic_dp`."""

# ruff: noqa: RUF009

from dataclasses import dataclass, field
from typing import Annotated

from pandas import DataFrame

from resjax._quantities import NUMBER, STEP_VOLUME, VOLUME
from resjax._results.figures import Cost, RunSpread, Volume
from resjax._results.kinds.record import JudgedResult, RecordResult, history_layout
from resjax._results.layouts import Heading, Layout, table

StepVolumes = Annotated[list[float] | dict[str, list[float]], VOLUME]  # by reservoir, in a network

RELEASE_TABLE_LAYOUT = Layout(
    {
        "class": Heading("class", NUMBER),
        "inflow": Heading("inflow", STEP_VOLUME),
        "storage": Heading("storage", VOLUME),
        "release": Heading("release", STEP_VOLUME),
    }
)


@dataclass(kw_only=True, eq=False, repr=False)
class ScheduleResult(RecordResult):
    """These are releases that were set with the inflows known, as `schedule` returns them."""

    kind = "schedule"

    method: str
    horizon: str
    exact: Cost | None  # the objective of the exact schedule, where there is one
    gap: float | None  # how far this schedule is above it, as a share of it
    grid_step: Volume | None = None  # of dynamic programming
    seed: int | None = None  # these four are of a method that searches
    settings: dict[str, object] = field(default_factory=dict)
    evaluations: int | None = None
    runs: RunSpread | None = None
    releases: StepVolumes
    spills: StepVolumes
    storages: StepVolumes

    history: DataFrame = table(history_layout)  # the best objective so far, of a single search


@dataclass(kw_only=True, eq=False, repr=False)
class StochasticDPResult(JudgedResult):
    """This is the policy that is best in expectation, run over the record, as `stochastic_dp` returns it."""

    kind = "sdp"

    compared: dict[str, Cost]  # the objective of this policy and of the baseline, by label

    release_table: DataFrame = table(RELEASE_TABLE_LAYOUT)  # for each season, class of inflow and storage

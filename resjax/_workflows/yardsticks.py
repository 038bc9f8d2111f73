"""Two classic yardsticks for one reservoir: stochastic DP, and storage against yield."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from resjax._errors import InputError, numbers, whole_number
from resjax._model.arrays import build_model
from resjax._planning import stochastic
from resjax._planning.outlook import average_year, over_record
from resjax._planning.storage_yield import sequent_peak, yields
from resjax._report.result import Result
from resjax._study.curves import baseline_rule
from resjax._study.parts import System
from resjax._study.study import Study, system_of
from resjax._workflows.outcomes import finish, objective_of, prepare_out, traces_outcome
from resjax._workflows.simulate import precise_trace
from resjax._workflows.studies import PathLike
from resjax._workflows.winners import standing

_YEARS_AHEAD = 30


def _lone(study: Study, what: str) -> System:
    system = system_of(study)
    if len(system.reservoirs) > 1 or not study.demand.to_numpy().any():
        raise InputError(f"{what} is for a single reservoir with a demand")
    return system


def stochastic_dp(
    study: Study, *, classes: int = 5, storages: int = 101, releases: int = 41, out: PathLike | None = None
) -> Result:
    """The policy that is best in expectation, for inflows as a Markov chain, run over the record.

    Like a rule curve it knows the storage and the step's inflow, and nothing of what follows. The
    result's ``release_table`` gives the release for each season, inflow class and storage.

    Parameters
    ----------
    study : Study
    classes : int
        Equally likely classes of inflow in each season.
    storages, releases : int
        Points of the grid from empty to full, and from no release to the whole demand.
    out : path, optional
        A folder to save the result in.
    """
    system = _lone(study, "stochastic DP")
    calendar, reservoir = system.calendar, system.reservoirs[0]
    if calendar.years < whole_number("classes", classes, 1, 50):
        raise InputError(
            f"{classes} classes of inflow need at least as many years, and the record has {int(calendar.years)}"
        )
    grid = stochastic.Grid(
        np.linspace(0, reservoir.capacity, whole_number("storages", storages, 2, 2000)),
        np.linspace(1, 0, whole_number("releases", releases, 2, 500)),
    )
    folder, record = prepare_out("sdp", study, out), over_record(system)
    year, chain = average_year(record, calendar), stochastic.fit_chain(system.inflows, calendar, classes)
    table, to_go = stochastic.solve(year, chain, grid, _YEARS_AHEAD)
    label, rule = baseline_rule(system)
    traces = {
        "stochastic DP": stochastic.operate_by(record, year, chain.classes, grid, to_go),
        label: precise_trace(record.model, rule, system.inflows),
    }
    summary, tables = traces_outcome(system, calendar, record.model, traces)
    summary["compared"] = {name: objective_of(record.model, trace) for name, trace in traces.items()}
    season, group, storage = np.indices(table.shape).reshape(3, -1)
    tables["release_table"] = pd.DataFrame(
        {
            "class": group + 1,
            "inflow": chain.flows[season, group, 0],
            "storage": grid.storages[storage],
            "release": table.ravel(),
        },
        pd.Index(calendar.seasons[season] + 1, name="month" if calendar.periods == 12 else "period"),
    )
    return finish("sdp", study, summary | standing(system, summary, with_bound=True), tables, folder)


def storage_yield(
    study: Study, *, reliabilities: Sequence[float] = (1, 0.99, 0.95, 0.9), storages: Sequence[float] | None = None,
    out: PathLike | None = None,
) -> Result:  # fmt: skip
    """The yearly yield of each active storage at each time reliability, and the sequent-peak storage of the demand.

    Yields keep the demand's seasonal pattern and allow for evaporation. The reservoir starts full, and
    has no flood curve. The sequent peak allows for no losses.

    Parameters
    ----------
    study : Study
    reliabilities : list of float
        The share of steps in which the whole yield is met.
    storages : list of float, optional
        Active storages in Mm3; by default from none to twice the reservoir's.
    out : path, optional
        A folder to save the result in.
    """
    system = _lone(study, "storage and yield")
    active = system.reservoirs[0].capacity - system.reservoirs[0].dead_storage
    shares = np.array(numbers("reliabilities", reliabilities, 0.5, 1))
    sizes = np.linspace(0, 2 * active, 21) if storages is None else np.array(numbers("storages", storages, 0, 1e15))
    folder, demand = prepare_out("yield", study, out), study.demand.to_numpy().sum(axis=1)
    yearly = demand.sum() / system.calendar.years
    found = yearly * yields(build_model(system), system.inflows[0], np.append(sizes, active), shares)
    names = [f"{100 * share:g}%" for share in shares]
    summary = {
        "active_storage": active,
        "yearly_demand": yearly,
        "sequent_peak": sequent_peak(system.inflows[0], demand),
        "yield_now": dict(zip(names, found[-1], strict=True)),
    }
    return finish(
        "yield",
        study,
        summary,
        {"yields": pd.DataFrame(found[:-1], pd.Index(sizes, name="active_storage"), names)},
        folder,
    )

"""Stochastic dynamic programming for one reservoir, with the step's inflow as a Markov chain of classes."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._calendar import Calendar
from resjax._engine.entry import precise
from resjax._errors import InputError, whole_number
from resjax._model.arrays import Forcing, Model
from resjax._model.demands import from_side_streams, offered
from resjax._model.elementwise import least, most, total
from resjax._model.hydropower import water_for_power
from resjax._model.objectives import step_costs
from resjax._planning.dynamic import release_step
from resjax._planning.outlook import Outlook, average_year, check_lone, over_record
from resjax._rules.runs import Trace
from resjax._study.parts import System

_YEARS_AHEAD = 30


class Chain(NamedTuple):
    """Seasons are counted from the record's first."""

    classes: Any  # [steps]: the class of each step of the record
    flows: Any  # [seasons, classes, sites]: the mean inflows of each
    transitions: Any  # [seasons, classes, classes of the next season]


class Grid(NamedTuple):
    storages: Any
    shares: Any  # of the demand: the releases to choose from


class Solved(NamedTuple):
    record: Outlook
    chain: Chain
    grid: Grid
    releases: np.ndarray  # [seasons, classes, storages]
    trace: Trace


def checked_grid(system: System, classes: int, storages: int, releases: int) -> Grid:
    years = check_lone(system, "stochastic DP").calendar.years
    if system.calendar.is_daily or any(objective.form == "peak" for objective in system.objectives):
        raise InputError('stochastic DP takes neither daily steps nor the objective peak-outflow; use step = "month"')
    if years < whole_number("classes", classes, 1, 50):
        raise InputError(f"{classes} classes of inflow need at least as many years, and the record has {int(years)}")
    lake = system.reservoirs[0]
    return Grid(
        np.linspace(lake.dead_storage, lake.capacity, whole_number("storages", storages, 2, 2000)),
        np.linspace(1, 0, whole_number("releases", releases, 2, 500)),
    )


def solve_for(system: System, classes: int, grid: Grid) -> Solved:
    record = over_record(system)
    year, chain = average_year(record, system.calendar), fit_chain(system.inflows, system.calendar, classes)
    releases, to_go = solve(year, chain, grid, _YEARS_AHEAD)
    return Solved(record, chain, grid, releases, operate_by(record, year, chain.classes, grid, to_go))


def fit_chain(inflows: np.ndarray, calendar: Calendar, count: int) -> Chain:
    """Classes that are equally likely in each season."""
    periods = calendar.periods
    classes, flows = np.zeros(calendar.steps, int), np.zeros((periods, count, len(inflows)))
    for season in range(periods):
        steps = np.arange(season, calendar.steps, periods)
        for number, members in enumerate(np.array_split(steps[np.argsort(inflows[0, steps], kind="stable")], count)):
            classes[members], flows[season, number] = number, inflows[:, members].mean(axis=1)
    counts = np.full((periods, count, count), 1e-9)  # a class that was never left goes anywhere
    np.add.at(counts, (np.arange(calendar.steps - 1) % periods, classes[:-1], classes[1:]), 1)
    return Chain(classes, flows, counts / counts.sum(axis=2, keepdims=True))


def _choose(
    model: Model, grid: Grid, now: Forcing, flows: Array, top: Array, to_go: Array, storage: Array
) -> tuple[Array, Array]:
    """The best release, and its cost with the expected cost to come."""
    dam = model.dams[0]
    want = total(offered(now, from_side_streams(dam, now, list(flows))))
    if {"energy", "revenue"} & {getattr(kind, "kind", kind) for kind in model.objectives}:
        want = most(want, total([water_for_power(dam, now, storage, flows[0], top)]))
    releases = least(grid.shares * least(want, now.outlet_limit), most(storage + flows[0] - dam.dead_storage, 0))
    steps, costs = jax.vmap(lambda release: release_step(model, now, flows, storage, release, top))(releases)
    slope = (to_go[1] - to_go[0]) / (grid.storages[1] - grid.storages[0])  # goes on under dead storage
    totals = (
        costs + jnp.interp(steps.storage, grid.storages, to_go) + slope * least(steps.storage - grid.storages[0], 0)
    )
    ties = totals <= totals.min() + 1e-10 * (jnp.abs(totals).max() + jnp.abs(to_go).max())
    return releases[ties.argmax()], totals.min()  # the largest, so that no water spills past a demand


@precise("years")
def solve(year: Outlook, chain: Chain, grid: Grid, years: int) -> tuple[Array, Array]:
    """The release, and the expected cost after the step, both `[seasons, classes, storages]`, with `years` to go."""

    def season(following: Array, at_season: Any) -> tuple[Array, tuple[Array, Array]]:
        now, top, flows, transitions = at_season
        expected = transitions @ following

        def for_class(flows: Array, to_go: Array) -> tuple[Array, Array]:
            return jax.vmap(lambda storage: _choose(year.model, grid, now, flows, top, to_go, storage))(grid.storages)

        releases, values = jax.vmap(for_class)(flows, expected)
        return values - values.min(), (releases, expected)  # only differences matter, and these stay small

    def earlier_year(carry: Any, _: None) -> tuple[Any, None]:
        seasons = year.model.forcing[0], year.flood[0], chain.flows, chain.transitions
        return lax.scan(season, carry[0], seasons, reverse=True), None

    tables = jnp.zeros((*chain.flows.shape[:2], len(grid.storages)))
    return lax.scan(earlier_year, (tables[0], (tables, tables)), length=years)[0][1]


@precise()
def operate_by(record: Outlook, year: Outlook, classes: Array, grid: Grid, to_go: Array) -> Trace:
    """Run the record, choosing each release for the storage and inflow as they are, off the grid."""
    model = record.model

    def advance(storage: Array, at_step: Any) -> tuple[Array, Trace]:
        now, flows, top, season, group = at_step
        release, _ = _choose(year.model, grid, now, flows, top, to_go[season, group], storage)
        step, _ = release_step(model, now, flows, storage, release, top)
        return step.storage, Trace((step,), step_costs(model, [step], [now]))

    steps = model.forcing[0], record.inflows.T, record.flood[0], jnp.arange(model.steps) % model.periods, classes
    return lax.scan(advance, model.dams[0].initial_storage, steps)[1]

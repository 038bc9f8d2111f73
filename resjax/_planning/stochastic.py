"""This module operates one reservoir by stochastic dynamic programming (SDP).

The state is the storage and the class of the step's inflow, and the classes form a Markov chain. The cost-to-go is
worked out backwards over an average year, again and again. The record is then run with that cost-to-go.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from resjax._calendar import Calendar
from resjax._engine.entry import jit64
from resjax._errors import InputError, whole_number
from resjax._model.arrays import Forcing, Model, Value
from resjax._model.demands import from_side_streams, offers_to
from resjax._model.elementwise import maximum, minimum, total
from resjax._model.hydropower import water_for_power
from resjax._model.objectives import step_costs
from resjax._planning.dynamic import step_with_release
from resjax._planning.foresight import Foresight, average_year, check_single_reservoir, record_foresight
from resjax._planning.messages import objective_names
from resjax._planning.tie_breaking import has_unique_deficits, is_better_ordered, tiers_of
from resjax._simulation.runs import Trace
from resjax._study.parts import System

_YEARS_AHEAD = 30
_MAX_CLASSES = 50
_MAX_STORAGES = 2000
_MAX_RELEASES = 500
_PRIOR_COUNT = 1e-9  # of each transition, so that a class that was never left goes anywhere
_TIE_SHARE = 1e-10  # of the costs: releases whose costs differ by less are equally good
_TIE_BREAKING_SHARE = 1e-6  # of the cost of a deficit: what the first demand's is charged on top, to break ties

_ArrayPair = tuple[Array, Array]  # releases, and the cost-to-go


class InflowChain(NamedTuple):
    """This is a Markov chain of inflow classes. Its seasons are counted from the record's first."""

    classes: np.ndarray  # [steps]: the class of each step of the record
    flows: np.ndarray  # [seasons, classes, sites]: the mean inflows of each class
    transitions: np.ndarray  # [seasons, classes, classes of the next season]: probabilities


class DecisionGrid(NamedTuple):
    """This grid holds the storages at which the cost-to-go is known, and the releases to choose from."""

    storages: np.ndarray  # evenly spaced, from dead storage to full
    release_shares: np.ndarray  # of the demand, from 1 down to 0
    surcharges: np.ndarray | None = None  # [demands]: tiny costs of each Mm3 of deficit, which break ties


class StochasticPolicy(NamedTuple):
    """This is the policy that SDP found, with its run over the record."""

    record: Foresight
    chain: InflowChain
    grid: DecisionGrid
    releases: np.ndarray  # [seasons, classes, storages]
    trace: Trace


class _StepConditions(NamedTuple):
    """These are all that a release is chosen from, apart from the storage."""

    now: Forcing
    flows: Array  # [sites]
    top: Array  # the storage above which the lake spills
    cost_to_go: Array  # [storages]: expected, from the end of the step


def checked_grid(system: System, classes: int, storages: int, releases: int) -> DecisionGrid:
    """Check that SDP suits a study and the user's counts, and return the grid."""
    check_single_reservoir(system, "stochastic DP")
    if system.calendar.is_daily:
        raise InputError('stochastic DP takes no daily steps; use step = "month"')
    peaks = [objective for objective in system.objectives if objective.form == "peak"]
    if peaks:
        raise InputError(
            f"stochastic DP cannot minimise {objective_names(peaks)}; use the objective flood, or optimize"
        )
    years = system.calendar.years
    if years < whole_number("classes", classes, 1, _MAX_CLASSES):
        raise InputError(f"{classes} classes of inflow need at least as many years, and the record has {int(years)}")
    lake = system.reservoirs[0]
    return DecisionGrid(
        storages=np.linspace(lake.dead_storage, lake.capacity, whole_number("storages", storages, 2, _MAX_STORAGES)),
        release_shares=np.linspace(1, 0, whole_number("releases", releases, 2, _MAX_RELEASES)),
    )


def solve_stochastic_dp(system: System, classes: int, grid: DecisionGrid) -> StochasticPolicy:
    """Fit the chain, find the policy that is best in expectation, and run it over the record."""
    record = record_foresight(system)
    year = average_year(record, system.calendar)
    chain = fit_chain(system.inflows, system.calendar, classes)

    def policy_on(grid: DecisionGrid) -> StochasticPolicy:
        releases, cost_to_go = solve(year, chain, grid, _YEARS_AHEAD)
        run = operate_by(record, year, chain.classes, grid, cost_to_go)
        return StochasticPolicy(record, chain, grid, releases, run)

    policy = policy_on(grid)
    surcharges = _surcharges(record.model, policy.trace)
    if surcharges is None:
        return policy
    # Saving water for the first demand may cost nothing in expectation, and yet something on the record.
    in_order = policy_on(grid._replace(surcharges=surcharges))
    return in_order if is_better_ordered(record, in_order.trace, policy.trace) else policy


def _surcharges(model: Model, run: Trace) -> np.ndarray | None:
    """Return costs that make a tie go to the earlier demand, or None if there is no such tie to break."""
    tiers = tiers_of(model)
    deficit = run.places[0].deficit.sum()
    if len(tiers) < 2 or has_unique_deficits(model) or deficit <= 0:
        return None
    seniority = [1 - position / len(tiers) for position, tier in enumerate(tiers) for _ in tier]
    return _TIE_BREAKING_SHARE * (abs(run.objective(model)) or 1) / deficit * np.array(seniority)


def fit_chain(inflows: np.ndarray, calendar: Calendar, class_count: int) -> InflowChain:
    """Divide each season's inflows into equally likely classes, and count the transitions between them."""
    periods = calendar.periods
    classes = np.zeros(calendar.steps, int)
    flows = np.zeros((periods, class_count, len(inflows)))
    for season in range(periods):
        steps = np.arange(season, calendar.steps, periods)
        driest_first = steps[np.argsort(inflows[0, steps], kind="stable")]
        for inflow_class, members in enumerate(np.array_split(driest_first, class_count)):
            classes[members] = inflow_class
            flows[season, inflow_class] = inflows[:, members].mean(axis=1)

    counts = np.full((periods, class_count, class_count), _PRIOR_COUNT)
    seasons = np.arange(calendar.steps - 1) % periods
    np.add.at(counts, (seasons, classes[:-1], classes[1:]), 1)
    return InflowChain(classes, flows, counts / counts.sum(axis=2, keepdims=True))


def _candidate_releases(model: Model, grid: DecisionGrid, conditions: _StepConditions, storage: Array) -> Array:
    """Return the releases to choose from."""
    dam = model.dams[0]
    now, flows, top, _ = conditions
    offers = offers_to(now, from_side_streams(dam, now, list(flows)))
    wanted = total(offers)
    if any(objective.values_energy for objective in model.objectives):
        wanted = maximum(wanted, total([water_for_power(dam, now, storage, flows[0], top)]))
    available = maximum(storage + flows[0] - dam.dead_storage, 0)
    releases = grid.release_shares * minimum(wanted, now.outlet_limit)
    if grid.surcharges is not None:  # the releases that just serve the first demands
        releases = jnp.append(releases, minimum(jnp.cumsum(jnp.stack(offers)), now.outlet_limit))
    return minimum(releases, available)


def _best_release(model: Model, grid: DecisionGrid, conditions: _StepConditions, storage: Array) -> tuple[Array, Array]:
    """Return the best release from a storage, and its cost with the cost-to-go added."""
    now, flows, top, cost_to_go = conditions
    releases = _candidate_releases(model, grid, conditions, storage)
    steps, costs = jax.vmap(lambda release: step_with_release(model, now, flows, storage, release, top))(releases)
    if grid.surcharges is not None:
        costs += grid.surcharges @ jnp.stack(steps.deficits)
    # Evaporation can take the lake under the grid, where the cost-to-go keeps the slope of its lowest interval.
    slope = (cost_to_go[1] - cost_to_go[0]) / (grid.storages[1] - grid.storages[0])
    under_grid = minimum(steps.storage - grid.storages[0], 0)
    totals = costs + jnp.interp(steps.storage, grid.storages, cost_to_go) + slope * under_grid
    is_best = totals <= totals.min() + _TIE_SHARE * (jnp.abs(totals).max() + jnp.abs(cost_to_go).max())
    # The largest of equals, so that no water spills past a demand.
    return jnp.where(is_best, releases, 0).max(), totals.min()


@jit64("years")
def solve(year: Foresight, chain: InflowChain, grid: DecisionGrid, years: int) -> tuple[Array, Array]:
    """Return the best release, and the expected cost-to-go after the step, with so many years to go.

    Both are `[seasons, classes, storages]`.
    """

    def season_backward(
        next_cost_to_go: Array, season: tuple[Forcing, Value, Value, Value]
    ) -> tuple[Array, _ArrayPair]:
        now, top, class_flows, transitions = season

        def solve_class(flows: Array, expected: Array) -> _ArrayPair:
            conditions = _StepConditions(now, flows, top, expected)
            return jax.vmap(lambda storage: _best_release(year.model, grid, conditions, storage))(grid.storages)

        expected_cost_to_go = transitions @ next_cost_to_go
        releases, cost_to_go = jax.vmap(solve_class)(class_flows, expected_cost_to_go)
        # Only differences matter, and these stay small.
        return cost_to_go - cost_to_go.min(), (releases, expected_cost_to_go)

    def year_backward(later_year: tuple[Array, _ArrayPair], _: None) -> tuple[tuple[Array, _ArrayPair], None]:
        cost_to_go, _tables = later_year
        seasons = (year.model.forcing[0], year.max_storage[0], chain.flows, chain.transitions)
        return lax.scan(season_backward, cost_to_go, seasons, reverse=True), None

    zeros = jnp.zeros((*chain.flows.shape[:2], len(grid.storages)))
    (_, first_year_tables), _ = lax.scan(year_backward, (zeros[0], (zeros, zeros)), length=years)
    return first_year_tables


@jit64()
def operate_by(record: Foresight, year: Foresight, classes: Array, grid: DecisionGrid, cost_to_go: Array) -> Trace:
    """Run the record, choosing each release for the storage and inflow as they are, off the grid."""
    model = record.model

    def advance(storage: Array, inputs: tuple[Forcing, Array, Array, Array, Array]) -> tuple[Array, Trace]:
        now, flows, top, season, inflow_class = inputs
        conditions = _StepConditions(now, flows, top, cost_to_go[season, inflow_class])
        release, _ = _best_release(year.model, grid, conditions, storage)
        step, _ = step_with_release(model, now, flows, storage, release, top)
        return step.storage, Trace((step,), step_costs(model, [step], [now]))

    seasons = jnp.arange(model.steps) % model.periods
    inputs = (model.forcing[0], record.inflows.T, record.max_storage[0], seasons, classes)
    _, trace = lax.scan(advance, model.dams[0].initial_storage, inputs)
    return trace

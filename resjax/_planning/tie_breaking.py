"""This module chooses, among schedules of the same cost, the one that serves the demands in their order.

A linear cost does not care who goes short, or when. So the schedule of any method is revised in two ways, and a
revision is kept only if its replay costs the same.

1. Over time, and between places, by lexicographic (pre-emptive goal) programming. With the cost held, a linear
   programme for each priority in turn makes its shortage as small as it can be, and then holds that too.
2. Within each step. Water goes from a later demand to an earlier one, and equals lose the same share.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby, zip_longest

import numpy as np

from resjax._model.arrays import Model
from resjax._model.objectives import scales, terms_at, weighted
from resjax._planning.exact import active_sets, is_feasible, plans_from_trace, replay_of_optimum
from resjax._planning.foresight import Foresight, needs_at, share_by_priority
from resjax._planning.formulation import PlaceConstraints, PlaceVariables, formulate_water, typical_volumes
from resjax._planning.programme import LinearForm, Programme, SolverFailed
from resjax._planning.relaxation import relaxation_for_schedules
from resjax._planning.replay import replay
from resjax._planning.reserves import replay_without_releases
from resjax._simulation.runs import Trace

Tier = list[tuple[int, int]]  # the demands that are served together: each one's place, and its index there

_SAME_COST = 1e-6  # of the cost, which the solver cannot resolve more finely on a long record
_SAME_SHORTAGE = 1e-5  # of the shortage of all the tiers
# These are shares of a place's typical volume.
_SAME_VOLUME = 1e-6
_MARGINS = (1e-10, 1e-8)  # by which what is held may move; the looser is for when the solver fails with the first


def served_in_order(foresight: Foresight, trace: Trace, *, keeps_end_storage: bool = False) -> Trace:
    """Return a replay that costs the same as `trace`, and serves the demands in their order as far as that allows.

    With `keeps_end_storage` no lake ends lower, which could raise the cost of a following year.
    """
    if _cost_may_tie_over_time(foresight) and _shortages(foresight, trace).any():
        trace = _reordered_over_time(foresight, trace, keeps_end_storage)
    for place in range(len(foresight.model.dams)):
        for demands in _groups_to_reshare(foresight.model, place):
            trace = _reshared(foresight, trace, place, demands)
    return trace


def tiers_of(model: Model) -> list[Tier]:
    """Return the demands in their order. Unless priority holds along the river, each place's first are equals."""
    if model.claims:
        return [[(claim.place, demand) for demand in claim.demands] for claim in model.claims]
    by_place = [
        [[(place, demand) for demand in equals] for equals in _equals_at(model, place)]
        for place in range(len(model.dams))
    ]
    return [[each for equals in tier for each in equals] for tier in zip_longest(*by_place, fillvalue=[])]


def _equals_at(model: Model, place: int) -> list[list[int]]:
    """Return the indexes of a place's demands, in groups of equal priority."""
    demands = range(len(model.forcing[place].demands))
    ranks = model.dams[place].ranks or demands
    return [list(equals) for _, equals in groupby(demands, lambda demand: ranks[demand])]


def has_unique_deficits(model: Model) -> bool:
    """Tell whether the objective squares every deficit, so that no two ways of spreading them over time can tie."""
    if any(dam.returns is not None for dam in model.dams) and not model.by_demand:
        return False  # who goes short at one place decides what is left for the next
    if any(dam.root_weights is not None and not dam.root_weights.all() for dam in model.dams):
        return False
    return any(
        objective.is_shortage and objective.form == "squares" and not objective.place_name and weight > 0
        for objective, weight in zip(model.objectives, model.weights, strict=True)
    )


def _cost_may_tie_over_time(foresight: Foresight) -> bool:
    model = foresight.model
    counts_all_shortage = any(objective.is_shortage and not objective.place_name for objective in model.objectives)
    has_choice = len(tiers_of(model)) > 1 or not counts_all_shortage
    return has_choice and not has_unique_deficits(model)


def is_better_ordered(foresight: Foresight, new: Trace, old: Trace) -> bool:
    """Tell whether a run costs the same as another, and serves the demands more nearly in their order."""
    gives_more = _gives_more_to_the_first(foresight, _shortages(foresight, new), old)
    return gives_more and _costs_the_same(foresight, new, old)


def _gives_more_to_the_first(foresight: Foresight, shortages: np.ndarray, old: Trace) -> bool:
    """Tell whether the first tier whose shortage differs from that in `old` is better off."""
    before = _shortages(foresight, old)
    change = shortages - before
    tolerance = max(_SAME_VOLUME * max(typical_volumes(foresight)), _SAME_SHORTAGE * before.sum())
    changes = change[np.abs(change) > tolerance]
    return len(changes) > 0 and changes[0] < 0


def _shortages(foresight: Foresight, trace: Trace) -> np.ndarray:
    """Return each tier's deficit over all the steps."""
    tiers = tiers_of(foresight.model)
    return np.array([sum(trace.places[place].deficits[demand].sum() for place, demand in tier) for tier in tiers])


def _cost_tolerance(foresight: Foresight, trace: Trace) -> float:
    """Return how far a cost may be from that of `trace`, and be the same."""
    model = foresight.model
    squared_residue = (_SAME_VOLUME * min(typical_volumes(foresight))) ** 2  # of a solver, where the cost is nothing
    tolerances = [
        _SAME_COST * np.abs(costs).sum() + (squared_residue if each.form != "sum" and each.volume_power else 0)
        for each, costs in zip(model.objectives, trace.costs, strict=True)
    ]
    return float(weighted(model, tolerances))


def _costs_the_same(foresight: Foresight, new: Trace, old: Trace) -> bool:
    # A lower cost is no tie either: what is reported as a method's cost must be what that method found.
    change = new.objective(foresight.model) - old.objective(foresight.model)
    return abs(change) <= _cost_tolerance(foresight, old)


# Over time, and between places.


def _reordered_over_time(foresight: Foresight, trace: Trace, keeps_end_storage: bool) -> Trace:
    """Try the relaxation, which allows the most. If the model cannot follow that, keep to the schedule's active set."""

    def attempt(constraints: Sequence[PlaceConstraints], start: Trace) -> Trace | None:
        for margin in _MARGINS:
            with suppress(SolverFailed):
                revised = _solve_in_order(foresight, constraints, start, margin, keeps_end_storage)
                if revised is not None:
                    return revised
        return None

    def can_stand(revised: Trace) -> bool:
        is_drawn_down = keeps_end_storage and _ends_lower(foresight, revised, trace)
        return is_feasible(foresight, revised) and not is_drawn_down and _costs_the_same(foresight, revised, trace)

    held_back = replay_without_releases(foresight).places
    relaxation = [relaxation_for_schedules(foresight, place, held) for place, held in enumerate(held_back)]
    revised = attempt(relaxation, trace)
    if revised is not None and can_stand(revised):
        return revised if is_better_ordered(foresight, revised, trace) else trace
    best = trace
    for ties_are_active in (True, False):
        revised = attempt(active_sets(foresight, best, ties_are_active=ties_are_active), best)
        if revised is not None and can_stand(revised) and is_better_ordered(foresight, revised, best):
            best = revised
    return best


def _ends_lower(foresight: Foresight, new: Trace, old: Trace) -> bool:
    places = zip(new.places, old.places, typical_volumes(foresight), strict=True)
    return any(after.storage[-1] < before.storage[-1] - _SAME_VOLUME * size for after, before, size in places)


def _solve_in_order(
    foresight: Foresight, constraints: Sequence[PlaceConstraints], trace: Trace, margin: float, keeps_end_storage: bool
) -> Trace | None:
    """Minimise the shortage of each tier in turn at the cost of `trace`, and replay that. None if it is infeasible."""
    model = foresight.model
    programme, places = formulate_water(foresight, constraints, separate_demands=True)
    slack = margin * max(variables.size for variables in places)
    _hold_cost(programme, model, places, trace, slack)
    if keeps_end_storage:
        is_last = np.arange(model.steps) == model.steps - 1
        for variables, step in zip(places, trace.places, strict=True):
            programme.inequalities.append((variables.step.storage - step.storage + slack).only_where(is_last))

    solution = None
    least = []
    for tier in tiers_of(model):
        shortage = sum((places[place].step.deficits[demand] for place, demand in tier), programme.constant(0))
        programme.linear_costs = [shortage]
        solution = programme.solve(_SAME_VOLUME * min(variables.size for variables in places))
        if solution is None:
            return None
        least.append(solution.value(shortage).sum())
        programme.inequalities.append(least[-1] + slack - shortage.summed())
    if solution is None or not _gives_more_to_the_first(foresight, np.array(least), trace):
        return trace
    # Each tier's slack ends up as specks of shortage, which no bound holds, and which would count as failures.
    solution = solution._replace(is_lower_bound_active=np.ones_like(solution.is_lower_bound_active))
    return replay_of_optimum(foresight, programme, places, solution)


def _hold_cost(
    programme: Programme, model: Model, places: Sequence[PlaceVariables], trace: Trace, slack: float
) -> None:
    """Keep to the cost of `trace`: the sum of its linear terms, and each of its squared terms by itself."""

    def hold(change: LinearForm, within: float) -> None:
        programme.inequalities += [within - change, within + change]

    linear_change = programme.constant(0)
    for place, (variables, step, now) in enumerate(zip(places, trace.places, model.forcing, strict=True)):
        planned = variables.step
        for objective, weight, scale in zip(model.objectives, model.weights, scales(model), strict=True):
            if not objective.is_convex:
                # The programme cannot state this cost. Hold the volume that it most likely depends on, for the replay
                # to judge: energy at a constant head does not care when the water is released.
                change = planned.deficit - step.deficit if objective.is_function else planned.release - step.release
                hold(change.summed(), slack)
                continue
            terms = terms_at(model, objective, place, planned, now)
            for term, value in zip(terms, terms_at(model, objective, place, step, now), strict=True):
                if objective.form == "sum":
                    linear_change += (term - value) * (weight * scale)
                elif objective.form == "squared excess":
                    programme.inequalities.append(np.maximum(value, 0) + slack - term)
                else:
                    hold(term - value, slack * term.largest_coefficient / variables.size)
    largest_size = max(variables.size for variables in places)
    hold(linear_change.summed(), slack * linear_change.largest_coefficient / largest_size)


# Within each step.


def _groups_to_reshare(model: Model, place: int) -> Iterator[Sequence[int]]:
    """Yield groups of a place's demands, among which the cost may not care who is served.

    First each demand is paired with every junior one, the most junior first, so that it can take that one's water:
    of three demands in order, (0, 2), (0, 1) and (1, 2). Then come the demands of equal priority: all of them together,
    and then those of each weight, in case sharing between different weights changes the cost.
    """
    by_priority = _equals_at(model, place)
    for position, equals in enumerate(by_priority):
        juniors = [demand for later in by_priority[position + 1 :] for demand in later]
        yield from ((senior, junior) for senior in equals for junior in reversed(juniors))
    weights = model.dams[place].root_weights
    for equals in by_priority:
        alike = [equals]
        if weights is not None:
            alike += [[demand for demand in equals if weights[demand] == weight] for weight in np.unique(weights)]
        yield from (demands for demands in alike if len(demands) > 1)


def _reshared(foresight: Foresight, trace: Trace, place: int, demands: Sequence[int]) -> Trace:
    """Share what some demands of a place get by their priority, in each step in which that costs the same."""
    model = foresight.model
    plans = plans_from_trace(foresight, trace)
    before = np.array(plans[place].deliveries)
    rows = list(demands)
    ranks = [model.dams[place].ranks[demand] for demand in rows] if model.dams[place].ranks else ()
    after = before.copy()
    after[rows] = share_by_priority(before[rows].sum(axis=0), needs_at(foresight, place).deliverable[rows], ranks)
    tolerance = _SAME_VOLUME * typical_volumes(foresight)[place]
    if np.allclose(after, before, rtol=_SAME_COST, atol=_SAME_COST * tolerance):
        return trace

    def replayed(deliveries: np.ndarray) -> Trace:
        plans[place] = plans[place]._replace(deliveries=tuple(deliveries))
        return replay(foresight, plans)

    old_costs = weighted(model, trace.costs)
    is_tie = np.abs(weighted(model, replayed(after).costs) - old_costs) <= _SAME_COST * np.abs(old_costs)
    if not is_tie.any():
        return trace
    revised = replayed(np.where(is_tie, after, before))
    # Return flows differ between demands, so the places below may have less.
    harms_others = any(
        (new.deficit > old.deficit + tolerance).any() for new, old in zip(revised.places, trace.places, strict=True)
    )
    can_stand = is_feasible(foresight, revised) and not _ends_lower(foresight, revised, trace)
    return revised if can_stand and not harms_others and _costs_the_same(foresight, revised, trace) else trace

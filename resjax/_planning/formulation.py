"""This module writes a river as a convex programme.

Some of the model is not convex: a dam spills only when full, releases nothing from under dead storage, stops
evaporating when empty, and may have drawdown, or a table of areas or of outlets. `PlaceConstraints` stand in for these
with linear constraints, in one of two ways:

- A relaxation (`relaxation.py`) allows all that the model does and more. Its optimum is a lower bound on the cost.
- An active set (`active_set.py`) fixes which case holds in each step. Its optimum is a schedule that the model can
  follow.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from resjax._model.arrays import AreaTable, Losses, Model
from resjax._model.balance import outflow_between
from resjax._model.demands import return_flow
from resjax._model.elementwise import total
from resjax._model.floods import outlet_limit_at
from resjax._model.objectives import scales, tells_demands_apart, terms_at
from resjax._model.step import Step
from resjax._planning.foresight import Foresight, Needs, needs_at
from resjax._planning.programme import LinearForm, PerStep, Programme

_MAX_ENVELOPE_LINES = 4  # on each side of a table of areas
_SERIES_PER_PLACE = 7  # of variables, at most, apart from one for each demand and transfer
_MIN_SIZE_SHARE = 1e-3  # of the peak demand, and of the size of a place above
_NO_LOSSES = Losses(k=0, base=0)


class StraightLine(NamedTuple):
    """A straight line is `intercept + slope · x`. Both may change from step to step."""

    intercept: PerStep
    slope: PerStep


class PlaceConstraints(NamedTuple):
    """These linear constraints stand in for all that is not convex at one place."""

    min_storage: PerStep
    max_storage: PerStep
    max_release: PerStep  # infinite where only the outlets limit it
    max_spill: PerStep
    max_spared_losses: PerStep  # that the lake does not suffer because it is empty
    ends_empty: bool | np.ndarray = False  # where that is known, it releases no more than the water that it has
    losses: Losses | None = None  # in place of a table of areas; without them, any area between its envelopes will do
    outlet_line: StraightLine | None = None  # in place of a table of outlets: the maximum release, by S
    drawdown_line: StraightLine | None = None  # the minimum release, by S + Q


class PlaceVariables(NamedTuple):
    """These are the flows of one place in a programme, from which its plan is read."""

    step: Step  # in linear forms
    shortfalls: list[LinearForm]  # from what could be delivered: to each demand, or to all of them together
    other_outflow: LinearForm  # spill, and release that no demand takes; without the return flow
    sent: list[LinearForm]  # by each of its transfers
    deliverable: np.ndarray  # [demands, steps]
    size: float  # see `typical_volumes`


def formulate(foresight: Foresight, constraints: Sequence[PlaceConstraints]) -> tuple[Programme, list[PlaceVariables]]:
    """Return the programme of a river under the given constraints, and the variables of each place."""
    programme, places = formulate_water(foresight, constraints)
    for place in foresight.model.order:
        _add_costs(programme, foresight.model, place, places[place].step, places[place].size)
    return programme, places


def formulate_water(
    foresight: Foresight, constraints: Sequence[PlaceConstraints], *, separate_demands: bool = False
) -> tuple[Programme, list[PlaceVariables]]:
    """Return what `formulate` does, without any cost.

    Demands that the cost takes together share one variable, unless `separate_demands` gives each its own.
    """
    model = foresight.model
    sizes = typical_volumes(foresight)
    max_series = sum(_SERIES_PER_PLACE + len(now.demands) + len(now.transfers) for now in model.forcing)
    programme = Programme(model.steps, max_series)

    sent: dict[int, LinearForm] = {}
    for place, now in enumerate(model.forcing):
        for transfer, conveyance in zip(model.leaving(place), now.transfers, strict=True):
            sent[transfer] = programme.variable(0, conveyance.limit, sizes[place])

    variables: dict[int, PlaceVariables] = {}
    arriving: dict[int, LinearForm] = {}  # from each place, as it reaches the one below
    for place in model.order:
        dam = model.dams[place]
        from_above = [arriving[above] for above in model.above(place)]
        inflow = sum(from_above, programme.constant(foresight.inflows[place]))
        for transfer, (source, target) in enumerate(model.transfers):
            if place == target:
                inflow = inflow + sent[transfer]
            elif place == source:
                inflow = inflow - sent[transfer]

        are_apart = separate_demands or _plans_demands_apart(model, place)
        place_variables = _add_place(programme, foresight, place, constraints[place], inflow, sizes[place], are_apart)
        variables[place] = place_variables._replace(sent=[sent[transfer] for transfer in model.leaving(place)])
        arriving[place] = place_variables.step.passed_on.delayed(0, dam.travel_steps)
    return programme, [variables[place] for place in range(len(variables))]


def typical_volumes(foresight: Foresight) -> list[float]:
    """Return the size of the volumes in question at each place, by which its variables and tolerances are scaled.

    It is the room in the lake, but no less than its demand, and no more than all the water that could reach it.
    """
    model = foresight.model
    water: dict[int, float] = {}
    sizes: dict[int, float] = {}
    for place in model.order:
        dam = model.dams[place]
        local = np.abs(foresight.inflows[place]).sum() + abs(dam.initial_storage - dam.dead_storage)
        transferred = sum(_transfer_limit(model, transfer).sum() for transfer in model.entering(place))
        water[place] = local + transferred + sum(water[above] for above in model.above(place))

        room = foresight.max_storage[place].max() - dam.dead_storage
        peak_demand = float(np.max(sum(model.forcing[place].demands, 0.0)))
        local_size = min(max(room, peak_demand), water[place])
        # What a dry year leaves to the next can be round-off, by which nothing can be scaled.
        minimum_sizes = [_MIN_SIZE_SHARE * peak_demand]
        minimum_sizes += [_MIN_SIZE_SHARE * sizes[above] for above in model.above(place)]
        sizes[place] = float(max([local_size, *minimum_sizes]))
    fallback = max(sizes.values()) or 1.0
    return [sizes[place] or fallback for place in range(len(sizes))]


def _transfer_limit(model: Model, transfer: int) -> np.ndarray:
    source, _ = model.transfers[transfer]
    return model.forcing[source].transfers[model.leaving(source).index(transfer)].limit


def _plans_demands_apart(model: Model, place: int) -> bool:
    """Tell whether it matters which of a place's demands goes short, so that each needs variables of its own."""
    return tells_demands_apart(model) or model.dams[place].returns is not None


def _add_place(
    programme: Programme,
    foresight: Foresight,
    place: int,
    constraints: PlaceConstraints,
    inflow: LinearForm,
    size: float,
    are_demands_apart: bool,
) -> PlaceVariables:
    """Add a place's variables and constraints, and return its variables without transfers."""
    model = foresight.model
    dam = model.dams[place]
    now = model.forcing[place]
    needs = needs_at(foresight, place)
    planned = needs
    if now.demands and not are_demands_apart:
        planned = Needs(needs.deliverable.sum(axis=0, keepdims=True), needs.unserved.sum(axis=0, keepdims=True))
    max_delivery = planned.deliverable.sum(axis=0)
    max_release = np.minimum(constraints.max_release, _outlet_capacity(model, place))

    storage = programme.variable(constraints.min_storage, constraints.max_storage, size, usual=dam.dead_storage)
    shortfalls = [
        programme.variable(np.maximum(deliverable - max_release, 0), deliverable, np.inf)
        for deliverable in planned.deliverable
    ]
    surplus = np.maximum(inflow.constant - max_delivery - size, 0)  # of a great river through a small pond
    spill = programme.variable(0, constraints.max_spill, size, usual=surplus)
    extra = programme.variable(0, max_release, size, usual=surplus - spill.constant)
    release = max_delivery - sum(shortfalls, programme.constant(0)) + extra

    start = storage.delayed(dam.initial_storage)
    _limit_release(programme, constraints, release, max_release, start, inflow)
    if dam.area_table is None or constraints.losses is not None:
        outflow = outflow_between(None, constraints.losses or now.losses, start, inflow, storage)
    else:
        area = _add_relaxed_area(programme, dam.area_table, start, storage)
        outflow = outflow_between(None, _NO_LOSSES, start, inflow, storage) - area * now.losses.depth
    spared_losses = programme.variable(0, constraints.max_spared_losses, size)
    programme.equalities.append(outflow + spared_losses - release - spill)  # the water balance

    deficits = tuple(
        shortfall + (unserved - deliverable)
        for shortfall, unserved, deliverable in zip(shortfalls, planned.unserved, planned.deliverable, strict=True)
    )
    returned = return_flow(dam, now, deficits)
    passed_on = total([extra, spill, returned])
    step = Step(
        storage=storage,
        inflow=inflow,
        demand=sum(now.demands),
        release=release,
        deficit=sum(deficits, programme.constant(0)),
        spill=spill,
        evaporation=None,  # no convex objective reads these two
        energy=None,
        passed_on=passed_on,
        deficits=deficits,
        returned=total([returned]),
        outflow=passed_on if dam.is_junction else release + spill,
    )
    return PlaceVariables(step, shortfalls, extra + spill, [], needs.deliverable, size)


def _outlet_capacity(model: Model, place: int) -> PerStep:
    """Return what a place's outlets can pass in each step at the top of their table, or infinity without a limit."""
    dam = model.dams[place]
    highest_storage = np.float64(dam.outlets[0][-1] if dam.outlets else 0)
    limit = outlet_limit_at(dam, model.forcing[place], highest_storage)
    return np.inf if limit is None else limit


def _limit_release(
    programme: Programme,
    constraints: PlaceConstraints,
    release: LinearForm,
    max_release: np.ndarray,
    start: LinearForm,
    inflow: LinearForm,
) -> None:
    """Add the constraints on a place's whole release: its outlets, the water that it has, and drawdown."""
    water = start + inflow
    is_limited = max_release < np.inf
    headroom = np.where(is_limited, max_release, 0) - release
    # Where nothing may be released, the bounds of the variables say so already.
    programme.inequalities.append(headroom.only_where(is_limited & (max_release > 0)))
    programme.inequalities.append((water - release).only_where(constraints.ends_empty))
    if constraints.outlet_line is not None:
        intercept, slope = constraints.outlet_line
        programme.inequalities.append(start * slope + intercept - release)
    if constraints.drawdown_line is not None:
        intercept, slope = constraints.drawdown_line
        programme.inequalities.append(release - water * slope - intercept)


def _add_relaxed_area(programme: Programme, table: AreaTable, start: LinearForm, end: LinearForm) -> LinearForm:
    """Add a lake's area as a variable that lies between the envelopes of its table, at the step's mean storage."""
    area = programme.variable(table.areas.min(), table.areas.max(), np.inf)
    for sign in (1, -1):  # the upper envelope is the lower one of the table turned upside down
        for intercept, slope in _lower_envelope(table.storages, sign * table.areas):
            programme.inequalities.append(area * sign - (start + end) * (slope / 2) - intercept)
    return area


def _lower_envelope(storages: np.ndarray, areas: np.ndarray) -> list[StraightLine]:
    """Return a few lower sides of the convex hull of a table, which is flat from 0 to its first row."""
    if storages[0] > 0:
        storages = np.append(0, storages)
        areas = np.append(areas[0], areas)
    lines = []
    row = 0
    while row < len(storages) - 1:
        slopes = (areas[row + 1 :] - areas[row]) / (storages[row + 1 :] - storages[row])
        slope = slopes.min()
        lines.append(StraightLine(areas[row] - slope * storages[row], slope))
        row += 1 + int(slopes.argmin())
    stride = math.ceil(len(lines) / _MAX_ENVELOPE_LINES)
    return lines[::stride]


def _add_costs(programme: Programme, model: Model, place: int, step: Step, size: float) -> None:
    """Add each objective's terms at one place."""
    for objective, weight, scale in zip(model.objectives, model.weights, scales(model), strict=True):
        for term in terms_at(model, objective, place, step, model.forcing[place]):
            programme.add_cost(term, objective.form, weight * scale, size)

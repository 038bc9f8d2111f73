"""A river as a convex programme.

Some of the model is not convex: a dam spills only when full, releases nothing from under dead storage, stops
evaporating when empty, and may have a table of areas. A `Regime` either loosens these, which gives a cost that no
schedule beats, or settles them for each step, which gives a schedule that the model can follow.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from resjax._model.arrays import Lake, Losses, Model
from resjax._model.balance import outflow_between
from resjax._model.elementwise import total
from resjax._model.floods import at_storage
from resjax._model.objectives import objective_of_kind, scales, tells_demands_apart, terms
from resjax._model.step import Step, returned_from
from resjax._planning.outlook import Outlook, needs
from resjax._planning.programme import Linear, Programme

_FACETS = 4  # on each side of a table of areas


class Regime(NamedTuple):
    """For one reservoir, in each step."""

    least_storage: Any
    most_storage: Any
    most_release: Any  # infinite where only the outlets limit it
    most_spill: Any
    forgiven: Any  # the most of its losses that an empty lake is spared
    drains: Any = False  # where it is known to end empty, and so releases no more than it holds
    line: Losses | None = None  # in place of a table of areas; without one, any area between its envelopes
    outlets: tuple[Any, Any] | None = None  # in place of a table of outlets: an intercept, and a slope on the storage
    drawdown: tuple[Any, Any] | None = None  # the least release: an intercept, and a slope on the water


class Reservoir(NamedTuple):
    storage: Linear
    short: list[Linear]  # of what could be delivered: to each demand, or to all together
    passed: Linear  # without the returns
    deliverable: np.ndarray
    size: float  # of the volumes that are in question
    sent: list[Linear]


def sizes_of(outlook: Outlook) -> list[float]:
    """The room in each lake, unless it could never be filled, and no less than its demand."""
    model, water, sizes = outlook.model, dict[int, float](), dict[int, float]()
    for at in model.order:
        dam, demand = model.dams[at], float(np.max(sum(model.forcing[at].demands, 0.0)))
        own = np.abs(outlook.inflows[at]).sum() + abs(dam.initial_storage - dam.dead_storage)
        moved = sum(
            model.forcing[start].transfers[model.leaving(start).index(number)].limit.sum()
            for number, (start, end) in enumerate(model.transfers)
            if end == at
        )
        water[at] = own + moved + sum(water[above] for above in model.above(at))
        room = min(outlook.flood[at].max() - dam.dead_storage, water[at])
        sizes[at] = float(max(room, min(demand, water[at]), *(1e-3 * sizes[above] for above in model.above(at))))
    return [sizes[at] or max(sizes.values()) or 1.0 for at in range(len(sizes))]


def plans_demands_apart(model: Model, at: int) -> bool:
    return tells_demands_apart(model) or model.dams[at].returns is not None


def formulate(outlook: Outlook, regimes: Sequence[Regime]) -> tuple[Programme, list[Reservoir]]:
    model, wants, sizes = outlook.model, needs(outlook), sizes_of(outlook)
    programme = Programme(model.steps, sum(7 + len(now.demands) + len(now.transfers) for now in model.forcing))
    reservoirs, arriving, sent = dict[int, Reservoir](), dict[int, Linear](), dict[int, Linear]()
    for at, now in enumerate(model.forcing):
        ways = zip(model.leaving(at), now.transfers, strict=True)
        sent |= {number: programme.variable(0, way.limit, sizes[at]) for number, way in ways}
    for at in model.order:
        dam, now, regime, size = model.dams[at], model.forcing[at], regimes[at], sizes[at]
        apart = plans_demands_apart(model, at) or not now.demands
        limits, lacks = (rows if apart else rows.sum(axis=0, keepdims=True) for rows in wants[at])
        widest = at_storage(dam, now, np.float64(dam.outlets[0][-1] if dam.outlets else 0)).outlet_limit
        outlet = np.minimum(regime.most_release, np.inf if widest is None else widest)
        storage = programme.variable(regime.least_storage, regime.most_storage, size, usual=dam.dead_storage)
        start = storage.delayed(dam.initial_storage)
        short = [programme.variable(np.maximum(limit - outlet, 0), limit, np.inf) for limit in limits]
        inflow = sum((arriving[above] for above in model.above(at)), programme.constant(outlook.inflows[at]))
        for number, ends in enumerate(model.transfers):
            inflow = inflow + sent[number] * (1 if at == ends[1] else -1) if at in ends else inflow
        surplus = np.maximum(inflow.constant - limits.sum(axis=0) - size, 0)  # of a great river through a small pond
        spill = programme.variable(0, regime.most_spill, size, usual=surplus)
        extra = programme.variable(0, outlet, size, usual=surplus - spill.constant)
        release = limits.sum(axis=0) - sum(short, programme.constant(0)) + extra
        limited = outlet < np.inf
        programme.not_negative.append((np.where(limited, outlet, 0) - release) * (limited & (outlet > 0)))
        programme.not_negative.append((start + inflow - release) * regime.drains)
        if regime.outlets:
            programme.not_negative.append(start * regime.outlets[1] + regime.outlets[0] - release)
        if regime.drawdown:
            programme.not_negative.append(release - (start + inflow) * regime.drawdown[1] - regime.drawdown[0])
        available = _outflow(programme, dam.lake, regime.line, now.losses, start, inflow, storage)
        programme.zero.append(available + programme.variable(0, regime.forgiven, size) - release - spill)
        reservoirs[at] = Reservoir(
            storage, short, extra + spill, wants[at][0], size, [sent[n] for n in model.leaving(at)]
        )

        deficits = tuple(part + (lack - limit) for part, lack, limit in zip(short, lacks, limits, strict=True))
        deficit = sum(deficits, programme.constant(0))
        step = Step(storage, inflow, sum(now.demands), release, deficit, spill, None, None, extra + spill, deficits)
        arriving[at] = total([step.passed_on, returned_from(dam, now, deficits)]).delayed(0, dam.travel_steps)
        for kind, weight, scale in zip(model.objectives, model.weights, scales(model), strict=True):
            for term in terms(model, kind, at, step, now):
                programme.add_cost(term, objective_of_kind(kind).form, weight * scale, size)
    return programme, [reservoirs[at] for at in range(len(reservoirs))]


def _outflow(
    programme: Programme, lake: Lake | None, line: Losses | None, losses: Losses, start: Linear, inflow: Linear,
    end: Linear,
) -> Linear:  # fmt: skip
    if lake is None or line is not None:
        return outflow_between(None, line or losses, start, inflow, end)
    area = programme.variable(lake.areas.min(), lake.areas.max(), np.inf)
    for side in (1, -1):
        for slope, intercept in _lines_under(lake.storages, side * lake.areas):
            programme.not_negative.append(area * side - (start + end) * (slope / 2) - intercept)
    return start + inflow - end - area * losses.depth


def _lines_under(xs: np.ndarray, ys: np.ndarray) -> list[tuple[float, float]]:
    """A few sides of the convex hull of a table, which is flat from 0 to its first row."""
    xs, ys = (np.append(0, xs), np.append(ys[0], ys)) if xs[0] > 0 else (xs, ys)
    lines, at = [], 0
    while at < len(xs) - 1:
        slopes = (ys[at + 1 :] - ys[at]) / (xs[at + 1 :] - xs[at])
        lines.append((slopes.min(), ys[at] - slopes.min() * xs[at]))
        at += 1 + int(slopes.argmin())
    return lines[:: -(-len(lines) // _FACETS)]


def could_be_spared(outlook: Outlook, at: int) -> np.ndarray:
    """The losses that may find the lake empty, whatever is done: no release goes below dead storage, but losses do."""
    dam, losses = outlook.model.dams[at], outlook.model.forcing[at].losses
    fullest = max(outlook.flood[at].max(), dam.initial_storage)
    if dam.lake is None:
        halves, most_loss = losses.half, np.maximum(losses.half, 0) * fullest + losses.base
    else:
        halves, most_loss = (
            0 * losses.half,
            np.maximum(*np.outer([dam.lake.areas.min(), dam.lake.areas.max()], losses.depth)),
        )
    storage, spared = float(dam.initial_storage), []
    for inflow, half, loss in zip(outlook.inflows[at].tolist(), halves.tolist(), most_loss.tolist(), strict=True):
        left = min(storage + inflow, float(dam.dead_storage)) - loss
        spared.append(max(-left, 0))
        storage = min(max(left / (1 + half), 0), float(dam.dead_storage))
    return np.array(spared)

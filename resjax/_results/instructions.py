"""This module writes the operator's table of each reservoir, and that of the river: the whole rule, as text.

With the study's physical data (its inflows, demands, evaporation and the sizes of its works), they give the run.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from resjax._labels import unique_labels
from resjax._model.arrays import Model
from resjax._model.policies.policy import Instructions, Parameters
from resjax._quantities import FLOW, LEVEL, VOLUME, Message, Quantity, as_text
from resjax._results.dated_curves import date_labels, how_steps_read, printed_ordinates
from resjax._results.legend import OperatorNotes, RiverNotes
from resjax._results.rounding import RoundedCurves, RoundedRule, has_levels
from resjax._results.table_wording import curve_meanings, parameter_note, table_cells, units_note
from resjax._study.parts import Demand, Reservoir, System, Transfer
from resjax._study.series import Recorded, Series

_Note = Message | str

_DIGITS = 7  # significant, of a figure that the study gives
_ALL_DIGITS = 13  # of a figure that has been rounded already, without the round-off of converting it
_M3_PER_MM3 = 1e6
_POWER_TARGET = "power target"


def reservoir_instructions(system: System, model: Model, printed: RoundedRule, index: int) -> OperatorNotes:
    """Return one reservoir's curves by date, what each means, and all else that its operator must know."""
    lake = system.reservoirs[index]
    parameters = printed.rule.at_reservoir(model, index)
    free = {name: float(value) for name, value in parameters.free.items()}
    of_policy = system.policy.instructions(len(system.curve_names), _shares(lake, parameters), free)
    digits = _DIGITS + printed.extra_digits
    count = printed.rule.curves.shape[1]

    paragraphs: list[Sequence[_Note]] = [
        [*_parameters(system, index, free)],
        [*_units(system, model, index), how_steps_read(count, system.calendar), *of_policy.notes],
        [*_flood_curve(system, lake, digits)],
        [*_drawdown(lake, digits)],
        [*_supply(system, lake), *_calls(system, lake, of_policy), *_limits(lake, digits)],
    ]
    if not printed.gives_the_run:
        paragraphs.append(["Take care: the run changes with the least rounding. Only curves.csv has every digit."])
    meanings = [as_text(meaning, system.units) for meaning in of_policy.curves]
    storages = printed.storages[index]
    levels = printed.levels[index]
    return OperatorNotes(
        curves=curve_meanings(meanings, has_drawdown=lake.drawdown is not None, reads_system=bool(lake.room_above)),
        notes=_as_paragraphs(paragraphs, system),
        dates=date_labels(storages.ordinates, count, system.calendar.ordinates_on),
        cells=table_cells(_written(storages), None if levels is None else _written(levels)),
    )


def _as_paragraphs(paragraphs: Sequence[Sequence[_Note]], system: System) -> list[str]:
    return [" ".join(as_text(note, system.units) for note in notes) for notes in paragraphs if notes]


def _has_power_target(lake: Reservoir) -> bool:
    return lake.hydropower is not None and (lake.hydropower.target or lake.hydropower.megawatts) is not None


def _shares(lake: Reservoir, parameters: Parameters) -> dict[str, Sequence[float]]:
    """Return the shares in force at each curve, of each demand and then of any power target."""
    shares = {demand.name: own for demand, own in zip(lake.demands, parameters.shares, strict=True)}
    if _has_power_target(lake):
        (name,) = unique_labels([_POWER_TARGET], reserved=shares)
        shares[name] = parameters.power_shares
    return shares


def _written(curves: RoundedCurves) -> list[list[str]]:
    return [[f"{figure:,.{curves.decimals}f}" for figure in curve] for curve in curves.figures]


def _parameters(system: System, index: int, free: dict[str, float]) -> Iterator[_Note]:
    for name, by_reservoir in system.free_parameters.items():
        dimension = by_reservoir[index].dimension
        value = _percent(free[name]) if dimension.base == "share" else Quantity(free[name], dimension, _ALL_DIGITS)
        yield parameter_note(name, value)


def _percent(share: float, digits: int = _ALL_DIGITS) -> str:
    return f"{100 * share:.{digits}g}%"


def _units(system: System, model: Model, index: int) -> Iterator[_Note]:
    """Tell what the figures of the table are."""
    lake = system.reservoirs[index]
    yield units_note(system.units, has_levels=has_levels(lake))
    if lake.room_above:
        above = [place for place in model.upstream(index) if place < len(system.reservoirs)]
        names = ", ".join(system.places[place].name for place in above)
        yield f"For supply, they are of this lake together with those above it: {names}."
        if any(system.places[place].lag > lake.lag for place in above):
            yield "Count each of those as it stood when the water that is now arriving left it."


def _flood_curve(system: System, lake: Reservoir, digits: int) -> Iterator[_Note]:
    """Give the flood curve, where the rule's curves are cut to it step by step. Elsewhere they lie under it."""
    if lake.flood is None:
        return
    is_capacity = lake.flood.values.min() >= lake.capacity
    if lake.room_above and is_capacity:
        capacity = Quantity(lake.capacity, VOLUME, digits)
        yield Message("It spills above its own capacity, {capacity}, however high the top curve is.", capacity=capacity)
    elif lake.room_above:
        yield Message(
            "For this lake alone, the flood curve takes the place of the top curve wherever it is lower. For supply, "
            "no curve counts as higher than the flood curve plus {room}.",
            room=Quantity(lake.room_above, VOLUME, digits),
        )
    elif not is_capacity:
        yield "The flood curve takes the place of any curve that is above it in a step."
    if not is_capacity:
        yield Message("The flood curve is {curve}", curve=_storage_series(system, lake, lake.flood, digits))


def _storage_series(system: System, lake: Reservoir, series: Series, digits: int) -> str:
    """Write a storage that changes with time, and how a step reads it. The text ends with a full stop."""
    if isinstance(series, Recorded):
        return "the study's record of it, step by step."

    def written(storage: float) -> str:
        volume = Quantity(storage, VOLUME, digits).text(system.units)
        if lake.geometry is None:
            return volume
        level = float(lake.geometry.level_at(np.array(storage)))
        return f"{Quantity(level, LEVEL, digits).text(system.units)} ({volume})"

    values = series.values
    if not np.ptp(values):
        return f"{written(values[0])} all year."
    printed = printed_ordinates(values[None])
    dates = date_labels(printed, len(values), system.calendar.ordinates_on)
    points = "; ".join(f"{written(value)} on {date}" for value, date in zip(values[printed], dates, strict=True))
    return f"{points}. {how_steps_read(len(values), system.calendar)}"


def _flow(name: str, series: Series, digits: int) -> Message:
    """Name one of the study's flows, with its figure if that is the same in every step."""
    if isinstance(series, Recorded) or len(series.values) > 1 or (series.kind == "rate" and series.per != "second"):
        return Message("{name} that the study gives for the step", name=name)
    if series.kind == "rate":
        return Message("{name} of {flow}", name=name, flow=Quantity(series.values[0] * _M3_PER_MM3, FLOW, digits))
    return Message("{name} of {volume} in a step", name=name, volume=Quantity(series.values[0], VOLUME, digits))


def _drawdown(lake: Reservoir, digits: int) -> Iterator[_Note]:
    if lake.drawdown is None:
        return
    yield (
        f"To draw the lake down, release in each step {_percent(lake.drawdown)} of what its storage at the start "
        "plus its inflow is above the top curve, if that is more than would be released anyway."
    )
    if lake.safe_release is not None:
        yield Message("Draw no more than {limit}.", limit=_flow("the safe release", lake.safe_release, digits))
    if lake.demands:
        yield "Such a release serves the demands, in their order, as far as they need it."
    yield Message("Only what is above {capacity} spills.", capacity=Quantity(lake.capacity, VOLUME, digits))


def _in_order(demands: Sequence[Demand]) -> str:
    """Write the demands of one place in their order of priority."""
    ranks = groupby(demands, lambda demand: demand.priority or demand.name)
    return ", then ".join(" together with ".join(demand.name for demand in equals) for _, equals in ranks)


def _order_of_supply(demands: Sequence[Demand]) -> Iterator[_Note]:
    if demands:
        yield f"Serve {_in_order(demands)}."
    priorities = [demand.priority for demand in demands if demand.priority]
    if len(set(priorities)) < len(priorities):
        yield "Those that go together get the same share of what each is offered."


def _side_streams(system: System, place: Reservoir) -> Iterator[_Note]:
    for stream in place.side_streams:
        served = ", ".join(place.demands[demand].name for demand in stream.serves)
        yield f"What {system.sites[stream.site]} brings goes first, and counts towards the supply of {served}."


def _supply(system: System, lake: Reservoir) -> Iterator[_Note]:
    if len(system.demands) > 1 or len(system.places) > 1:
        yield from _order_of_supply(lake.demands)
    yield from _side_streams(system, lake)
    if _has_power_target(lake):
        yield (
            "The turbines use the water on its way to the demands, so release the larger of what the demands are "
            "offered and what the power target asks for. The demands take no more than they are offered, and the rest "
            "flows on."
        )


def _calls(system: System, lake: Reservoir, of_policy: Instructions) -> Iterator[_Note]:
    if lake.downstream is not None:
        when = "in its turn along the river" if system.has_river_priorities else "after the demands here"
        yield Message("Answer a call from below {when}, {how}.", when=when, how=of_policy.calls)


def _limits(lake: Reservoir, digits: int) -> Iterator[_Note]:
    if lake.dead_storage:
        dead = Quantity(lake.dead_storage, VOLUME, digits)
        yield Message("Release nothing from under dead storage, {dead}.", dead=dead)
    if lake.outlets is not None:
        yield "Release no more than the outlets pass at the storage at the start of the step."
    elif lake.outlet_limit is not None:
        yield Message("Release no more than {limit}.", limit=_flow("the outlet limit", lake.outlet_limit, digits))
    if any(demand.canal_limit for demand in lake.demands):
        yield "Offer no demand more than its canal carries."


# The river


def river_instructions(system: System, model: Model, printed: RoundedRule) -> RiverNotes:
    """Return how the places of a river work together: their calls, their transfers, and the junctions."""
    digits = _DIGITS + printed.extra_digits
    reaches = [
        f"{place.name} to {'the end' if place.downstream is None else system.places[place.downstream].name}"
        for place in system.places
    ]
    columns = {
        "steps on the way": ["-" if each.downstream is None else str(each.travel_steps) for each in system.places]
    }
    has_branches = any(len(model.above(place)) > 1 for place in model.order)
    if has_branches and not system.is_balanced:
        columns["share of a call"] = [
            "-" if place.downstream is None else _percent(place.share, digits) for place in system.places
        ]

    paragraphs: list[Sequence[_Note]] = [
        [*_calls_on_the_river(system, has_branches)],
        [*_river_priority(system, model)],
    ]
    for junction in system.junctions:
        if junction.demands:
            supply = [*_order_of_supply(junction.demands), *_side_streams(system, junction)]
            paragraphs.append([f"At {junction.name}, offer the demands all that they ask.", *supply])
    if system.transfers:
        paragraphs.append([*_order_of_transfers(system)])
        paragraphs += [[_transfer(system, transfer, digits)] for transfer in system.transfers]
    return RiverNotes(reaches=reaches, columns=columns, notes=_as_paragraphs(paragraphs, system))


def _calls_on_the_river(system: System, has_branches: bool) -> Iterator[_Note]:
    if all(place.downstream is None for place in system.places):
        return
    yield (
        "A place that lacks water for its release calls for it on the places that flow into it, after counting what "
        "reaches it anyway. They pass on up the river the part of a call that they cannot give."
    )
    if has_branches and system.is_balanced:
        yield "Branches divide a call so that each gives the same share of what it can spare."
    elif has_branches:
        yield "Branches divide a call by their shares. What one cannot give, the others do; a share of 0% gives last."
    if any(place.travel_steps for place in system.places):
        yield "A call is for the step in which the water will arrive, so it needs the inflows below until then."


def _river_priority(system: System, model: Model) -> Iterator[_Note]:
    if not model.claims:
        if any(place.downstream is not None for place in system.places):
            yield "Each place serves its own demands before any below it, whatever their priority."
        return
    turns = []
    for claim in model.claims:
        place = system.places[claim.place]
        turns.append(f"{_in_order([place.demands[demand] for demand in claim.demands])} (at {place.name})")
    order = ", then ".join(turns)
    yield f"Priority holds along the whole river: {order}."
    yield "In that order, each takes the most that it can of what it is offered, without taking from one before it."
    if any(map(_has_power_target, system.reservoirs)):
        yield "Power targets come after all the demands."


def _order_of_transfers(system: System) -> Iterator[_Note]:
    yield (
        "Make the transfers in this order, before answering any call, each on the river as the earlier ones left it. "
        "Each takes what its source has left above its bottom curve after its own release, and none of the water that "
        "an earlier one counts on. Where a table goes by inflow, count the transfers in it."
    )
    if system.has_river_priorities:
        yield "Then raise or lower them, within their limits, as far as the order of priority needs."


def _transfer(system: System, transfer: Transfer, digits: int) -> Message:
    return Message(
        "From {source} to {target}, within {limit}, {aim}",
        source=system.places[transfer.start].name,
        target=system.places[transfer.end].name,
        limit=_flow("the limit", transfer.limit, digits),
        aim=_aim_of(system, transfer, digits),
    )


def _aim_of(system: System, transfer: Transfer, digits: int) -> str:
    """Tell what a transfer is for. Past a junction that takes nothing, its water is for a place further down."""
    receiver = system.places[transfer.receiver]
    is_further_down = transfer.receiver != transfer.end
    if transfer.receiver >= len(system.reservoirs):
        where = f"at {receiver.name}" if is_further_down else "there"
        has_intake = any(other.start == transfer.receiver for other in system.transfers)
        onward = f", and what the transfers from {receiver.name} can carry on and deliver" if has_intake else ""
        return f"to bring what is lacking {where} or below it{onward}."
    lake = f"{receiver.name}, further down the river," if is_further_down else "it"
    if transfer.fill_to is None:
        return f"to fill {lake} to its top curve."
    fill_to = _storage_series(system, receiver, transfer.fill_to, digits)
    return f"to fill {lake} to its top curve or, if lower, to {fill_to}"

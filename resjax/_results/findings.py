"""This module finds what a rule's gain costs, and where its figures cannot be trusted."""

from collections.abc import Iterator, Mapping

import numpy as np

from resjax._calendar import MONTHS, interpolate_ordinates, season_of, season_starts
from resjax._errors import listing
from resjax._model.arrays import Model
from resjax._model.floods import outlet_limit_at
from resjax._model.indices import deficits_and_demands, failures_of, indices
from resjax._model.rule import Rule
from resjax._quantities import VOLUME, Message, Quantity
from resjax._simulation.runs import Trace, start_storages
from resjax._study.curves import flood_by_season
from resjax._study.parts import System

Shortfall = tuple[np.ndarray, np.ndarray]  # the deficit and the demand in each step

_CLEAR_FALLS = {"time_reliability": 0.02, "volume_reliability": 0.01}
_EMPTY_SHARE = 1e-3  # of the active storage; a lake with less is empty
_NOTABLE_RISE = 0.005  # of the capacity
_NUDGE = 1e-6  # of the capacity; the change of storage over which the slope of an outlet table is taken
_MAX_SWINGING_STEPS = 10


def reliability_falls(after: Shortfall, before: Shortfall) -> list[str]:
    """Tell each reliability of a demand or a target that is clearly lower under the new rule."""
    new, old = (indices(failures_of(deficit, demand), len(deficit)) for deficit, demand in (after, before))
    return [
        f"{name.replace('_', ' ')} falls from {old[name]:.1%} to {new[name]:.1%}"
        for name, clear_fall in _CLEAR_FALLS.items()
        if new[name] < old[name] - clear_fall
    ]


def demands_worse_off(system: System, model: Model, new: Trace, old: Trace, baseline_label: str) -> Iterator[Message]:
    """Yield a finding for each demand that is clearly less reliable than under the baseline."""
    new_shortfalls = deficits_and_demands(new.places, model.forcing)
    old_shortfalls = deficits_and_demands(old.places, model.forcing)
    for demand, after, before in zip(system.demands, new_shortfalls, old_shortfalls, strict=True):
        falls = [f"its {fall}" for fall in reliability_falls(after, before)]
        if falls:
            yield Message(
                "The demand '{demand}' is worse off than with the {baseline}: on the record, {falls}.{advice}",
                demand=demand.name,
                baseline=baseline_label,
                falls=", and ".join(falls),
                advice=" A weight or a [[limit]] would protect it." if len(system.demands) > 1 else "",
            )


def lakes_emptied(system: System, new: Trace, old: Trace, baseline_label: str) -> Iterator[Message]:
    """Yield a finding for each lake that is empty over twice as often as under the baseline."""
    for reservoir, after, before in zip(system.reservoirs, new.places, old.places, strict=False):
        empty = reservoir.dead_storage + _EMPTY_SHARE * (reservoir.capacity - reservoir.dead_storage)
        steps_after = int((after.storage <= empty).sum())
        steps_before = int((before.storage <= empty).sum())
        if steps_after > 2 * steps_before:
            yield Message(
                "'{reservoir}' now runs empty, down to dead storage, in {steps:,} steps of the record; "
                "with the {baseline} {before}.",
                reservoir=reservoir.name,
                steps=steps_after,
                baseline=baseline_label,
                before=f"it did in {steps_before:,}" if steps_before else "it never did",
            )


def unsteady_outlets(system: System, model: Model, traces: Mapping[str, Trace]) -> Iterator[Message]:
    """Yield a finding for each run whose release often rides a steep part of an outlet table.

    Where the limit grows over twice as fast as the storage, a step overshoots, and round-off grows with each.
    """
    for index, (place, dam, forcing) in enumerate(zip(system.places, model.dams, model.forcing, strict=True)):
        if not dam.outlets:
            continue
        nudge = _NUDGE * place.capacity
        for label, trace in traces.items():
            step = trace.places[index]
            start_storage = start_storages(dam.initial_storage, step.storage)
            limit = np.asarray(outlet_limit_at(dam, forcing, start_storage))
            nudged_limit = np.asarray(outlet_limit_at(dam, forcing, start_storage + nudge))
            is_at_limit = step.release >= limit * (1 - 1e-9)
            is_steep = nudged_limit - limit > 2 * nudge
            swinging_steps = int((is_at_limit & is_steep).sum())
            if swinging_steps > _MAX_SWINGING_STEPS:
                yield Message(
                    "Under '{label}', the release of '{place}' swings from step to step on a steep part of its outlet "
                    "table, in {steps:,} steps. Round-off can then move those figures by a percent or so.",
                    label=label,
                    place=place.name,
                    steps=swinging_steps,
                )


def flood_space_given_up(system: System, rule: Rule, study: System) -> Iterator[Message]:
    """Yield a finding for each top curve above the one in use. The `study` may have another policy than `system`."""
    if study.in_use is None:
        return
    ordinates = max(rule.curves.shape[1], study.in_use.curves.shape[1])
    on = system.calendar.ordinates_on
    new_tops = interpolate_ordinates(rule.curves[:: len(system.curve_names)], ordinates, on)
    old_tops = interpolate_ordinates(study.in_use.curves[:: len(study.curve_names)], ordinates, on)
    dates = np.datetime64("2001-01-01") + season_starts(ordinates).astype("m8[D]")  # in a common year
    for reservoir, new_top, old_top in zip(system.reservoirs, new_tops, old_tops, strict=True):
        flood_curve = interpolate_ordinates(flood_by_season(system, reservoir), ordinates, on)
        rise = np.minimum(new_top, flood_curve) - np.minimum(old_top, flood_curve)
        months = np.unique(season_of(dates[rise > _NOTABLE_RISE * reservoir.capacity], 12))
        if len(months):
            yield Message(
                "The top curve of '{reservoir}' is above the one in use in {months}, by up to {rise}. "
                "That gives away flood space; set flood_curve to keep it.",
                reservoir=reservoir.name,
                months=listing([MONTHS[month] for month in months], 12),
                rise=Quantity(rise.max(), VOLUME, digits=4),
            )

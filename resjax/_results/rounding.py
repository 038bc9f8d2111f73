"""This module rounds a rule for printing, to the fewest digits with which it still gives its run.

No fixed number of digits will do. A search often leaves a curve just beside a storage that the lake once stood at, and
rounding it across that storage changes the zone of that step, and all that follows.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import numpy as np

from resjax._calendar import interpolate_ordinates
from resjax._model.indices import fails
from resjax._model.rule import Rule
from resjax._quantities import LEVEL, VOLUME
from resjax._results.dated_curves import interpolate_printed, printed_ordinates
from resjax._results.traces import SimulatedPeriod
from resjax._simulation.runs import Trace, trace
from resjax._study.parts import Reservoir, System

TOLERANCE = 1e-3  # by which a rounded rule may move each figure of the run, as a share of it

# The last digit that is printed at first is worth no more than this share of the range from dead storage to full.
_STORAGE_RESOLUTION = 2e-4
_LEVEL_RESOLUTION = 1e-3
_SHARE_DECIMALS = 4  # at first
_PARAMETER_DIGITS = 6  # at first; significant
_MAX_EXTRA_DIGITS = 9  # after which round-off in the arithmetic matters as much
_OUT_OF_BOUNDS = 1e-7  # of the capacity; a study takes curves that are this far outside their bounds
_ROUND_OFF = 1e-12  # as a share of a figure


class RoundedCurves(NamedTuple):
    """One reservoir's curves as they are printed, as storages or as levels."""

    ordinates: np.ndarray  # the indexes of those that are printed
    figures: np.ndarray  # [curves, printed ordinates], in the user's unit
    decimals: int
    as_read_back: np.ndarray  # [curves, all ordinates], Mm3: what an operator makes of the figures
    is_within_bounds: bool  # so that a study would take them


class RoundedRule(NamedTuple):
    """A rule as it is printed."""

    rule: Rule  # what an operator makes of the printed storages, shares and free parameters
    storages: list[RoundedCurves]  # for each reservoir
    levels: list[RoundedCurves | None]  # for each reservoir that has levels
    extra_digits: int  # that the run needed, beyond the usual
    gives_the_run: bool


def has_levels(reservoir: Reservoir) -> bool:
    """Tell whether a reservoir's curves can be given as levels: it has a geometry, and they are of its lake alone."""
    return reservoir.geometry is not None and not reservoir.room_above


def rounded_rule(record: SimulatedPeriod, rule: Rule, run: Trace) -> RoundedRule:
    """Round a rule so that its storages give `run`, which is its run over the record, and so that its levels do."""
    system = record.system
    blocks = list(zip(system.reservoirs, np.split(rule.curves, len(system.reservoirs)), strict=True))

    def gives_the_run(rounded: Rule, curves: list[RoundedCurves]) -> bool:
        if not all(each.is_within_bounds for each in curves):
            return False
        if _is_same_rule(rounded, rule):
            return True
        return _is_same_run(record, run, trace(record.model, rounded, record.inflows))

    for extra_digits in range(_MAX_EXTRA_DIGITS + 1):
        storages = [_storage_scale(system, lake).rounded(system, lake, curves, extra_digits) for lake, curves in blocks]
        rounded = _with_curves(_with_rounded_parameters(system, rule, extra_digits), storages)
        storages_give_it = gives_the_run(rounded, storages)
        if storages_give_it:
            break

    levels: list[RoundedCurves | None] = [None] * len(blocks)
    levels_give_it = not any(map(has_levels, system.reservoirs))
    for extra_level_digits in range(_MAX_EXTRA_DIGITS + 1):
        if levels_give_it:
            break
        levels = [
            _level_scale(system, lake).rounded(system, lake, curves, extra_level_digits) if has_levels(lake) else None
            for lake, curves in blocks
        ]
        by_levels = [level or storage for level, storage in zip(levels, storages, strict=True)]
        levels_give_it = gives_the_run(_with_curves(rounded, by_levels), by_levels)
    return RoundedRule(rounded, storages, levels, extra_digits, storages_give_it and levels_give_it)


@dataclass(frozen=True)
class _Scale:
    """A scale turns storages in Mm3 into the figures that the user reads, and those back into storages."""

    to_figures: Callable[[np.ndarray], np.ndarray]
    to_storages: Callable[[np.ndarray], np.ndarray]
    resolution: float

    def rounded(self, system: System, lake: Reservoir, curves: np.ndarray, extra_digits: int) -> RoundedCurves:
        """Round a reservoir's curves to the nearest figures that lie between dead storage and the flood curve."""
        count = curves.shape[1]
        empty, full = self.to_figures(np.array([lake.dead_storage, lake.capacity]))
        last_digit = np.log10(max(self.resolution * (full - empty), _ROUND_OFF)) + 1e-9
        decimals = max(-int(np.floor(last_digit)), 0) + extra_digits

        printed = printed_ordinates(curves)
        flood_curve = interpolate_ordinates(lake.flood_curve, count, system.calendar.ordinates_on)
        margin = _OUT_OF_BOUNDS * lake.capacity
        lowest = self.to_figures(np.array(lake.dead_storage - margin))
        highest = self.to_figures(flood_curve[printed] + margin)
        round_off = _ROUND_OFF * max(abs(empty), abs(full))
        per_unit = 10.0**decimals
        figures = np.round(self.to_figures(curves[:, printed]), decimals)
        figures = np.maximum(figures, np.ceil((lowest - round_off) * per_unit) / per_unit)
        figures = np.minimum(figures, np.floor((highest + round_off) * per_unit) / per_unit)
        is_within_bounds = bool((figures >= lowest - round_off).all())

        while decimals and np.array_equal(figures, np.round(figures, decimals - 1)):  # all of them end in 0
            decimals -= 1
        storages = interpolate_printed(self.to_storages(figures), printed, count)
        as_read_back = np.clip(storages, lake.dead_storage, flood_curve)
        return RoundedCurves(printed, figures + 0.0, decimals, as_read_back, is_within_bounds)  # adding 0 unsigns -0


def _storage_scale(system: System, lake: Reservoir) -> _Scale:
    size = system.units.size(VOLUME)
    return _Scale(lambda storages: storages / size, lambda figures: figures * size, _STORAGE_RESOLUTION)


def _level_scale(system: System, lake: Reservoir) -> _Scale:
    geometry = lake.geometry
    assert geometry is not None  # `has_levels` chose it for that
    levels = geometry.levels / system.units.size(LEVEL)
    return _Scale(
        lambda storages: np.interp(storages, geometry.storages, levels),
        lambda figures: np.interp(figures, levels, geometry.storages),
        _LEVEL_RESOLUTION,
    )


def _with_curves(rule: Rule, curves: list[RoundedCurves]) -> Rule:
    return replace(rule, curves=np.concatenate([each.as_read_back for each in curves]))


def _with_rounded_parameters(system: System, rule: Rule, extra_digits: int) -> Rule:
    """Round a rule's own shares and its free parameters. Shares that are the study's are printed in full."""
    supply = None if rule.supply is None else np.round(rule.supply, _SHARE_DECIMALS + extra_digits)
    free = {}
    for name, by_reservoir in system.free_parameters.items():
        free[name] = np.array(rule.free[name], float)
        for index, parameter in enumerate(by_reservoir):
            size = system.units.size(parameter.dimension)
            rounded = float(f"{free[name][index] / size:.{_PARAMETER_DIGITS + extra_digits}g}") * size
            if parameter.lower <= rounded <= parameter.upper:
                free[name][index] = rounded
    return replace(rule, supply=supply, free=free)


def _is_same_rule(one: Rule, other: Rule) -> bool:
    """Tell whether rounding has changed nothing, as is usual where the user wrote the rule."""
    return all(map(np.array_equal, jax.tree.leaves(one), jax.tree.leaves(other)))


def _is_same_run(record: SimulatedPeriod, run: Trace, other: Trace) -> bool:
    """Tell whether two runs agree in every storage, in their totals, and in how often each demand fails."""
    system = record.system
    objective, other_objective = (each.objective(record.model) for each in (run, other))
    if not np.isclose(objective, other_objective, rtol=TOLERANCE, atol=system.negligible_cost, equal_nan=True):
        return False
    negligible_volume = 1e-9 * min(lake.capacity - lake.dead_storage for lake in system.reservoirs)
    for place, now, steps, other_steps in zip(
        system.places, record.model.forcing, run.places, other.places, strict=True
    ):
        storage_tolerance = TOLERANCE * (place.capacity - place.dead_storage)
        if not np.allclose(steps.storage, other_steps.storage, rtol=0, atol=storage_tolerance, equal_nan=True):
            return False
        totals, other_totals = (
            [np.sum(series) for series in (each.release, each.spill, each.energy, *each.deficits)]
            for each in (steps, other_steps)
        )
        if not np.allclose(totals, other_totals, rtol=TOLERANCE, atol=negligible_volume, equal_nan=True):
            return False
        for demand, deficit, other_deficit in zip(now.demands, steps.deficits, other_steps.deficits, strict=True):
            changed_steps = np.sum(fails(deficit, demand) != fails(other_deficit, demand))
            if changed_steps > TOLERANCE / 2 * len(demand):  # so that a reliability keeps its printed digits
                return False
    return True

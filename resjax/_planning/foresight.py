"""This module holds what a planner with perfect foresight sees, and the plan that it makes for each place."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import jax
import numpy as np

from resjax._calendar import Calendar
from resjax._errors import InputError
from resjax._model.arrays import Model, Value, per_demand
from resjax._model.demands import from_side_streams, offers_to, share_out, unserved
from resjax._simulation.model import build_model
from resjax._study.parts import System

_NEGLIGIBLE_SHARE = 1e-7  # of the active storage: a smaller volume is a solver's round-off


class Foresight(NamedTuple):
    """A foresight is a river with all of its inflows, and the bounds on its storages. Arrays are `[places, steps]`."""

    model: Model
    inflows: Value  # [sites, steps]
    max_storage: Value  # at the end of a step: the flood curve, or with drawdown the capacity
    flood_curves: Value  # above which a lake with drawdown may stand
    has_spillway: Value  # [places]

    # `with_reserves` fills these in.
    reserve: Value = None  # the minimum storage at the end of a step
    spared_losses: Value = None  # the losses that a lake does not suffer because it is empty
    floor: Value = None  # the storage that a release must leave; below 0 where it may take even what would evaporate

    def during(self, steps: slice, initial_storages: Sequence[float]) -> "Foresight":
        """Return the part that covers some steps, starting from the given storages. It has no reserves yet."""
        model = self.model
        dams = tuple(
            replace(dam, initial_storage=np.float64(storage))
            for dam, storage in zip(model.dams, initial_storages, strict=True)
        )
        forcing = jax.tree.map(lambda series: series[steps], model.forcing)
        first = model.first + steps.start if model.calendar.is_daily else model.first
        return Foresight(
            model=replace(model, dams=dams, forcing=forcing, first=first),
            inflows=self.inflows[:, steps],
            max_storage=self.max_storage[:, steps],
            flood_curves=self.flood_curves[:, steps],
            has_spillway=self.has_spillway,
        )

    @property
    def only_deficits_count(self) -> bool:
        """Tell whether the objectives see nothing but deficits."""
        return all(objective.is_shortage for objective in self.model.objectives)

    @property
    def is_convex(self) -> bool:
        """Tell whether the objectives allow an exact schedule and a bound."""
        return all(objective.is_convex for objective in self.model.objectives)


class Plan(NamedTuple):
    """A plan holds the volumes that one place is to let out, each `[steps]`."""

    deliveries: tuple[Value, ...]  # to each demand
    extra: Value  # released down the river
    sent: tuple[Value, ...] = ()  # by each of its transfers; if empty, they carry nothing


class Needs(NamedTuple):
    """These are the needs of one place's demands, `[demands, steps]`, once side streams have served them."""

    deliverable: np.ndarray  # the maximum delivery, which the canals may limit
    unserved: np.ndarray  # the deficit if the place delivers nothing


def check_single_reservoir(system: System, what: str) -> System:
    """Return a system if it is one reservoir with a demand, or else refuse it for the analysis named `what`."""
    has_demand = any(demand.volume.over(system.calendar).any() for demand in system.demands)
    if len(system.places) > 1 or not has_demand:
        raise InputError(f"{what} is for a single reservoir with a demand")
    return system


def record_foresight(system: System) -> Foresight:
    """Return the foresight of a study's whole record."""
    flood_curves = np.array([place.flood_over(system.calendar) for place in system.places])
    capacities = np.array([place.capacity for place in system.places])
    has_drawdown = np.array([place.drawdown is not None for place in system.places])
    return Foresight(
        model=build_model(system),
        inflows=system.inflows,
        max_storage=np.where(has_drawdown[:, None], capacities[:, None], flood_curves),
        flood_curves=flood_curves,
        has_spillway=np.array([place.spillway for place in system.places]),
    )


def average_year(foresight: Foresight, calendar: Calendar) -> Foresight:
    """Return the foresight of one year in which each season has its mean. It starts in the record's first season."""

    def season_means(series: np.ndarray) -> np.ndarray:
        return calendar.season_means(series)[calendar.seasons[: calendar.periods]]

    # The mean of 1 / demand is not 1 / the mean demand.
    forcing = tuple(
        now._replace(per_demand=per_demand(now.demands, calendar.periods))
        for now in jax.tree.map(season_means, foresight.model.forcing)
    )
    return foresight._replace(
        model=replace(foresight.model, forcing=forcing),
        inflows=np.apply_along_axis(season_means, 1, foresight.inflows),
        max_storage=np.apply_along_axis(season_means, 1, foresight.max_storage),
        flood_curves=np.apply_along_axis(season_means, 1, foresight.flood_curves),
    )


def needs_at(foresight: Foresight, place: int) -> Needs:
    """Return what the demands at a place need of it."""
    model = foresight.model
    now = model.forcing[place]
    side = from_side_streams(model.dams[place], now, foresight.inflows)
    shape = (-1, model.steps)
    return Needs(np.reshape(offers_to(now, side), shape), np.reshape(unserved(now, side), shape))


def share_by_priority(release: np.ndarray, deliverable: np.ndarray, ranks: Sequence[int]) -> np.ndarray:
    """Divide each step's release among the demands, and return the deliveries `[demands, steps]`."""
    return np.reshape(share_out(release, list(deliverable), ranks), deliverable.shape)


def plan_from_flows(
    foresight: Foresight, place: int, deliveries: np.ndarray, other_outflow: np.ndarray, storage: np.ndarray
) -> Plan:
    """Make a plan from a solver's deliveries, other outflow and storage. Water that it threw away idly is kept."""
    dam = foresight.model.dams[place]
    benefit = foresight.model.forcing[place].benefit
    if dam.downstream is None:
        if foresight.only_deficits_count and foresight.has_spillway[place]:
            return Plan(tuple(deliveries), np.zeros_like(other_outflow))
        if benefit is None or (benefit >= 0).all():
            # No water leaves the river past a demand that is short.
            undelivered = needs_at(foresight, place).deliverable - deliveries
            additions = share_by_priority(other_outflow, undelivered, dam.ranks)
            deliveries = deliveries + additions
            other_outflow = other_outflow - additions.sum(axis=0)

    max_storage = foresight.max_storage[place]
    tolerance = _NEGLIGIBLE_SHARE * (max_storage.max() - dam.dead_storage)
    is_left_to_spill = storage >= max_storage - tolerance
    if benefit is not None:  # a release earns it, and a spill does not
        is_left_to_spill = is_left_to_spill & (benefit <= 0)
    extra = np.where(is_left_to_spill | (other_outflow < tolerance), 0, other_outflow)
    return Plan(tuple(deliveries), extra)

"""Performance indices and yearly events, as sums that build up step by step."""

import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from resjax._model.arrays import Forcing, Model, Value
from resjax._model.elementwise import most, total, where
from resjax._model.step import Step

FAILURE = 1e-6  # a step fails when its deficit is more than this share of the demand
POWER_FAILURE = 1e-3  # and for a target in MW this, as its water is found by trial
EXCESS = 1e-9  # a year has an excess when it spills more than this share of what the lakes may hold


class Failures(NamedTuple):
    """Sums over the steps, for one demand."""

    steps: Value
    spells: Value
    share: Value  # deficit / demand, over failed steps
    squared_share: Value
    deficit: Value
    demand: Value


def fails(deficit: Value, demand: Value) -> Value:
    return deficit > FAILURE * demand


def _addends(deficit: Value, demand: Value, failed_before: Value) -> Failures:
    failed, share = fails(deficit, demand), deficit / (demand + (demand == 0))
    return Failures(failed, failed & ~failed_before, share * failed, share**2, deficit, demand)


def failures_of(deficit: np.ndarray, demand: np.ndarray) -> Failures:
    before = np.append(False, fails(deficit, demand)[:-1])
    return Failures(*(addend.sum() for addend in _addends(deficit, demand, before)))


def indices(sums: Failures, steps: int) -> dict[str, Any]:
    """Resilience is NaN where nothing failed."""
    failed = np.where(sums.steps > 0, sums.steps, np.nan)
    reliability, resilience = 1 - sums.steps / steps, sums.spells / failed
    vulnerability = np.nan_to_num(sums.share / failed)
    return {
        "time_reliability": reliability,
        "volume_reliability": 1 - sums.deficit / np.where(sums.demand > 0, sums.demand, 1),
        "resilience": resilience,
        "vulnerability": vulnerability,
        "sustainability": np.where(
            sums.steps > 0, np.cbrt(reliability * resilience * np.maximum(1 - vulnerability, 0)), 1
        ),
        "shortage_index": 100 * sums.squared_share / steps,
    }


def group_sustainability(demands: Sequence[Failures], steps: int) -> Any:
    """The mean over the demands, weighted by their volumes."""
    volume = sum(sums.demand for sums in demands)
    lacking = sum(sums.demand * (1 - indices(sums, steps)["sustainability"]) for sums in demands)
    return 1 - lacking / np.where(volume > 0, volume, 1)


class Events(NamedTuple):
    """A volume followed year by year."""

    this_year: Value
    total: Value
    largest: Value
    years: Value  # with an event
    spell: Value  # years in a row, up to the last
    longest: Value
    spells: Value

    def after(self, volume: Value, year_ends: Value, least: Value) -> "Events":
        volume = self.this_year + volume
        event = volume > least
        spell = where(event, self.spell + 1, 0)
        begins = event & (self.spell == 0)
        closed = Events(
            0, self.total + volume, most(self.largest, volume), self.years + event, spell, most(self.longest, spell),
            self.spells + begins,
        )  # fmt: skip
        return Events(*(where(year_ends, *pair) for pair in zip(closed, self._replace(this_year=volume), strict=True)))

    def statistics(self, years: int) -> dict[str, Any]:
        return {
            "frequency": self.years / years,
            "mean_magnitude": self.total / years,
            "max_magnitude": self.largest,
            "mean_duration": self.years / np.maximum(self.spells, 1),
            "max_duration": self.longest,
        }


class Tally(NamedTuple):
    """Everything that Monte Carlo reports of one inflow set but its objective, without keeping any step."""

    failures: tuple[Failures, ...]
    failing: tuple[Value, ...]  # whether each demand failed in the last step
    shortage: Events
    excess: Events  # spill that leaves the system
    early: tuple[tuple[Value, Value], ...] = ()  # those two volumes, from places whose clocks run ahead

    @classmethod
    def empty(cls, demands: int, longest_wait: int, zero: Value) -> "Tally":
        events, early = Events(*[zero] * 7), ((zero, zero),) * longest_wait
        return cls((Failures(*[zero] * 6),) * demands, (zero > 0,) * demands, events, events, early)

    def after(
        self,
        model: Model,
        steps: Sequence[Step],
        forcing: Sequence[Forcing],
        year_ends: Value,
        yearly_demand: Value,
        room: Value,
    ) -> "Tally":
        pairs = zip(indexed_deficits(steps, forcing), self.failing, strict=True)
        addends = [_addends(*pair, before) for pair, before in pairs]
        volumes: list[tuple[Value, Value]] = [*self.early, (None, None)]
        for step, dam in zip(steps, model.dams, strict=True):
            short, spilt = volumes[ahead := model.longest_wait - dam.wait]
            volumes[ahead] = (
                total([short, step.deficit]),
                total([spilt, step.spill]) if dam.downstream is None else spilt,
            )
        (short, leaving), *early = [(total([short]), total([spilt])) for short, spilt in volumes]
        return Tally(
            tuple(Failures(*map(operator.add, *pair)) for pair in zip(self.failures, addends, strict=True)),
            tuple(addend.steps for addend in addends),
            self.shortage.after(short, year_ends, FAILURE * yearly_demand),
            self.excess.after(leaving, year_ends, EXCESS * room),
            tuple((0 * room + short, 0 * room + spilt) for short, spilt in early),
        )


def indexed_deficits(steps: Sequence[Step], forcing: Sequence[Forcing]) -> list[tuple[Value, Value]]:
    """A deficit and a demand for all that has indices: the demands, and then the targets in MW."""
    return deficits_and_demands(steps, forcing) + _power_deficits(steps, forcing)


def _power_deficits(steps: Sequence[Step], forcing: Sequence[Forcing]) -> list[tuple[Value, Value]]:
    """A deficit and a demand in GWh, for each plant whose target is in MW."""
    pairs = [(step.energy, now.energy_target) for step, now in zip(steps, forcing, strict=True)]
    return [
        (where(made < (1 - POWER_FAILURE) * target, target - made, 0), target)
        for made, target in pairs
        if target is not None
    ]


def deficits_and_demands(steps: Sequence[Step], forcing: Sequence[Forcing]) -> list[tuple[Value, Value]]:
    """A pair for each demand of the study."""
    return [
        pair for step, now in zip(steps, forcing, strict=True) for pair in zip(step.deficits, now.demands, strict=True)
    ]

"""Performance indices and yearly events, as sums that can build up inside a scan."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._model.arrays import Forcing, Model, Value
from resjax._model.elementwise import most, total
from resjax._model.objectives import weighted
from resjax._model.scan import add_costs, fold, no_costs
from resjax._model.step import Step
from resjax._study.parts import Rule

FAILURE = 1e-6  # a step fails when its deficit is more than this share of the demand
EVENT = 1e-3  # Mm3; a year has a shortage, or an excess, when it has more than this


class Failures(NamedTuple):
    """Sums over the steps, for one demand."""

    steps: Value
    spells: Value
    share: Value  # deficit / demand, over failed steps
    squared_share: Value
    deficit: Value
    demand: Value


def fails(deficit: Value, demand: Value) -> Value:
    return deficit > FAILURE * demand + 1e-12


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

    def after(self, volume: Value, year_ends: Value) -> "Events":
        volume = self.this_year + volume
        event = volume > EVENT
        spell = jnp.where(event, self.spell + 1, 0)
        begins = event & (self.spell == 0)
        closed = Events(
            0, self.total + volume, most(self.largest, volume), self.years + event, spell, most(self.longest, spell),
            self.spells + begins,
        )  # fmt: skip
        return Events(
            *(jnp.where(year_ends, *pair) for pair in zip(closed, self._replace(this_year=volume), strict=True))
        )

    def statistics(self, years: int) -> dict[str, Any]:
        return {
            "frequency": self.years / years,
            "mean_magnitude": self.total / years,
            "max_magnitude": self.largest,
            "mean_duration": self.years / np.maximum(self.spells, 1),
            "max_duration": self.longest,
        }


class Tally(NamedTuple):
    objective: Value
    failures: tuple[Failures, ...]
    shortage: Events
    excess: Events  # spill that leaves the system


def tally(model: Model, rule: Rule, inflows: Array) -> Tally:
    """Everything that Monte Carlo reports of one inflow set, without keeping any step."""

    def observe(kept: Any, steps: tuple[Step, ...], forcing: Sequence[Forcing], number: Array) -> tuple[Any, None]:
        sums, failed = kept
        pairs = [
            pair
            for step, now in zip(steps, forcing, strict=True)
            for pair in zip(step.deficits, now.demands, strict=True)
        ]
        addends = tuple(_addends(*pair, before) for pair, before in zip(pairs, failed, strict=True))
        year_ends = (number + 1) % model.periods == 0
        leaving = total(step.spill for step, dam in zip(steps, model.dams, strict=True) if dam.downstream is None)
        sums = Tally(
            add_costs(model, sums.objective, steps, forcing),
            jax.tree.map(jnp.add, sums.failures, addends),
            sums.shortage.after(total(step.deficit for step in steps), year_ends),
            sums.excess.after(leaving, year_ends),
        )
        return (sums, tuple(addend.steps for addend in addends)), None

    zero, demands = no_costs(model)[0], sum(len(now.demands) for now in model.forcing)
    start = Tally(no_costs(model), (Failures(*[zero] * 6),) * demands, Events(*[zero] * 7), Events(*[zero] * 7))
    (sums, _), _ = fold(model, rule, inflows, observe, (start, (jnp.array(False),) * demands))
    return sums._replace(objective=weighted(model, sums.objective))

"""What Monte Carlo reports of one inflow set, as sums that build up step by step, so that no step is kept."""

import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from resjax._model.arrays import Forcing, Model, Value
from resjax._model.elementwise import maximum, total, where
from resjax._model.indices import FAILURE, Failures, failures_in_step, indexed_deficits
from resjax._model.step import Step

_EXCESS = 1e-9  # a year has an excess when it spills more than this share of what the lakes may hold


class Events(NamedTuple):
    """A volume followed year by year. A year has an event when its volume is over a threshold."""

    this_year: Value  # the volume so far
    total: Value  # of the years that are over
    largest: Value
    years: Value  # with an event
    spell: Value  # years in a row with one, up to the last
    longest: Value  # of those spells
    spells: Value

    def after_step(self, volume: Value, year_ends: Value, threshold: Value) -> "Events":
        """Add one step's volume, and close the year if the step is its last."""
        volume = self.this_year + volume
        is_event = volume > threshold
        spell = where(is_event, self.spell + 1, 0)
        closed = Events(
            this_year=0,
            total=self.total + volume,
            largest=maximum(self.largest, volume),
            years=self.years + is_event,
            spell=spell,
            longest=maximum(self.longest, spell),
            spells=self.spells + (is_event & (self.spell == 0)),
        )
        still_open = self._replace(this_year=volume)
        return Events(*(where(year_ends, *pair) for pair in zip(closed, still_open, strict=True)))

    def statistics(self, years: int) -> dict[str, Value]:
        """Return the frequency, magnitude and duration of the events."""
        return {
            "frequency": self.years / years,
            "mean_magnitude": self.total / years,
            "max_magnitude": self.largest,
            "mean_duration": self.years / np.maximum(self.spells, 1),
            "max_duration": self.longest,
        }


class Volumes(NamedTuple):
    """The whole river's deficit in one step, and the spill that leaves it."""

    deficit: Value
    spill: Value


class YearEnd(NamedTuple):
    """Whether a step is the last of a year, and the sizes against which that year's volumes are judged."""

    is_reached: Value
    yearly_demand: Value
    room: Value  # roughly what the lakes may hold


class Tally(NamedTuple):
    """The sums of one inflow set."""

    failures: tuple[Failures, ...]  # for each demand and power target
    failing: tuple[Value, ...]  # whether each failed in the last step
    shortage: Events
    excess: Events  # spill that leaves the river
    early: tuple[Volumes, ...] = ()  # for the coming steps, from places that travel time lets make them sooner

    @classmethod
    def empty(cls, demands: int, longest_lag: int, zero: Value) -> "Tally":
        """Return the sums before the first step, in the precision of `zero`."""
        failures = Failures(*[zero] * len(Failures._fields))
        events = Events(*[zero] * len(Events._fields))
        return cls((failures,) * demands, (zero > 0,) * demands, events, events, (Volumes(zero, zero),) * longest_lag)

    def after_step(self, model: Model, steps: Sequence[Step], forcing: Sequence[Forcing], year: YearEnd) -> "Tally":
        """Take one step of the river into the sums."""
        additions = [
            failures_in_step(deficit, demand, failed_before)
            for (deficit, demand), failed_before in zip(indexed_deficits(steps, forcing), self.failing, strict=True)
        ]
        current, *early = self._volumes_by_date(model, steps)
        return Tally(
            failures=tuple(Failures(*map(operator.add, *pair)) for pair in zip(self.failures, additions, strict=True)),
            failing=tuple(addition.steps for addition in additions),
            shortage=self.shortage.after_step(current.deficit, year.is_reached, FAILURE * year.yearly_demand),
            excess=self.excess.after_step(current.spill, year.is_reached, _EXCESS * year.room),
            # Adding a zero gives a volume of no place the precision of the others.
            early=tuple(Volumes(0 * year.room + each.deficit, 0 * year.room + each.spill) for each in early),
        )

    def _volumes_by_date(self, model: Model, steps: Sequence[Step]) -> list[Volumes]:
        """Return the volumes of the step that every place has now made, and then those of the steps after it."""
        dates = [*self.early, Volumes(None, None)]
        for step, dam in zip(steps, model.dams, strict=True):
            ahead = model.longest_lag - dam.lag
            deficit, spill = dates[ahead]
            if dam.downstream is None:
                spill = total([spill, step.spill])
            dates[ahead] = Volumes(total([deficit, step.deficit]), spill)
        return [Volumes(total([deficit]), total([spill])) for deficit, spill in dates]

"""This module finds storage that a rule gives away for nothing, because the objective puts no value on it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from resjax._advice import relative_gain
from resjax._calendar import interpolate_ordinates
from resjax._model.rule import Rule
from resjax._model.step import Step
from resjax._quantities import VOLUME, YEARLY_VOLUME, Message, Quantity
from resjax._results.traces import SimulatedPeriod, objective_of
from resjax._simulation.runs import Trace, trace
from resjax._simulation.scores import score_of
from resjax._study.curves import baseline_rule
from resjax._study.parts import Reservoir, System

_NEARLY_THE_SAME = 0.01  # a gain no larger than this share is a tie
_CLEAR_LOSS = 0.02  # of the active storage; for spill, of the other rule's spill too


class _Rival(NamedTuple):
    """A rival is another rule's run, which may do as well and keep more water."""

    name: Message
    run: Trace


def storage_given_away(record: SimulatedPeriod, rule: Rule, new: Trace, old: Trace, study: System) -> Iterator[Message]:
    """Yield a finding for each lake that another rule keeps clearly fuller, at nearly the same cost on the record.

    That rule is the baseline of the `study`, whose run is `old`, or the new rule with the baseline's top curve.
    """
    system = record.system
    baseline_label, baseline = baseline_rule(study)
    baseline_tops = baseline.curves[:: len(study.curve_names)]
    baseline_tops = interpolate_ordinates(baseline_tops, rule.curves.shape[1], system.calendar.ordinates_on)

    def rivals(index: int) -> Iterator[_Rival]:
        yield _Rival(Message("the {baseline}", baseline=baseline_label), old)
        top = index * len(system.curve_names)
        raised = rule.curves.copy()
        raised[top] = np.maximum(raised[top], baseline_tops[index])
        if (raised != rule.curves).any():
            name = Message(
                "the same rule with this top curve raised to that of the {baseline}", baseline=baseline_label
            )
            yield _Rival(name, trace(record.model, replace(rule, curves=raised), system.inflows))

    for index, reservoir in enumerate(system.reservoirs):
        for rival in rivals(index):
            losses = list(_losses(reservoir, new.places[index], rival.run.places[index], system.calendar.years))
            if losses and _ties(record, new, rival.run):
                yield Message(
                    "The new curves give away storage at '{reservoir}' for little or no gain. On the record they are "
                    "at most {tie:.0%} better than {rival}, and beside that {losses}. "
                    "A [[limit]] on storage would keep that water.",
                    reservoir=reservoir.name,
                    rival=rival.name,
                    tie=_NEARLY_THE_SAME,
                    losses=", and ".join(loss.text(system.units) for loss in losses),
                )
                break


def _ties(record: SimulatedPeriod, new: Trace, rival: Trace) -> bool:
    """Tell whether a rival costs little more, if any, and meets each limit that the new rule meets."""
    if relative_gain(objective_of(record, rival), objective_of(record, new)) > _NEARLY_THE_SAME:
        return False
    pairs = zip(score_of(record.model, new).constraints, score_of(record.model, rival).constraints, strict=True)
    return all(theirs.is_met or not ours.is_met for ours, theirs in pairs)


def _losses(reservoir: Reservoir, new: Step, rival: Step, years: float) -> Iterator[Message]:
    """Yield each way in which one lake clearly keeps less water than under a rival."""
    clear_loss = _CLEAR_LOSS * (reservoir.capacity - reservoir.dead_storage)
    lower = rival.storage - new.storage
    if lower.mean() > clear_loss:
        yield Message("the lake holds {volume} less on average", volume=Quantity(lower.mean(), VOLUME, digits=4))
    if lower[-1] > clear_loss:
        yield Message("the lake ends {volume} lower", volume=Quantity(lower[-1], VOLUME, digits=4))
    more_spill = new.spill.sum() - rival.spill.sum()
    if more_spill > max(clear_loss, _CLEAR_LOSS * rival.spill.sum()):
        yield Message("they spill {volume} more", volume=Quantity(more_spill / years, YEARLY_VOLUME, digits=4))

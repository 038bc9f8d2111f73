"""This module works out a plant's firm power, and finds where a new rule makes less power than the baseline."""

from collections.abc import Iterator

import numpy as np

from resjax._model.arrays import Forcing, Model
from resjax._model.indices import indexed_deficits
from resjax._model.step import Step
from resjax._quantities import YEARLY_ENERGY, Message, Quantity
from resjax._results.figures import MEGAWATTS, Power
from resjax._results.findings import reliability_falls
from resjax._simulation.runs import Trace
from resjax._study.parts import System

_CLEAR_ENERGY_FALL = 0.01  # of the baseline's energy
_CLEAR_FIRM_FALL = 0.02  # of the baseline's firm power
_NEGLIGIBLE_POWER = 1e-3  # of the baseline's mean power


def power_of(energy: np.ndarray, days: np.ndarray) -> Power:
    """Return the firm and the mean power of a plant, from the GWh and the days of each step."""
    megawatts = energy * 1000 / 24 / days
    firm, firm_95 = np.quantile(megawatts, [0, 0.05], method="lower")
    return Power(firm_power=firm, firm_power_95=firm_95, mean_power=np.average(megawatts, weights=days))


def power_given_up(system: System, model: Model, new: Trace, old: Trace, baseline_label: str) -> Iterator[Message]:
    """Yield a finding for each plant whose energy, firm power or target's reliability is clearly lower."""
    for reservoir, forcing, after, before in zip(
        system.reservoirs, model.forcing, new.places, old.places, strict=False
    ):
        if not reservoir.hydropower:
            continue
        falls = [fall.text(system.units) for fall in _output_falls(system, after.energy, before.energy)]
        if forcing.energy_target is not None or forcing.power_target is not None:
            target_falls = reliability_falls(_target_deficit(after, forcing), _target_deficit(before, forcing))
            falls += [f"its target's {fall}" for fall in target_falls]
        if falls:
            yield Message(
                "The new curves cost hydropower at '{reservoir}', against the {baseline} on the record: {falls}.",
                reservoir=reservoir.name,
                baseline=baseline_label,
                falls="; ".join(falls),
            )


def _output_falls(system: System, after: np.ndarray, before: np.ndarray) -> Iterator[Message]:
    """Yield each clear fall in energy and in firm power, from the GWh of each step under the two rules."""
    calendar = system.calendar
    if after.sum() < (1 - _CLEAR_ENERGY_FALL) * before.sum():
        yield Message(
            "its energy falls from {before} to {after}",
            before=Quantity(before.sum() / calendar.years, YEARLY_ENERGY, digits=4),
            after=Quantity(after.sum() / calendar.years, YEARLY_ENERGY, digits=4),
        )
    new = power_of(after, calendar.days)
    old = power_of(before, calendar.days)
    firm_powers = {
        "firm power": (new["firm_power"], old["firm_power"]),
        "power in 95% of the steps": (new["firm_power_95"], old["firm_power_95"]),
    }
    for name, (new_power, old_power) in firm_powers.items():
        if old_power - new_power > max(_CLEAR_FIRM_FALL * old_power, _NEGLIGIBLE_POWER * old["mean_power"]):
            yield Message(
                "its {name} falls from {before} to {after}",
                name=name,
                before=Quantity(old_power, MEGAWATTS, digits=4),
                after=Quantity(round(new_power, 9), MEGAWATTS, digits=4),
            )


def _target_deficit(step: Step, forcing: Forcing) -> tuple[np.ndarray, np.ndarray]:
    """Return what a plant's target lacks in each step, and the target: in GWh, or as water through the turbines."""
    if forcing.power_target is None:
        return indexed_deficits([step], [forcing])[-1]
    turbined = np.where(step.energy > 0, step.release + step.spill, 0)
    return np.maximum(forcing.power_target - turbined, 0), forcing.power_target

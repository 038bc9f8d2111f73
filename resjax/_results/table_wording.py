"""This module has the words that the operator's table shares with the shorter one of a result of release 1.0."""

from collections.abc import Sequence

from resjax._model.policies.policy import above_the_top
from resjax._quantities import Message, Quantity, Units


def curve_meanings(of_policy: Sequence[str], *, has_drawdown: bool, reads_system: bool) -> list[str]:
    """Return what each curve means: what the policy says of it, and for the top one also what happens above it."""
    top, *lower = of_policy
    above_top = above_the_top(has_drawdown=has_drawdown, reads_system=reads_system)
    return ["; ".join(filter(None, [above_top, top])), *lower]


def parameter_note(name: str, value: Quantity | str) -> Message:
    """Give the value of one of a policy's free parameters."""
    return Message("The parameter '{name}' is {value}.", name=name, value=value)


def units_note(units: Units, *, has_levels: bool) -> str:
    """Tell what the figures of a table are in."""
    if has_levels:
        return f"Levels in {units.level}, with storages in {units.volume}."
    return f"Storages in {units.volume}."


def table_cells(storages: list[list[str]], levels: list[list[str]] | None) -> list[list[str]]:
    """Return the cells of each curve: its storages, after its levels if it has any."""
    if levels is None:
        return storages
    by_curve = zip(levels, storages, strict=True)
    return [[f"{level} ({storage})" for level, storage in zip(*curve, strict=True)] for curve in by_curve]

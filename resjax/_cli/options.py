"""This module declares the options that several commands share.

Each option is the library's argument of the same name, and is checked there. The defaults that are written here are
only for `--help`, and `tests/test_help.py` compares them with the library's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import click

from resjax._cli import defaults
from resjax._cli.help import Argument, InWords, Option, Rank

Decorator = Callable[[Callable[..., None]], Callable[..., None]]

_METAVARS: dict[object, str] = {int: "N", float: "X", str: "NAME"}


class CommaSeparated(click.ParamType):
    """This type of option is a list of values with commas between them."""

    name = "A,B,..."

    def __init__(self, item_type: type) -> None:
        self.item_type = item_type

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> list[object]:
        try:
            return [self.item_type(item.strip()) for item in value.split(",")]
        except ValueError:
            self.fail(f"'{value}' should be numbers with commas between them", param, ctx)


@dataclass(frozen=True)
class OptionHeading:
    """A heading of `--help` declares the options that are listed under it."""

    title: str
    rank: Rank = Rank.GENERAL

    def option(
        self, name: str, kind: type | click.ParamType, text: str, *, default: object = None, **attributes: Any
    ) -> Decorator:
        """Declare an option that takes a value. Unless it is required, it needs a `default` to show."""
        attributes.setdefault("metavar", _METAVARS.get(kind))
        return self._declare(f"--{name}", type=kind, help=text, shown_default=default, **attributes)

    def flag(self, *declarations: str, text: str, default: bool = False) -> Decorator:
        """Declare an option that takes no value. It is None if it is not given."""
        return self._declare(*declarations, is_flag=True, default=None, help=text, shown_default=default)

    def setting(self, table: defaults.SettingsByMethod, name: str, kind: type, text: str) -> Decorator:
        """Declare an option for a setting of some methods, whose defaults are in `table`."""
        return self.option(name, kind, text, default=defaults.by_method(table, name.replace("-", "_")))

    def _declare(self, *declarations: str, **attributes: Any) -> Decorator:
        return click.option(*declarations, cls=Option, heading=self.title, rank=self.rank, **attributes)


def argument(name: str, description: str, **attributes: Any) -> Decorator:
    """Declare a positional argument."""
    return click.argument(name, cls=Argument, description=description, **attributes)


def together(*decorators: Decorator) -> Decorator:
    """Combine several options into one decorator, which keeps their order."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


OUTPUT = OptionHeading("Output")
CURVES = OptionHeading("Rule curves")
INFLOW_SETS = OptionHeading("Inflow sets")
_DEVICES = OptionHeading("Devices and clusters", Rank.FOR_THE_MACHINE)

study = argument(
    "study",
    "A study's TOML file, or a bundled example: ubonratana, shihmen, lampao, mula, mahanadi, flood or folsom.",
)

as_json = OUTPUT.flag("--json", "as_json", text="Print the result as one JSON object, in place of text.")
output = together(
    OUTPUT.option(
        "out",
        str,
        "Write report.html, report.xlsx, result.json and the tables into this folder.",
        default=InWords("only print the result"),
        metavar="DIR",
    ),
    as_json,
)

BASELINE_CURVES = InWords("the study's curves in use, or else the standard operating policy")
curves = CURVES.option(
    "curves",
    str,
    "Run the curves in this file, or 'standard' for the standard operating policy. Repeat it to compare several.",
    default=BASELINE_CURVES,
    metavar="FILE",
    multiple=True,
)


def seed(heading: OptionHeading) -> Decorator:
    """Declare `--seed` under the heading of whatever is random in a command."""
    return heading.option("seed", int, "Seed of the random numbers. The same seed gives the same answer.", default=0)


def generator(name: str = "generator") -> Decorator:
    """Declare the option that chooses the generator of synthetic inflows."""
    text = "Draw synthetic inflows with this model: hec4, thomas-fiering, kirsch or hec4-paper."
    return INFLOW_SETS.option(name, str, text, default="hec4")


set_count = INFLOW_SETS.option("sets", int, "Number of synthetic inflow sets to generate.", default=500)
years = INFLOW_SETS.option("years", int, "Length of each set, in years.", default=InWords("that of the record"))

devices = together(
    _DEVICES.option(
        "device",
        str,
        "Do all the work on the cpu or on the gpu.",
        default=InWords("a GPU for large work, if there is one"),
        metavar="KIND",
    ),
    _DEVICES.flag("--slurm", text="Share the work with the other tasks of this Slurm job."),
    _DEVICES.option(
        "coordinator",
        str,
        "Share the work with other processes, of which process 0 listens at this address.",
        default=InWords("work alone"),
        metavar="HOST:PORT",
    ),
    _DEVICES.option(
        "processes",
        int,
        "Number of processes in the cluster. It is needed with --coordinator.",
        default=InWords("from Slurm"),
    ),
    _DEVICES.option(
        "process-id",
        int,
        "Which of those processes this is, counted from 0. It is needed with --coordinator.",
        default=InWords("from Slurm"),
    ),
    _DEVICES.option(
        "gpu",
        int,
        "Which of its machine's GPUs this process of a cluster takes, counted from 0.",
        default=InWords("all of them, or one with --slurm"),
    ),
)


def genetic_operators(table: defaults.SettingsByMethod, heading: OptionHeading, crossover_rate: Decorator) -> Decorator:
    """Declare the operators of a genetic algorithm. Other methods may share `crossover_rate`, so it is given whole."""
    return together(
        heading.setting(
            table, "selection", str, "How parents are chosen: roulette, remainder (stochastic remainder) or tournament."
        ),
        heading.setting(table, "tournament-size", int, "Number of candidates that compete in each tournament."),
        heading.setting(table, "elites", int, "Number of best candidates that pass unchanged to the next generation."),
        heading.setting(
            table, "crossover", str, "How parents are combined: scattered, one-point, multi-point or blend."
        ),
        crossover_rate,
        heading.setting(table, "crossover-points", int, "Number of cuts in multi-point crossover."),
        heading.setting(
            table,
            "blend",
            float,
            "How far beyond its parents a child of blend crossover may lie, as a share of the gap between them "
            "(the alpha of BLX).",
        ),
        heading.setting(
            table, "mutation-rate", float, "Probability that each gene mutates, or each bit of a binary gene."
        ),
    )

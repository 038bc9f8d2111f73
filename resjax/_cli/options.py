"""Options that several commands share. Each is the Python argument of the same name, and is checked there."""

from collections.abc import Callable
from typing import Any

import click

Decorator = Callable[[Any], Any]


class Several(click.ParamType):
    """Values with commas between them."""

    def __init__(self, kind: type) -> None:
        self.kind, self.name = kind, "A,B,..."

    def convert(self, value: Any, param: Any, ctx: Any) -> list[Any]:
        try:
            return [self.kind(item.strip()) for item in value.split(",")]
        except ValueError:
            self.fail(f"'{value}' should be numbers with commas between them", param, ctx)


def option(name: str, kind: Any, text: str, metavar: str | None = None, **more: Any) -> Decorator:
    """With no default of its own, so that the library's holds."""
    if kind is bool:
        return click.option(f"--{name}", is_flag=True, default=None, help=text)
    return click.option(f"--{name}", type=kind, metavar=metavar or {int: "N", float: "X"}.get(kind), help=text, **more)


def together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


study = click.argument("study")
seed = option("seed", int, "The same seed gives the same answer. Default 0.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
output = together(option("out", str, "Write result.json, the tables and report.html here.", "DIR"), as_json)
curves = option(
    "curves",
    str,
    "A file of curves, or 'standard'. Repeat it to compare. Default: those in use.",
    "FILE",
    multiple=True,
)
generator = option(
    "generator", str, "Of synthetic inflows: hec4 (default), thomas-fiering, kirsch or hec4-paper.", "NAME"
)
years = option("years", int, "The length of each set. Default: the record's.")
sets = together(
    option("sets", int, "How many inflow sets to generate. Default 500."),
    option("inflows", str, "Your own sets instead: date, then a column for each set, in Mm3.", "FILE"),
    generator,
    years,
    seed,
)
machines = together(
    option("device", str, "cpu or gpu. Default: a GPU for large work, if there is one.", "KIND"),
    option("slurm", bool, "Join the other tasks of this Slurm job."),
    option("coordinator", str, "Join other processes; this is where process 0 listens.", "HOST:PORT"),
    option("processes", int, "How many processes join."),
    option("process-id", int, "Which of them this is, from 0."),
    option("gpu", int, "Which of its machine's GPUs this process of a cluster takes, from 0."),
)
genetic = together(
    option("population", int, "Candidates in a generation; for auto, on each island."),
    option("generations", int, "The most generations."),
    option("runs", int, "Independent runs, side by side."),
    option("selection", str, "GA: roulette, remainder or tournament.", "NAME"),
    option("tournament-size", int, "GA: entrants to a tournament."),
    option("elites", int, "GA: the best members, kept unchanged."),
    option("crossover", str, "GA: scattered, one-point, multi-point or blend.", "NAME"),
    option("crossover-rate", float, "The share of children that are crossed; DE's CR."),
    option("crossover-points", int, "GA: for multi-point."),
    option("blend", float, "GA: the alpha of BLX."),
    option("mutation-rate", float, "GA: for each gene or bit."),
)
reading = together(
    option("sheet", str, "Of a workbook, by name or number.", "NAME"),
    option("start", str, "Date the first row, such as 1990-01, whatever the file says.", "DATE"),
    option("interval", str, "What one row covers: day, 10-day or month.", "NAME"),
    option("date-column", str, "The column of dates.", "NAME"),
    option("date-order", str, "day-first, month-first or year-first.", "NAME"),
    option("era", str, "common or buddhist.", "NAME"),
    option("water-year", str, "Water years are named for their start or their end.", "NAME"),
    option("decimal", str, "The decimal mark: . or ,", "MARK"),
    option("encoding", str, "Such as cp874.", "NAME"),
    option("missing", str, "One more mark of a missing value. May be repeated.", "MARK", multiple=True),
    option("dash", str, "What a dash stands for: zero or missing.", "NAME"),
    option("where", str, "Take only the rows with this value. May be repeated.", "COLUMN=VALUE", multiple=True),
    option("period", Several(str), "Take only this part, such as 1995-10,2016-09.", "A,B"),
    option("fill", str, "Fill holes: linear, seasonal or zero.", "NAME"),
)

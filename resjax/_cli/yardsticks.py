"""This module holds the commands whose answers rule curves are measured against: `schedule`, `sdp` and `yield`."""

import click

from resjax._cli import defaults, options, running
from resjax._cli.help import Command, InWords, Rank
from resjax._cli.options import CommaSeparated, OptionHeading

_PLAN = OptionHeading("The schedule")
_DP = OptionHeading("Dynamic programming (methods dp and dp-ga)", Rank.FOR_SOME_METHODS)
_TARGETS = OptionHeading("Targets for upstream reservoirs (method targets)", Rank.FOR_SOME_METHODS)
_GENETIC = OptionHeading("Genetic algorithm (methods ga, dp-ga and targets)", Rank.FOR_SOME_METHODS)
_GRID = OptionHeading("The grid")
_CASES = OptionHeading("Cases to work out")

_SCHEDULE = defaults.SCHEDULE


@click.command(cls=Command)
@options.study
@_PLAN.option(
    "method",
    str,
    "Plan with this method: exact, dp, ga, dp-ga or targets. The first is a convex programme, and a network takes only "
    "that or targets.",
    default="exact",
)
@_PLAN.option(
    "horizon",
    str,
    "Plan the whole record at once (record), one year of mean flows (average-year), or one year at a time (yearly).",
    default=defaults.SCHEDULE_HORIZONS,
)
@_PLAN.option(
    "end-storage",
    float,
    "Minimum storage at the end, in Mm3, for a single reservoir.",
    default=InWords("the study's end_storage, if it has one"),
)
@options.seed(_GENETIC)
@options.output
@_DP.option(
    "grid-step",
    float,
    "Spacing of the grid of storages, in Mm3.",
    default=InWords("1/300 of the active storage"),
)
@_DP.flag("--narrow", text="Have dp-ga search only within one grid step of the releases that dp found.")
@_TARGETS.option(
    "shares",
    CommaSeparated(float),
    "Divide the lowest reservoir's need among the reservoirs above it in these proportions.",
    default=InWords("as in the study"),
)
@_TARGETS.setting(_SCHEDULE, "upstream-population", int, "Number of candidate schedules for each reservoir above.")
@_GENETIC.setting(_SCHEDULE, "population", int, "Number of candidate schedules in a generation.")
@_GENETIC.setting(_SCHEDULE, "generations", int, "Maximum number of generations.")
@_GENETIC.setting(_SCHEDULE, "runs", int, "Repeat the search this many times, and keep the best.")
@options.genetic_operators(
    _SCHEDULE,
    _GENETIC,
    crossover_rate=_GENETIC.setting(
        _SCHEDULE, "crossover-rate", float, "Share of the children that are made by crossover."
    ),
)
@options.devices
def schedule(**arguments: object) -> None:
    """Find the best release for every step, with all inflows known in advance."""
    running.run_workflow("schedule", arguments)


@click.command(cls=Command)
@options.study
@_GRID.option("classes", int, "Number of equally likely classes of inflow in each season.", default=5)
@_GRID.option("storages", int, "Number of storages, from dead storage to full.", default=101)
@_GRID.option("releases", int, "Number of releases, from none to the whole demand.", default=41)
@options.output
@options.devices
def sdp(**arguments: object) -> None:
    """Find a release policy by stochastic dynamic programming, and run it over the record.

    Like a rule curve, the policy knows the storage and the step's inflow, and nothing of what follows.
    """
    running.run_workflow("stochastic_dp", arguments)


@click.command("yield", cls=Command)
@options.study
@_CASES.option(
    "reliabilities",
    CommaSeparated(float),
    "Find the yield at each of these time reliabilities: the share of the steps in which it is met in full.",
    default=(1, 0.99, 0.95, 0.9),
)
@_CASES.option(
    "storages",
    CommaSeparated(float),
    "Find the yield of each of these active storages, in Mm3.",
    default=InWords("from none to twice the reservoir's"),
)
@options.output
@options.devices
def storage_yield(**arguments: object) -> None:
    """Work out the yield against storage and reliability, and the sequent-peak storage."""
    running.run_workflow("storage_yield", arguments)

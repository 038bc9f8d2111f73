"""This module holds the commands that put rule curves to the test: `simulate`, `montecarlo`, `stress` and `route`."""

import click

from resjax._cli import options, reading, running
from resjax._cli.help import Command, InWords, Rank
from resjax._cli.options import CommaSeparated, OptionHeading

_SCENARIOS = OptionHeading("Scenarios")
_FLOOD = OptionHeading("The flood")
_LAKE = OptionHeading("The lake")
_FLOOD_FILE = OptionHeading("Reading the flood's file", Rank.FOR_SOME_METHODS)

_inflow_sets = options.together(
    options.set_count,
    reading.own_sets("Use your own sets", default="generate them"),
    options.generator(),
    options.years,
    options.seed(options.INFLOW_SETS),
)


@click.command(cls=Command)
@options.study
@options.curves
@options.output
@options.devices
def simulate(**arguments: object) -> None:
    """Run rule curves over the inflow record, and report shortages, spills and reliability."""
    running.run_workflow("simulate", arguments)


@click.command(cls=Command)
@options.study
@options.curves
@_inflow_sets
@options.output
@options.devices
def montecarlo(**arguments: object) -> None:
    """Run rule curves on many inflow sets, and report how widely the results vary."""
    running.run_workflow("monte_carlo", reading.with_own_sets(arguments))


@click.command(cls=Command)
@options.study
@options.curves
@_SCENARIOS.option(
    "demand-factors", CommaSeparated(float), "Multiply all demands by each of these.", default=(1, 1.1, 1.2, 1.3)
)
@_SCENARIOS.option(
    "inflow-factors", CommaSeparated(float), "Multiply all inflows by each of these.", default=(1, 0.9, 0.8, 0.7)
)
@_inflow_sets
@options.output
@options.devices
def stress(**arguments: object) -> None:
    """Run rule curves on many inflow sets, with more demand and less inflow.

    Every demand factor is tried with every inflow factor.
    """
    running.run_workflow("stress_test", reading.with_own_sets(arguments))


@click.command(cls=Command)
@options.study
@_FLOOD.option(
    "hydrograph",
    str,
    "Read the flood from this file: instantaneous flows, beside dates and times or a column such as 'Time (h)'.",
    metavar="FILE",
    required=True,
)
@reading.settings(_FLOOD, "column")
@_FLOOD.option("unit", str, "Unit of those flows, such as m3/s or cfs.", metavar="UNIT", required=True)
@_LAKE.option(
    "level",
    float,
    "Start from this water level, in the unit of the study's geometry table.",
    default=InWords("the top rule curve, in each month in turn"),
)
@_LAKE.option(
    "curves", str, "Take that top curve from this file of curves.", default=options.BASELINE_CURVES, metavar="FILE"
)
@_LAKE.option(
    "reservoir",
    str,
    "Route the flood through this reservoir of a network.",
    default=InWords("the only one with a table of outflow"),
)
@reading.settings(_FLOOD, "time-unit")
@reading.settings(_FLOOD_FILE, *reading.OF_THE_FILE, *reading.OF_DATES, "missing")
@options.output
def route(**arguments: object) -> None:
    """Route a flood through the lake, and report the peak level and outflow.

    This is level-pool (Modified Puls) routing. The study's geometry table must give the outflow at each level.
    """
    running.run_workflow("route", arguments)

"""This module holds the commands that find rule curves: `recommend`, `optimize` and `pick`."""

from pathlib import Path

import click

import resjax
from resjax._cli import defaults, options, reading, running
from resjax._cli.help import Command, InWords, Rank
from resjax._cli.options import INFLOW_SETS, OUTPUT, CommaSeparated, OptionHeading

_SEARCH = OptionHeading("The search")
_STARTS = OptionHeading("Where the search starts")
_ANSWER = OptionHeading("The answer")
_SIZE = OptionHeading("Size of the search")
_GENETIC = OptionHeading("Genetic algorithms (methods ga, binary-ga, real-ga, dga and cga)", Rank.FOR_SOME_METHODS)
_DGA = OptionHeading("Dynamic genetic algorithm (method dga)", Rank.FOR_SOME_METHODS)
_DE = OptionHeading("Differential evolution (methods de and cde)", Rank.FOR_SOME_METHODS)
_ADAM = OptionHeading("Gradient descent (method adam)", Rank.FOR_SOME_METHODS)
_FRONT = OptionHeading("Trade-offs between objectives (method nsga2)", Rank.FOR_SOME_METHODS)

_OPTIMIZE = defaults.OPTIMIZE
_RESUME = OUTPUT.flag("--resume", text="Continue an earlier search from its checkpoint in the folder --out.")


@click.command(cls=Command)
@options.study
@options.seed(_SEARCH)
@options.output
@_RESUME
@options.generator()
@_SEARCH.option(
    "generations",
    int,
    "Maximum number of generations for any one fit. A small number gives a quick look.",
    default=InWords("set by the size of the study"),
)
@options.devices
def recommend(**arguments: object) -> None:
    """Choose the kind of operating rule that does best on unseen years, and find its curves.

    Each kind of rule is fitted on part of the record and scored on the rest. The simplest that is close to the best is
    then fitted on the whole record. Ctrl-C ends it with the best of the kinds tried so far.
    """
    running.run_workflow("recommend", arguments)


@click.command(cls=Command)
@options.study
@_SEARCH.option(
    "method",
    str,
    "Search with this method: auto, ga, binary-ga, real-ga, dga, de, cde, cga, adam or nsga2. The first needs no "
    "tuning, and nsga2 trades several objectives off.",
    default="auto",
)
@options.seed(_SEARCH)
@options.output
@_RESUME
@_SEARCH.option(
    "time-limit",
    float,
    "End the search after this many seconds, and keep the best curves so far.",
    default=InWords("no limit"),
    metavar="SECONDS",
)
@INFLOW_SETS.option(
    "ensemble",
    int,
    "Minimise the mean objective over this many synthetic inflow sets.",
    default=InWords("use the record"),
)
@reading.own_sets("Minimise it over your own sets", default="use the record")
@INFLOW_SETS.option("worst-share", float, "Count only the worst sets: 0.1 takes the worst tenth of them.", default=1.0)
@options.generator()
@_SEARCH.flag("--optimize-supply", text="Also search every share of the demand that is supplied at each curve.")
@_FRONT.option(
    "objectives",
    CommaSeparated(str),
    "Trade these two or three objectives off against each other.",
    default=InWords("the study's own, with those of floods and energy if it has their data"),
)
@_STARTS.option(
    "start",
    str,
    "Put the curves in this file in the first population. It may be repeated.",
    default=InWords("none"),
    metavar="FILE",
    multiple=True,
)
@_STARTS.flag(
    "--warm-start",
    text="Put the curves in use, or else the standard operating policy, in the first population. The method auto "
    "always does.",
)
@_ANSWER.flag(
    "--evidence/--no-evidence",
    text="Also work out the bound that no rule can beat, how far each curve may move at little cost, and the gain on "
    "unseen years.",
    default=True,
)
@_ANSWER.option(
    "within", float, "Count rules as tied if their objective is within this share of the best.", default=1e-4
)
@_ANSWER.option(
    "prefer",
    str,
    "Of the rules that tie, return the smoothest (smooth) or the nearest to the curves in use (in-use). Methods other "
    "than auto choose among ties only if this or --within is given.",
    default="smooth",
)
@_SIZE.setting(_OPTIMIZE, "population", int, "Number of candidate rules in a generation; for auto, on each island.")
@_SIZE.setting(_OPTIMIZE, "generations", int, "Maximum number of generations. The method auto stops when it converges.")
@_SIZE.setting(_OPTIMIZE, "runs", int, "Repeat the search this many times, and keep the best. Not for auto or nsga2.")
@options.genetic_operators(
    _OPTIMIZE,
    _GENETIC,
    crossover_rate=_GENETIC.setting(
        _OPTIMIZE,
        "crossover-rate",
        float,
        "Share of the children that are made by crossover. It also serves nsga2, and is the CR of de and cde.",
    ),
)
@_SIZE.option(
    "islands",
    int,
    "Number of searches that the method auto runs side by side.",
    default=defaults.by_method(_OPTIMIZE, "islands", remark="on a GPU, as many as fill it"),
)
@_GENETIC.setting(_OPTIMIZE, "bits", int, "Number of bits in each gene of binary-ga.")
@_DGA.setting(_OPTIMIZE, "repeats", int, "Number of short runs of the GA in each set (the paper's r).")
@_DGA.setting(_OPTIMIZE, "set-generations", int, "Number of generations in each of those runs (the paper's g).")
@_DGA.option(
    "tolerance",
    float,
    "Smallest fall in the objective that counts as a gain (the paper's beta).",
    default=defaults.by_method(_OPTIMIZE, "tolerance", remark="unless this is given, a fall of 0.1% counts too"),
)
@_DGA.setting(
    _OPTIMIZE,
    "stop-rule",
    str,
    "Stop after --patience sets without a gain (patient), or after the first such set (paper).",
)
@_DGA.setting(_OPTIMIZE, "patience", int, "Number of sets without a gain after which the search stops.")
@_DE.setting(_OPTIMIZE, "differential-weight", float, "Factor on the difference between two candidates (F).")
@_SEARCH.option(
    "smoothness",
    float,
    "Maximum change of a curve from one month to the next, as a share of the active storage.",
    default=defaults.by_method(_OPTIMIZE, "smoothness", otherwise="no limit"),
)
@_ADAM.setting(_OPTIMIZE, "learning-rate", float, "Size of the first step, as a share of the range of each curve.")
@_FRONT.setting(
    _OPTIMIZE,
    "crossover-index",
    float,
    "Distribution index of crossover. A higher one keeps children nearer their parents.",
)
@_FRONT.setting(
    _OPTIMIZE, "mutation-index", float, "Distribution index of mutation. A higher one makes smaller mutations."
)
@options.devices
def optimize(**arguments: object) -> None:
    """Find the rule curves that minimise the study's objective, under the study's own policy.

    Most studies need no option but --out. Ctrl-C ends the search and keeps the best curves so far.
    """
    running.run_workflow("optimize", reading.with_own_sets(arguments))


@click.command(cls=Command)
@options.argument("folder", "The folder that `resjax optimize --method nsga2 --out FOLDER` wrote.")
@options.argument("point", "The number of a point in that folder's front.csv, counted from 1.", type=int)
@OUTPUT.option("out", str, "Write the curves to this file.", metavar="FILE.csv", required=True)
def pick(folder: str, point: int, out: str) -> None:
    """Save the rule curves of one point of a trade-off between objectives."""
    from resjax._files.folders import write_whole
    from resjax._files.writing import to_csv

    result = resjax.load_result(folder)
    path = Path(out)
    # These must not be written over.
    result_files = [Path(folder, "result.json"), *(Path(folder, f"{table}.csv") for table in result.tables)]
    write_whole(path.parent, {path.name: to_csv(result.curves_at(point))}, result_files)
    click.echo(f"Wrote {path}", err=True)

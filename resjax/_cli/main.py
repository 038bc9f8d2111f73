"""The commands. Nothing heavy is imported until one runs."""

import gc
import json
import logging
import os
import shlex
import sys
from pathlib import Path
from typing import Any

import click

import resjax
from resjax import _stopping
from resjax._cli import options, running
from resjax._cli.options import Several, option
from resjax._errors import ResjaxError


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(resjax.__version__, prog_name="resjax")
def commands() -> None:
    """Find operating rules for water reservoirs.

    STUDY is a TOML file, or a bundled example: ubonratana, shihmen, lampao, mula, mahanadi, flood or folsom.
    Start with `resjax init my-dam`, then `resjax recommend my-dam/study.toml --out results`.
    """


@commands.command()
@options.study
@option("method", str, "auto (default), ga, binary-ga, real-ga, dga, de, cde, cga, adam or nsga2.", "NAME")
@options.seed
@options.output
@option("resume", bool, "Go on from the checkpoint in --out.")
@option("time-limit", float, "End the search after this many seconds.")
@option("ensemble", int, "Minimise the mean over this many synthetic inflow sets.")
@option("inflows", str, "Or over your own: date, then a column for each set, in Mm3.", "FILE")
@option("worst-share", float, "Count only this share of the sets, the worst.")
@options.generator
@option("optimize-supply", bool, "Search all the supply shares too.")
@option("objectives", Several(str), "nsga2: the objectives to trade off.")
@option("start", str, "A file of curves to start from. May be repeated.", "FILE", multiple=True)
@option("warm-start", bool, "Put the curves in use in the first population.")
@click.option(
    "--evidence/--no-evidence",
    default=None,
    help="Work out the bound, the bands and the gain on unseen years. On by default.",
)
@option("within", float, "Rules this close to the best, as a share, tie. Default 0.0001.")
@option("prefer", str, "Of rules that tie: smooth (default), or the nearest to those in-use.", "NAME")
@options.genetic
@option("islands", int, "auto: searches side by side.")
@option("bits", int, "binary-ga: for each gene.")
@option("repeats", int, "dga: r, the runs in a set.")
@option("set-generations", int, "dga: g, the generations of each.")
@option("tolerance", float, "dga: beta, the gain that counts.")
@option("stop-rule", str, "dga: patient (default) or paper.", "NAME")
@option("patience", int, "dga: sets without a gain before it stops.")
@option("differential-weight", float, "de, cde: F.")
@option("smoothness", float, "The most change in a month, as a share of active storage.")
@option("learning-rate", float, "adam: the first step, as a share of the range.")
@option("crossover-index", float, "nsga2: higher keeps children nearer their parents.")
@option("mutation-index", float, "nsga2: higher makes smaller mutations.")
@options.machines
def optimize(**arguments: Any) -> None:
    """Find the best rule curves."""
    running.run("optimize", arguments)


@commands.command()
@options.study
@options.seed
@options.output
@options.generator
@option("generations", int, "The most for any one fit, for a quick look.")
@options.machines
def recommend(**arguments: Any) -> None:
    """Find the kind of rule that holds on unseen years, and its curves."""
    running.run("recommend", arguments)


@commands.command()
@options.study
@options.curves
@options.output
@options.machines
def simulate(**arguments: Any) -> None:
    """Run curves over the record."""
    running.run("simulate", arguments)


@commands.command()
@options.study
@option("sets", int, "How many sets. Default 500.")
@option("method", str, "hec4 (default), thomas-fiering, kirsch or hec4-paper.", "NAME")
@options.years
@options.seed
@option("out", str, "The sets go here, and their check into FILE-check.html.", "FILE.csv", required=True)
@options.as_json
@options.machines
def generate(out: str, as_json: bool, **arguments: Any) -> None:
    """Draw synthetic inflow sets, and check them against the record."""
    from resjax._engine.cluster import from_first_process, is_first_process
    from resjax._files.folders import check_writable, write_whole
    from resjax._files.writing import to_csv
    from resjax._report.page import report

    (study, arguments), path = running.begin(arguments), Path(out)
    check = f"{path.stem}-check.html"
    from_first_process(lambda: check_writable(path.parent, [path.name, check], study._inputs))
    result = resjax.generate(study, **arguments)
    running.show(result, as_json)
    if is_first_process():
        write_whole(path.parent, {check: report(result.summary, result.tables), path.name: to_csv(result.inflows)})
    running.note(f"Wrote {path} and {path.parent / check}")


@commands.command()
@options.study
@options.curves
@options.sets
@options.output
@options.machines
def montecarlo(**arguments: Any) -> None:
    """Run curves on many inflow sets."""
    running.run("monte_carlo", arguments)


@commands.command()
@options.study
@options.curves
@option("demand-factors", Several(float), "Default 1,1.1,1.2,1.3.")
@option("inflow-factors", Several(float), "Default 1,0.9,0.8,0.7.")
@options.sets
@options.output
@options.machines
def stress(**arguments: Any) -> None:
    """Monte Carlo with more demand and less inflow."""
    running.run("stress_test", arguments)


@commands.command()
@options.study
@option("method", str, "exact (default), dp, ga, dp-ga or targets.", "NAME")
@option("horizon", str, "record, average-year or yearly.", "NAME")
@option("end-storage", float, "Mm3 to end with, at the least.")
@options.seed
@options.output
@option("grid-step", float, "dp, dp-ga: Mm3 between storages.")
@option("narrow", bool, "dp-ga: search within one grid step of the DP's releases.")
@option("shares", Several(float), "targets: how the reservoirs above divide the need.")
@option("upstream-population", int, "targets: for the reservoirs above.")
@options.genetic
@options.machines
def schedule(**arguments: Any) -> None:
    """Set every release, with the inflows known."""
    running.run("schedule", arguments)


@commands.command()
@options.study
@option("classes", int, "Of inflow in each season. Default 5.")
@option("storages", int, "Points from empty to full. Default 101.")
@option("releases", int, "Points from none to the whole demand. Default 41.")
@options.output
@options.machines
def sdp(**arguments: Any) -> None:
    """Stochastic dynamic programming, as a yardstick for curves."""
    running.run("stochastic_dp", arguments)


@commands.command("yield")
@options.study
@option("reliabilities", Several(float), "Default 1,0.99,0.95,0.9.")
@option("storages", Several(float), "Active storages in Mm3. Default: up to twice the reservoir's.")
@options.output
@options.machines
def storage_yield(**arguments: Any) -> None:
    """Yield against storage and reliability, and the sequent peak."""
    running.run("storage_yield", arguments)


@commands.command()
@options.study
@option("hydrograph", str, "Hours, or dates and times; then instantaneous flows.", "FILE", required=True)
@option("column", str, "That of the flows, by its heading or number.", "NAME")
@option("unit", str, "A rate, such as m3/s or cfs.", "UNIT", required=True)
@option("level", float, "To start from, in the geometry table's unit. Default: each month's top curve.")
@option("curves", str, "A file of curves, whose top curve that is. Default: those in use.", "FILE")
@option("reservoir", str, "Which of a network's.", "NAME")
@option("sheet", str, "Of a workbook, by name or number.", "NAME")
@option("date-order", str, "day-first, month-first or year-first.", "NAME")
@options.output
def route(**arguments: Any) -> None:
    """Pass a flood through the lake."""
    running.run("route", arguments)


@commands.command()
@click.argument("folder")
@click.argument("point", type=int)
@option("out", str, "Write the curves here.", "FILE.csv", required=True)
def pick(folder: str, point: int, out: str) -> None:
    """Save the curves of one POINT of the front in FOLDER."""
    from resjax._files.folders import write_whole
    from resjax._files.writing import to_csv

    result, path = resjax.load_result(folder), Path(out)
    inputs = [Path(folder) / name for name in ("result.json", *(f"{table}.csv" for table in result.tables))]
    write_whole(path.parent, {path.name: to_csv(result.curves_at(point))}, inputs)
    click.echo(f"Wrote {path}", err=True)


@commands.command()
@click.argument("file")
@option("column", str, "Its heading or number. Needed when several columns hold numbers.", "NAME")
@option("unit", str, "A volume for each row (Mm3, af, ...) or a mean rate (m3/s, cfs, ...).", "UNIT", required=True)
@option("step", str, "month (default), 10-day or day.", "NAME")
@options.reading
@options.as_json
def read(as_json: bool, where: tuple[str, ...], **arguments: Any) -> None:
    """Print a record as resjax understands it, in Mm3."""
    from resjax._files.writing import to_csv

    rows: dict[str, list[str]] = {}
    for name, sign, value in (condition.partition("=") for condition in where):
        if not sign:
            raise click.UsageError(f"--where takes COLUMN=VALUE, not '{name}'")
        rows.setdefault(name.strip(), []).append(value)
    record = resjax.read(**running.given(arguments), where=rows or None)
    click.echo(f"Read {record.attrs['understood']}", err=True)
    if not as_json:
        return click.echo(to_csv(record.to_frame()), nl=False)
    dates = record.index.to_numpy().astype("M8[D]").astype(str).tolist()
    summary = {"unit": "Mm3", "steps": len(record), "first": dates[0], "last": dates[-1], "total": record.sum()}
    return click.echo(json.dumps(record.attrs | summary | {"dates": dates, "volumes": record.tolist()}))


@commands.command()
@click.argument("names", nargs=-1, required=True, metavar="[EXAMPLE] DIR")
@option("example", str, "Copy this example.", "NAME")
@option("inflow", str, "Start from this record.", "FILE")
@option("column", str, "Its column, where several hold numbers.", "NAME")
@option("unit", str, "Its unit, where its heading gives none.", "UNIT")
def init(names: tuple[str, ...], example: str | None, **record: Any) -> None:
    """Write a blank, commented study into DIR, to edit."""
    if len(names) + (example is not None) > 2:
        raise click.UsageError("give a folder, or an example and a folder")
    if record["inflow"] and (example or len(names) > 1):
        raise click.UsageError("give either an example or --inflow")
    path = resjax.init(names[-1], names[0] if len(names) > 1 else example, **running.given(record))
    click.echo(f"Wrote {path}. Edit it, then run: resjax recommend {shlex.quote(str(path))} --out results")


@commands.command()
@options.as_json
def check(as_json: bool) -> None:
    """Test and time this machine's CPU and GPUs. Exits with 1 if one gives wrong answers."""
    from resjax._cli.checking import print_check

    sys.exit(0 if print_check(as_json) else 1)


def main() -> None:
    notices = logging.StreamHandler()
    notices.setFormatter(logging.Formatter("notice: %(message)s"))
    logging.getLogger("resjax").addHandler(notices)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a Thai name must not stop a console that cannot show it
    try:
        commands(prog_name="resjax")
    except ResjaxError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(2)


def as_program() -> None:
    """Python's collector would spend half a second on the objects that JAX's import leaves, and again at the end."""
    gc.set_threshold(200_000)
    _stopping.exit_on_signals()
    try:
        main()
    except BaseException as error:
        # JAX would wait on leaving for the other processes, which may be waiting for this one in their work.
        if running.is_in_cluster() and (code := getattr(error, "code", 1)) not in (0, 130, 143):
            if not isinstance(error, SystemExit):
                click.echo(
                    f"error: this process of the cluster cannot go on, perhaps as another has ended: {error!r:.300}",
                    err=True,
                )
            sys.stdout.flush()
            os._exit(code)
        raise
    finally:
        gc.freeze()

"""This module holds the commands that prepare a study and its inflows: `init`, `read` and `generate`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

import resjax
from resjax._cli import options, reading, running
from resjax._cli.help import Command, InWords
from resjax._cli.options import INFLOW_SETS, OUTPUT, OptionHeading

if TYPE_CHECKING:
    import pandas as pd

_EXAMPLE = OptionHeading("Starting from an example")
_OWN_RECORD = OptionHeading("Starting from your own record")
_OWN_FILE = OptionHeading("Reading that record")
_FLOWS = OptionHeading("The flows")
_FILE = OptionHeading("The file")
_DATES = OptionHeading("Dates")
_MISSING = OptionHeading("Missing values")


@click.command(cls=Command)
@options.argument(
    "names",
    "DIR is the folder to write into. An EXAMPLE before it is the same as --example.",
    nargs=-1,
    required=True,
    metavar="[EXAMPLE] DIR",
)
@_EXAMPLE.option(
    "example",
    str,
    "Copy this bundled example: ubonratana, shihmen, lampao, mula, mahanadi, flood or folsom.",
    default=InWords("write a blank study"),
)
@_OWN_RECORD.option(
    "inflow",
    str,
    "Write the blank study round a copy of this file of inflows.",
    default=InWords("made-up inflows"),
    metavar="FILE",
)
@reading.settings(_OWN_RECORD, "column")
@_OWN_RECORD.option(
    "unit",
    str,
    "Unit of those flows, such as Mm3, af, m3/s or cfs.",
    default=InWords("the unit in their heading"),
    metavar="UNIT",
)
@reading.settings(_OWN_FILE, *reading.OF_THE_FILE, "start", "interval", *reading.OF_DATES, *reading.OF_MISSING_VALUES)
def init(names: tuple[str, ...], example: str | None, **record: object) -> None:
    """Write a commented study into a folder, for you to fill in."""
    *examples, folder = names
    if example is not None:
        examples.append(example)
    if len(examples) > 1:
        raise click.UsageError("give a folder, or an example and a folder")
    if record["inflow"] and examples:
        raise click.UsageError("give either an example or --inflow")
    path = resjax.init(folder, examples[0] if examples else None, **running.without_unset(record))
    next_command = running.as_command("recommend", str(path), "--out", "results")
    click.echo(f"Wrote {path}. Edit it, then run: {next_command}")


@click.command(cls=Command)
@options.argument("file", "A CSV, TSV, xlsx, xls or NetCDF file, or text in columns.")
@reading.settings(_FLOWS, "column")
@_FLOWS.option(
    "unit",
    str,
    "Unit of the flows: a volume for each row (Mm3, af, ...) or a mean rate (m3/s, cfs, ...).",
    metavar="UNIT",
    required=True,
)
@_FLOWS.option("step", str, "Sum the flows to steps of this length: month, 10-day or day.", default="month")
@reading.settings(_FILE, *reading.OF_THE_FILE)
@reading.settings(_DATES, "start", "interval", *reading.OF_DATES, "period")
@reading.settings(_MISSING, *reading.OF_MISSING_VALUES)
@options.as_json
def read(as_json: bool | None, **arguments: object) -> None:
    """Read a record of flows, and print it in Mm3 as resjax understands it.

    Most files need only --unit. If a file can be read in two ways, the error names the option that settles it.
    """
    from resjax._files.writing import to_csv

    record = resjax.read(**running.without_unset(arguments))
    click.echo(f"Read {record.attrs['understood']}", err=True)
    if as_json:
        click.echo(_record_as_json(record))
    else:
        click.echo(to_csv(record.to_frame()), nl=False)


def _record_as_json(record: "pd.Series") -> str:
    """Write a record, and how it was read, as one JSON object."""
    dates = record.index.to_numpy().astype("datetime64[D]").astype(str).tolist()
    return json.dumps(
        {
            **record.attrs,
            "unit": "Mm3",
            "steps": len(record),
            "first": dates[0],
            "last": dates[-1],
            "total": record.sum(),
            "dates": dates,
            "volumes": record.tolist(),
        }
    )


@click.command(cls=Command)
@options.study
@options.set_count
@options.generator("method")
@options.years
@options.seed(INFLOW_SETS)
@OUTPUT.option(
    "out",
    str,
    "Write the sets to this file, in Mm3, and their comparison with the record to FILE-check.html.",
    metavar="FILE.csv",
    required=True,
)
@options.as_json
@options.devices
def generate(out: str, as_json: bool | None, **arguments: object) -> None:
    """Generate synthetic inflow sets, and compare them with the record."""
    from resjax._engine.cluster import from_first_process, is_first_process
    from resjax._files.folders import check_writable, write_whole
    from resjax._files.writing import to_csv
    from resjax._report.page import report

    study, workflow_arguments = running.start(arguments)
    path = Path(out)
    check = f"{path.stem}-check.html"
    from_first_process(lambda: check_writable(path.parent, [path.name, check], study._inputs))
    result = resjax.generate(study, **workflow_arguments)
    running.print_result(result, as_json=bool(as_json))
    if is_first_process():
        write_whole(path.parent, {check: report(result), path.name: to_csv(result.inflows)})
    running.print_note(f"Wrote {path} and {path.parent / check}")

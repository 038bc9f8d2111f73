"""This module holds the command `check`, which tests the machine's devices and prints a table of them."""

import json
import math
import platform
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING

import click

import resjax
from resjax._cli import options
from resjax._cli.help import Command

if TYPE_CHECKING:
    from resjax._workflows.check import DeviceRow

_PACKAGES = ("jax", "jaxlib", "llvmlite", "numpy")  # on whose versions the answers and the speed depend
_HEADINGS = ("Device", "Study", "Engine", "float32 error", "float64 error", "Million steps/s", "Against CPU", "")
_ROW_FORMAT = "{:<8}{:<12}{:<8}{:>14}{:>15}{:>18}{:>14}  {}"


@click.command(cls=Command)
@options.as_json
def check(as_json: bool | None) -> None:
    """Test that this machine's CPU and GPUs give right answers, and time them.

    The exit code is 1 if a device fails or gives wrong answers.
    """
    from resjax._engine.devices import inventory
    from resjax._workflows.check import check as test_devices

    print_rows = _print_json if as_json else _print_table
    all_agree = print_rows(inventory(), test_devices())
    sys.exit(0 if all_agree else 1)


def _versions() -> dict[str, str]:
    """Return the versions of resjax, of Python, and of those packages that are installed."""
    versions = {"resjax": resjax.__version__, "Python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions


def _print_json(devices: Sequence[str], rows: Iterable["DeviceRow"]) -> bool:
    """Print all rows as one JSON object. Return whether every device agrees with the float64 answer."""
    checks = [_without_infinity(row) for row in rows]
    all_agree = all(row["agrees"] for row in checks)
    click.echo(json.dumps({"versions": _versions(), "devices": devices, "checks": checks, "ok": all_agree}, indent=2))
    return all_agree


def _without_infinity(row: Mapping[str, object]) -> dict[str, object]:
    """Return a row with None for an infinite error, which JSON cannot hold."""
    return {key: None if value == math.inf else value for key, value in row.items()}


def _print_table(devices: Sequence[str], rows: Iterable["DeviceRow"]) -> bool:
    """Print each row as soon as it is known. Return whether every device agrees with the float64 answer."""
    click.echo("Versions  " + ", ".join(f"{name} {number}" for name, number in _versions().items()))
    click.echo("Devices   " + "; ".join(devices))
    click.echo()
    click.echo(_ROW_FORMAT.format(*_HEADINGS).rstrip())
    all_agree = True
    cpu_speeds: dict[str, float | None] = {}  # by study; the CPU's rows come first
    for row in rows:
        if row["device"].startswith("cpu"):
            cpu_speeds[row["study"]] = row.get("steps_a_second")
        click.echo(_format_row(row, cpu_speeds.get(row["study"])))
        if not row["agrees"]:
            all_agree = False
    click.echo()
    click.echo("Every device agrees with the float64 answer." if all_agree else "Do not use a device that is not ok.")
    return all_agree


def _format_row(row: "DeviceRow", cpu_speed: float | None) -> str:
    """Write one line of the table."""
    if "error" in row:
        return f"{row['device']:<8}{row['study']:<12}FAILED: {row['error']}"
    speed = row["steps_a_second"]
    return _ROW_FORMAT.format(
        row["device"],
        row["study"],
        row["engine"],
        f"{row['float32_error']:.0e}",
        f"{row['float64_error']:.0e}",
        f"{speed / 1e6:,.0f}",
        f"{speed / cpu_speed:.2f}" if cpu_speed else "-",
        "ok" if row["agrees"] else "WRONG",
    )

"""What `resjax check` prints."""

import json
import math
import platform
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import click

import resjax

_COLUMNS = "{:<8}{:<12}{:<8}{:>14}{:>15}{:>18}{:>14}  {}"


def _installed(package: str) -> str | None:
    try:
        return version(package)
    except PackageNotFoundError:
        return None


def _line(row: dict[str, Any], on_cpu: float | None) -> str:
    if "error" in row:
        return f"{row['device']:<8}{row['study']:<12}FAILED: {row['error']}"
    speed = row["steps_a_second"]
    figures = f"{row['float32_error']:.0e}", f"{row['float64_error']:.0e}", f"{speed / 1e6:,.0f}"
    gain, verdict = f"{speed / on_cpu:.2f}" if on_cpu else "-", "ok" if row["agrees"] else "WRONG"
    return _COLUMNS.format(row["device"], row["study"], row["engine"], *figures, gain, verdict)


def print_check(as_json: bool) -> bool:
    """Each row as soon as it is known. Returns whether all agree."""
    from resjax._engine.devices import inventory
    from resjax._workflows.check import check

    def say(text: str) -> None:
        if not as_json:
            click.echo(text)

    versions = {"resjax": resjax.__version__, "Python": platform.python_version()}
    versions |= {name: found for name in ("jax", "jaxlib", "llvmlite", "numpy") if (found := _installed(name))}
    say("Versions  " + ", ".join(f"{name} {number}" for name, number in versions.items()))
    say("Devices   " + "; ".join(inventory()) + "\n")
    headings = "Device", "Study", "Engine", "float32 error", "float64 error", "Million steps/s", "Against CPU", ""
    say(_COLUMNS.format(*headings).rstrip())
    rows: list[dict[str, Any]] = []
    for row in check():
        rows.append(row)
        first = next(each for each in rows if each["study"] == row["study"])
        say(_line(row, first.get("steps_a_second") if first["device"].startswith("cpu") else None))
    agrees = all(row["agrees"] for row in rows)
    say("\n" + ("Every device agrees with the float64 answer." if agrees else "Do not use a device that is not ok."))
    if as_json:
        plain = [{key: None if value == math.inf else value for key, value in row.items()} for row in rows]
        click.echo(json.dumps({"versions": versions, "devices": inventory(), "checks": plain, "ok": agrees}, indent=2))
    return agrees

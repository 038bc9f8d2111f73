"""This module writes a study to fill in, from the template `blank.toml`, with nothing in it of any other dam."""

import json
from pathlib import Path
from string import Template
from typing import NamedTuple

import numpy as np

from resjax._errors import InputError, about, log
from resjax._files.options import RecordOptions
from resjax._files.record import read_record, read_stated_unit
from resjax._files.text import read_bytes
from resjax._units import volume_size

STUDY_FILE_NAME = "study.toml"

# The stand-in figures are these shares of the mean yearly inflow, so that the study runs and has something to gain.
_CAPACITY_SHARE = 0.6
_DEMAND_SHARE = 0.8

_MADE_UP_MONTHLY_FLOW = 10  # Mm3, in an ordinary year
_MADE_UP_WETNESS = (1.2, 0.9, 1.4, 0.5, 0.6, 1.1, 1.3)  # of each year in turn

_SIGNS_OF_FEET = ("cfs", "af", "ac", "ft")  # in the spelling of a record's unit
_MIN_YEARLY_INFLOW_FOR_TAF = 100  # Mm3; a smaller river is counted in acre-feet


class _BlankInflow(NamedTuple):
    """This describes the record of a blank study."""

    file_name: str
    content: bytes
    unit: str  # of the flows in the file
    volume_unit: str  # of the study
    yearly_mean: float  # in `volume_unit`
    comment: str  # beside `[inflow]` in the study


def blank_files(
    name: str, record: Path | None, column: str | int | None, unit: str | None, options: RecordOptions
) -> dict[str, bytes]:
    """Return the contents of a blank study and of its record, by file name. With no `record`, one is made up."""
    keys = ({} if column is None else {"column": column}) | options.model_dump(exclude_defaults=True)
    if record is not None:
        inflow = _users_inflow(record, column, unit, options)
    elif not keys and unit is None:
        inflow = _made_up_inflow()
    else:
        raise InputError("column, unit and the other settings describe a file of inflows, and none is given")

    template = Template(Path(__file__).with_name("blank.toml").read_text())
    study = template.substitute(
        name=_toml_value(" ".join(name.split()) or "Reservoir"),
        volume_unit=_toml_value(inflow.volume_unit),
        capacity=_two_figures(_CAPACITY_SHARE * inflow.yearly_mean),
        demand=_two_figures(_DEMAND_SHARE * inflow.yearly_mean / 12),
        about=f"  # {inflow.comment}",
        file=_toml_value(inflow.file_name),
        settings="".join(f"{key} = {_toml_value(value)}\n" for key, value in keys.items()),
        unit=_toml_value(inflow.unit),
    )
    return {STUDY_FILE_NAME: study.encode(errors="replace"), inflow.file_name: inflow.content}


def _made_up_inflow() -> _BlankInflow:
    """Make up twenty years of monthly flows, with a wet season and with dry years."""
    months = np.arange("2001-01", "2021-01", dtype="datetime64[M]")
    seasonal_pattern = 1 + 0.8 * np.cos(np.arange(len(months)) * np.pi / 6)
    wetness = np.repeat(np.resize(_MADE_UP_WETNESS, len(months) // 12), 12)
    flows = _MADE_UP_MONTHLY_FLOW * seasonal_pattern * wetness
    rows = [f"{month}-01,{flow:.1f}\n" for month, flow in zip(months, flows, strict=True)]
    return _BlankInflow(
        file_name="inflow.csv",
        content="".join(["date,inflow\n", *rows]).encode(),
        unit="Mm3",
        volume_unit="Mm3",
        yearly_mean=12.0 * _MADE_UP_MONTHLY_FLOW,
        comment="FILL IN: the flows in this file are made up",
    )


def _users_inflow(path: Path, column: str | int | None, unit: str | None, options: RecordOptions) -> _BlankInflow:
    """Read the user's record, to be sure that the study will open and to scale its stand-in figures."""
    with about(path):
        content = read_bytes(path)
        if not unit:
            unit = read_stated_unit(path, column, options)
        if unit is None:
            raise InputError("no heading gives the unit of the flows; set unit, such as m3/s, cfs or Mm3")
    record = read_record(path, [] if column is None else [column], unit, "month", options)
    for notice in record.notices:
        log.warning(notice)

    yearly_mm3 = abs(record.volumes.mean()) * 12
    if yearly_mm3 == 0:  # the capacity must still be positive
        yearly_mm3 = 1
    volume_unit = _volume_unit_for(unit, yearly_mm3)
    yearly_mean = yearly_mm3 / volume_size(volume_unit)
    return _BlankInflow(
        file_name="inflow.txt" if path.name == STUDY_FILE_NAME else path.name,
        content=content,
        unit=unit,
        volume_unit=volume_unit,
        yearly_mean=yearly_mean,
        comment=f"{record.calendar}, with a mean of {_two_figures(yearly_mean)} {volume_unit} a year",
    )


def _volume_unit_for(flow_unit: str, yearly_mm3: float) -> str:
    """Return the unit of volume that suits someone whose record is in `flow_unit`."""
    if not any(sign in flow_unit.lower() for sign in _SIGNS_OF_FEET):
        return "Mm3"
    return "af" if yearly_mm3 < _MIN_YEARLY_INFLOW_FOR_TAF else "TAF"


def _two_figures(value: float) -> str:
    """Write a number to two significant figures, without an exponent."""
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def _toml_value(value: object) -> str:
    """Write a value as TOML does. That is as JSON does, but for tables and the forbidden character DEL."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml_value(str(key))} = {_toml_value(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "?")

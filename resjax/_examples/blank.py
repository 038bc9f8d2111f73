"""A study to fill in, with nothing in it of any other dam."""

import json
from pathlib import Path
from string import Template

import numpy as np

from resjax._errors import InputError, about, log
from resjax._files.options import RecordOptions
from resjax._files.record import read_record, unit_stated_in
from resjax._files.text import read_bytes
from resjax._units import volume_size


def _stand_in_record() -> bytes:
    months = np.arange("2001-01", "2021-01", dtype="M8[M]")
    seasons = 1 + 0.8 * np.cos(np.arange(len(months)) * np.pi / 6)
    flows = 10 * seasons * np.repeat(np.resize([1.2, 0.9, 1.4, 0.5, 0.6, 1.1, 1.3], 20), 12)
    rows = (f"{month}-01,{flow:.1f}\n" for month, flow in zip(months, flows, strict=True))
    return "".join(["date,inflow\n", *rows]).encode()


def _rounded(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _quoted(text: object) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "?")


def blank_files(name: str, record: Path | None, column: str | int | None, unit: str | None) -> dict[str, bytes]:
    file, yearly, volume_unit, said = "inflow.csv", 120.0, "Mm3", "FILL IN: the flows in this file are made up"
    if record is not None:
        with about(record):
            content, unit = read_bytes(record), unit or unit_stated_in(record, column)
            if unit is None:
                raise InputError("no heading gives the unit of the flows; set unit, such as m3/s, cfs or Mm3")
        found = read_record(record, [] if column is None else [column], unit, "month", RecordOptions())
        for notice in found.notices:
            log.warning(notice)
        yearly, file = abs(found.volumes.mean()) * 12 or 1, record.name if record.name != "study.toml" else "inflow.txt"
        if any(word in unit.lower() for word in ("cfs", "af", "ac", "ft")):
            volume_unit = "af" if yearly < 100 else "TAF"
        yearly /= volume_size(volume_unit)
        said = f"{found.calendar}, with a mean of {_rounded(yearly)} {volume_unit} a year"
    elif column is not None or unit is not None:
        raise InputError("column and unit describe a file of inflows, and none is given")
    texts = {
        "name": " ".join(name.split()) or "Reservoir",
        "volume_unit": volume_unit,
        "file": file,
        "unit": unit or "Mm3",
    }
    study = Template(Path(__file__).with_name("blank.toml").read_text()).substitute(
        {key: _quoted(text) for key, text in texts.items()},
        capacity=_rounded(0.6 * yearly), demand=_rounded(0.8 * yearly / 12), about=f"  # {said}",
        column="" if column is None else f"column = {_quoted(column)}\n",
    )  # fmt: skip
    return {"study.toml": study.encode(errors="replace"), file: _stand_in_record() if record is None else content}

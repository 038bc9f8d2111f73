"""What a file says of its own unit, set against the unit that was given."""

import re

import numpy as np

from resjax._errors import InputError
from resjax._files.labels import plain_word
from resjax._files.layouts.dated import Dated
from resjax._files.table import Table
from resjax._units import DAY, Unit, find_unit, flow_unit, stated_in

_UNIT = r"(?:units?|unidade?s?|unite|einheit|uom|unit of measure|unit name)"


def check_unit(table: Table, dated: Dated, unit: str, factor: float, seconds: float, notices: list[str]) -> None:
    """A heading may be out of date, and gets a notice. A unit that every row repeats is not to be overruled."""
    given, start = flow_unit(unit), dated.dates.moments[:1]

    def agrees(found: Unit) -> bool:
        """`factor` may be there to convert, and a rate by the day may be summed into months."""
        lasting = [np.array([each], float) for each in (seconds, DAY)]
        sizes = [(found.over(start, each)[0], given.over(start, each)[0]) for each in lasting[: 1 + (seconds >= DAY)]]
        sizes = sizes[:1] if bool(found.per) != bool(given.per) else sizes
        return any(np.isclose(said, read * times, rtol=2e-3, atol=0) for said, read in sizes for times in (1, factor))

    said = {}
    for column, name in enumerate(table.names[:50]):
        if re.fullmatch(_UNIT, plain_word(name)) and column not in dated.columns and table.sample(column):
            text = table.sample(column)[0][:60]
            if (found := find_unit(text)) and not agrees(found):
                raise InputError(f"the column '{name}' says '{text}', but unit is '{unit}'; set unit = \"{text}\"")
            said[f"the column '{name}'"] = text, found
    heading = stated_in(dated.headings[0] or table.heading(dated.columns[0]), find_unit)
    if len(heading.text) > (heading.unit is not None):
        said["the column's heading"] = heading
    titles = [title for line, title in table.titles.items() if line < table.lines[0]]
    for title in titles if not said and (len(table.names) <= 2 or not dated.headings[0]) else ():
        named = re.match(rf"\W*{_UNIT}\b[^:=]{{0,12}}?[:=\s]\W*(.+)", title, re.IGNORECASE)
        stated = stated_in(f"({named[1]})" if named else title, find_unit)
        if (named and stated.text) or (stated.unit and len(stated.text) > 2):
            said["the title"] = stated
    for place, (text, found) in said.items():
        if found is None:
            notices.append(f"{place} says '{text}', which is not known as a flow; it is read as '{unit}'")
        elif not agrees(found):
            notices.append(f"{place} says '{text}', but it is read as '{unit}'; check the unit")

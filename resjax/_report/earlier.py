"""What a folder holds from before, when a result is saved in it."""

import itertools
import json
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from resjax._errors import listing
from resjax._files.folders import INDEX, current
from resjax._results.parts import TABLES


class Earlier(NamedTuple):
    copies: dict[str, Path]  # the files of a result of another kind, by the names under which they are to be kept
    notices: list[str]


def earlier_in(folder: Path, kind: str, tables: Collection[str]) -> Earlier:
    copies, notices = {}, []
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):  # no result, or not one of ours
        old = json.loads(current(folder, INDEX).read_bytes())
        if old["kind"] != kind:
            names = [
                INDEX,
                "report.html",
                "report.xlsx",
                *(f"{name}.csv" for name in TABLES[old["kind"]] if name in old["tables"]),
            ]
            numbered = (f"earlier-{old['kind']}" + f"-{number}" * (number > 1) for number in itertools.count(1))
            place = next(name for name in numbered if not current(folder, name).exists())
            copies = {f"{place}/{name}": path for name in names if (path := current(folder, name)).is_file()}
            notices.append(f"the result of {old['kind']} that was in this folder is kept whole in {place}")
    others = {f"{name}.csv" for names in TABLES.values() for name in names if name not in tables}
    left = sorted(name for name in others if current(folder, name).is_file())
    if left:
        notices.append(f"left from before in this folder, and no part of this result: {listing(left, 30)}")
    return Earlier(copies, notices)

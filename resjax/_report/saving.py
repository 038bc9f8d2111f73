"""This module saves a result in a folder, and takes care of what the folder holds from before."""

import itertools
import json
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from resjax._errors import PathLike, as_path, listing, log
from resjax._files.folders import INDEX, check_writable, current_path, put_files, writing
from resjax._files.writing import to_csv
from resjax._results.kinds import KINDS
from resjax._results.result import Result
from resjax._results.stored import table_names, to_json

_PAGE = "report.html"
_WORKBOOK = "report.xlsx"
_MAX_LISTED_FILES = 30


class Earlier(NamedTuple):
    """This is what a folder holds from before."""

    copies: dict[str, Path]  # the files of a result of another kind, by the names under which they are to be kept
    notices: list[str]


def file_names(tables: Iterable[str]) -> list[str]:
    """Return the files of a result that has these tables."""
    return [INDEX, _PAGE, _WORKBOOK, *(f"{name}.csv" for name in tables)]


def save_result(result: Result, folder: PathLike, inputs: Collection[Path]) -> None:
    """Write all of a result's files or none, and never over one of its `inputs`."""
    # These are slow to import, and most results are never saved.
    from resjax._report.page import report
    from resjax._report.workbook import workbook

    files: dict[str, str | bytes] = {f"{name}.csv": to_csv(table) for name, table in result.tables.items()}
    files[_PAGE] = report(result)
    files[INDEX] = to_json(result.summary) + "\n"
    files[_WORKBOOK] = workbook(result)
    path = as_path("the folder", folder)
    check_writable(path, files, inputs)
    with writing(path):
        earlier = find_earlier(path, result.kind, result.tables)
        put_files(path, files | {name: source.read_bytes() for name, source in earlier.copies.items()})
    for notice in earlier.notices:
        log.warning(notice)


def find_earlier(folder: Path, kind: str, tables: Collection[str]) -> Earlier:
    """Find any result of another kind in a folder, and any tables that a result with these would leave behind."""
    copies = {}
    notices = []
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):  # no result, or not one of ours
        old = json.loads(current_path(folder, INDEX).read_bytes())
        if old["kind"] != kind:
            old_tables = [name for name in table_names(KINDS[old["kind"]]) if name in old["tables"]]
            subfolder = _unused_name(folder, f"earlier-{old['kind']}")
            paths = {f"{subfolder}/{name}": current_path(folder, name) for name in file_names(old_tables)}
            copies = {name: path for name, path in paths.items() if path.is_file()}
            notices.append(f"the result of {old['kind']} that was in this folder is kept whole in {subfolder}")

    other_tables = {name for result_type in KINDS.values() for name in table_names(result_type)} - set(tables)
    left = sorted(f"{name}.csv" for name in other_tables if current_path(folder, f"{name}.csv").is_file())
    if left:
        notices.append(
            f"left from before in this folder, and no part of this result: {listing(left, _MAX_LISTED_FILES)}"
        )
    return Earlier(copies, notices)


def _unused_name(folder: Path, name: str) -> str:
    """Return a name that nothing in a folder has, with a number after it if need be."""
    candidates = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
    return next(candidate for candidate in candidates if not current_path(folder, candidate).exists())

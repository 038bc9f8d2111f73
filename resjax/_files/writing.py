"""Writing files whole or not at all, and tables that are safe to open in a spreadsheet."""

import os
import re
import tempfile
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import platformdirs

from resjax._errors import OutputError

_FORMULA = re.compile(r"'*[-=+@\t\r]")


def as_text(cell: Any) -> Any:
    """Quote a name that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def from_text(cell: Any) -> Any:
    return cell[1:] if isinstance(cell, str) and cell.startswith("'") and _FORMULA.match(cell) else cell


def relabelled(table: pd.DataFrame, change: Any) -> pd.DataFrame:
    """The table with `change` applied to its headings and to every cell of text."""
    table = table.rename(columns=change)
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        table[name] = table[name].map(change)
    return table


def to_csv(table: pd.DataFrame) -> str:
    """The index and the columns, with ISO dates and numbers at full precision."""
    if isinstance(table.index, pd.DatetimeIndex):
        table = table.set_axis(pd.Index(np.datetime_as_string(table.index.to_numpy(), "D"), name=table.index.name))
    return str(relabelled(table.reset_index(allow_duplicates=True), as_text).to_csv(index=False, lineterminator="\n"))


def cache_folder() -> Path:
    return Path(os.environ.get("RESJAX_CACHE_DIR") or platformdirs.user_cache_dir("resjax")).absolute()


def check_writable(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Make the folder, and refuse one that cannot take these files or in which one of them is an input."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(b"trial")
        existing = [folder / name for name in names if (folder / name).exists()]
    except (OSError, ValueError) as error:
        raise OutputError(f"{folder}: cannot write there ({_reason(error)}); choose another folder") from None
    sources = [source for source in inputs if source.exists()]
    for target in existing:
        if not target.is_file():
            raise OutputError(f"{target} is in the way, and is not a plain file; choose another place")
        if any(target.samefile(source) for source in sources):
            raise OutputError(f"{target} is an input of this run and would be overwritten; choose another place")


def write_whole(folder: Path, files: Mapping[str, str | bytes], inputs: Iterable[Path] = ()) -> None:
    """Nothing is replaced until every new file is safely on the disk."""
    check_writable(folder, files, inputs)
    drafts = {name: folder / f".{uuid.uuid4().hex}.part" for name in files}
    try:
        for name, content in files.items():
            with drafts[name].open("xb") as file:
                file.write(content.encode(errors="replace") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for name, draft in drafts.items():
            draft.replace(folder / name)
    except OSError as error:
        raise OutputError(
            f"{folder}: writing failed ({_reason(error)}); free some space or choose another folder"
        ) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink(missing_ok=True)


def _reason(error: Exception) -> str:
    return "a file has that name" if isinstance(error, FileExistsError) else str(getattr(error, "strerror", error))

"""Putting files into a folder all together, whatever crashes and whoever else is writing there.

They are first written in a draft folder, which one rename then marks as ready. From that moment they are the folder's
files, and whoever finds them there finishes moving them out.
"""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from resjax._errors import OutputError
from resjax._stopping import put_off

_DRAFT, _READY = ".resjax-draft", ".resjax-ready"
INDEX = "result.json"  # it is away while the others move, so that no other program takes a mixture for a result


def check_writable(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Make the folder, and refuse one that cannot take these files or in which one of them is an input."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(b"trial")
        with locked(folder):
            _check_targets([path for name in names if (path := folder / name).exists()], inputs)
    except OutputError:
        raise
    except (OSError, ValueError) as error:
        raise OutputError(f"{folder}: cannot write there ({_reason(error)}); choose another folder") from None


def _check_targets(existing: list[Path], inputs: Iterable[Path]) -> None:
    sources = [source for source in inputs if source.exists()]
    for target in existing:
        if not target.is_file():
            raise OutputError(f"{target} is in the way, and is not a plain file; choose another place")
        if any(target.samefile(source) for source in sources):
            raise OutputError(f"{target} is an input of this run and would be overwritten; choose another place")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Where the system has locks on folders. They leave no file, and end with their process."""
    handle = None
    with suppress(OSError, ValueError):
        if sys.platform != "win32":
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            fcntl.flock(handle, fcntl.LOCK_EX)
    try:
        yield
    finally:
        if handle is not None:
            os.close(handle)


def current(folder: Path, name: str) -> Path:
    """Where a file is, even after a crash in moving it."""
    return folder / _READY / name if (folder / _READY / name).exists() else folder / name


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Alone in the folder, with any write that a crash left undone put right."""
    with locked(folder), put_off(then_obey=True):
        try:
            _move_out(folder)
            for path in folder.glob(".*.part"):  # of resjax 1.0
                if re.fullmatch(r"\.[0-9a-f]{32}\.part", path.name):
                    path.unlink()
            yield
        except OSError as error:
            raise OutputError(
                f"{folder}: writing failed ({_reason(error)}); free some space or choose another folder"
            ) from None
        finally:
            shutil.rmtree(folder / _DRAFT, ignore_errors=True)


def put(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Within `writing`. A name may lead into a new folder."""
    shutil.rmtree(folder / _DRAFT, ignore_errors=True)
    for name, content in files.items():
        (path := folder / _DRAFT / name).parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
    (folder / _DRAFT).replace(folder / _READY)
    _move_out(folder)


def _move_out(folder: Path) -> None:
    if (ready := folder / _READY).is_dir() and not ready.is_symlink():
        if (ready / INDEX).exists():
            (folder / INDEX).unlink(missing_ok=True)
        for path in sorted(ready.iterdir(), key=lambda path: (path.name == INDEX, path.is_file())):
            path.replace(folder / path.name)
        ready.rmdir()


def write_whole(folder: Path, files: Mapping[str, str | bytes], inputs: Iterable[Path] = ()) -> None:
    check_writable(folder, files, inputs)
    with writing(folder):
        put(folder, files)


def _reason(error: Exception) -> str:
    return "a file has that name" if isinstance(error, FileExistsError) else str(getattr(error, "strerror", error))

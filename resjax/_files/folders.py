"""This module puts files into a folder all together, whatever crashes and whoever else is writing there.

They are first written in a draft folder, which one rename then marks as ready. From that moment they are the folder's
files, and whoever finds them there finishes moving them out. Windows will not move a file that another program has
open. That is looked for first, and if it happens even so, the moves are undone.
"""

import errno
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from resjax._errors import OutputError
from resjax._stopping import defer_signals

_DRAFT = ".resjax-draft"
_REPLACED = ".resjax-replaced"  # holds the earlier files until all the new ones are in place
_READY = ".resjax-ready"
_PART_FILE = re.compile(r"\.[0-9a-f]{32}\.part")  # what an interrupted write of resjax 1.0 left behind
_HELD_OPEN = (errno.EACCES, errno.EPERM, errno.EBUSY)  # from Windows, and from a folder that Windows shares
_OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT)
INDEX = "result.json"  # it is away while the others move, so that no other program takes a mixture for a result


def check_writable(folder: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Make the folder, and refuse one that cannot take these files or in which one of them is an input."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(b"trial")
        with locked(folder):
            _check_targets([folder / name for name in names], inputs)
    except OutputError:
        raise
    except (OSError, ValueError) as error:
        raise OutputError(f"{folder}: cannot write there ({_describe_cause(error)}); choose another folder") from None


def _check_targets(targets: list[Path], inputs: Iterable[Path]) -> None:
    """Refuse to write over anything that is not a plain file, that is an input, or that another program has open."""
    existing = [target for target in targets if target.exists()]
    sources = [source for source in inputs if source.exists()]
    for target in existing:
        if not target.is_file():
            raise OutputError(f"{target} is in the way, and is not a plain file; choose another place")
        if any(target.samefile(source) for source in sources):
            raise OutputError(f"{target} is an input of this run and would be overwritten; choose another place")
        if _is_held_open(target):
            raise _held_open_error(target)


def _is_held_open(file: Path) -> bool:
    """Tell whether another program keeps a file from being replaced, as a spreadsheet does on Windows."""
    try:
        if os.access(file, os.W_OK):
            file.open("r+b").close()
        file.rename(file)  # which changes nothing, but needs the same rights as a move
    except OSError as error:
        return error.errno in _HELD_OPEN
    return False


def _held_open_error(file: Path) -> OutputError:
    return OutputError(
        f"{file} cannot be replaced, as it is open in another program or is protected; "
        "close it, or choose another folder"
    )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock, where the system has such locks. They leave no file, and end with their process."""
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


def current_path(folder: Path, name: str) -> Path:
    """Return where a file of the folder is, even after a crash in moving it."""
    unmoved = folder / _READY / name
    return unmoved if unmoved.exists() else folder / name


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Take the folder for writing: lock it, put off Ctrl-C, and finish any write that a crash left undone."""
    with locked(folder), defer_signals(then_obey=True):
        try:
            _move_ready_files(folder)
            _remove_part_files(folder)
            yield
        except OutputError:
            raise
        except OSError as error:
            advice = "free some space or choose" if error.errno in _OUT_OF_SPACE else "choose"
            raise OutputError(f"{folder}: writing failed ({_describe_cause(error)}); {advice} another folder") from None
        finally:
            for name in (_DRAFT, _REPLACED):
                shutil.rmtree(folder / name, ignore_errors=True)


def _remove_part_files(folder: Path) -> None:
    for path in folder.glob(".*.part"):
        if _PART_FILE.fullmatch(path.name):
            path.unlink()


def put_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Put files into a folder that is held by `writing`, all together. A name may lead into a new subfolder."""
    draft = folder / _DRAFT
    shutil.rmtree(draft, ignore_errors=True)
    for name, content in files.items():
        path = draft / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
    names = _names_in(draft)
    draft.replace(folder / _READY)
    try:
        _move_ready_files(folder)
    except OSError:
        if _names_in(folder / _READY) == names:  # the moves were undone, so the earlier files are the folder's again
            (folder / _READY).rename(draft)
        raise


def _names_in(folder: Path) -> list[str]:
    """Return the names in a folder, in the order in which they move: subfolders first, and the index last."""
    paths = sorted(folder.iterdir(), key=lambda path: (path.name == INDEX, path.is_file(), path.name))
    return [path.name for path in paths]


def _move_ready_files(folder: Path) -> None:
    """Move any files that are ready to their places. If one cannot be moved, put them all back as they were."""
    ready = folder / _READY
    if not ready.is_dir() or ready.is_symlink():
        return
    names = _names_in(ready)
    replaced = folder / _REPLACED
    shutil.rmtree(replaced, ignore_errors=True)
    replaced.mkdir(exist_ok=True)
    with ExitStack() as undo:
        try:
            for name in reversed(names):
                if (folder / name).is_file():
                    (folder / name).rename(replaced / name)
                    undo.callback((replaced / name).rename, folder / name)
            for name in names:
                (ready / name).replace(folder / name)
                undo.callback((folder / name).rename, ready / name)
        except OSError as error:
            if error.errno in _HELD_OPEN:
                raise _held_open_error(folder / name) from None
            raise
        undo.pop_all()
    ready.rmdir()


def write_whole(folder: Path, files: Mapping[str, str | bytes], inputs: Iterable[Path] = ()) -> None:
    """Write files into a folder, all of them or none, and never over one of the `inputs`."""
    check_writable(folder, files, inputs)
    with writing(folder):
        put_files(folder, files)


def _describe_cause(error: Exception) -> str:
    """Say in a few words why the system refused."""
    if isinstance(error, FileExistsError):
        return "a file has that name"
    return str(getattr(error, "strerror", error))

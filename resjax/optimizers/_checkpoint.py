"""A checkpoint keeps a search's progress on the disk, as plain arrays in a zip file that is replaced whole.

Each array is named by its path of fields in `Progress`, such as `runs.state.genes`. The names and dtypes of the
fields of every state are therefore a stored format.
"""

import hashlib
import io
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jax
import numpy as np

from resjax._engine.cluster import from_first_process
from resjax._errors import InputError, OutputError, log
from resjax._files.folders import current_path, locked, write_whole
from resjax.optimizers._campaigns import Progress
from resjax.optimizers._settings import MAX_RUNS

NAME = "checkpoint.npz"
FORMAT = 1


def fingerprint(*parts: object) -> str:
    """Return a digest of arrays, numbers and words, in nested lists. A function counts as its name."""
    digest = hashlib.sha256()
    for leaf in jax.tree.leaves(parts):
        if callable(leaf):
            leaf = getattr(leaf, "__qualname__", type(leaf).__name__)
        array = np.asarray(leaf)
        digest.update(f"{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def read_checkpoint(folder: Path) -> bytes | None:
    """Read a folder's checkpoint, if it has one. In a cluster, only the first process needs to see the folder."""

    def read() -> bytes | None:
        try:
            with locked(folder):
                return current_path(folder, NAME).read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"{folder / NAME} cannot be read ({error.strerror})") from None

    return from_first_process(read)


def count_stored_runs(content: bytes) -> int | None:
    """Return how many runs or islands a checkpoint has, or None if it is damaged, which `load` will report."""
    with (
        suppress(Exception),
        zipfile.ZipFile(io.BytesIO(content)) as archive,
        archive.open("runs.best_cost.npy") as file,
    ):
        np.lib.format.read_magic(file)
        shape, _, _ = np.lib.format.read_array_header_1_0(file)
        if 1 <= shape[0] <= MAX_RUNS:
            return shape[0]
    return None


@dataclass
class Checkpoint:
    """A checkpoint saves and loads the progress of one search, which it knows by a fingerprint."""

    folder: Path
    search: str  # the fingerprint of the problem and the settings, under which it is saved
    earlier_fingerprints: Sequence[Callable[[], str]] = ()  # each works out what an earlier release would have saved
    companions: Mapping[str, np.ndarray] = field(default_factory=dict)  # a caller's own arrays, saved with the rest
    has_failed: bool = False  # so that the user is warned only once

    def save(self, progress: Progress | None) -> None:
        """Write the companions and any progress. A failure is only a warning, as there is still an answer to find."""
        buffer = io.BytesIO()
        arrays: dict[str, Any] = _named_arrays(progress) | dict(self.companions)
        np.savez(buffer, format=FORMAT, search=self.search, **arrays)
        try:
            write_whole(self.folder, {NAME: buffer.getvalue()})
        except OutputError as error:
            if not self.has_failed:
                log.warning("no checkpoint could be saved: %s", error)
            self.has_failed = True

    def load(self, content: bytes, start: Progress) -> Progress:
        """Return the progress in a checkpoint, which must be of this search and shaped like its `start`."""
        arrays = self.arrays_in(content)
        with self.refusing_damage():
            return _shaped_like(start, arrays)

    def arrays_in(self, content: bytes) -> dict[str, np.ndarray]:
        """Return all the arrays in a checkpoint by name. It must be of this search."""
        with self.refusing_damage():
            arrays = _unpack(content)
            self.check_format(arrays["format"], FORMAT)
            stored_fingerprint = str(arrays["search"].item())
        if not self._accepts(stored_fingerprint):
            raise self._refusal("is a checkpoint of another study, or of other settings")
        return arrays

    def check_format(self, stored: np.ndarray, known: int) -> None:
        """Refuse a stored format that is not the known one."""
        if stored != known:
            raise self._refusal(f"has format {stored}, from a later resjax")

    @contextmanager
    def refusing_damage(self) -> Iterator[None]:
        """Turn any failure in reading the checkpoint into a refusal of it."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # damage can surface anywhere in the zip and array readers
            raise self._refusal(f"is a damaged checkpoint ({error})") from None

    def _accepts(self, stored_fingerprint: str) -> bool:
        if stored_fingerprint == self.search:
            return True
        return any(earlier() == stored_fingerprint for earlier in self.earlier_fingerprints)

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self.folder / NAME} {reason}; it is left as it is: move it away, or run without resuming")


def _named_arrays(progress: Progress | None) -> dict[str, Any]:
    return {
        jax.tree_util.keystr(path, simple=True, separator="."): leaf
        for path, leaf in jax.tree.leaves_with_path(progress)
    }


def _unpack(content: bytes) -> dict[str, np.ndarray]:
    """Return the arrays in a zip file by name. It is never compressed, so its parts cannot outweigh it."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > len(content) or archive.testzip():
            raise ValueError("its contents do not match their checksums")
        return {
            name.removesuffix(".npy"): np.load(archive.open(name), allow_pickle=False) for name in archive.namelist()
        }


def _shaped_like(start: Progress, arrays: dict[str, np.ndarray]) -> Progress:
    """Put stored arrays in the places of those of `start`. One that starts empty may have any length."""
    leaves = []
    for name, expected in _named_arrays(start).items():
        array = arrays[name]
        has_like_rows = array.dtype == expected.dtype and array.shape[1:] == expected.shape[1:]
        if not has_like_rows or len(expected) not in (0, len(array)):
            raise ValueError("an array has the wrong shape")
        leaves.append(array)
    return jax.tree.unflatten(jax.tree.structure(start), leaves)

"""Progress on the disk: plain arrays in a zip file, replaced whole."""

import hashlib
import io
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jax
import numpy as np

from resjax._engine.cluster import from_first_process
from resjax._errors import InputError, OutputError, log
from resjax._files.folders import current, locked, write_whole
from resjax._search.campaigns import Progress

NAME = "checkpoint.npz"
FORMAT = 1


def fingerprint(*parts: Any) -> str:
    """A digest of arrays, numbers and words, in nested lists."""
    digest = hashlib.sha256()
    for leaf in jax.tree.leaves(parts):
        array = np.asarray(getattr(leaf, "__qualname__", type(leaf).__name__) if callable(leaf) else leaf)
        digest.update(f"{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def _named(progress: Progress) -> dict[str, Any]:
    return {
        jax.tree_util.keystr(path, simple=True, separator="."): leaf
        for path, leaf in jax.tree.leaves_with_path(progress)
    }


def stored_in(folder: Path) -> bytes | None:
    """As the first process finds it; the others need not see its folder."""

    def read() -> bytes | None:
        try:
            with locked(folder):
                return current(folder, NAME).read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"{folder / NAME} cannot be read ({error.strerror})") from None

    return from_first_process(read)


def runs_in(stored: bytes) -> int | None:
    """How many runs or islands a checkpoint has. Whatever is wrong with it, `load` tells."""
    with (
        suppress(Exception),
        zipfile.ZipFile(io.BytesIO(stored)) as archive,
        archive.open("runs.best_cost.npy") as file,
    ):
        np.lib.format.read_magic(file)
        runs = np.lib.format.read_array_header_1_0(file)[0][0]
        return runs if 1 <= runs <= 10_000 else None
    return None


@dataclass
class Checkpoint:
    folder: Path
    search: str  # the fingerprint of the study and the settings
    has_failed: bool = False

    def save(self, progress: Progress) -> None:
        """A search that cannot save still has an answer to find."""
        buffer = io.BytesIO()
        np.savez(buffer, format=FORMAT, search=self.search, **_named(progress))
        try:
            write_whole(self.folder, {NAME: buffer.getvalue()})
        except OutputError as error:
            if not self.has_failed:
                log.warning("no checkpoint could be saved: %s", error)
            self.has_failed = True

    def load(self, content: bytes, start: Progress) -> Progress:
        path = self.folder / NAME
        advice = "it is left as it is: move it away, or run without resuming"
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(part.file_size for part in archive.infolist()) > len(content) or archive.testzip():
                    raise ValueError("its contents do not match their checksums")
                stored = {name[:-4]: np.load(archive.open(name), allow_pickle=False) for name in archive.namelist()}
            if stored["format"] != FORMAT:
                raise InputError(f"{path} has format {stored['format']}, from a later resjax; {advice}")
            if stored["search"] != self.search:
                raise InputError(f"{path} is a checkpoint of another study, or of other settings; {advice}")
            leaves = [stored[name] for name in _named(start)]
            for leaf, like in zip(leaves, jax.tree.leaves(start), strict=True):
                if (leaf.dtype, leaf.shape[1:]) != (like.dtype, like.shape[1:]) or len(like) not in (0, len(leaf)):
                    raise ValueError("an array has the wrong shape")
        except InputError:
            raise
        except Exception as error:  # damage can surface anywhere in the zip and array readers
            raise InputError(f"{path} is a damaged checkpoint ({error}); {advice}") from None
        return jax.tree.unflatten(jax.tree.structure(start), leaves)

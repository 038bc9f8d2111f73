"""This module bounds the compiled code that a process keeps.

JAX keeps every program that it has compiled. One may take some megabytes and a hundred memory maps. Linux allows a
process 65,530 maps by default, and XLA aborts when they run out. So resjax counts its programs, and forgets them all
when there are too many. Those that are still in use are compiled again.
"""

import gc
import itertools
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

import jax

MAX_PROGRAMS = 200  # many times what any one call of a public function needs
_MAX_UNCACHED_TRACES = 2000
_MAPS = Path("/proc/self/maps")
_MAP_LIMIT = Path("/proc/sys/vm/max_map_count")


class ProgramCount:
    """This counts the programs that resjax's entry points hold, and has them forgotten when they are too many."""

    def __init__(self) -> None:
        self._clearers: list[Callable[[], None]] = []
        self._kept = 0
        self._has_grown = False
        self._maps_in_use = 0  # those that were left when everything had last been forgotten
        self._lock = threading.Lock()

    def register(self, clear_cache: Callable[[], None]) -> None:
        """Take in the function that makes one entry point forget its programs."""
        self._clearers.append(clear_cache)

    def add_one(self) -> None:
        """Count a program that is being traced."""
        self._kept += 1
        self._has_grown = True

    def make_room_if_grown(self) -> None:
        """Make room for the next program. This costs nothing unless one has been added since the last call."""
        if self._has_grown:
            self.make_room()

    def make_room(self) -> None:
        """Forget resjax's programs if they are too many, and then the user's own too if maps are still short."""
        with self._lock:
            self._has_grown = False
            if self._kept < MAX_PROGRAMS and not self._are_maps_short():
                return
            self.forget_all()
            if self._are_maps_short():
                jax.clear_caches()
                gc.collect()
                self._maps_in_use = count_memory_maps() or 0

    def forget_all(self) -> None:
        """Free the programs of every entry point."""
        for clear_cache in self._clearers:
            clear_cache()
        self._kept = 0
        gc.collect()

    def _are_maps_short(self) -> bool:
        """Tell whether half of the maps that were free have been taken."""
        maps = count_memory_maps()
        limit = _map_limit()
        return maps is not None and limit is not None and maps > (self._maps_in_use + limit) / 2


PROGRAMS = ProgramCount()


def count_memory_maps() -> int | None:
    """Return how many memory maps this process has, or None on a system that does not tell."""
    try:
        return _MAPS.read_bytes().count(b"\n")
    except OSError:
        return None


def _map_limit() -> int | None:
    try:
        return int(_MAP_LIMIT.read_text())
    except (OSError, ValueError):
        return None


_trace_number = jax.make_user_context()  # JAX files each trace under the value of this
_trace_numbers = itertools.count(1)


def uncached_tracing() -> AbstractContextManager[object]:
    """Return a context in which JAX finds none of its earlier traces.

    It still keeps the new ones, and only clearing all its caches frees them, so that is done now and then.
    """
    number = next(_trace_numbers)
    if number % _MAX_UNCACHED_TRACES == 0:
        jax.clear_caches()
    return _trace_number(number)

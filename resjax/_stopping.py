"""Ctrl-C and SIGTERM. Work that has something to save puts them off until it can."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

received: list[int] = []  # by the command line, which exits with 128 plus the last


def _at_once(number: int, _: Any) -> None:
    os._exit(128 + number)  # an exception raised here could be swallowed by an import or a finaliser


def exit_on_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _at_once)


@contextmanager
def put_off(then_obey: bool = False) -> Iterator[list[int]]:
    """Yields the signals that have come. Unless `then_obey`, it is for the caller to act, and a second one is not held.

    A handler of the user's own is left alone.
    """
    come: list[int] = []
    usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    is_main = threading.current_thread() is threading.main_thread()
    ours: dict[int, Any] = {
        n: each for n, each in usual.items() if is_main and each in (_at_once, signal.default_int_handler)
    }

    def hold(number: int, frame: Any) -> None:
        if come and not then_obey:
            ours[number](number, frame)
        come.append(number)
        received[:] = [number]

    for number in ours:
        signal.signal(number, hold)
    try:
        yield come
    finally:
        for number, handler in ours.items():
            signal.signal(number, handler)
    if come and then_obey:
        ours[come[0]](come[0], None)

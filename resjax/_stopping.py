"""This module handles Ctrl-C and SIGTERM. Work that has something to save puts them off until it can."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import NoReturn

_Handler = Callable[[int, FrameType | None], object]

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_EXIT_CODE_OFFSET = 128  # by the shell's custom, a program that a signal ends exits with this plus the signal's number
SIGNAL_EXIT_CODES = tuple(_EXIT_CODE_OFFSET + number for number in _STOP_SIGNALS)

_last_signal: int = signal.SIGINT  # the last that was put off


def interrupted_exit_code() -> int:
    """Return the code with which the command line exits after an interruption."""
    return _EXIT_CODE_OFFSET + _last_signal


def _exit_at_once(number: int, _: FrameType | None) -> NoReturn:
    os._exit(_EXIT_CODE_OFFSET + number)  # an exception raised here could be swallowed by an import or a finaliser


def exit_on_signals() -> None:
    """Make either signal end the program at once, unless whoever started it has had the signal ignored."""
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _exit_at_once)


def _replaceable_handlers() -> dict[int, _Handler]:
    """Return the handlers in force that are Python's or this module's, by signal. A user's own is left alone."""
    if threading.current_thread() is not threading.main_thread():  # no other thread may set a handler
        return {}
    handlers: dict[int, _Handler] = {}
    for number in _STOP_SIGNALS:
        handler = signal.getsignal(number)
        if callable(handler) and handler in (_exit_at_once, signal.default_int_handler):
            handlers[number] = handler
    return handlers


@contextmanager
def defer_signals(*, then_obey: bool = False) -> Iterator[list[int]]:
    """Hold Ctrl-C and SIGTERM back, and yield a list to which each is added as it comes.

    With `then_obey`, the first signal takes effect when the block ends. Otherwise it is for the caller to act on it,
    and a second signal takes effect at once.
    """
    received: list[int] = []
    handlers = _replaceable_handlers()

    def hold(number: int, frame: FrameType | None) -> None:
        global _last_signal
        if received and not then_obey:
            handlers[number](number, frame)
        received.append(number)
        _last_signal = number

    for number in handlers:
        signal.signal(number, hold)
    try:
        yield received
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if received and then_obey:
        first = received[0]
        handlers[first](first, None)

"""Which processors do the work."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jax

from resjax._errors import InputError, one_of

# A GPU pays only for work that fills it and outlasts its launches: this many side by side, and steps in all.
WORTH_A_GPU = 8192, 2e7
_THREADS_A_MULTIPROCESSOR = 512  # that a step's registers leave room for

_insisted: list[str] = []
_is_large = ContextVar("is_large", default=False)
_sharers = ContextVar("sharers", default=1)


def has_started() -> bool:
    """Whether JAX has found its devices, after which they cannot change."""
    try:
        count = jax.config.values["jax_num_cpu_devices"]
        jax.config.update("jax_num_cpu_devices", abs(count) + 1)
    except RuntimeError:
        return True
    jax.config.update("jax_num_cpu_devices", count)
    return False


def spare_the_card() -> None:
    """JAX would take three quarters of a GPU's memory as it starts. A choice that the user has made is kept."""
    if not {"XLA_PYTHON_CLIENT_MEM_FRACTION", "XLA_CLIENT_MEM_FRACTION"} & set(os.environ):
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")


def _xla_flags() -> str:
    """`XLA_FLAGS` holds flags, or the name of a file that does."""
    flags = os.environ.get("XLA_FLAGS", "").strip()
    with suppress(OSError, ValueError):
        return flags if flags.startswith("-") else Path(flags).read_text()
    return ""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def use_all_cores() -> None:
    """Make each CPU core a JAX device. Kernels use every core without it; the scan and your own JAX code may gain.

    Call it before any JAX array exists; after that it changes nothing. A device count that you have
    set yourself is kept.
    """
    if has_started():
        return
    spare_the_card()
    if jax.config.values["jax_num_cpu_devices"] < 0 and "host_platform_device_count" not in _xla_flags():
        jax.config.update("jax_num_cpu_devices", cores())


def use_device(kind: str) -> None:
    """Do all work on the ``"cpu"`` or on the ``"gpu"``. Without this call, large work goes to a GPU if there is one.

    Call it before any JAX array exists, and after `use_all_cores` and `join_cluster`.
    """
    if one_of("device", kind, ("cpu", "gpu")) == "cpu" and not has_started():
        jax.config.update("jax_platforms", "cpu")
    if kind not in platforms():
        if kind == "cpu":
            raise InputError("JAX has already started without the CPU; choose the device before any array exists")
        raise InputError('no GPU was found; install the driver and `pip install ".[cuda]"`, or choose the device cpu')
    _insisted[:] = [kind]


def in_cluster() -> bool:
    return jax.distributed.is_initialized() and jax.process_count() > 1


@cache
def platforms() -> tuple[str, ...]:
    """Those that JAX has, its default first. This starts it."""
    if not has_started():
        spare_the_card()
    found = [jax.default_backend()]
    with suppress(RuntimeError):
        found += [jax.devices("cpu")[0].platform]
    return tuple(dict.fromkeys(found))


def platform() -> str:
    """Where the work now in hand belongs."""
    if len(platforms()) == 1 or in_cluster():
        return _insisted[0] if _insisted else platforms()[0]
    chosen = jax.config.values["jax_default_device"]
    if chosen is not None:
        return getattr(chosen, "platform", chosen)
    return _insisted[0] if _insisted else platforms()[0] if _is_large.get() else "cpu"


def devices() -> list[Any]:
    return jax.devices(platform())


def on_cpu() -> bool:
    return platform() == "cpu"


@contextmanager
def _holding(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def sized(side_by_side: int, steps: int) -> AbstractContextManager[None]:
    """Say how large the work within is. Work that says nothing is small."""
    return _holding(_is_large, side_by_side >= WORTH_A_GPU[0] and side_by_side * steps >= WORTH_A_GPU[1])


def card_width() -> int:
    """How many candidates it takes to fill the GPUs."""
    return sum(getattr(device, "core_count", 64) for device in devices()) * _THREADS_A_MULTIPROCESSOR


def cores_shared_by(sharers: int) -> AbstractContextManager[None]:
    """What is traced within runs on this many threads or devices at once."""
    return _holding(_sharers, _sharers.get() * sharers)


def cores_at_hand() -> int:
    return max(1, cores() // _sharers.get())


def forces_scan() -> bool:
    chosen = os.environ.get("RESJAX_ENGINE")
    return bool(chosen) and one_of("RESJAX_ENGINE", chosen, ("kernel", "scan")) == "scan"


def device_name() -> str:
    found, processes = devices(), jax.process_count()
    return f"{len(found)} x {found[0].device_kind}" + (f" in {processes} processes" if processes > 1 else "")


def inventory() -> list[str]:
    """This process's processors, in words."""
    found = [device for name in platforms() if name != "cpu" for device in jax.local_devices(backend=name)]
    others = [f"{device.platform} {device.id}, {device.device_kind}" for device in found] or ["no GPU that JAX can use"]
    return [f"cpu 0, with {cores()} core{'s' * (cores() > 1)}", *others]


class Ran(NamedTuple):
    """What did the bulk of some work."""

    device: str
    engine: str = "scan"

"""These functions choose the processors that do the work, and describe them."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar

import jax

from resjax._engine.aliases import Device
from resjax._errors import InputError, ResjaxError, one_of

# A GPU pays only for work that fills it, and that outlasts its launches.
_MIN_GPU_SIDE_BY_SIDE = 8192  # simulations at once
_MIN_GPU_STEPS = 2e7  # of all of them together

_THREADS_PER_MULTIPROCESSOR = 512  # as many as a step's registers leave room for
_ASSUMED_MULTIPROCESSORS = 64  # of a device that does not say

_insisted: list[str] = []  # holds the platform that `use_device` chose, if it has been called
_started_by: list[int] = []  # holds the id of the process that started JAX, once that process has forked
_is_large_work = ContextVar("is_large_work", default=False)  # set by `work_size`
_core_sharers = ContextVar("core_sharers", default=1)  # set by `cores_shared_by`

_T = TypeVar("_T")


class Execution(NamedTuple):
    """This records what did the bulk of some work."""

    device: str  # as `device_name` gives it
    engine: str = "scan"  # or "kernel"


def use_all_cores() -> None:
    """Make each CPU core a JAX device.

    Kernels use every core without this call; the scan and your own JAX code may gain from it. Call it before any JAX
    array exists; after that it changes nothing. A device count that you have set yourself is kept.

    Returns
    -------
    None
        The setting holds for the rest of the process.

    Examples
    --------
    On a machine with eight cores:

    >>> import jax, resjax
    >>> resjax.use_all_cores()  # doctest: +SKIP
    >>> jax.device_count("cpu")  # doctest: +SKIP
    8
    """
    if has_started():
        return
    disable_gpu_preallocation()
    is_count_set = jax.config.values["jax_num_cpu_devices"] >= 0 or "host_platform_device_count" in _xla_flags()
    if not is_count_set:
        jax.config.update("jax_num_cpu_devices", core_count())


def use_device(kind: str) -> None:
    """Do all work on the CPU, or all of it on the GPU.

    Without this call, large work goes to a GPU if there is one. Call it before any JAX array exists, and after
    `use_all_cores` and `join_cluster`.

    Parameters
    ----------
    kind : {"cpu", "gpu"}
        Where the work is to be done.

    Returns
    -------
    None
        The choice holds for the rest of the process, or until the next call.

    Raises
    ------
    InputError
        If `kind` is neither of these, or JAX has no such device.

    Examples
    --------
    >>> import resjax
    >>> resjax.use_device("cpu")  # doctest: +SKIP
    >>> resjax.simulate(resjax.load_study("mula")).device  # doctest: +SKIP
    '1 x cpu'
    """
    one_of("device", kind, ("cpu", "gpu"))
    if kind == "cpu" and not has_started():
        jax.config.update("jax_platforms", "cpu")
    if kind not in platforms():
        if kind == "cpu":
            raise InputError("JAX has already started without the CPU; choose the device before any array exists")
        raise InputError('no GPU was found; install the driver and `pip install ".[cuda]"`, or choose the device cpu')
    _insisted[:] = [kind]


def has_started() -> bool:
    """Return whether JAX has found its devices, after which they cannot change."""
    # Asking for the devices would start JAX. But once it has started, it refuses a change in their number.
    count = jax.config.values["jax_num_cpu_devices"]
    try:
        jax.config.update("jax_num_cpu_devices", abs(count) + 1)
    except RuntimeError:
        return True
    jax.config.update("jax_num_cpu_devices", count)
    return False


def _note_start_before_fork() -> None:
    """Note which process has started JAX. The parent does it, as a child may inherit a lock that is never freed."""
    if not _started_by and has_started():
        _started_by.append(os.getpid())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_note_start_before_fork)


def refuse_if_forked() -> None:
    """Raise an error in a process that was forked after JAX started. It lacks JAX's threads, and would hang."""
    if _started_by and _started_by[0] != os.getpid():
        raise ResjaxError(
            "this process was forked from one that had already used JAX, and JAX would hang in it; "
            'start processes with multiprocessing.get_context("spawn")'
        )


def disable_gpu_preallocation() -> None:
    """Stop JAX from taking three quarters of a GPU's memory as it starts. A choice that the user has made is kept."""
    if "XLA_PYTHON_CLIENT_MEM_FRACTION" not in os.environ and "XLA_CLIENT_MEM_FRACTION" not in os.environ:
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")


def _xla_flags() -> str:
    """Return the flags in `XLA_FLAGS`, which holds either the flags or the name of a file of them."""
    flags = os.environ.get("XLA_FLAGS", "").strip()
    if flags.startswith("-"):
        return flags
    try:
        return Path(flags).read_text()
    except (OSError, ValueError):
        return ""


def in_cluster() -> bool:
    """Return whether this process is one of several that have been joined."""
    return jax.distributed.is_initialized() and jax.process_count() > 1


@cache
def platforms() -> tuple[str, ...]:
    """Return the names of JAX's default platform and then of the CPU, if that is another. This starts JAX."""
    if not has_started():
        disable_gpu_preallocation()
    names = [jax.default_backend()]
    with suppress(RuntimeError):  # JAX may have been started without the CPU
        names.append(jax.devices("cpu")[0].platform)
    return tuple(dict.fromkeys(names))


def platform() -> str:
    """Return the name of the platform where the work in hand belongs.

    The user's `jax.default_device` decides first, then `use_device`, and then the size of the work. In a cluster only
    `use_device` can change it.
    """
    default = platforms()[0]
    has_choice = len(platforms()) > 1 and not in_cluster()
    if has_choice:
        users_device = jax.config.values["jax_default_device"]  # a device, or a platform's name
        if users_device is not None:
            return getattr(users_device, "platform", users_device)
    if _insisted:
        return _insisted[0]
    if has_choice and not _is_large_work.get():
        return "cpu"
    return default


def devices() -> list[Device]:
    """Return the devices, of all processes, where the work in hand belongs."""
    return jax.devices(platform())


def on_cpu() -> bool:
    """Return whether the work in hand belongs on the CPU."""
    return platform() == "cpu"


def work_size(side_by_side: int, steps: int) -> AbstractContextManager[None]:
    """Return a context whose work is `side_by_side` simulations at once, each of `steps` steps.

    `platform` sends large work to a GPU. Work outside any such context counts as small.
    """
    is_large = side_by_side >= _MIN_GPU_SIDE_BY_SIDE and side_by_side * steps >= _MIN_GPU_STEPS
    return _set_temporarily(_is_large_work, is_large)


def candidates_to_fill_gpus() -> int:
    """Return how many candidates it takes to fill the GPUs."""
    multiprocessors = sum(getattr(device, "core_count", _ASSUMED_MULTIPROCESSORS) for device in devices())
    return multiprocessors * _THREADS_PER_MULTIPROCESSOR


def core_count() -> int:
    """Return how many CPU cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def cores_shared_by(sharers: int) -> AbstractContextManager[None]:
    """Return a context for tracing what will run on this many threads or devices at once, so that they share cores."""
    return _set_temporarily(_core_sharers, _core_sharers.get() * sharers)


def available_cores() -> int:
    """Return how many cores a kernel may use, if it is traced in the present context."""
    return max(1, core_count() // _core_sharers.get())


@contextmanager
def _set_temporarily(variable: ContextVar[_T], value: _T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def is_scan_forced() -> bool:
    """Return whether the environment variable `RESJAX_ENGINE` asks for the scan in place of kernels."""
    engine = os.environ.get("RESJAX_ENGINE")
    if not engine:
        return False
    return one_of("RESJAX_ENGINE", engine, ("kernel", "scan")) == "scan"


def device_name() -> str:
    """Return a description of the devices where the work in hand belongs, such as "4 x cpu in 2 processes"."""
    in_use = devices()
    name = f"{len(in_use)} x {in_use[0].device_kind}"
    if jax.process_count() > 1:
        name += f" in {jax.process_count()} processes"
    return name


def inventory() -> list[str]:
    """Return a line of words for each of this process's processors."""
    cores = core_count()
    cpu = "cpu 0, with 1 core" if cores == 1 else f"cpu 0, with {cores} cores"
    gpus = [device for name in platforms() if name != "cpu" for device in jax.local_devices(backend=name)]
    if not gpus:
        return [cpu, "no GPU that JAX can use"]
    return [cpu, *(f"{gpu.platform} {gpu.id}, {gpu.device_kind}" for gpu in gpus)]

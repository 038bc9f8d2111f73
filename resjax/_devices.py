"""Which processors do the work."""

import os
from typing import Any

import jax

from resjax._errors import InputError, log, one_of, whole_number

# Two settings that XLA takes only from the environment. Each step of a simulation waits on the one before,
# and four vectors in flight fill the wait. A loop over little data becomes one kernel, not one a turn.
_WHOLE_LOOPS = "xla_cpu_small_while_loop_byte_threshold=262144"
_BACKEND_OPTIONS = f"--xla_backend_extra_options=-force-vector-interleave=4,{_WHOLE_LOOPS}"


def _started() -> bool:
    """Whether JAX has found its devices, after which they cannot change."""
    try:
        count = jax.config.values["jax_num_cpu_devices"]
        jax.config.update("jax_num_cpu_devices", abs(count) + 1)
    except RuntimeError:
        return True
    jax.config.update("jax_num_cpu_devices", count)
    return False


def use_all_cores() -> None:
    """Make each CPU core a JAX device, so that large batches are spread over all of them.

    Call it before any JAX array exists; after that it changes nothing. A device count that you have
    set yourself is kept.
    """
    if _started():
        return
    flags = os.environ.get("XLA_FLAGS", "")
    if "xla_backend_extra_options" not in flags:
        os.environ["XLA_FLAGS"] = f"{flags} {_BACKEND_OPTIONS}".strip()
    if jax.config.values["jax_num_cpu_devices"] < 0 and "host_platform_device_count" not in flags:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        jax.config.update("jax_num_cpu_devices", cores)


def use_device(kind: str) -> None:
    """Work on the ``"cpu"`` or on the ``"gpu"``. Without this call, a GPU is used if JAX finds one.

    Call it before any JAX array exists, and after `use_all_cores` and `join_cluster`.
    """
    if one_of("device", kind, ("cpu", "gpu")) == "cpu" and not _started():
        jax.config.update("jax_platforms", "cpu")
    if jax.default_backend() == kind:
        return
    if kind == "cpu":
        raise InputError("JAX has already started on the GPU; choose the device before any array exists")
    raise InputError('no GPU was found; install the driver and `pip install ".[cuda]"`, or choose the device cpu')


def join_cluster(coordinator: str | None = None, processes: int | None = None, process_id: int | None = None) -> None:
    """Join several processes into one set of devices. Each then makes the same calls; the first writes the files.

    Parameters
    ----------
    coordinator : str
        ``host:port`` of process 0. It listens on that address only.
    processes, process_id : int
        How many there are, and which this one is, from 0. In a Slurm job all three may be left out.
    """
    if (coordinator, processes, process_id) == (None, None, None):
        if "SLURM_JOB_ID" not in os.environ:
            raise InputError(
                "this is no Slurm job, so give the coordinator, the number of processes and the process id"
            )
    elif not isinstance(coordinator, str) or not coordinator.rpartition(":")[2].isdecimal():
        raise InputError(f"coordinator should be host:port, not {coordinator!r}")
    else:
        whole_number("process_id", process_id, 0, whole_number("processes", processes, 1, 100_000) - 1)
    if _started():
        raise InputError("JAX has already started; join the cluster before any array exists")
    jax.config.update("jax_cpu_collectives_implementation", "gloo")
    try:
        jax.distributed.initialize(coordinator, processes, process_id, coordinator_bind_address=coordinator)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"the cluster could not be joined: {error}") from None
    if not is_first_process():
        log.disabled = True


def is_first_process() -> bool:
    return jax.process_index() == 0


def from_first_process(value: Any) -> Any:
    """What the first process holds, for choices that all must make alike, such as stopping by the clock."""
    if jax.process_count() == 1:
        return value
    from jax.experimental.multihost_utils import broadcast_one_to_all

    with jax.enable_x64(True):
        return jax.device_get(broadcast_one_to_all(value))


def device_name() -> str:
    devices, processes = jax.devices(), jax.process_count()
    return f"{len(devices)} x {devices[0].device_kind}" + (f" in {processes} processes" if processes > 1 else "")


def compiles_whole_loops() -> bool:
    return _WHOLE_LOOPS in os.environ.get("XLA_FLAGS", "")


def on_cpu() -> bool:
    return jax.default_backend() == "cpu"

"""Several processes are joined into one set of devices.

Whatever one of them decides, all must hear, or the others wait for ever.
"""

import ipaddress
import os
import socket
from collections.abc import Callable
from contextlib import suppress

import jax
import numpy as np

from resjax._engine.devices import disable_gpu_preallocation, has_started, in_cluster
from resjax._errors import InputError, OutputError, log, whole_number

_MAX_PROCESSES = 100_000
_MAX_GPU_INDEX = 1023

# Processes can exchange only numbers, so these codes say how the first process's call ended.
_RETURNED_NONE, _RETURNED_BYTES, _RAISED_INPUT_ERROR, _RAISED_OUTPUT_ERROR = range(4)


def join_cluster(
    coordinator: str | None = None,
    processes: int | None = None,
    process_id: int | None = None,
    *,
    gpu: int | None = None,
) -> None:
    """Join several processes into one set of devices.

    Call it in every process, before any JAX array exists. Each process then makes the same calls, and the first writes
    the files. In a Slurm job, `coordinator`, `processes` and `process_id` may all be left out.

    Parameters
    ----------
    coordinator : str, optional
        ``host:port`` of process 0. It listens on that address only, or on ``JAX_COORDINATOR_BIND_ADDRESS`` if that is
        set. If its own name gives it only a loopback address, it listens on all of its addresses, with a notice.
    processes : int, optional
        How many processes there are.
    process_id : int, optional
        Which of them this one is, from 0.
    gpu : int, optional
        Which of its machine's GPUs this process takes, from 0. By default all of them; with Slurm's help, one.

    Returns
    -------
    None
        The call returns when all the processes have joined.

    Raises
    ------
    InputError
        If an argument is missing or wrong, if JAX has already started, or if the cluster cannot be joined.

    Examples
    --------
    The first of two processes runs this, and the second runs the same with ``process_id=1``:

    >>> import resjax
    >>> resjax.join_cluster("node1:29500", processes=2, process_id=0)  # doctest: +SKIP
    >>> result = resjax.monte_carlo(resjax.load_study("mula"), sets=100_000)  # doctest: +SKIP
    """
    asks_slurm = coordinator is None and processes is None and process_id is None
    if not asks_slurm:
        _check_membership(coordinator, processes, process_id)
    elif "SLURM_JOB_ID" not in os.environ:
        raise InputError("this is no Slurm job, so give the coordinator, the number of processes and the process id")
    gpus = None if gpu is None else [whole_number("gpu", gpu, 0, _MAX_GPU_INDEX)]
    if has_started():
        raise InputError("JAX has already started; join the cluster before any array exists")

    disable_gpu_preallocation()
    jax.config.update("jax_cpu_collectives_implementation", "gloo")
    jax.config.update("jax_enable_preemption_service", False)  # which would swallow SIGTERM
    detection_method = "slurm" if asks_slurm else "deactivate"
    bind_address = _bind_address(coordinator) if coordinator and process_id == 0 else None
    try:
        jax.distributed.initialize(
            coordinator, processes, process_id, gpus, detection_method, coordinator_bind_address=bind_address
        )
    except (RuntimeError, ValueError) as error:
        raise InputError(f"the cluster could not be joined: {error}") from None
    if not is_first_process():
        log.disabled = True  # the first gives the same notices


def _bind_address(coordinator: str) -> str:
    """Return the address on which the first process listens. It has no password, so this is as narrow as will work."""
    if users_address := os.environ.get("JAX_COORDINATOR_BIND_ADDRESS"):
        return users_address
    host, _, port = coordinator.rpartition(":")
    if not _is_name_for_loopback(host.strip("[]")):
        return coordinator
    log.warning(
        "on this machine '%s' is a loopback address, which other machines cannot reach, so port %s is opened on all of "
        "its addresses; set JAX_COORDINATOR_BIND_ADDRESS to open it on one",
        host,
        port,
    )
    return f"[::]:{port}"


def _is_name_for_loopback(host: str) -> bool:
    """Tell whether a machine's name resolves here only to loopback, as its own does on Debian and Ubuntu.

    An address in figures and `localhost` are no such names: whoever gives one means to stay on this machine.
    """
    with suppress(ValueError):
        ipaddress.ip_address(host)
        return False
    if "localhost" in host.lower():
        return False
    try:
        addresses = [ipaddress.ip_address(address[0]) for *_, address in socket.getaddrinfo(host, None)]
    except (OSError, ValueError):  # JAX says what is wrong with the name
        return False
    return all(address.is_loopback for address in addresses)


def _check_membership(coordinator: object, processes: object, process_id: object) -> None:
    """Raise `InputError` unless the arguments name a cluster and a place in it."""
    if not isinstance(coordinator, str) or not coordinator.rpartition(":")[2].isdecimal():
        raise InputError(f"coordinator should be host:port, not {coordinator!r}")
    process_count = whole_number("processes", processes, 1, _MAX_PROCESSES)
    whole_number("process_id", process_id, 0, process_count - 1)


def is_first_process() -> bool:
    """Return whether this is the process that prints and writes, as it always is outside a cluster."""
    return not in_cluster() or jax.process_index() == 0


def gather_from_processes(*numbers: int) -> np.ndarray:
    """Return the numbers that each process passed, `[processes, numbers]`.

    It serves for choices that all must make alike, such as stopping.
    """
    if not in_cluster():
        return np.array([numbers])
    from jax.experimental.multihost_utils import process_allgather

    return np.asarray(process_allgather(np.array(numbers, np.int32)))


def from_first_process(make: Callable[[], bytes | None]) -> bytes | None:
    """Call `make` in the first process only. Every process returns its result, or raises the refusal that it raised."""
    if not in_cluster():
        return make()
    outcome, content = _outcome_of(make) if is_first_process() else (_RETURNED_NONE, b"")
    outcome, size = gather_from_processes(outcome, len(content))[0]
    content = _broadcast_bytes(content, size)
    if outcome == _RAISED_INPUT_ERROR:
        raise InputError(content.decode())
    if outcome == _RAISED_OUTPUT_ERROR:
        raise OutputError(content.decode())
    return None if outcome == _RETURNED_NONE else content


def _outcome_of(make: Callable[[], bytes | None]) -> tuple[int, bytes]:
    """Call `make`, and return the code of how it ended, with its result or its error's message."""
    try:
        content = make()
    except (InputError, OutputError) as error:
        outcome = _RAISED_OUTPUT_ERROR if isinstance(error, OutputError) else _RAISED_INPUT_ERROR
        return outcome, str(error).encode(errors="replace")
    if content is None:
        return _RETURNED_NONE, b""
    return _RETURNED_BYTES, content


def _broadcast_bytes(content: bytes, size: int) -> bytes:
    """Return the first process's `content`, which all know to have this size."""
    if size == 0:
        return b""
    from jax.experimental.multihost_utils import broadcast_one_to_all

    buffer = np.frombuffer(content, np.uint8) if is_first_process() else np.zeros(size, np.uint8)
    return np.asarray(broadcast_one_to_all(buffer), np.uint8).tobytes()

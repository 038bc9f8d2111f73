"""Several processes are joined into one set of devices.

Whatever one of them decides, all must hear, or the others wait for ever.
"""

import os
from collections.abc import Callable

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
        ``host:port`` of process 0. It listens on that address only.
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
    try:
        jax.distributed.initialize(
            coordinator, processes, process_id, gpus, detection_method, coordinator_bind_address=coordinator
        )
    except (RuntimeError, ValueError) as error:
        raise InputError(f"the cluster could not be joined: {error}") from None
    if not is_first_process():
        log.disabled = True  # the first gives the same notices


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

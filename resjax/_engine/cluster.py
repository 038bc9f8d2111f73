"""Several processes as one set of devices. Whatever one of them decides, all must hear, or the others wait for ever."""

import os
from collections.abc import Callable

import jax
import numpy as np

from resjax._engine.devices import has_started, in_cluster, spare_the_card
from resjax._errors import InputError, OutputError, log, whole_number

_ERRORS = InputError, OutputError


def join_cluster(
    coordinator: str | None = None, processes: int | None = None, process_id: int | None = None, *,
    gpu: int | None = None,
) -> None:  # fmt: skip
    """Join several processes into one set of devices. Each then makes the same calls; the first writes the files.

    Parameters
    ----------
    coordinator : str
        ``host:port`` of process 0. It listens on that address only.
    processes, process_id : int
        How many there are, and which this one is, from 0. In a Slurm job all three may be left out.
    gpu : int, optional
        Which of its machine's GPUs this process takes, from 0. By default all of them; with Slurm's help, one.
    """
    is_found = (coordinator, processes, process_id) == (None, None, None)
    if is_found:
        if "SLURM_JOB_ID" not in os.environ:
            raise InputError(
                "this is no Slurm job, so give the coordinator, the number of processes and the process id"
            )
    elif not isinstance(coordinator, str) or not coordinator.rpartition(":")[2].isdecimal():
        raise InputError(f"coordinator should be host:port, not {coordinator!r}")
    else:
        whole_number("process_id", process_id, 0, whole_number("processes", processes, 1, 100_000) - 1)
    gpus = None if gpu is None else [whole_number("gpu", gpu, 0, 1023)]
    if has_started():
        raise InputError("JAX has already started; join the cluster before any array exists")
    spare_the_card()
    jax.config.update("jax_cpu_collectives_implementation", "gloo")
    jax.config.update("jax_enable_preemption_service", False)  # which would swallow SIGTERM
    try:
        jax.distributed.initialize(
            coordinator, processes, process_id, gpus, "slurm" if is_found else "deactivate",
            coordinator_bind_address=coordinator,
        )  # fmt: skip
    except (RuntimeError, ValueError) as error:
        raise InputError(f"the cluster could not be joined: {error}") from None
    if not is_first_process():
        log.disabled = True


def is_first_process() -> bool:
    return not in_cluster() or jax.process_index() == 0


def of_every_process(*numbers: int) -> np.ndarray:
    """`[processes, numbers]`, for choices that all must make alike, such as stopping."""
    if not in_cluster():
        return np.array([numbers])
    from jax.experimental.multihost_utils import process_allgather

    return np.asarray(process_allgather(np.array(numbers, np.int32)))


def from_first_process(make: Callable[[], bytes | None]) -> bytes | None:
    """Only the first process calls `make`. All get what it returns, or the refusal that it raises."""
    if not in_cluster():
        return make()
    from jax.experimental.multihost_utils import broadcast_one_to_all

    content, error = None, -1
    try:
        content = make() if is_first_process() else None
    except _ERRORS as raised:
        content, error = str(raised).encode(errors="replace"), int(isinstance(raised, OutputError))
    size, error = of_every_process(-1 if content is None else len(content), error)[0]
    if size > 0:
        content = np.asarray(broadcast_one_to_all(np.frombuffer(content or bytes(size), np.uint8)), np.uint8).tobytes()
    if error >= 0:
        raise _ERRORS[error]((content or b"").decode())
    return None if size < 0 else content or b""

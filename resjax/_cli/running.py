"""What happens around a command: devices, the compilation cache, and printing."""

import hashlib
import os
import platform
import shlex
import signal
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import resjax
from resjax import _stopping


def given(arguments: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if value is not None and value != ()}


def _keep_compiled_code() -> None:
    """Compiling takes longer than most runs. A cache that is damaged or unwritable only costs that time again."""
    import jax

    from resjax._files.writing import cache_folder

    if jax.config.values["jax_compilation_cache_dir"]:
        return
    processor = platform.processor()
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:  # a home folder may be shared by unlike machines
        processor += next((line for line in lines if line.startswith(("flags", "Features"))), "")
    folder = cache_folder() / f"compiled-{hashlib.sha256(processor.encode()).hexdigest()[:12]}"
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
            jax.config.update("jax_compilation_cache_dir", str(folder))
            jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def _keep_standard_output() -> None:
    """The library that joins processes prints to standard output, which is for results alone."""
    sys.stdout.flush()
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="replace")
    os.dup2(2, 1)


def begin(arguments: dict[str, Any]) -> tuple["resjax.Study", dict[str, Any]]:
    """Load the study and start JAX. Returns the study, and the arguments that are left for the workflow."""
    arguments = given(arguments)
    study = resjax.load_study(arguments.pop("study"))  # first, so that a mistake in it is told at once
    cluster = {
        name: arguments.pop(name) for name in ("coordinator", "processes", "process_id", "gpu") if name in arguments
    }
    if arguments.pop("slurm", False) or cluster:
        _keep_standard_output()
        resjax.use_all_cores()  # a cluster shares its work out by devices
        resjax.join_cluster(**cluster)
    else:
        _keep_compiled_code()
    if "device" in arguments:
        resjax.use_device(arguments.pop("device"))
    from resjax._output import COMMAND

    typed = COMMAND.set(shlex.join(["resjax", *sys.argv[1:]]))
    click.get_current_context().call_on_close(lambda: COMMAND.reset(typed))
    note(repr(study))
    return study, arguments


def _speaks() -> bool:
    from resjax._engine.cluster import is_first_process

    return is_first_process()


def note(text: str) -> None:
    if _speaks():
        click.echo(text, err=True)


def interrupted() -> int:
    """The exit code."""
    return 128 + (_stopping.received or [signal.SIGINT])[-1]


def is_in_cluster() -> bool:
    return "jax" in sys.modules and sys.modules["jax"].distributed.is_initialized()


def show(result: "resjax.Result", as_json: bool) -> None:
    from resjax._report.result import to_json

    if _speaks():
        click.echo(to_json(result.summary) if as_json else repr(result))


def run(workflow: str, arguments: dict[str, Any]) -> None:
    as_json = arguments.pop("as_json")
    study, arguments = begin(arguments)
    try:
        result = getattr(resjax, workflow)(study, **arguments)
    except KeyboardInterrupt:
        sys.exit(interrupted())
    except resjax.OutputError as error:
        if error.result is not None:
            show(error.result, as_json)
        raise
    show(result, as_json)
    if "out" in arguments:
        note(f"Wrote {Path(arguments['out']) / 'report.html'}, and the tables beside it")
    if result.summary.get("status") == "interrupted":
        sys.exit(interrupted())

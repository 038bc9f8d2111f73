"""This module does what happens around a command: it sets up devices and the compilation cache, and prints."""

import hashlib
import os
import platform
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import resjax
from resjax._stopping import interrupted_exit_code

Arguments = dict[str, Any]  # by name, each of the type that its option declares

_CLUSTER_OPTIONS = ("coordinator", "processes", "process_id", "gpu")
_STANDARD_OUTPUT = 1  # file descriptors
_STANDARD_ERROR = 2


def run_workflow(name: str, arguments: Arguments) -> None:
    """Call the library's function of this name with a command's arguments, and print its result."""
    as_json = bool(arguments.pop("as_json"))
    study, arguments = start(arguments)
    try:
        result = getattr(resjax, name)(study, **arguments)
    except KeyboardInterrupt:
        sys.exit(interrupted_exit_code())
    except resjax.OutputError as error:
        if error.result is not None:  # it could not be saved, but it can still be read
            print_result(error.result, as_json=as_json)
        raise
    print_result(result, as_json=as_json)
    if "out" in arguments:
        print_note(f"Wrote {Path(arguments['out']) / 'report.html'}, and the tables beside it")
    if result.summary.get("status") == "interrupted":
        sys.exit(interrupted_exit_code())


def start(arguments: Arguments) -> tuple["resjax.Study", Arguments]:
    """Load the study and set up JAX. Return the study, and the arguments that are left for the workflow."""
    arguments = without_unset(arguments)
    study = resjax.load_study(arguments.pop("study"))  # first, so that a mistake in it is told at once
    cluster = {name: arguments.pop(name) for name in _CLUSTER_OPTIONS if name in arguments}
    uses_slurm = arguments.pop("slurm", False)
    if uses_slurm or cluster:
        _reserve_standard_output()
        resjax.use_all_cores()  # a cluster shares its work out by devices
        resjax.join_cluster(**cluster)
    else:
        _use_compilation_cache()
    if "device" in arguments:
        resjax.use_device(arguments.pop("device"))
    _record_command_line()
    print_note(repr(study))
    return study, arguments


def without_unset(arguments: Mapping[str, object]) -> Arguments:
    """Leave out the options that were not given, so that the library's defaults hold."""
    return {name: value for name, value in arguments.items() if value is not None and value != ()}


def print_result(result: "resjax.Result", *, as_json: bool) -> None:
    """Print a result to standard output. In a cluster, only the first process does."""
    from resjax._engine.cluster import is_first_process
    from resjax._results.stored import to_json

    if is_first_process():
        click.echo(to_json(result.summary) if as_json else repr(result))


def print_note(text: str) -> None:
    """Print a line to standard error. In a cluster, only the first process does."""
    from resjax._engine.cluster import is_first_process

    if is_first_process():
        click.echo(text, err=True)


def as_command(*arguments: str) -> str:
    """Write a command of resjax as it must be typed on this system, whose shell has its own rules for quotes."""
    if sys.platform == "win32":
        from mslex import quote
    else:
        from shlex import quote
    return " ".join(["resjax", *map(quote, arguments)])


def is_in_cluster() -> bool:
    """Return whether this process has joined a cluster, without importing JAX to ask."""
    return "jax" in sys.modules and sys.modules["jax"].distributed.is_initialized()


def _record_command_line() -> None:
    """Have results record the command as it was typed, until the command ends."""
    from resjax._output import COMMAND

    token = COMMAND.set(as_command(*sys.argv[1:]))
    click.get_current_context().call_on_close(lambda: COMMAND.reset(token))


def _use_compilation_cache() -> None:
    """Keep compiled code between runs, unless the user has set up a cache of their own.

    Compiling takes longer than most runs. A cache that is damaged or unwritable only costs that time again.
    """
    import jax

    from resjax._files.writing import cache_folder

    if jax.config.values["jax_compilation_cache_dir"]:
        return
    folder = cache_folder() / f"compiled-{_processor_digest()}"  # a home folder may be shared by unlike machines
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
            jax.config.update("jax_compilation_cache_dir", str(folder))
            jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def _processor_digest() -> str:
    """Return a short name that differs between processors with different instructions."""
    processor = platform.processor()
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        processor += next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return hashlib.sha256(processor.encode()).hexdigest()[:12]


def _reserve_standard_output() -> None:
    """Keep standard output for results alone, and send to standard error what compiled libraries print there.

    The library that joins processes is one that does.
    """
    sys.stdout.flush()
    sys.stdout = os.fdopen(os.dup(_STANDARD_OUTPUT), "w", encoding=sys.stdout.encoding, errors="replace")
    os.dup2(_STANDARD_ERROR, _STANDARD_OUTPUT)

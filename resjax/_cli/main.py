"""This module gathers the commands into the program `resjax`, and turns its errors into exit codes."""

import gc
import logging
import os
import sys

import click

import resjax
from resjax import _stopping
from resjax._cli import checking, finding_rules, preparing, running, testing_rules, yardsticks
from resjax._cli.help import Group
from resjax._errors import ResjaxError

_SECTIONS = {
    "Preparing a study": [preparing.init, preparing.read, preparing.generate],
    "Finding rules": [finding_rules.recommend, finding_rules.optimize, finding_rules.pick],
    "Testing rules": [testing_rules.simulate, testing_rules.montecarlo, testing_rules.stress, testing_rules.route],
    "Yardsticks for rules": [yardsticks.schedule, yardsticks.sdp, yardsticks.storage_yield],
    "This machine": [checking.check],
}

_EXIT_CODE_OF_REFUSAL = 2  # the same as click's for a mistyped command
_ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000


@click.group(
    cls=Group, sections=_SECTIONS, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.version_option(resjax.__version__, prog_name="resjax")
def commands() -> None:
    """Find operating rules for water reservoirs.

    Most commands take a STUDY: a TOML file that describes the reservoir, its inflows and its demands, or the name of a
    bundled example such as ubonratana. `resjax COMMAND --help` describes a command. To start:

    \b
      resjax init my-dam
      resjax recommend my-dam/study.toml --out results
    """


def main() -> None:
    """Run the command in `sys.argv`, with notices and refusals printed to standard error."""
    notices = logging.StreamHandler()
    notices.setFormatter(logging.Formatter("notice: %(message)s"))
    logging.getLogger("resjax").addHandler(notices)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a Thai name must not stop a console that cannot show it
    try:
        commands(prog_name="resjax")
    except ResjaxError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(_EXIT_CODE_OF_REFUSAL)


def as_program() -> None:
    """Run `main` in a process of its own, in which it may handle signals and tune the garbage collector."""
    # The collector would spend half a second on the objects that JAX's import leaves, and again at the end.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    _stopping.exit_on_signals()
    try:
        main()
    except BaseException as error:
        if running.is_in_cluster():
            _leave_cluster_if_failed(error)
        raise
    finally:
        gc.freeze()


def _leave_cluster_if_failed(error: BaseException) -> None:
    """End this process at once if it has failed.

    On an ordinary exit JAX would wait for the other processes, which may be waiting for this one in their work.
    """
    exit_code = getattr(error, "code", 1)
    if exit_code == 0 or exit_code in _stopping.SIGNAL_EXIT_CODES:
        return
    if not isinstance(error, SystemExit):
        click.echo(
            f"error: this process of the cluster cannot go on, perhaps as another has ended: {error!r:.300}", err=True
        )
    sys.stdout.flush()
    os._exit(exit_code)

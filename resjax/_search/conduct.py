"""Running a campaign to its end, with the things that happen between blocks: progress, the clock and Ctrl-C."""

import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from resjax._engine.cluster import is_first_process, of_every_process
from resjax._errors import InputError
from resjax._search.campaigns import Campaign, Progress
from resjax._search.checkpoint import Checkpoint
from resjax._stopping import put_off

Callback = Callable[[int, float], Any]  # of the generation and the best cost; it ends the search by returning True
SAVE_EVERY = 3.0  # seconds


class Outcome(NamedTuple):
    progress: Progress
    status: str

    @property
    def best_genes(self) -> np.ndarray:
        return self.progress.genes[self.progress.costs.argmin()]

    @property
    def best_cost(self) -> float:
        return float(self.progress.costs.min())

    @property
    def population(self) -> np.ndarray:
        """Of all runs. Rounds of annealing start afresh, so theirs is each round's winners, the best first."""
        progress = self.progress
        if not hasattr(progress.runs, "state"):
            return progress.genes[np.argsort(progress.costs)[: progress.runs.best_cost.size]]
        return progress.runs.state.genes.reshape(-1, progress.found_genes.shape[1])

    @property
    def evaluations(self) -> int:
        return int(self.progress.evaluations[-1])


def progress_bar(total: int | None, unit: str, shown: bool | None) -> tqdm:
    """By default shown to a person only, in a terminal or a notebook, and only once the work proves long."""
    watched = sys.stderr is not None and (sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"))
    shown = (watched if shown is None else shown) and is_first_process()
    return tqdm(total=total, unit=f" {unit}", disable=not shown, delay=1, leave=False, file=sys.stderr)


def abreast(campaigns: Sequence[Campaign]) -> list[Progress]:
    """Short campaigns, a block of each at a time. Work on several devices must reach all of them in one order."""
    states = [campaign.start() for campaign in campaigns]
    with ThreadPoolExecutor(len(campaigns) if campaigns[0].plan.devices == 1 else 1) as pool:
        while going := [at for at, campaign in enumerate(campaigns) if not campaign.ending(states[at])]:
            if not len(states[0].history):  # alone, as it compiles what the others use
                states[0] = campaigns[0].after_block(states[0])
                continue
            blocks = {at: pool.submit(copy_context().run, campaigns[at].after_block, states[at]) for at in going}
            states = [blocks[at].result() if at in blocks else state for at, state in enumerate(states)]
    return states


def conduct(
    campaign: Campaign, *, start: Progress | None = None, checkpoint: Checkpoint | None = None,
    time_limit: float | None = None, generations: int | None = None, show_progress: bool | None = False,
    callback: Callback | None = None,
) -> Outcome:  # fmt: skip
    """`generations` is only the length of the progress bar."""
    progress = campaign.start() if start is None else start
    began = saved = time.monotonic()
    checkpoint = checkpoint if is_first_process() else None
    with progress_bar(generations, "generations", show_progress) as bar, put_off() as signals:
        try:
            while not (status := campaign.ending(progress)):
                progress = campaign.after_block(progress)
                bar.set_postfix_str(f"best {progress.costs.min():.6g}", refresh=False)
                bar.update(len(progress.history) - 1 - bar.n)
                if checkpoint and time.monotonic() - saved > SAVE_EVERY:
                    checkpoint.save(progress)
                    saved = time.monotonic()
                is_late = time_limit is not None and time.monotonic() - began > time_limit
                is_enough = callback is not None and bool(
                    callback(len(progress.history) - 1, float(progress.costs.min()))
                )
                stopped, late, enough = of_every_process(len(signals), is_late, is_enough).max(axis=0)
                if stopped or late or enough:
                    status = (
                        "interrupted" if stopped else campaign.ending(progress) or ("time limit" if late else "stopped")
                    )
                    break
        except KeyboardInterrupt:
            if not len(progress.history):
                raise
            status = "interrupted"
        if not progress.costs.min() < np.inf:
            raise InputError("the search failed: the objective was NaN or infinite for every candidate")
        if checkpoint:
            checkpoint.save(progress)
    return Outcome(progress, status)

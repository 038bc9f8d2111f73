"""This module runs a campaign to its end. Between blocks it sees to the progress bar, the clock and Ctrl-C."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass

import numpy as np

from resjax._engine.cluster import gather_from_processes, is_first_process
from resjax._errors import InputError
from resjax._progress import progress_bar
from resjax._stopping import defer_signals
from resjax.optimizers._campaigns import Campaign, Progress
from resjax.optimizers._checkpoint import Checkpoint

Callback = Callable[[int, float], object]  # of the generation and the best cost; it ends the search by returning True
Pause = Callable[[], None]  # called between blocks; it abandons the work by raising an exception
SAVE_EVERY = 3.0  # seconds


@dataclass(frozen=True, eq=False)
class CampaignResult:
    """A campaign's result is the progress with which it ended, and the reason."""

    progress: Progress
    status: str

    @property
    def candidates(self) -> np.ndarray:
        """Return the genes from which an answer is chosen: the best of each run, or of each round and member."""
        return self.progress.genes

    @property
    def candidate_costs(self) -> np.ndarray:
        return self.progress.costs

    @property
    def best_genes(self) -> np.ndarray:
        return self.candidates[self.candidate_costs.argmin()]

    @property
    def best_cost(self) -> float:
        return float(self.candidate_costs.min())

    @property
    def history(self) -> np.ndarray:
        """Return the best cost so far, `[generations + 1, runs]`. All islands together count as one run."""
        return self.progress.history

    @property
    def generations(self) -> int:
        """Return the number of generations that were made after the first population."""
        return len(self.history) - 1

    @property
    def evaluations(self) -> int:
        return int(self.progress.evaluations[-1])


def run_campaign(
    campaign: Campaign,
    *,
    start: Progress | None = None,
    checkpoint: Checkpoint | None = None,
    time_limit: float | None = None,
    generations: int | None = None,
    show_progress: bool | None = False,
    callback: Callback | None = None,
) -> CampaignResult:
    """Run a campaign, block after block. `generations` is only the length of the progress bar."""
    progress = campaign.start() if start is None else start
    if not is_first_process():
        checkpoint = None
    start_time = time.monotonic()
    save_time = start_time
    with progress_bar(generations, "generations", show_progress) as bar, defer_signals() as signals:
        try:
            status = campaign.ending(progress)
            while status is None:
                progress = campaign.after_block(progress)
                generation = len(progress.history) - 1
                best_cost = float(progress.costs.min())
                bar.set_postfix_str(f"best {best_cost:.6g}", refresh=False)
                bar.update(generation - bar.n)
                if checkpoint and time.monotonic() - save_time > SAVE_EVERY:
                    checkpoint.save(progress)
                    save_time = time.monotonic()
                is_late = time_limit is not None and time.monotonic() - start_time > time_limit
                is_stopped = callback is not None and bool(callback(generation, best_cost))
                status = _status(campaign.ending(progress), len(signals), is_late, is_stopped)
        except KeyboardInterrupt:
            if not len(progress.history):
                raise
            status = "interrupted"
        if not progress.costs.min() < np.inf:
            raise InputError("the search failed: the objective was NaN or infinite for every candidate")
        if checkpoint:
            checkpoint.save(progress)
    return CampaignResult(progress, status)


def _status(ending: str | None, signals: int, is_late: bool, is_stopped: bool) -> str | None:
    """Return why the search ends after this block, if it does. All processes of a cluster decide alike."""
    is_interrupted, is_late, is_stopped = gather_from_processes(signals, is_late, is_stopped).max(axis=0)
    if is_interrupted:
        return "interrupted"
    if ending is not None:
        return ending
    if is_late:
        return "time limit"
    if is_stopped:
        return "stopped"
    return None


def run_side_by_side(campaigns: Sequence[Campaign], pause: Pause | None = None) -> list[Progress]:
    """Run short campaigns to their ends, a block of each at a time."""
    states = [campaign.start() for campaign in campaigns]
    # Work on several devices must reach all of them in one order.
    threads = len(campaigns) if campaigns[0].plan.devices == 1 else 1
    states[0] = campaigns[0].after_block(states[0])  # alone, as it compiles what the others use
    with ThreadPoolExecutor(threads) as pool:
        while True:
            if pause is not None:
                pause()
            blocks = {
                index: pool.submit(copy_context().run, campaign.after_block, states[index])
                for index, campaign in enumerate(campaigns)
                if campaign.ending(states[index]) is None
            }
            if not blocks:
                return states
            for index, block in blocks.items():
                states[index] = block.result()

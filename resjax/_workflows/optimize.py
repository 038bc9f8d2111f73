"""Searching for rule curves."""

from collections.abc import Callable, Sequence
from typing import Any

from resjax._errors import InputError, PathLike
from resjax._inflows.sets import inflow_sets
from resjax._output import Output
from resjax._planning.bound import bound_on
from resjax._report.result import Result
from resjax._results.searches import of_search
from resjax._rules.folds import unseen_evidence
from resjax._rules.request import Request
from resjax._rules.search import Search
from resjax._rules.winners import answer_to
from resjax._study.given import labelled_rules
from resjax._study.study import Study, system_of


def optimize(
    study: Study,
    method: str = "auto",
    *,
    seed: int = 0,
    ensemble: int | None = None,
    worst_share: float = 1.0,
    generator: str = "hec4",
    objectives: Sequence[str] | None = None,
    optimize_supply: bool = False,
    warm_start: bool = False,
    time_limit: float | None = None,
    evidence: bool = True,
    within: float | None = None,
    prefer: str | None = None,
    inflows: Any = None,
    start: Any = None,
    callback: Callable[[int, float], Any] | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    progress: bool | None = None,
    **settings: Any,
) -> Result:
    """Find the rule curves that minimise the study's objective. Ctrl-C ends the search and keeps the best so far.

    Parameters
    ----------
    study : Study
    method : {"auto", "ga", "binary-ga", "real-ga", "dga", "de", "cde", "cga", "adam", "nsga2"}
    seed : int
        The same seed gives the same answer on the same machine.
    ensemble : int, optional
        Minimise the mean over this many synthetic inflow sets from `generator`, in place of the record.
    worst_share : float
        Count only this share of the sets, the worst ones.
    objectives : list of str, optional
        The two or three that ``nsga2`` trades off.
    optimize_supply : bool
        Search the supply shares of ``zones`` too, and those that a study states for ``hedging``.
    warm_start : bool
        Put the curves in use, or else the standard policy, in the first population. ``auto`` always does.
    time_limit : float, optional
        Seconds, counted from the start of the search.
    evidence : bool
        Work out the bound, the bands and ``unseen_gain`` and, for ``auto``, the smoothest of the curves that tie.
    within : float, optional
        Rules this close to the best, as a share of it, tie. By default 0.0001.
    prefer : {"smooth", "in-use"}, optional
        Of the rules that tie, return the smoothest, or the nearest to the curves in use.
    inflows : optional
        Minimise the mean over your own sets, given as for `monte_carlo`.
    start : optional
        Curves to put in the first population, as for `simulate`. The result's ``population`` is the last one.
    callback : callable, optional
        Called between blocks of generations with the generation and the best objective. Return True to stop.
    out : path, optional
        A folder for the result, and for a checkpoint every few seconds.
    resume : bool
        Go on from the checkpoint in `out`, if there is one.
    progress : bool, optional
        Show a progress bar; by default in a terminal or a notebook.
    **settings
        The method's own, such as ``population``, ``generations``, ``runs`` and ``mutation_rate``. All
        take ``smoothness``: the most that a curve may change in a month, as a share of the active storage.
    """
    system = system_of(study)
    sets = None if inflows is None else inflow_sets(system, None, inflows, generator, None, seed)
    starts, files = ({}, []) if start is None else labelled_rules(system, start)
    request = Request(
        method, seed, settings, ensemble, worst_share, generator, objectives, optimize_supply, warm_start, time_limit,
        within, prefer, sets, list(starts.values()), callback,
    )  # fmt: skip
    if resume and out is None:
        raise InputError("resume needs out, the folder that holds the checkpoint")
    search = Search(system, request)
    output = Output("optimize", study, out, [*files, *(sets.files if sets else ())], objectives=search.searched.kinds)
    answer = answer_to(search, evidence, output.folder, resume, progress)
    bound, unseen = (bound_on(system), unseen_evidence(search, answer)) if evidence else (None, None)
    result = output.deliver(of_search(search, answer, bound, unseen), search.ran)
    coding, outcome = search.coding, answer.outcome
    result._population = coding.rules(coding.repaired(outcome.population)) if outcome else answer.rule.part(None)
    return result

"""This module searches for rule curves."""

from collections.abc import Callable, Sequence

from resjax._errors import InputError, PathLike, log
from resjax._inflows.sets import inflow_sets
from resjax._optimization.checkpoints import fingerprinters
from resjax._optimization.cross_validation import unseen_objective
from resjax._optimization.optimized import gather
from resjax._optimization.request import Request, checked_spec
from resjax._optimization.search import Search
from resjax._optimization.winners import find_answer
from resjax._output import Output
from resjax._planning.bound import perfect_foresight_bound
from resjax._results.kinds.rules import OptimizationResult
from resjax._results.searches import optimization_result
from resjax._simulation.user_functions import current_system
from resjax._study.given_rules import CurvesLike, GivenRules, labelled_rules
from resjax._study.study import Study
from resjax.optimizers._search import Controls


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
    inflows: object = None,
    start: CurvesLike = None,
    callback: Callable[[int, float], object] | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    progress: bool | None = None,
    **settings: float | str | None,
) -> OptimizationResult:
    """Find the rule curves that minimise the study's objective. Ctrl-C ends the search and keeps the best so far.

    Parameters
    ----------
    study : Study
        Its policy gives the form of the rule, and its objective and limits judge it.
    method : {"auto", "ga", "binary-ga", "real-ga", "dga", "de", "cde", "cga", "adam", "nsga2"}
        The optimiser. ``auto`` needs no tuning, and ``nsga2`` returns a front of trade-offs.
    seed : int
        The same seed gives the same answer on the same machine.
    ensemble : int, optional
        Minimise the mean over this many synthetic inflow sets from `generator`, in place of the record.
    worst_share : float
        Count only this share of the sets: the worst by the objective, and for each limit the worst by its own measure.
    generator : str
        The generator of the ensemble; see `generate`.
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

    Returns
    -------
    OptimizationResult
        ``curves`` is the rule, in Mm3. ``objective`` is its cost over the record, ``baseline`` that of the curves in
        use or else the standard policy, and ``gain`` and ``unseen_gain`` compare the two. It has all that `simulate`
        gives too.

    Examples
    --------
    >>> import resjax
    >>> result = resjax.optimize(resjax.load_study("ubonratana"), generations=100)
    >>> list(result.curves), result.gain > 0
    (['upper', 'lower'], True)
    """
    system = current_system(study)
    sets = None if inflows is None else inflow_sets(system, None, inflows, generator, None, seed)
    starts = GivenRules({}, [], []) if start is None else labelled_rules(system, start)
    request = Request(
        spec=checked_spec(method, settings, seed),
        ensemble=ensemble,
        worst_share=worst_share,
        generator=generator,
        inflows=sets,
        objectives=objectives,
        optimize_supply=optimize_supply,
        warm_start=warm_start,
        starts=list(starts.rules.values()),
        evidence=evidence,
        within=within,
        prefer=prefer,
    )
    if resume and out is None:
        raise InputError("resume needs out, the folder that holds the checkpoint")
    search = Search.checked(system, request)
    inputs = [*starts.files, *(sets.files if sets else ())]
    notices = [*starts.notices, *(sets.notices if sets else ())]
    if sets and sets.understood:
        notices.append(f"read the inflow sets as {sets.understood}")
        log.warning(notices[-1])
    output = Output("optimize", study, out, inputs, objectives=search.searched.objectives, notices=notices)
    controls = Controls(
        folder=output.folder,
        fingerprints=fingerprinters(search, study._digest),
        resume=resume,
        time_limit=time_limit,
        callback=callback,
        show_progress=progress,
    )
    answer = find_answer(search, controls)
    bound = perfect_foresight_bound(system) if evidence else None
    unseen = unseen_objective(search, answer) if evidence else None
    optimized = gather(search, answer, unseen, system)
    result = optimization_result(output.describe(optimized.search.ran), optimized, bound)
    return output.deliver(result, optimized.search.population)

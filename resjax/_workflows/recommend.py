"""This module chooses the kind of rule to use, and finds its curves."""

from resjax._errors import InputError, PathLike
from resjax._optimization.policy_selection import choose
from resjax._optimization.request import Request, checked_spec
from resjax._output import Output
from resjax._planning.bound import perfect_foresight_bound
from resjax._results.kinds.rules import RecommendationResult
from resjax._results.recommendations import recommendation_result
from resjax._simulation.user_functions import current_system
from resjax._study.study import Study


def recommend(
    study: Study,
    *,
    seed: int = 0,
    generator: str = "hec4",
    generations: int | None = None,
    out: PathLike | None = None,
    resume: bool = False,
    progress: bool | None = None,
) -> RecommendationResult:
    """Fit each kind of rule, score it on years that it never saw, and return the simplest that is close to the best.

    The supply shares that the study states are kept. Ctrl-C ends it with the best of the kinds tried so far.

    Parameters
    ----------
    study : Study
        It needs a record of at least two whole years. Its own policy gives the baseline.
    seed : int
        The same seed gives the same answer on the same machine.
    generator : str
        The generator of the synthetic sets on which some candidates are fitted; see `generate`.
    generations : int, optional
        The maximum for any one fit, for a quick look.
    out : path, optional
        A folder for the result, and for a checkpoint after each kind of rule and during the last fit.
    resume : bool
        Go on from the checkpoint in `out`, if there is one. The answer is that of an unbroken run.
    progress : bool, optional
        Show a progress bar; by default in a terminal or a notebook.

    Returns
    -------
    RecommendationResult
        That of `optimize`, with ``candidates``, the score of each kind of rule, and ``recommended``, the
        ``[policy]`` table under which to run its curves.

    Examples
    --------
    >>> import resjax
    >>> study = resjax.load_study("ubonratana")
    >>> result = resjax.recommend(study)  # doctest: +SKIP
    >>> resjax.simulate(study.replace(policy=result.recommended, curves=None), result)  # doctest: +SKIP
    """
    system = current_system(study)
    spec = checked_spec("auto", {"generations": generations}, seed)
    request = Request(spec=spec, generator=generator, wants_simple_rule=True)
    if resume and out is None:
        raise InputError("resume needs out, the folder that holds the checkpoint")
    output = Output("optimize", study, out, method="recommend")
    choice = choose(
        system, request, folder=output.folder, study_digest=study._digest, resume=resume, show_progress=progress
    )
    return output.deliver(
        recommendation_result(output.describe(choice.optimized.search.ran), choice, perfect_foresight_bound(system))
    )

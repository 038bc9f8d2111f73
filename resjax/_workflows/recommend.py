"""This module chooses the kind of rule to use, and finds its curves."""

from resjax._errors import PathLike
from resjax._optimization.policy_selection import choose
from resjax._optimization.request import Request, checked_spec
from resjax._output import Output
from resjax._planning.bound import perfect_foresight_bound
from resjax._results.kinds.rules import RecommendationResult
from resjax._results.recommendations import recommendation_result
from resjax._study.study import Study, system_of


def recommend(
    study: Study,
    *,
    seed: int = 0,
    generator: str = "hec4",
    generations: int | None = None,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> RecommendationResult:
    """Fit each kind of rule, score it on years that it never saw, and return the simplest that is close to the best.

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
        A folder to save the result in.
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
    system = system_of(study)
    spec = checked_spec("auto", {"generations": generations}, seed)
    request = Request(spec=spec, generator=generator, wants_simple_rule=True)
    output = Output("optimize", study, out, method="recommend")
    choice = choose(system, request, progress)
    return output.deliver(
        recommendation_result(output.describe(choice.optimized.course.ran), choice, perfect_foresight_bound(system))
    )

"""The kind of rule to use, and its curves."""

from resjax._errors import PathLike
from resjax._output import Output
from resjax._planning.bound import bound_on
from resjax._report.result import Result
from resjax._results.recommendations import of_choice
from resjax._rules.candidates import choose
from resjax._rules.request import Request
from resjax._study.study import Study, system_of


def recommend(
    study: Study,
    *,
    seed: int = 0,
    generator: str = "hec4",
    generations: int | None = None,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> Result:
    """Fit each kind of rule, score it on years that it never saw, and return the simplest that is close to the best.

    The result is that of `optimize`, with ``candidates`` and ``recommended``, the ``[policy]`` table to use.

    Parameters
    ----------
    study : Study
    seed : int
    generator : str
        Of the synthetic sets on which some candidates are fitted.
    generations : int, optional
        The most for any one fit, for a quick look.
    out : path, optional
        A folder to save the result in.
    progress : bool, optional
    """
    system = system_of(study)
    request = Request("auto", seed, {"generations": generations}, generator=generator, keeps_top=True)
    output = Output("optimize", study, out, method="recommend")
    choice = choose(system, request, progress)
    return output.deliver(of_choice(system, choice, bound_on(system)), choice.search.ran)

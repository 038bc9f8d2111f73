"""The README's picture: the best curves for a study, and the deficits that they give."""

import resjax
from experiments.common import Experiment, run


def work(experiment: Experiment) -> None:
    result = resjax.optimize(experiment.study, generations=experiment.size(None, 2))
    experiment.figure("picture", lambda ax: result.plot("curves", ax), lambda ax: result.plot("deficit", ax))


if __name__ == "__main__":
    run("picture", __doc__, work, study="folsom")

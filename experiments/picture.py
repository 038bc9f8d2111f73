"""This script draws the picture in the README."""

import resjax
from experiments.common import Experiment, run_script

SUMMARY = "The README's picture: the best curves for a study, and the deficits that they give."


def main(experiment: Experiment) -> None:
    """Optimise the study, and draw its best curves beside the deficits that they give."""
    result = resjax.optimize(experiment.load_study(), generations=experiment.size(full=None, quick=2))
    experiment.write_figure(
        "picture",
        lambda axes: result.plot("curves", axes),
        lambda axes: result.plot("deficit", axes),
    )


if __name__ == "__main__":
    run_script("picture", SUMMARY, main, default_study="folsom")

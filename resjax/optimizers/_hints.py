"""Hints tell a search what its caller knows about the problem, beyond the bounds and the cost."""

from dataclasses import dataclass, field

import numpy as np

from resjax.optimizers._auto.moves import GeneLayout


@dataclass(frozen=True, eq=False)
class Hints:
    """Hints describe a problem to a search. A method uses those that it can."""

    starts: np.ndarray | None = None  # [points, genes]; every method puts these in its first population
    guesses: np.ndarray | None = None  # [points, genes]; known answers, for a method that `starts_from_guesses`
    warm_start: bool = False  # whether the other methods take the first guess
    objectives: int = 1  # how many costs a candidate has, for a method that `gives_front`
    layout: GeneLayout = field(default_factory=GeneLayout)  # which genes belong together
    floor: float = -np.inf  # a cost that cannot be beaten
    effort: float = 1  # the share of its usual work that `auto` does when its searches do not agree
    # How many cases one candidate is tried on side by side, which tells whether the work is worth a GPU and how many
    # islands fill one. With None the search stays on its caller's device, and adds no islands.
    scenarios: int | None = None

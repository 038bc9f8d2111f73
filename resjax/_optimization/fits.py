"""What `recommend` knows of each kind of rule that it has tried, and how its checkpoint stores that.

The arrays stand in `checkpoint.npz` beside those of the last search, under names that begin with `fits.`. Those names
are a stored format.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from resjax._model.policies import POLICIES
from resjax._model.rule import Rule
from resjax._simulation.runs import ConstraintValue
from resjax._simulation.scores import Score
from resjax.optimizers._checkpoint import Checkpoint

FORMAT = 1


class Fit(NamedTuple):
    """One kind of rule, as it was fitted and scored."""

    name: str
    rule: Rule
    fitted: Score  # on the record
    unseen: Score  # in cross-validation
    is_feasible: bool  # on the record, and on any synthetic sets to which it was fitted
    evaluations: int = 0  # of the search that found it
    generations: int = 0
    # On fresh synthetic sets, if it was fitted to such. A checkpoint omits these.
    gain_on_sets: float | None = None
    breaks_limit_on_sets: bool = False
    baseline_breaks_limit_on_sets: bool = False


def as_arrays(fits: Sequence[Fit]) -> dict[str, np.ndarray]:
    """Return fits as the named arrays of a checkpoint."""
    arrays: dict[str, object] = {"fits.format": FORMAT, "fits.count": len(fits)}
    for number, fit in enumerate(fits):
        rule = fit.rule
        own = {
            "name": fit.name,
            "policy": rule.policy.kind,
            "curves": rule.curves,
            "supply": rule.supply,
            **{f"free.{name}": values for name, values in rule.free.items()},
            "objectives": [fit.fitted.objective, fit.unseen.objective],
            "constraints": np.reshape([fit.fitted.constraints, fit.unseen.constraints], (2, -1, 2)),
            "is_feasible": fit.is_feasible,
            "effort": [fit.evaluations, fit.generations],
        }
        arrays |= {f"fits.{number}.{name}": value for name, value in own.items() if value is not None}
    return {name: np.asarray(value) for name, value in arrays.items()}


def stored_fits(checkpoint: Checkpoint, arrays: Mapping[str, np.ndarray]) -> list[Fit]:
    """Return the fits among a checkpoint's arrays, or refuse the checkpoint."""
    with checkpoint.refusing_damage():
        checkpoint.check_format(arrays["fits.format"], FORMAT)
        return [_stored_fit(_under(f"fits.{number}.", arrays)) for number in range(arrays["fits.count"])]


def _under(prefix: str, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def _stored_fit(arrays: Mapping[str, np.ndarray]) -> Fit:
    rule = Rule(POLICIES[arrays["policy"].item()], arrays["curves"], arrays.get("supply"), _under("free.", arrays))
    fitted, unseen = (
        Score(objective, [ConstraintValue(value, bool(is_met)) for value, is_met in constraints])
        for objective, constraints in zip(arrays["objectives"].tolist(), arrays["constraints"].tolist(), strict=True)
    )
    evaluations, generations = arrays["effort"].tolist()
    return Fit(arrays["name"].item(), rule, fitted, unseen, bool(arrays["is_feasible"]), evaluations, generations)

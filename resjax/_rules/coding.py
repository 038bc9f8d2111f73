"""Rule curves as genes: their bounds and their repair."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from resjax._calendar import join_ordinates
from resjax._model.limits import MEASURES
from resjax._model.policies import policy_of_kind
from resjax._search.interface import STATIC, Bounds
from resjax._study.curves import limits
from resjax._study.parts import Rule, System


def _descending(rows: Any, count: int, apart: int) -> Any:
    """Sort each run of `count` numbers that lie `apart` in a row. Swaps of neighbours vectorise; `sort` does not."""
    xp, place = np if isinstance(rows, np.ndarray) else jnp, np.arange(rows.shape[1]) // apart % count
    for turn in range(count if count > 2 else count - 1):
        is_first = (place % 2 == turn % 2) & (place < count - 1)
        flat = xp.concatenate([rows[0, :apart], rows.ravel(), rows[0, :apart]])  # the ends are never chosen
        flat = flat if xp is np else jax.lax.optimization_barrier(flat)  # or else XLA tests each place for an end
        before, after = flat[: -2 * apart].reshape(rows.shape), flat[2 * apart :].reshape(rows.shape)
        lowered = xp.where(np.roll(is_first, apart), xp.minimum(rows, before), rows)
        rows = xp.where(is_first, xp.maximum(rows, after), lowered)
    return rows


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Coding:
    """Genes are the ordinates of the curves that are searched, then any supply shares below the top zone.

    The methods take `[candidates, genes]`, as NumPy in float64 or as JAX in float32.
    """

    bounds: Bounds
    top: Any  # [1, ordinates] where the top curve is held on the flood curve, else None
    top_supply: Any  # [demands, 1] where supply shares are searched, else None
    reach: Any  # [reservoirs, 1, ordinates, ordinates]: how far apart two ordinates may be, or None
    shape: tuple[int, int, int] = field(metadata=STATIC)  # reservoirs, curves searched, ordinates
    flood: Any = None  # [curves, ordinates], to which constant curves are cut

    def _split(self, genes: Any) -> tuple[Any, Any]:
        count, size = len(genes), int(np.prod(self.shape))
        shares = None if self.top_supply is None else genes[:, size:].reshape(count, len(self.top_supply), -1)
        return genes[:, :size].reshape(count, *self.shape), shares

    def repaired(self, genes: Any) -> Any:
        """In bounds, in order, and as smooth as asked. Valid genes stay as they are."""
        xp = np if isinstance(genes, np.ndarray) else jnp
        curves, shares = self._split(xp.clip(genes, *self.bounds))
        if self.reach is not None:
            # The highest smooth curve under this one and the lowest over it are both smooth, and so is their mean.
            def under(curves: Any) -> Any:
                return (curves[..., None, :] + self.reach).min(axis=-1)

            curves = xp.minimum((under(curves) - under(-curves)) / 2, under(self._split(self.bounds.upper[None])[0]))
        ordered = _descending(curves.reshape(len(genes), -1), *self.shape[1:])
        if shares is None:
            return ordered
        return xp.concatenate([ordered, _descending(shares.reshape(len(genes), -1), shares.shape[-1], 1)], axis=1)

    def rules(self, genes: Any) -> Rule:
        xp = np if isinstance(genes, np.ndarray) else jnp

        def headed(first: Any, rest: Any, axis: int) -> Any:
            return (
                rest
                if first is None
                else xp.concatenate([xp.broadcast_to(first, (len(genes), *first.shape)), rest], axis)
            )

        curves, shares = self._split(genes)
        curves = curves.reshape(len(genes), -1, self.shape[2])
        curves = curves if self.flood is None else xp.minimum(curves, self.flood)
        return Rule(headed(self.top, curves, 1), headed(self.top_supply, shares, 2))

    def genes(self, system: System, rule: Rule) -> np.ndarray:
        """One rule's genes, or the nearest that this coding allows."""
        curves = join_ordinates(rule.curves, max(self.shape[2], 12))
        curves = curves if self.flood is None else rule.curves.max(axis=1, keepdims=True)
        supply = np.array(list(system.suppliers.values())) if rule.supply is None else rule.supply
        parts = [curves if self.top is None else curves[1:], *([] if self.top_supply is None else [supply[:, 1:]])]
        return self.repaired(np.concatenate([part.ravel() for part in parts])[None])[0]


def fears_only_shortage(system: System) -> bool:
    return isinstance(system.policy, str) and all(objective.is_shortage for objective in system.objectives)


def top_curve_is_idle(system: System) -> bool:
    """A lone reservoir that only fears shortage has no reason to spill before it must."""
    wants_room = any(
        MEASURES[limit.measure].kind in ("flow", "energy") or (limit.demand is None and limit.high < 1e29)
        for limit in system.limits
    )
    return len(system.reservoirs) == 1 and not system.transfers and fears_only_shortage(system) and not wants_room


def _shares_bounds(system: System, all_of_them: bool) -> tuple[np.ndarray, np.ndarray] | None:
    """`[suppliers, zones]`, or None where a rule has no shares of its own. Those that are not searched are held."""
    if not system.suppliers or not (all_of_them or policy_of_kind(system.policy).shares_are_the_rule):
        return None
    given = np.array(list(system.suppliers.values()))
    is_free = np.zeros((len(given), 1), bool)
    is_free[: len(system.hedged), 0] = [all_of_them or not demand.states_supply for demand in system.hedged]
    return np.where(is_free, 0, given), np.where(is_free, given[:, :1], given)


def build_coding(system: System, hold_top: bool, with_supply: bool, smoothness: float | None) -> Coding:
    low, high = limits(system, system.ordinates)
    count, zones, shares = len(system.reservoirs), len(system.curve_names), _shares_bounds(system, with_supply)
    ends = (low[:, :1], high.max(axis=1, keepdims=True)) if system.is_constant else (low, high)
    lower, upper = (np.append(ends[side][hold_top:], shares[side][:, 1:] if shares else []) for side in (0, 1))
    reach = None
    if smoothness is not None and not system.is_constant:
        active = [reservoir.capacity - reservoir.dead_storage for reservoir in system.reservoirs]
        reach = np.array(
            [[_reach(smoothness * size, flood)] for size, flood in zip(active, high[::zones], strict=True)]
        )
    return Coding(
        bounds=Bounds(lower, upper),
        top=high[:1] if hold_top else None,
        top_supply=shares[1][:, :1] if shares else None,
        reach=reach,
        shape=(count, zones - hold_top, ends[0].shape[1]),
        flood=high[hold_top:] if system.is_constant else None,
    )


def _reach(monthly_change: float, flood: np.ndarray) -> np.ndarray:
    """The most that a curve may change between any two ordinates, going round the year either way."""
    steps = np.maximum(monthly_change * 12 / len(flood), np.abs(np.roll(flood, -1) - flood))
    along = np.cumsum(steps) - steps
    direct = np.abs(along[:, None] - along[None])
    return np.minimum(direct, steps.sum() - direct)

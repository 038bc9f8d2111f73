"""A rule as a vector of genes. The policy gives the bounds and the repair, and this file lays them out."""

import math
from dataclasses import dataclass, field

import jax
import numpy as np

from resjax._calendar import interpolate_ordinates
from resjax._model.arrays import STATIC, Value
from resjax._model.elementwise import library_of
from resjax._model.policies.policy import Candidates, Policy
from resjax._model.rule import Rule
from resjax._study.curves import curve_bounds
from resjax._study.parts import System
from resjax.optimizers._interface import Bounds


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Encoding:
    """The genes are the ordinates of the curves that are searched, any shares below the top, then any free parameters.

    Its methods take `[candidates, genes]`, as NumPy in float64 or as JAX in float32.
    """

    bounds: Bounds
    top: Value | None  # [1, ordinates], where the top curve is held on the flood curve
    top_supply: Value | None  # [suppliers, 1], where shares are searched
    max_change: Value | None  # [reservoirs, 1, ordinates, ordinates]: how far apart two ordinates may be
    flood: Value | None  # [curves, ordinates], to which constant curves are cut
    shape: tuple[int, int, int] = field(metadata=STATIC)  # reservoirs, curves searched at each, ordinates
    free_names: tuple[str, ...] = field(metadata=STATIC)
    policy: Policy = field(metadata=STATIC)

    @property
    def curve_genes(self) -> int:
        """The number of genes that are ordinates. They come first."""
        return math.prod(self.shape)

    def repaired(self, genes: Value) -> Value:
        """Return genes within their bounds, as smooth as asked, and valid to the policy. Valid ones stay the same."""
        candidates = self._split(library_of(genes).clip(genes, *self.bounds))
        if self.max_change is not None:
            candidates = candidates._replace(curves=self._smoothed(candidates.curves))
        return self._joined(self.policy.repair(candidates, sort_descending))

    def rules(self, genes: Value) -> Rule:
        """Return the population of rules that some repaired genes stand for."""
        xp = library_of(genes)

        def after(held: Value | None, searched: Value, axis: int) -> Value:
            if held is None:
                return searched
            return xp.concatenate([xp.broadcast_to(held, (len(genes), *held.shape)), searched], axis=axis)

        candidates = self._split(genes)
        curves = candidates.curves.reshape(len(genes), -1, self.shape[2])
        if self.flood is not None:
            curves = xp.minimum(curves, self.flood)
        supply = after(self.top_supply, candidates.shares, axis=2)
        return Rule(self.policy, after(self.top, curves, axis=1), supply, candidates.free)

    def rule(self, genes: np.ndarray) -> Rule:
        """Return the one rule that a vector of repaired genes stands for."""
        return self.rules(genes[None]).select(0)

    def genes(self, system: System, rule: Rule) -> np.ndarray:
        """Return one rule's genes, or the nearest that this encoding allows."""
        if self.flood is None:
            curves = interpolate_ordinates(rule.curves, max(self.shape[2], 12), system.calendar.ordinates_on)
        else:
            curves = rule.curves.max(axis=1, keepdims=True)
        parts = [curves if self.top is None else curves[1:]]
        if self.top_supply is not None:
            supply = system.stated_shares if rule.supply is None else rule.supply
            parts.append(supply[:, 1:])
        parts += [rule.free[name] for name in self.free_names]
        return self.repaired(np.concatenate([part.ravel() for part in parts])[None])[0]

    def _split(self, genes: Value) -> Candidates:
        count = len(genes)
        reservoirs = self.shape[0]
        first_free = genes.shape[1] - reservoirs * len(self.free_names)
        shares = None
        if self.top_supply is not None:
            shares = genes[:, self.curve_genes : first_free].reshape(count, len(self.top_supply), -1)
        starts = {name: first_free + number * reservoirs for number, name in enumerate(self.free_names)}
        free = {name: genes[:, start : start + reservoirs] for name, start in starts.items()}
        return Candidates(genes[:, : self.curve_genes].reshape(count, *self.shape), shares, free)

    def _joined(self, candidates: Candidates) -> Value:
        parts = [candidates.curves, candidates.shares, *(candidates.free[name] for name in self.free_names)]
        rows = [part.reshape(len(part), -1) for part in parts if part is not None]
        return rows[0] if len(rows) == 1 else library_of(*rows).concatenate(rows, axis=1)

    def _smoothed(self, curves: Value) -> Value:
        """Return the mean of the highest smooth curve under each curve and the lowest over it, which is smooth too."""

        def highest_under(curves: Value) -> Value:
            return (curves[..., None, :] + self.max_change).min(axis=-1)

        middle = (highest_under(curves) - highest_under(-curves)) / 2
        highest = highest_under(self._split(self.bounds.upper[None]).curves)
        return library_of(middle).minimum(middle, highest)


def sort_descending(values: Value, axis: int) -> Value:
    """Sort a population along one short axis, by swapping neighbours. That vectorises, and XLA's `sort` does not."""
    xp = library_of(values)
    count = values.shape[axis]
    stride = math.prod(values.shape[axis + 1 :])  # between neighbours along the axis, in a flattened candidate
    rows = values.reshape(len(values), -1)
    position = np.arange(rows.shape[1]) // stride % count
    for turn in range(count if count > 2 else count - 1):
        is_first_of_pair = (position % 2 == turn % 2) & (position < count - 1)
        is_second_of_pair = np.roll(is_first_of_pair, stride)
        padded = xp.concatenate([rows[0, :stride], rows.ravel(), rows[0, :stride]])  # the ends are never chosen
        if xp is not np:
            padded = jax.lax.optimization_barrier(padded)  # or else XLA tests each gene for being at an end
        before = padded[: -2 * stride].reshape(rows.shape)
        after = padded[2 * stride :].reshape(rows.shape)
        lowered = xp.where(is_second_of_pair, xp.minimum(rows, before), rows)
        rows = xp.where(is_first_of_pair, xp.maximum(rows, after), lowered)
    return rows.reshape(values.shape)


def build_encoding(
    system: System,
    *,
    holds_top: bool = False,
    searches_unstated_shares: bool = False,
    searches_all_shares: bool = False,
    smoothness: float | None = None,
) -> Encoding:
    """Lay out a study's genes. `smoothness` is the most that a curve may change in a month, of the active storage."""
    lowest, highest = curve_bounds(system, system.ordinates)
    searched = slice(1 if holds_top else 0, None)
    parts = [Bounds(lowest[searched], highest[searched])]
    if system.is_constant:
        parts = [Bounds(lowest[searched, :1], highest[searched].max(axis=1, keepdims=True))]
    top_supply = None
    if system.suppliers and (searches_all_shares or searches_unstated_shares or system.policy.always_searches_shares):
        lower, upper = _share_bounds(system, searches_all_shares)
        top_supply = upper[:, :1]
        parts.append(Bounds(lower[:, 1:], upper[:, 1:]))
    for by_reservoir in system.free_parameters.values():
        parts.append(Bounds(*np.array([(each.lower, each.upper) for each in by_reservoir], float).T))
    return Encoding(
        bounds=Bounds(*(np.concatenate([np.ravel(part) for part in side]) for side in zip(*parts, strict=True))),
        top=highest[:1] if holds_top else None,
        top_supply=top_supply,
        max_change=None if smoothness is None or system.is_constant else _max_changes(system, smoothness, highest),
        flood=highest[searched] if system.is_constant else None,
        shape=(len(system.reservoirs), len(system.curve_names[searched]), parts[0].lower.shape[1]),
        free_names=tuple(system.free_parameters),
        policy=system.policy,
    )


def _share_bounds(system: System, searches_all: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the bounds of the shares. Those that a study states are held unless it asks, and a plant's always are."""
    is_free = np.zeros(len(system.suppliers), bool)
    is_free[: len(system.reservoir_demands)] = [
        searches_all or not demand.states_supply for demand in system.reservoir_demands
    ]
    return system.policy.share_bounds(system.stated_shares, is_free)


def _max_changes(system: System, smoothness: float, flood_curves: np.ndarray) -> np.ndarray:
    """Return the most that a curve may change between any two ordinates, going round the year either way."""
    changes = []
    for reservoir, flood in zip(system.reservoirs, flood_curves[:: len(system.curve_names)], strict=True):
        monthly = smoothness * (reservoir.capacity - reservoir.dead_storage)
        # A curve must be able to follow the flood curve, however fast that changes.
        to_next = np.maximum(monthly * 12 / len(flood), np.abs(np.roll(flood, -1) - flood))
        from_first = np.cumsum(to_next) - to_next
        direct = np.abs(from_first[:, None] - from_first[None])
        changes.append([np.minimum(direct, to_next.sum() - direct)])
    return np.array(changes)

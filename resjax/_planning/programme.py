"""A small language for sparse convex programmes whose variables are series, solved by Clarabel."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from resjax._errors import ResjaxError

_TRIES = 1e-10, 1e-8  # tolerances; the looser is for when the solver cannot reach the first


class SolverFailed(ResjaxError):
    """It found neither an answer nor a proof that there is none."""


@dataclass(frozen=True)
class Linear:
    """`matrix @ variables + constant`, with a row for each step."""

    matrix: Any
    constant: np.ndarray
    __array_ufunc__ = None  # so that `array * linear` comes here

    def __add__(self, other: Any) -> "Linear":
        if isinstance(other, Linear):
            return Linear(self.matrix + other.matrix, self.constant + other.constant)
        return Linear(self.matrix, self.constant + other)

    def __mul__(self, factor: Any) -> "Linear":
        factors, matrix = np.broadcast_to(factor, self.constant.shape), self.matrix.copy()
        matrix.data *= np.repeat(factors, np.diff(matrix.indptr))
        return Linear(matrix, self.constant * factors)

    def __sub__(self, other: Any) -> "Linear":
        return self + other * -1

    def __rsub__(self, other: Any) -> "Linear":
        return self * -1 + other

    __radd__, __rmul__ = __add__, __mul__

    def delayed(self, first: float, steps: int = 1) -> "Linear":
        """The value of so many steps before."""
        count = len(self.constant)
        shift = sparse.eye_array(count, k=-min(steps, count), format="csr")
        return Linear(shift @ self.matrix, np.append([first] * steps, self.constant)[:count]) if steps else self


class Solution(NamedTuple):
    variables: np.ndarray
    pressed: np.ndarray  # whether it is its lower bound, and not the other limits, that holds each variable up
    least_cost: float  # not above the true least
    noise: float  # costs that differ by less cannot be told apart

    def of(self, series: Linear) -> np.ndarray:
        return series.matrix @ self.variables + series.constant

    def rests(self, variable: Linear) -> np.ndarray:
        """An interior-point solver leaves a trace where there should be nothing. This tells it from a small value."""
        return variable.matrix @ self.pressed > 0


@dataclass
class Programme:
    steps: int
    most_series: int
    floors: list[Linear] = field(default_factory=list)  # one for each series of variables
    zero: list[Linear] = field(default_factory=list)
    not_negative: list[Linear] = field(default_factory=list)
    costs: list[Linear] = field(default_factory=list)
    squared_costs: list[Linear] = field(default_factory=list)

    def constant(self, values: Any) -> Linear:
        return Linear(sparse.csr_array((self.steps, self.steps * self.most_series)), np.zeros(self.steps) + values)

    def variable(self, low: Any, high: Any, size: Any, usual: Any = None) -> Linear:
        """It lies within about `size` of `usual`, by default `low`, so that the solver sees values near 1."""
        room = np.broadcast_to(np.maximum(high - low, 0), self.steps)
        if not room.any():
            return self.constant(low)
        first = len(self.floors) * self.steps
        columns = sparse.eye_array(self.steps, self.steps * self.most_series, k=first, format="csr")
        scale = np.minimum(size, room)  # where the bounds meet it is a constant, and its variable idles
        own = Linear(columns, np.zeros(self.steps))
        value = own * scale + (low if usual is None else np.clip(usual, low, high))
        self.floors.append(value - low + own * (scale == 0))
        self.not_negative.append(
            (np.where(room < np.inf, high, 0) - value) * (room < np.inf) + (1 - own) * (scale == 0)
        )
        return value

    def add_cost(self, term: Linear, form: str, factor: float, size: float) -> None:
        if form == "sum":
            self.costs.append(term * factor)
            return
        if form == "squared excess":
            excess = self.variable(0, np.inf, size, usual=term.constant)
            self.not_negative.append(excess - term)
            term = excess
        self.squared_costs.append(term * np.sqrt(factor))

    def _stacked(self, rows: list[Linear]) -> tuple[Any, np.ndarray]:
        rows = rows or [self.constant(0)]
        matrix = sparse.vstack([row.matrix for row in rows], "csr")[:, : len(self.floors) * self.steps]
        return matrix, np.concatenate([row.constant for row in rows])

    def _limits(self, rows: list[Linear]) -> tuple[Any, np.ndarray, np.ndarray]:
        """Each scaled to a largest factor of 1; and apart, the values of those that hold no variable."""
        matrix, room = self._stacked(rows)
        largest = abs(matrix).max(axis=1).toarray().ravel() if matrix.shape[1] else np.zeros(len(room))
        kept = largest > 0
        return sparse.diags_array(1 / largest[kept]) @ matrix[kept], room[kept] / largest[kept], room[~kept]

    def solve(self, slack: float) -> Solution | None:
        """None if nothing is feasible. A limit that no variable enters may be missed by `slack`."""
        (squares, offsets), (lines, constants) = self._stacked(self.squared_costs), self._stacked(self.costs)
        equal, unequal = self._limits(self.zero), self._limits(self.floors + self.not_negative)
        if (np.abs(equal[2]) > slack).any() or (unequal[2] < -slack).any():
            return None
        fixed, count, unused = offsets @ offsets + constants.sum(), squares.shape[1], self.steps * self.most_series
        if not count:
            return Solution(np.zeros(unused), np.zeros(unused), float(fixed), 1e-12 * abs(fixed))
        quadratic, linear = 2 * (squares.T @ squares), 2 * (squares.T @ offsets) + lines.sum(axis=0)
        unit = max(quadratic.diagonal().max(), np.abs(linear).max()) or 1
        arrays = (
            sparse.triu(quadratic / unit, format="csc"), linear / unit,
            -sparse.vstack([equal[0], unequal[0]], "csc"), np.append(equal[1], unequal[1]),
            [clarabel.ZeroConeT(len(equal[1])), clarabel.NonnegativeConeT(len(unequal[1]))],
        )  # fmt: skip
        if (solved := _solved(arrays)) is None:
            return None
        variables, prices = np.array(solved.x), np.array(solved.z)
        pressed = prices[len(equal[1]) :][:count] > 0.1 * (quadratic @ variables + linear) / unit
        # The dual's cost is a bound only as far as its own limits are kept, which after `AlmostSolved` is less well.
        missed = np.abs((quadratic @ variables + linear) / unit + arrays[2].T @ prices) @ (1 + np.abs(variables))
        least = min(solved.obj_val, solved.obj_val_dual) - missed - 1e-9
        padding = 0, unused - count
        return Solution(np.pad(variables, padding), np.pad(pressed, padding), float(least * unit + fixed), 1e-6 * unit)


def _solved(arrays: tuple[Any, ...]) -> Any:
    for tolerance in _TRIES:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
        solved = clarabel.DefaultSolver(*arrays, settings).solve()
        if str(solved.status) in ("Solved", "AlmostSolved"):
            return solved
        if str(solved.status) == "PrimalInfeasible":
            return None
    if str(solved.status) == "AlmostPrimalInfeasible":
        return None
    raise SolverFailed(f"the solver stopped with {solved.status}, which says nothing of whether a schedule exists")

"""A small language for sparse convex programmes whose variables are series, solved by Clarabel."""

from dataclasses import dataclass, field
from typing import Any

import clarabel
import numpy as np
from scipy import sparse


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
        return Linear(
            sparse.diags_array(np.broadcast_to(factor, self.constant.shape), dtype=float) @ self.matrix,
            self.constant * factor,
        )

    def __sub__(self, other: Any) -> "Linear":
        return self + other * -1

    def __rsub__(self, other: Any) -> "Linear":
        return self * -1 + other

    __radd__, __rmul__ = __add__, __mul__

    def delayed(self, first: float) -> "Linear":
        """The value of the step before."""
        return Linear(sparse.eye_array(len(self.constant), k=-1) @ self.matrix, np.append(first, self.constant[:-1]))

    def at(self, solution: np.ndarray) -> np.ndarray:
        return self.matrix @ solution + self.constant


@dataclass
class Programme:
    steps: int
    most_series: int
    size: float  # of a typical value; the solver sees values near 1
    series: int = 0
    zero: list[Linear] = field(default_factory=list)
    not_negative: list[Linear] = field(default_factory=list)
    costs: list[Linear] = field(default_factory=list)
    squared_costs: list[Linear] = field(default_factory=list)

    def constant(self, values: Any) -> Linear:
        return Linear(sparse.csr_array((self.steps, self.steps * self.most_series)), np.zeros(self.steps) + values)

    def variable(self, low: Any, high: Any = None) -> Linear:
        if high is not None and np.all(high <= low):
            return self.constant(low)
        columns = sparse.eye_array(self.steps, self.steps * self.most_series, k=self.series * self.steps, format="csr")
        self.series += 1
        value = Linear(columns * self.size, np.zeros(self.steps))
        self.not_negative += [value - low, *([] if high is None else [high - value])]
        return value

    def add_cost(self, term: Linear, form: str, factor: float) -> None:
        if form == "sum":
            self.costs.append(term * factor)
            return
        if form == "squared excess":
            excess = self.variable(0)
            self.not_negative.append(excess - term)
            term = excess
        self.squared_costs.append(term * np.sqrt(factor))

    def solve(self) -> tuple[np.ndarray, float] | None:
        """The variables and a cost that is not above the least, or None if nothing is feasible."""
        used = self.series * self.steps

        def stacked(rows: list[Linear]) -> tuple[Any, np.ndarray]:
            rows = rows or [self.constant(0)]
            return sparse.vstack([row.matrix for row in rows], "csc")[:, :used], np.concatenate(
                [row.constant for row in rows]
            )

        (squares, offsets), (lines, constants) = stacked(self.squared_costs), stacked(self.costs)
        quadratic, linear = 2 * (squares.T @ squares), 2 * (squares.T @ offsets) + lines.sum(axis=0)
        unit = max(quadratic.diagonal().max(), np.abs(linear).max()) or 1
        limits, room = stacked(self.zero + self.not_negative)
        cones = [
            clarabel.ZeroConeT(len(self.zero) * self.steps),
            clarabel.NonnegativeConeT(len(self.not_negative) * self.steps),
        ]
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
        arrays = sparse.triu(quadratic / unit, format="csc"), linear / unit, -limits / self.size, room / self.size
        solved = clarabel.DefaultSolver(*arrays, cones, settings).solve()
        if str(solved.status) not in ("Solved", "AlmostSolved"):
            return None
        cost = (min(solved.obj_val, solved.obj_val_dual) - 1e-8) * unit + offsets @ offsets + constants.sum()
        return np.pad(solved.x, (0, self.steps * self.most_series - used)), float(cost)

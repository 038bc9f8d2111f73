"""This module is a small language for sparse convex programmes whose variables are series. Clarabel solves them.

A programme minimises linear and squared costs, subject to linear equalities and inequalities. It knows no water.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from resjax._errors import ResjaxError

PerStep = float | np.ndarray  # one number for all steps, or one for each

_TOLERANCES = (1e-10, 1e-8)  # the looser is for when the solver cannot reach the first
_ACTIVE_SHARE = 0.1  # of the cost's gradient: a lower bound with a larger multiplier is taken to be active
# These two are in the unit of the scaled cost, whose largest coefficient is 1.
_BOUND_MARGIN = 1e-9
_COST_RESOLUTION = 1e-6
_CONSTANT_COST_RESOLUTION = 1e-12  # of a cost that no variable enters


class SolverFailed(ResjaxError):
    """The solver found neither an answer nor a proof that there is none."""

    def __init__(self, status: str) -> None:
        super().__init__(status)
        self.cause = f"the solver stopped with {status}"

    def __str__(self) -> str:
        return f"{self.cause}, which says nothing of whether a schedule exists"


@dataclass(frozen=True)
class LinearForm:
    """A linear form is `matrix @ variables + constant`, with a row for each step."""

    matrix: sparse.csr_array
    constant: np.ndarray
    __array_ufunc__ = None  # so that NumPy leaves `array * form` to this class

    def __add__(self, other: "LinearForm | PerStep") -> "LinearForm":
        if isinstance(other, LinearForm):
            return LinearForm(self.matrix + other.matrix, self.constant + other.constant)
        return LinearForm(self.matrix, self.constant + other)

    def __mul__(self, factor: PerStep) -> "LinearForm":
        factors = np.broadcast_to(factor, self.constant.shape)
        matrix = self.matrix.copy()
        matrix.data *= np.repeat(factors, np.diff(matrix.indptr))
        return LinearForm(matrix, self.constant * factors)

    def __neg__(self) -> "LinearForm":
        return self * -1

    def __sub__(self, other: "LinearForm | PerStep") -> "LinearForm":
        return self + other * -1

    def __rsub__(self, other: PerStep) -> "LinearForm":
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def only_where(self, applies: bool | np.ndarray) -> "LinearForm":
        """Return this form in the steps in which it applies, and zero in the others."""
        return self * applies

    def summed(self) -> "LinearForm":
        """Return the sum over all steps, as a form with one row."""
        return LinearForm(sparse.csr_array(self.matrix.sum(axis=0)[None]), self.constant.sum(keepdims=True))

    @property
    def largest_coefficient(self) -> float:
        """Return about how far one variable can move the form, as variables are scaled to lie near 1."""
        return float(np.abs(self.matrix.data).max(initial=0))

    def delayed(self, first_value: float, steps: int = 1) -> "LinearForm":
        """Return the value of so many steps before, which in the first of them is `first_value`."""
        if not steps:
            return self
        count = len(self.constant)
        shift = sparse.eye_array(count, k=-min(steps, count), format="csr")
        return LinearForm(shift @ self.matrix, np.append([first_value] * steps, self.constant)[:count])


class Solution(NamedTuple):
    """A solution holds the optimal values of a programme's variables, and a lower bound on its cost."""

    variables: np.ndarray
    is_lower_bound_active: np.ndarray  # whether it is that bound, and no other constraint, that holds a variable up
    lower_bound: float  # not above the true minimum, however early the solver stopped
    resolution: float  # costs that differ by less cannot be told apart

    def value(self, form: LinearForm) -> np.ndarray:
        """Return the value of a linear form in each step."""
        return form.matrix @ self.variables + form.constant

    def is_at_lower_bound(self, variable: LinearForm) -> np.ndarray:
        """Tell a true small value from the residue that an interior-point solver leaves above an active bound."""
        return variable.matrix @ self.is_lower_bound_active > 0


class _ScaledConstraints(NamedTuple):
    """These are constraints on `matrix @ variables + constant`, each scaled to a largest coefficient of 1."""

    matrix: sparse.csr_array
    constant: np.ndarray
    fixed_values: np.ndarray  # of the constraints that hold no variable, which are not among the rows


class _ConicProblem(NamedTuple):
    """Clarabel takes these arguments. It minimises x·P·x / 2 + q·x, with b − A·x in the cones."""

    quadratic: sparse.csc_array  # the upper triangle of P
    linear: np.ndarray  # q
    matrix: sparse.csc_array  # A
    constant: np.ndarray  # b
    cones: list[object]


@dataclass
class Programme:
    """A programme collects variables, constraints and costs, each of which is a series with a value for each step."""

    steps: int
    max_series: int  # of variables; it sets the width of every matrix
    lower_bounds: list[LinearForm] = field(default_factory=list)  # each is ≥ 0; one for each series of variables
    equalities: list[LinearForm] = field(default_factory=list)  # each is = 0
    inequalities: list[LinearForm] = field(default_factory=list)  # each is ≥ 0
    linear_costs: list[LinearForm] = field(default_factory=list)
    squared_costs: list[LinearForm] = field(default_factory=list)

    @property
    def _width(self) -> int:
        return self.steps * self.max_series

    @property
    def _variable_count(self) -> int:
        return self.steps * len(self.lower_bounds)

    def constant(self, values: PerStep) -> LinearForm:
        """Return a form that holds no variable."""
        return LinearForm(sparse.csr_array((self.steps, self._width)), np.zeros(self.steps) + values)

    def variable(self, low: PerStep, high: PerStep, size: float, usual: PerStep | None = None) -> LinearForm:
        """Add a series of variables between two bounds, and return it.

        It should lie within about `size` of `usual`, by default `low`, so that the solver sees values near 1.
        """
        room = np.broadcast_to(np.maximum(high - low, 0), self.steps)
        if not room.any():
            return self.constant(low)
        columns = sparse.eye_array(self.steps, self._width, k=self._variable_count, format="csr")
        unscaled = LinearForm(columns, np.zeros(self.steps))
        scale = np.minimum(size, room)
        value = unscaled * scale + (low if usual is None else np.clip(usual, low, high))
        # Where the bounds meet the value is a constant, and its variable idles between 0 and 1.
        is_idle = scale == 0
        is_bounded = room < np.inf
        headroom = (np.where(is_bounded, high, 0) - value).only_where(is_bounded)
        self.lower_bounds.append(value - low + unscaled.only_where(is_idle))
        self.inequalities.append(headroom + (1 - unscaled).only_where(is_idle))
        return value

    def add_cost(self, term: LinearForm, form: str, factor: float, size: float) -> None:
        """Add a term of about `size` to the cost. `form` says how its steps add up, as in `Objective.form`."""
        if form == "sum":
            self.linear_costs.append(term * factor)
            return
        if form == "squared excess":
            excess = self.variable(0, np.inf, size, usual=term.constant)
            self.inequalities.append(excess - term)
            term = excess
        self.squared_costs.append(term * np.sqrt(factor))

    def clear_costs(self) -> None:
        """Forget the costs, so that the same constraints can serve another aim."""
        self.linear_costs = []
        self.squared_costs = []

    def solve(self, slack: float) -> Solution | None:
        """Return the optimum, or None if there is no feasible point. Raises `SolverFailed` if that is not known.

        A constraint that no variable enters may be missed by `slack`.
        """
        equalities = self._scale(self.equalities)
        inequalities = self._scale(self.lower_bounds + self.inequalities)
        if (np.abs(equalities.fixed_values) > slack).any() or (inequalities.fixed_values < -slack).any():
            return None

        squared = self._stack(self.squared_costs)
        summed = self._stack(self.linear_costs)
        fixed_cost = squared.constant @ squared.constant + summed.constant.sum()
        if not self._variable_count:
            zeros = np.zeros(self._width)
            return Solution(zeros, zeros, float(fixed_cost), _CONSTANT_COST_RESOLUTION * abs(fixed_cost))

        quadratic = 2 * (squared.matrix.T @ squared.matrix)
        linear = 2 * (squared.matrix.T @ squared.constant) + summed.matrix.sum(axis=0)
        cost_unit = max(quadratic.diagonal().max(), np.abs(linear).max()) or 1
        problem = _conic_problem(quadratic / cost_unit, linear / cost_unit, equalities, inequalities)
        answer = _run_clarabel(problem)
        if answer is None:
            return None

        variables = np.array(answer.x)
        multipliers = np.array(answer.z)
        gradient = (quadratic @ variables + linear) / cost_unit
        bound_multipliers = multipliers[len(equalities.constant) :][: self._variable_count]
        is_active = bound_multipliers > _ACTIVE_SHARE * gradient
        # The dual's cost is a bound only as far as the dual is feasible, which after `AlmostSolved` is less well.
        dual_error = np.abs(gradient + problem.matrix.T @ multipliers) @ (1 + np.abs(variables))
        scaled_bound = min(answer.obj_val, answer.obj_val_dual) - dual_error - _BOUND_MARGIN
        unused = (0, self._width - self._variable_count)
        return Solution(
            variables=np.pad(variables, unused),
            is_lower_bound_active=np.pad(is_active, unused),
            lower_bound=float(scaled_bound * cost_unit + fixed_cost),
            resolution=_COST_RESOLUTION * cost_unit,
        )

    def _stack(self, forms: list[LinearForm]) -> LinearForm:
        """Put the rows of several forms under one another, without the columns that no variable has taken."""
        forms = forms or [self.constant(0)]
        matrix = sparse.vstack([form.matrix for form in forms], "csr")[:, : self._variable_count]
        return LinearForm(matrix, np.concatenate([form.constant for form in forms]))

    def _scale(self, constraints: list[LinearForm]) -> _ScaledConstraints:
        """Stack constraints and scale each row, and set apart the rows that hold no variable."""
        rows = self._stack(constraints)
        if self._variable_count:
            largest = abs(rows.matrix).max(axis=1).toarray().ravel()
        else:
            largest = np.zeros(len(rows.constant))
        has_variable = largest > 0
        return _ScaledConstraints(
            matrix=sparse.diags_array(1 / largest[has_variable]) @ rows.matrix[has_variable],
            constant=rows.constant[has_variable] / largest[has_variable],
            fixed_values=rows.constant[~has_variable],
        )


def _conic_problem(
    quadratic: sparse.csc_array, linear: np.ndarray, equalities: _ScaledConstraints, inequalities: _ScaledConstraints
) -> _ConicProblem:
    """Put a cost and its constraints in Clarabel's form, with the equalities first."""
    return _ConicProblem(
        quadratic=sparse.triu(quadratic, format="csc"),
        linear=linear,
        matrix=-sparse.vstack([equalities.matrix, inequalities.matrix], "csc"),
        constant=np.append(equalities.constant, inequalities.constant),
        cones=[clarabel.ZeroConeT(len(equalities.constant)), clarabel.NonnegativeConeT(len(inequalities.constant))],
    )


def _run_clarabel(problem: _ConicProblem) -> "clarabel.DefaultSolution | None":
    """Return Clarabel's answer at the tightest tolerance that it reaches, or None if the problem is infeasible."""
    for tolerance in _TOLERANCES:
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = tolerance
        settings.tol_gap_rel = tolerance
        settings.tol_feas = tolerance
        answer = clarabel.DefaultSolver(*problem, settings).solve()
        status = str(answer.status)
        if status in ("Solved", "AlmostSolved"):
            return answer
        if status == "PrimalInfeasible":
            return None
    if status == "AlmostPrimalInfeasible":
        return None
    raise SolverFailed(status)

"""The legend tells what a result's figures mean, so that a stored result can be shown without its study."""

from typing import Literal, NotRequired, TypedDict

from resjax._calendar import PERIODS, OrdinateDay, default_ordinate_day
from resjax._model.objectives import Objective
from resjax._quantities import NUMBER, Dimension

# What a rule is to its study. A user's label may be any text, these words included, so a label never tells the role.
Role = Literal["optimised", "standard policy", "curves in use"]


class StoredDimension(TypedDict):
    """This is a `Dimension` as JSON holds it."""

    base: Literal["volume", "level", "flow", "share", "number"]
    power: int
    suffix: str


class ObjectiveLegend(TypedDict):
    """This is what a report needs of an `Objective`."""

    words: str  # its name on a page, without a unit
    aim: str  # what it judges, in words that follow "Judged by"
    dimension: StoredDimension
    is_negated: bool
    is_function: bool  # of the user's own, whose unit is not known


class ParameterLegend(TypedDict):
    """This tells where a table of curves has one free parameter of one reservoir."""

    column: str
    dimension: StoredDimension


class RuleLegend(TypedDict):
    """This tells what the columns of a table of curves hold. Any other column has a supply share."""

    policy: str | None  # its identity, if that is known
    curves: dict[str, dict[str, str]]  # the column, by reservoir and then by curve, the top one first
    parameters: dict[str, dict[str, ParameterLegend]]  # by reservoir and then by name
    ordinates_on: NotRequired[OrdinateDay]  # a result that lacks it has the default for its step


class OperatorNotes(TypedDict):
    """This is one reservoir's table for its operator, in the user's units.

    A result that was stored without `dates` and `cells` has only its policy's `Instructions` here.
    """

    curves: list[str]  # what each means
    notes: list[str]
    dates: NotRequired[list[str]]  # of the rows
    cells: NotRequired[list[list[str]]]  # for each curve, on each date


class RiverNotes(TypedDict):
    """This is the table that tells how the places of a river work together."""

    reaches: list[str]  # from each place, as the labels of the rows
    columns: dict[str, list[str]]  # by heading, with a cell for each reach
    notes: list[str]


class Legend(TypedDict):
    """This is the key `legend` of `result.json`."""

    objectives: dict[str, ObjectiveLegend]  # by the names in `objective_weights`
    limits: list[StoredDimension]  # in the order of the study's limits
    roles: dict[str, Role]  # by label, for the rules that have one
    front: NotRequired[dict[str, ObjectiveLegend]]  # by the columns of the table `front`
    rule: NotRequired[RuleLegend]
    baseline: NotRequired[RuleLegend]
    instructions: NotRequired[dict[str, OperatorNotes]]  # by reservoir
    river: NotRequired[RiverNotes]  # where there are several places
    recommendation: NotRequired[str]  # the finding that is the answer of `recommend`
    remarks: NotRequired[list[str]]  # on how to read the findings


def store_dimension(dimension: Dimension) -> StoredDimension:
    """Return a dimension as JSON holds it."""
    return StoredDimension(base=dimension.base, power=dimension.power, suffix=dimension.suffix)


def describe_objective(objective: Objective) -> ObjectiveLegend:
    """Return what a report needs of an objective."""
    return ObjectiveLegend(
        words=f"{objective.place_name} {objective.kind.replace('_', ' ')}".strip(),
        aim=objective.name if objective.place_name else objective.aim,  # the general aim would not name the place
        dimension=store_dimension(objective.dimension),
        is_negated=objective.is_negated,
        is_function=objective.is_function,
    )


def ordinate_day(rule: RuleLegend, step: str) -> OrdinateDay:
    """Return the day of the month on which a rule's twelve ordinates stand."""
    return rule.get("ordinates_on") or default_ordinate_day(PERIODS[step])


# The dimensions that depend on the study. `key` is the name or the index under which a figure stands.


def objective_dimension(legend: Legend, key: object = None) -> Dimension:
    """Return the dimension of the study's objective. A weighted sum of unlike ones has none, so is not converted."""
    first, *others = (Dimension(**objective["dimension"]) for objective in legend["objectives"].values())
    return first if all(other == first for other in others) else NUMBER


def objective_part_dimension(legend: Legend, key: str) -> Dimension:
    """Return the dimension of one of the objectives that the study weights."""
    return Dimension(**legend["objectives"][key]["dimension"])


def front_dimension(legend: Legend, key: str) -> Dimension:
    """Return the dimension of one of a front's objectives. The number of a point has none."""
    return Dimension(**legend["front"][key]["dimension"]) if key in legend["front"] else NUMBER


def limit_dimension(legend: Legend, key: int) -> Dimension:
    """Return the dimension of one limit's measure."""
    return Dimension(**legend["limits"][key])


def parameter_dimension(legend: Legend, key: str) -> Dimension:
    """Return the dimension of one of the rule's free parameters."""
    first_reservoir = next(iter(legend["rule"]["parameters"].values()))
    return Dimension(**first_reservoir[key]["dimension"])

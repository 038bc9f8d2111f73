"""A search for a rule: a study and a request, made into a problem and a specification for the optimisers."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from resjax._calendar import Calendar
from resjax._inflows.sets import generate_sets
from resjax._model.arrays import Model
from resjax._model.rule import Rule
from resjax._optimization.encoding import Encoding, build_encoding
from resjax._optimization.fronts import with_front_objectives
from resjax._optimization.problem import RuleProblem
from resjax._optimization.request import MIN_FRESH_SETS, Request
from resjax._simulation.model import build_model
from resjax._study.curves import STANDARD, baseline_rule, standard_rule
from resjax._study.parts import System
from resjax.optimizers._auto.moves import GeneLayout
from resjax.optimizers._hints import Hints
from resjax.optimizers._search import SearchSpec

_DAILY_EFFORT = 0.13  # days make more work than months, but no more local optima
_RANDOM_PROBES = 120


@dataclass(frozen=True, eq=False)
class Search:
    """All that decides the answer. What takes time to work out, such as an ensemble, waits until it is needed."""

    system: System
    request: Request
    searched: System  # the same, but for a front with the objectives that are traded off
    holds_top: bool  # on the flood curve
    encoding: Encoding

    @classmethod
    def checked(cls, system: System, request: Request) -> "Search":
        """Specify a search, or refuse it, without doing any of its work."""
        request.check_against(system)
        method = request.spec.method
        searched = with_front_objectives(system, request.objectives) if method.gives_front else system
        may_hold_top = system.policy.low_top_gain == "none" or request.wants_simple_rule
        holds_top = may_hold_top and (method.may_be_refined or method.gives_front) and wants_full_lake(searched)
        encoding = build_encoding(
            system,
            holds_top=holds_top,
            searches_unstated_shares=request.searches_unstated_shares,
            searches_all_shares=request.optimize_supply,
            smoothness=request.spec.settings.get("smoothness"),
        )
        request.spec.check_size(len(encoding.bounds.lower))
        return cls(system, request, searched, holds_top, encoding)

    @cached_property
    def model(self) -> Model:
        """The study's model over the record, with its own objective."""
        return build_model(self.system)

    @property
    def calendar(self) -> Calendar:
        """The steps that are searched, which are the record's unless the user's own sets have others."""
        return self.request.inflows.calendar if self.request.inflows else self.system.calendar

    @cached_property
    def problem(self) -> RuleProblem:
        """The problem in float64, on the record, an ensemble or the user's own sets."""
        request = self.request
        inflows = self.system.inflows[None]
        if request.ensemble:
            inflows = self._draw_sets(request.ensemble, stream=0)
        elif request.inflows:
            inflows = request.inflows.whole(len(self.system.sites)).astype(float)
        problem = RuleProblem(
            self.encoding,
            build_model(self.searched, self.calendar),
            inflows,
            worst=request.counted_sets(len(inflows)),
            keeps_objectives_apart=request.spec.method.gives_front,
        )
        return problem.with_constraints(self.probes) if self.system.constraints else problem

    @cached_property
    def spec(self) -> SearchSpec:
        """The request's specification, with all that is known of the problem as hints."""
        baseline = baseline_rule(self.system)[1]
        hints = Hints(
            starts=self._genes_of(*self.request.starts),
            guesses=self._genes_of(baseline, standard_rule(self.system)),
            warm_start=self.request.warm_start,
            objectives=len(self.searched.objectives),
            layout=self._layout,
            floor=-np.inf if self.system.cost_can_be_negative else 0,
            effort=self._effort,
            scenarios=len(self.problem.inflows),
        )
        return replace(self.request.spec, hints=hints)

    @cached_property
    def known_rules(self) -> dict[str, Rule]:
        """The curves in use, if there are any, and the standard policy, by their labels."""
        label, baseline = baseline_rule(self.system)
        return {label: baseline, STANDARD: standard_rule(self.system)}

    @property
    def probes(self) -> Rule:
        """Rules from all over the bounds."""
        lower, upper = self.encoding.bounds
        random = np.random.default_rng(0).random((_RANDOM_PROBES, len(lower)))
        hoarding = np.arange(len(lower)) < self.encoding.curve_genes  # high curves, and nothing offered under them
        positions = np.vstack([random, np.zeros(len(lower)), hoarding])
        return self.encoding.rules(self.encoding.repaired(lower + positions * (upper - lower)))

    def on_fresh_sets(self) -> RuleProblem:
        """Return the problem on synthetic sets that the search never saw."""
        count = max(self.request.ensemble or 0, MIN_FRESH_SETS)
        inflows = self._draw_sets(count, stream=1)
        return replace(self.problem, inflows=inflows, worst=self.request.counted_sets(count))

    def _draw_sets(self, count: int, stream: int) -> np.ndarray:
        sets = generate_sets(self.system, count, self.request.generator, None, self.request.spec.seed, stream)
        return sets.take(range(count)).astype(float)

    def _genes_of(self, *rules: Rule) -> np.ndarray:
        genes = [self.encoding.genes(self.system, rule) for rule in rules]
        return np.array(genes, np.float32).reshape(-1, len(self.encoding.bounds.lower))

    @property
    def _layout(self) -> GeneLayout:
        reservoirs, curves, ordinates = self.encoding.shape
        tops = range(0, reservoirs * curves, curves)
        tops_are_idle = reservoirs > 1 and only_shortage_counts(self.system)
        return GeneLayout(ordinates, reservoirs, curves, tuple(tops) if tops_are_idle else ())

    @property
    def _effort(self) -> float:
        if self.system.calendar.is_daily:
            return _DAILY_EFFORT
        return self.system.policy.search_effort if len(self.system.reservoirs) == 1 else 1


def only_shortage_counts(system: System) -> bool:
    """Tell whether the objective sees deficits alone, under a policy whose top curve is known to do little for them."""
    return system.policy.low_top_gain != "unknown" and all(objective.is_shortage for objective in system.objectives)


def wants_full_lake(system: System) -> bool:
    """Tell whether the study is of one reservoir that has no reason to spill before it must."""
    is_alone = len(system.reservoirs) == 1 and not system.transfers
    needs_no_room = all(constraint.favours_full_lake for constraint in system.constraints)
    return is_alone and needs_no_room and only_shortage_counts(system)

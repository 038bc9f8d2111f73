"""A search for curves, from its arrays to its end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from resjax._engine.devices import Ran, card_width, device_name, on_cpu, sized
from resjax._errors import MAX_POPULATION, InputError, log
from resjax._inflows.sets import generated
from resjax._model.arrays import Model
from resjax._model.policies import policy_of_kind
from resjax._rules.arrays import as_checkpoints_know_it, build_model, single
from resjax._rules.coding import build_coding, fears_only_shortage, top_curve_is_idle
from resjax._rules.fronts import traded_off
from resjax._rules.problem import RuleProblem
from resjax._rules.request import LEAST_FRESH, Request
from resjax._search.auto.islands import Islands
from resjax._search.auto.moves import Layout
from resjax._search.campaigns import Campaign, Progress, Repeats
from resjax._search.checkpoint import Checkpoint, fingerprint, runs_in, stored_in
from resjax._search.conduct import Outcome, abreast, conduct
from resjax._search.methods import OPTIMIZERS, Settings, build_optimizer, check_members, most_members
from resjax._study.curves import baseline_rule, standard_rule
from resjax._study.parts import Rule, System


@dataclass
class Search:
    """All that is needed of the study is taken from it here, once."""

    system: System
    request: Request

    def __post_init__(self) -> None:
        system, request = self.system, self.request
        request.check_against(system)
        self.settings = request.settings
        self.searched = traded_off(system, request.objectives) if request.is_front else system
        self.is_hedging = policy_of_kind(system.policy).shares_are_the_rule
        may_hold = (request.is_auto or request.is_front) and (request.keeps_top or not self.is_hedging)
        self.holds_top = may_hold and top_curve_is_idle(self.searched)
        self.coding = build_coding(system, self.holds_top, request.optimize_supply, self.settings.get("smoothness"))
        self.model = build_model(system)
        self.known: dict[str, Rule] = dict([baseline_rule(system), ("standard policy", standard_rule(system))])
        self.has_floor = not any(objective.can_be_negative for objective in system.objectives)
        self.ran = Ran(device_name())
        self._optimizer = None if request.is_auto else self._built_optimizer()
        check_members(self.width, len(self.coding.bounds.lower))

    def _built_optimizer(self) -> Any:
        settings = self.settings | {"objectives": len(self.searched.objective)}
        if self.request.given.get("tolerance") is None:  # the default of dga would be far too coarse for a small lake
            settings["least_share"] = 1e-3
        return build_optimizer(OPTIMIZERS[self.request.method][0], settings, len(self.coding.bounds.lower))

    @property
    def width(self) -> int:
        if self._optimizer is None:
            return self.settings["islands"] * self.settings["population"]
        return self._optimizer.width * self.settings.get("runs", 1)

    @cached_property
    def problem(self) -> RuleProblem:
        """In float64."""
        model = self.model if self.searched is self.system else build_model(self.searched)
        record = RuleProblem(self.coding, model, self.system.inflows[None], separately=self.request.is_front)
        problem = self._on_sets(record, self.request.ensemble, stream=0) if self.request.ensemble else record
        if own := self.request.inflows:
            model, worst = build_model(self.searched, self.system.calendar.lasting(own.steps)), self._worst(own.number)
            problem = replace(record, model=model, inflows=own.whole(len(self.system.sites)).astype(float), worst=worst)
        return problem.limited(self.probes) if self.system.limits else problem

    @property
    def probes(self) -> Rule:
        """Rules from all over the bounds."""
        (lower, upper), random = self.coding.bounds, np.random.default_rng(0)
        shares = np.vstack([random.random((120, len(lower))), np.zeros(len(lower)), np.ones(len(lower))])
        shares[-1, np.prod(self.coding.shape) :] = 0  # high curves, and nothing offered under them
        return self.coding.rules(self.coding.repaired(lower + shares * (upper - lower)))

    def model_on(self, problem: RuleProblem, study: System | None = None) -> Model:
        """With the study's own objective, over the steps of a problem's sets."""
        if (study or self.system) is self.system and problem.model.steps == self.model.steps:
            return self.model
        return build_model(study or self.system, self.system.calendar.lasting(problem.model.steps))

    def _worst(self, sets: int) -> int:
        return max(1, round(self.request.worst_share * sets))

    def on_fresh_sets(self) -> RuleProblem:
        return self._on_sets(self.problem, max(self.request.ensemble or 0, LEAST_FRESH), stream=1)

    def _on_sets(self, problem: RuleProblem, count: int, stream: int) -> RuleProblem:
        sets = generated(self.system, count, self.request.generator, None, self.request.seed, stream).take(range(count))
        return replace(problem, inflows=sets.astype(float), worst=self._worst(count))

    @cached_property
    def guesses(self) -> np.ndarray:
        baseline, *_ = self.known.values()
        rules = baseline, self.known["standard policy"]
        return np.array([self.coding.genes(self.system, rule) for rule in rules], np.float32)

    @cached_property
    def starts(self) -> np.ndarray:
        """The user's own. No fold is given them, as they may have seen its years."""
        genes = [self.coding.genes(self.system, rule) for rule in self.request.start]
        return np.array(genes, np.float32).reshape(-1, self.guesses.shape[1])

    def run(self, folder: Path | None, resume: bool, show_progress: bool | None) -> Outcome:
        """Afterwards `settings` and `ran` tell how it went."""
        sets, stored = len(self.problem.inflows), stored_in(folder) if folder and resume else None
        with sized(self.width * sets, self.problem.work // sets):
            if self.request.is_auto and self.request.given.get("islands") is None:
                self.settings = self.settings | {
                    "islands": (runs_in(stored) if stored else None) or self._islands(sets)
                }
            rough = self.problem.for_search()
            campaign = self._campaign(rough, self.settings["generations"], self.starts)
            checkpoint = Checkpoint(folder, fingerprint(self._identity())) if folder else None
            outcome = conduct(
                campaign,
                start=_resumed(campaign, checkpoint, stored, self.settings) if resume and checkpoint else None,
                checkpoint=checkpoint,
                time_limit=self.request.time_limit,
                generations=None if self.request.method in ("auto", "dga") else self.settings["generations"],
                show_progress=show_progress,
                callback=self.request.callback,
            )
            self.ran = Ran(device_name(), rough.engine(-(-self.width // campaign.plan.sharers)))
        return outcome

    def _islands(self, sets: int) -> int:
        """On a GPU, as many as fill it."""
        if on_cpu():
            return self.settings["islands"]
        members = min(card_width() // sets, most_members(len(self.coding.bounds.lower), MAX_POPULATION))
        return int(np.clip(members // self.settings["population"], self.settings["islands"], 10_000))

    @property
    def _layout(self) -> Layout:
        reservoirs, curves, ordinates = self.coding.shape
        idle = range(0, reservoirs * curves, curves) if reservoirs > 1 and fears_only_shortage(self.system) else ()
        return Layout(ordinates, reservoirs, curves, tuple(idle))

    def abreast(self, problems: Sequence[RuleProblem], generations: int) -> list[Progress]:
        """Like searches of problems with the shapes of its own, side by side. They share nothing but compiled code."""
        sets = len(self.problem.inflows)
        with sized(self.width * sets, self.problem.work // sets):
            return abreast([self._campaign(problem.for_search(), generations, self.starts[:0]) for problem in problems])

    def _campaign(self, rough: RuleProblem, generations: int, starts: np.ndarray) -> Campaign:
        settings, seed = self.settings, self.request.seed
        if self._optimizer is None:
            shape = settings["islands"], settings["population"], self._layout
            # Days make more work but no more local optima, and hedging at one dam has few.
            effort = (
                0.13 if self.system.calendar.is_daily else 0.2 if self.is_hedging and self.coding.shape[0] == 1 else 1
            )
            return Islands(
                rough,
                generations,
                seed,
                *shape,
                np.vstack([starts, self.guesses]),
                0 if self.has_floor else -np.inf,
                effort,
            )
        guesses = np.vstack([starts, self.guesses[: int(self.request.warm_start)]])
        return Repeats(self._optimizer, rough, generations, seed, settings.get("runs", 1), guesses)

    def _identity(self) -> list[Any]:
        """What a checkpoint knows its search by. Stored checkpoints depend on every leaf here, and on their order."""
        request, model = self.request, self.problem.model
        links = [(dam.downstream, dam.side_streams) for dam in model.dams]
        return [
            request.method,
            request.seed,
            request.warm_start,
            self.settings | {"generations": 0},
            single(
                replace(self.problem, model=as_checkpoints_know_it(model), inflows=self.system.inflows, ceiling=None)
            ),
            [model.policy, model.objectives, model.by_demand, model.first, links],
            [dam.ranks for dam in model.dams],
            [(at, dam.travel_steps) for at, dam in enumerate(model.dams) if dam.travel_steps],
            [model.transfers, [True] * model.is_balanced],
            [(limit.measure, limit.reservoir, limit.demand, limit.is_rate) for limit in model.limits],
            self.guesses,
            [list(self.starts), [single(self.problem.inflows), self.problem.worst] if request.inflows else []],
            # Drawn sets differ in the last bit between machines, so they are known by how they were drawn.
            [request.ensemble, self.problem.worst, request.generator] if request.ensemble else [],
        ]


def _resumed(campaign: Campaign, checkpoint: Checkpoint, stored: bytes | None, settings: Settings) -> Progress:
    start = campaign.start() if stored is None else checkpoint.load(stored, campaign.start())
    done = len(start.history) - 1
    if done > settings["generations"]:
        raise InputError(
            f"the checkpoint has made {done} generations, more than the {settings['generations']} asked for"
        )
    log.warning(
        f"resuming after generation {done}" if done >= 0 else "there is no checkpoint yet, so the search starts afresh"
    )
    return start

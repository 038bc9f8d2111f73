"""This module lists how a result was reached: its record, its objective, its method and its device."""

import json
from collections.abc import Iterator, Mapping, Sequence
from functools import singledispatch
from typing import NamedTuple

from resjax._quantities import VOLUME, YEARLY_VOLUME, Units
from resjax._report.limits import limit_name, limit_value
from resjax._report.verdicts import limits_of_shown_rule
from resjax._report.wording import better, figure, objective_name, sets_mean, shown_weights
from resjax._results.advice import gain_on_unseen_years
from resjax._results.figures import CheckedLimit, Ensemble, RunSpread
from resjax._results.kinds.hydrology import RoutingResult, YieldResult
from resjax._results.kinds.plans import ScheduleResult, StochasticDPResult
from resjax._results.kinds.record import JudgedResult, RecordResult
from resjax._results.kinds.rules import OptimizationResult, RecommendationResult, SimulationResult
from resjax._results.kinds.sets import GenerationResult, TrialResult
from resjax._results.result import Result, units_of

_ENGINES = {"kernel": ", generated kernel", "scan": ", scan"}


class Fact(NamedTuple):
    """A fact is one entry of the list."""

    label: str
    text: str


def facts(result: Result) -> list[Fact]:
    """Return the facts of any result."""
    device = result.device + _ENGINES.get(result.engine, "")
    return [Fact("Record", result.record), *_facts_of_kind(result), Fact("Device", device)]


@singledispatch
def _facts_of_kind(result: Result) -> Iterator[Fact]:
    """Yield the facts that only this kind of result has."""
    yield from ()


@_facts_of_kind.register
def _simulation(result: SimulationResult) -> Iterator[Fact]:
    yield from _objective(result)
    yield from _limits(result, result.limits)


@_facts_of_kind.register
def _optimization(result: OptimizationResult) -> Iterator[Fact]:
    yield from _objective(result, " on the record" if result.ensemble else "")
    yield _baseline(result)
    unseen_gain = gain_on_unseen_years(result)
    if unseen_gain is not None:
        yield Fact("Unseen years", f"{better(unseen_gain)}, on years left out of the fitting")
    if isinstance(result, RecommendationResult):
        keys = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in result.recommended.items()]
        yield Fact("[policy]", "\n".join(keys))  # with its label, this is a table of TOML
    yield from _limits(result, limits_of_shown_rule(result), result.ensemble)
    yield from _bound(result)
    yield Fact("Method", f"{result.method}, seed {result.seed}, {result.evaluations:,} evaluations, {result.status}")
    if result.agreement and result.agreement["searches"]:
        count = f"{result.agreement['agreeing']} of {result.agreement['searches']}"
        yield Fact("Agreement", f"{count} independent searches end within 0.01% of the best")
    if result.runs:
        yield _runs(result.runs, " (on the inflow sets)" if result.ensemble else "")
    if result.point is not None:
        count = f"{len(result.front_points)} points"
        yield Fact("Front", f"{count}; shown here is point {result.point}, the best by the objective")
    if result.ensemble:
        yield from _ensemble(result.ensemble)
    yield from _settings(result.settings)


@_facts_of_kind.register
def _schedule(result: ScheduleResult) -> Iterator[Fact]:
    yield from _objective(result)
    is_exact = result.method == "exact" and result.horizon != "yearly"
    if result.exact is not None and not is_exact:
        text = figure(result.exact)  # which is not always proven to be the optimum
        if result.gap is not None:
            text += f"; this is {abs(result.gap):.2%} {'below' if round(result.gap, 4) < 0 else 'above'} it"
        yield Fact("Exact method", text)
    details = [result.method, result.horizon]
    if result.seed is not None:
        details.append(f"seed {result.seed}")
    if result.evaluations:
        details.append(f"{result.evaluations:,} evaluations")
    yield Fact("Method", ", ".join(details))
    if result.runs:
        yield _runs(result.runs)
    yield from _settings(result.settings)


@_facts_of_kind.register
def _stochastic_dp(result: StochasticDPResult) -> Iterator[Fact]:
    yield from _objective(result)
    yield _baseline(result)
    yield from _bound(result)


@_facts_of_kind.register
def _generation(result: GenerationResult) -> Iterator[Fact]:
    yield Fact("Inflow sets", f"{result.sets:,} of {result.steps:,} steps, from {result.method}, seed {result.seed}")


@_facts_of_kind.register
def _trial(result: TrialResult) -> Iterator[Fact]:
    yield Fact("Objective", objective_name(result))
    yield from _weights(result)
    source = "your own" if result.generator is None else f"from {result.generator}, seed {result.seed}"
    yield Fact("Inflow sets", f"{result.sets:,} of {result.steps:,} steps, {source}")
    if result.understood:
        yield Fact("Read as", result.understood)


@_facts_of_kind.register
def _routing(result: RoutingResult) -> Iterator[Fact]:
    if result.understood:
        yield Fact("Flood read as", result.understood)


@_facts_of_kind.register
def _yield(result: YieldResult) -> Iterator[Fact]:
    units = units_of(result)
    if result.sequent_peak is None:
        needed = "none is enough, as the demand exceeds the inflow"
    else:
        needed = f"{figure(result.sequent_peak)} {units.name(VOLUME)} meets the whole demand"
    yield Fact("Sequent peak", f"{needed}; the active storage is {figure(result.active_storage)} {units.name(VOLUME)}")
    yields = [f"{figure(volume)} at {reliability}" for reliability, volume in result.yield_now.items()]
    yield Fact("Yield now", f"{', '.join(yields)} ({units.name(YEARLY_VOLUME)})")


def _objective(result: RecordResult, where: str = "") -> Iterator[Fact]:
    yield Fact("Objective", f"{figure(result.objective)}{where}, {objective_name(result)}")
    yield from _weights(result)


def _weights(result: Result) -> Iterator[Fact]:
    """Yield why the weights that are shown are not the study's, if they are not."""
    if shown_weights(result) != result.objective_weights:
        own = Units()
        yield Fact("Weights", f"converted to these units from the study's, which are for {own.volume} and {own.flow}")


def _baseline(result: JudgedResult) -> Fact:
    gain = "" if result.gain is None else f"; this is {better(result.gain)}"
    return Fact("Baseline", f"{figure(result.baseline)} with the {result.baseline_label}{gain}")


def _bound(result: JudgedResult) -> Iterator[Fact]:
    if result.bound is not None:
        yield Fact("Bound", f"{figure(result.bound)} with perfect foresight, which no rule can beat on the record")


def _limits(
    result: SimulationResult, limits: Sequence[CheckedLimit], ensemble: Ensemble | None = None
) -> Iterator[Fact]:
    """Yield whether the rule meets each limit: on the `ensemble` that was searched, or else on the record."""
    where = " on the inflow sets" if ensemble else ""
    for index, limit in enumerate(limits):
        verdict = "met" if limit["met"] else "NOT MET"
        value = limit_value(result, index, limit, limit)
        text = f"{verdict}{where}: {limit_name(result, index, limit)}; it is {value}"
        if ensemble:
            text += " on average" if ensemble["worst_share"] == 1 else f" by the {sets_mean(ensemble)}"
        checks = {
            "fresh sets": limit.get("fresh"),
            "the record": limit.get("on_record"),
            "unseen years": limit.get("unseen"),
        }
        for place, check in checks.items():
            if check is not None:
                text += f"; on {place} {limit_value(result, index, limit, check)}"
                text += "" if check["met"] else ", NOT MET"
        yield Fact("Limit", text)


def _runs(runs: RunSpread, where: str = "") -> Fact:
    statistics = {"best": runs["best"], "mean": runs["mean"], "worst": runs["worst"], "std": runs["std"]}
    return Fact("Runs", ", ".join(f"{name} {figure(value)}" for name, value in statistics.items()) + where)


def _ensemble(ensemble: Ensemble) -> Iterator[Fact]:
    """Yield the objective on the sets that were searched, and on any fresh ones."""
    mean = sets_mean(ensemble)

    def scores(cost: float, baseline: float, sets: int) -> str:
        return f"{figure(cost)}, baseline {figure(baseline)} ({mean} of {sets:,})"

    yield Fact("Searched sets", scores(ensemble["searched"], ensemble["searched_baseline"], ensemble["sets"]))
    if "fresh_sets" in ensemble:
        yield Fact("Fresh sets", scores(ensemble["fresh"], ensemble["fresh_baseline"], ensemble["fresh_sets"]))


def _settings(settings: Mapping[str, object]) -> Iterator[Fact]:
    if settings:
        yield Fact("Settings", ", ".join(f"{name} {value}" for name, value in settings.items()))

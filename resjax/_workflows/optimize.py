"""Searching for rule curves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from resjax._errors import MAX_SETS, MAX_VALUES, InputError, check_seed, log, number, one_of, whole_number
from resjax._inflows.generators import draw, fit
from resjax._model.arrays import build_model
from resjax._report.result import Result
from resjax._search.campaigns import Campaign, Progress, Repeats
from resjax._search.checkpoint import Checkpoint, fingerprint
from resjax._search.conduct import conduct
from resjax._search.islands import Islands
from resjax._search.methods import METHODS, OPTIMIZERS, Settings, build_optimizer, check_members, settled
from resjax._study.curves import baseline_rule, standard_rule
from resjax._study.parts import System
from resjax._study.study import Study, system_of
from resjax._workflows import fronts, winners
from resjax._workflows.outcomes import finish, prepare_out
from resjax._workflows.rule_problem import RuleProblem, build_coding, top_curve_is_idle
from resjax._workflows.simulate import rules_outcome
from resjax._workflows.studies import PathLike


def optimize(
    study: Study,
    method: str = "auto",
    *,
    seed: int = 0,
    ensemble: int | None = None,
    worst_share: float = 1.0,
    generator: str = "hec4",
    objectives: Sequence[str] | None = None,
    optimize_supply: bool = False,
    warm_start: bool = False,
    time_limit: float | None = None,
    evidence: bool = True,
    out: PathLike | None = None,
    resume: bool = False,
    progress: bool | None = None,
    **settings: Any,
) -> Result:
    """Find the rule curves that minimise the study's objective. Ctrl-C ends the search and keeps the best so far.

    Parameters
    ----------
    study : Study
    method : {"auto", "ga", "binary-ga", "real-ga", "dga", "de", "cde", "cga", "nsga2"}
    seed : int
        The same seed gives the same answer on the same machine.
    ensemble : int, optional
        Minimise the mean over this many synthetic inflow sets from `generator`, in place of the record.
    worst_share : float
        Count only this share of the sets, the worst ones.
    objectives : list of str, optional
        The two or three that ``nsga2`` trades off.
    optimize_supply : bool
        Search the supply shares of ``zones`` too.
    warm_start : bool
        Put the curves in use, or else the standard policy, in the first population. ``auto`` always does.
    time_limit : float, optional
        Seconds, counted from the start of the search.
    evidence : bool
        Work out the bound and the bands and, for ``auto``, the smoothest of the curves that tie.
    out : path, optional
        A folder for the result, and for a checkpoint every few seconds.
    resume : bool
        Go on from the checkpoint in `out`, if there is one.
    progress : bool, optional
        Show a progress bar; by default in a terminal or a notebook.
    **settings
        The method's own, such as ``population``, ``generations``, ``runs`` and ``mutation_rate``.
    """
    system = system_of(study)
    settings, seed = settled(method, METHODS[one_of("method", method, METHODS)], settings), check_seed(seed)
    time_limit = None if time_limit is None else number("time_limit", time_limit, 0, 1e9)
    if optimize_supply and (system.policy != "zones" or not system.demands):
        raise InputError("optimize_supply needs the policy 'zones', and a demand")
    if objectives is not None and method != "nsga2":
        raise InputError("objectives are traded off by the method nsga2; other methods take the study's objective")
    if resume and out is None:
        raise InputError("resume needs out, the folder that holds the checkpoint")
    searched = fronts.traded_off(system, objectives) if method == "nsga2" else system
    hold_top = method in ("auto", "nsga2") and top_curve_is_idle(searched)
    coding = build_coding(system, hold_top, optimize_supply, settings.get("smoothness"))
    inflows, worst = _inflows(system, ensemble, worst_share, generator, seed)
    problem = RuleProblem(coding, build_model(searched), inflows, worst, separately=method == "nsga2")

    known = [baseline_rule(system)[1], standard_rule(system)]
    guesses = np.array([coding.genes(system, rule) for rule in known], np.float32)
    never_negative = system.kinds <= _NEVER_NEGATIVE
    campaign = _campaign(method, settings, problem, seed, guesses, warm_start, never_negative)
    folder = prepare_out("optimize", study, out)

    summary: dict[str, Any] = {"method": method, "seed": seed, "settings": settings}
    if method == "auto" and (flawless := winners.flawless(system, problem, known, never_negative)):
        rule, found, tables = flawless
    else:
        # Drawn sets differ in the last bit between machines, so they are known by how they were drawn.
        numbers = replace(problem, inflows=system.inflows).for_search()
        drawn = [ensemble, worst, generator] if ensemble else []
        identity = [
            method,
            seed,
            warm_start,
            settings | {"generations": 0},
            numbers,
            _static(problem.model),
            guesses,
            drawn,
        ]
        checkpoint = Checkpoint(folder, fingerprint(identity)) if folder else None
        start = _resumed(campaign, checkpoint, settings) if resume and checkpoint else None
        length = None if method in ("auto", "dga") else settings["generations"]
        outcome = conduct(
            campaign,
            start=start,
            checkpoint=checkpoint,
            time_limit=time_limit,
            generations=length,
            show_progress=progress,
        )
        if method == "nsga2":
            rule, found, tables = fronts.chosen(system, searched, problem, outcome)
        else:
            rule, found, tables = winners.chosen(system, problem, outcome, known if method == "auto" else [], evidence)
        found |= {
            "status": outcome.status,
            "evaluations": outcome.evaluations,
            "generations": len(outcome.progress.history) - 1,
        }

    simulated, more_tables = rules_outcome(system, {"optimised": rule})
    summary = simulated | summary | found | winners.standing(system, simulated, evidence)
    if ensemble is not None:
        fresh = _inflows(system, max(ensemble, _LEAST_FRESH), worst_share, generator, seed, stream=1)
        scores = winners.on_sets(system, rule, {"searched": (inflows, worst), "fresh": fresh})
        summary["ensemble"] = {
            "sets": ensemble,
            "fresh_sets": len(fresh[0]),
            "generator": generator,
            "worst_share": worst_share,
            **scores,
        }
    summary["findings"] = [*summary.get("findings", []), *winners.findings(searched, summary, hold_top)]
    return finish("optimize", study, summary, more_tables | tables, folder)


_NEVER_NEGATIVE = {"squared-deficit", "squared-deviation", "shortage-index", "mean-shortage", "flood"}
_LEAST_FRESH = 500


def _campaign(
    method: str, settings: Settings, problem: RuleProblem, seed: int, guesses: np.ndarray, warm_start: bool,
    never_negative: bool,
) -> Campaign:  # fmt: skip
    genes, single, generations = guesses.shape[1], problem.for_search(), settings["generations"]
    if method == "auto":
        islands, population = settings["islands"], settings["population"]
        check_members(islands * population, genes)
        floor = 0 if never_negative else -np.inf
        return Islands(single, generations, seed, islands, population, problem.coding.shape[2], guesses, floor)
    optimizer = build_optimizer(OPTIMIZERS[method][0], settings | {"objectives": len(problem.model.objectives)}, genes)
    return Repeats(optimizer, single, generations, seed, settings.get("runs", 1), guesses[:1] if warm_start else None)


def _static(model: Any) -> list[Any]:
    return [
        model.policy,
        model.objectives,
        model.by_demand,
        model.first_season,
        [(dam.downstream, dam.side_streams) for dam in model.dams],
    ]


def _inflows(
    system: System, ensemble: int | None, worst_share: float, generator: str, seed: int, stream: int = 0
) -> tuple[np.ndarray, int]:
    """The sets to search on, and how many of them count."""
    worst_share = number("worst_share", worst_share, 1e-6, 1)
    if ensemble is None:
        if worst_share < 1:
            raise InputError("worst_share needs an ensemble")
        return system.inflows[None], 1
    count = whole_number(
        "ensemble", ensemble, 1, min(MAX_SETS, max(MAX_VALUES // 4 // system.inflows.size, _LEAST_FRESH))
    )
    sets = draw(fit(system, generator), seed, range(count), system.calendar.steps, stream)
    return sets.astype(float), max(1, round(worst_share * count))


def _resumed(campaign: Campaign, checkpoint: Checkpoint, settings: Settings) -> Progress:
    start = checkpoint.load(campaign.start())
    done = len(start.history) - 1
    if done > settings["generations"]:
        raise InputError(
            f"the checkpoint has made {done} generations, more than the {settings['generations']} asked for"
        )
    log.warning(
        f"resuming after generation {done}" if done >= 0 else "there is no checkpoint yet, so the search starts afresh"
    )
    return start

"""What a gain costs, and whether the limits are met."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from resjax._calendar import MONTHS, join_ordinates, season_of, season_starts
from resjax._errors import listing
from resjax._model.arrays import Limit, Model
from resjax._model.floods import at_storage
from resjax._model.limits import MEASURES
from resjax._model.tallies import deficits_and_demands, failures_of, indices
from resjax._results.parts import Checked, Summary
from resjax._rules.runs import Trace
from resjax._study.curves import flood_by_season
from resjax._study.parts import Rule, System

_CLEARLY = {"time_reliability": 0.02, "volume_reliability": 0.01}
_EMPTY = 1e-3  # of the active storage


def _unit(limit: Limit) -> str:
    units = {"share": "share", "storage": "Mm3", "flow": "Mm3 in a step", "energy": "GWh a year"}
    return "m3/s" if limit.is_rate else units[MEASURES[limit.measure].kind]


def checked_limits(system: System, found: Sequence[tuple[float, bool]]) -> list[Checked]:
    checked = []
    for limit, (value, met) in zip(system.limits, found, strict=True):
        dam, one = (
            system.places[limit.reservoir],
            Checked(measure=limit.measure, unit=_unit(limit), value=value, met=met),
        )
        if limit.demand is None:
            one["reservoir"] = dam.name
        else:
            one["demand"] = dam.demands[limit.demand].name
        if limit.low >= 0:
            one["at_least"] = float(limit.low)
        if limit.high < 1e29:
            one["at_most"] = float(limit.high)
        checked.append(one)
    return checked


def of_limits(system: System, found: Sequence[tuple[float, bool]], was_searched: bool) -> Summary:
    if not system.limits:
        return Summary()
    checked, findings = checked_limits(system, found), []
    for one in (one for one in checked if not one["met"]):
        is_under = one["value"] < one.get("at_least", -np.inf)
        bound, unit = one["at_least" if is_under else "at_most"], f" {one['unit']}".removesuffix(" share")
        findings.append(
            f"The limit on {one['measure']} of '{one.get('demand') or one.get('reservoir')}' is not met: it is "
            f"{one['value']:.6g}{unit}, which is {abs(one['value'] - bound):.3g}{unit} "
            f"{'under' if is_under else 'over'} {bound:.9g}{unit}."
        )
    findings += ["No rule that was found meets every limit, and this is the nearest."] * (
        was_searched and bool(findings)
    )
    return Summary(limits=checked, findings=findings)


def costs_of_gain(system: System, model: Model, new: Trace, old: Trace, label: str) -> Iterator[str]:
    def figures(trace: Trace) -> list[dict[str, float]]:
        return [
            indices(failures_of(*pair), model.steps) for pair in deficits_and_demands(trace.reservoirs, model.forcing)
        ]

    for demand, now, before in zip(system.demands, figures(new), figures(old), strict=True):
        falls = [
            f"its {name.replace('_', ' ')} falls from {before[name]:.1%} to {now[name]:.1%}"
            for name, much in _CLEARLY.items()
            if now[name] < before[name] - much
        ]
        if falls:
            yield f"The demand '{demand.name}' is worse off than with the {label}: {', and '.join(falls)}." + (
                " A weight or a [[limit]] would protect it." * (len(system.demands) > 1)
            )
    for dam, *steps in zip(system.reservoirs, new.reservoirs, old.reservoirs, strict=False):
        low = dam.dead_storage + _EMPTY * (dam.capacity - dam.dead_storage)
        empty, was_empty = (int((step.storage <= low).sum()) for step in steps)
        if empty > 2 * was_empty:
            yield (
                f"'{dam.name}' now runs empty, down to dead storage, in {empty:,} steps; with the {label} "
                + (f"it did in {was_empty:,}." if was_empty else "it never did.")
            )


def unsteady_outlets(system: System, model: Model, traces: Mapping[str, Trace]) -> Iterator[str]:
    """Where the limit grows over twice as fast as the storage, a step overshoots, and round-off grows with each."""
    for at, (dam, now) in enumerate(zip(model.dams, model.forcing, strict=True)):
        for label, trace in traces.items() if dam.outlets else ():
            step = trace.reservoirs[at]
            start, nudge = np.append(dam.initial_storage, step.storage[:-1]), 1e-6 * system.places[at].capacity
            limit, higher = (np.asarray(at_storage(dam, now, start + rise).outlet_limit) for rise in (0, nudge))
            if (count := int(((step.release >= limit * (1 - 1e-9)) & (higher - limit > 2 * nudge)).sum())) > 10:
                yield (
                    f"Under '{label}', the release of '{system.places[at].name}' swings from step to step on "
                    f"a steep part of its outlet table, in {count:,} steps. Round-off can then move those figures by a "
                    "percent or so."
                )


def flood_space_given_up(system: System, rule: Rule, before: System) -> Iterator[str]:
    if before.in_use is None:
        return
    ordinates = max(rule.curves.shape[1], before.in_use.curves.shape[1])
    new, old = (
        join_ordinates(curves[:: len(each.curve_names)], ordinates)
        for curves, each in ((rule.curves, system), (before.in_use.curves, before))
    )
    for dam, high, low in zip(system.reservoirs, new, old, strict=True):
        flood = join_ordinates(flood_by_season(system, dam), ordinates)
        rise = np.minimum(high, flood) - np.minimum(low, flood)
        days = np.datetime64("2001-01-01") + season_starts(ordinates)[rise > 0.005 * dam.capacity].astype("m8[D]")
        if seasons := [MONTHS[month] for month in np.unique(season_of(days, 12))]:
            yield (
                f"The top curve of '{dam.name}' is above the one in use in {listing(seasons, 12)}, by up to "
                f"{rise.max():.4g} Mm3. That gives away flood space; set flood_curve to keep it."
            )

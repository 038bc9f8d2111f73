"""Every figure is shown in the user's units by its declared dimension, and a user's name is only text."""

import io
import random
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import shared, slow
from matplotlib.figure import Figure
from pytest import approx

import resjax
from resjax._model.measures import MEASURES
from resjax._model.objectives import OBJECTIVES
from resjax._model.policies import POLICIES
from resjax._model.policies.policy import FreeParameter, Instructions, Policy, supply_share
from resjax._quantities import VOLUME, YEARLY_VOLUME, Message, Quantity
from resjax._report.workbook import workbook

ACRE_FOOT = 1233.48183754752e-6  # Mm3
FLOWS = np.random.default_rng(1).lognormal(8.6, 1, 24)
QUICK = {"population": 4, "generations": 1, "evidence": False}


def lake(**keys):
    """Return a study of two years in acre-feet and feet."""
    geometry = {"level": [1000, 1050, 1100], "storage": [0, 30000, 110000], "level_unit": "ft"}
    usual = {
        "volume_unit": "af",
        "reservoir": {"name": "Lake", "capacity": 100000, "initial_storage": 60000, "geometry": geometry},
        "inflow": {"values": FLOWS, "start": "2001-01"},
        "demand": {"name": "town", "volume": 12000},
    }
    return resjax.Study(**usual | keys)


def text_of(result):
    """Return the terminal's text on one line."""
    return " ".join(repr(result).split())


def sheets_of(result):
    book = openpyxl.load_workbook(io.BytesIO(workbook(result)))
    return {sheet.title: list(sheet.values) for sheet in book}


def plot_of(result, name, **options):
    return result.plot(name, Figure().add_subplot(), **options)


def line_of(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == label)
    return line.get_ydata()


def saved_and_loaded(result, folder):
    result.save(folder)
    return resjax.load_result(folder)


def named(name, function):
    function.__name__ = name
    return function


@pytest.mark.parametrize("name", ["hedging", slow("zones")])
def test_a_function_does_not_get_the_instructions_of_the_policy_with_its_name(name, stepping, tmp_path):
    policy = named(name, lambda storage, inflow, demand, curves: demand)
    result = resjax.simulate(lake(policy=policy))
    for shown in (result, saved_and_loaded(result, tmp_path)):
        assert "lower: as your policy reads it." in text_of(shown)
        assert "Go by the storage" not in text_of(shown)
        assert shown.curves.attrs["policy"] == shown.baseline_curves.attrs["policy"] == f"function {name}"


def flood(step):
    return 0 * step.storage + 3 / len(FLOWS)


def test_a_function_is_not_converted_as_the_objective_with_its_name(stepping, tmp_path):
    result = resjax.simulate(lake(objective=flood))
    assert result.objective == approx(3)
    for shown in (result, saved_and_loaded(result, tmp_path)):
        assert "Objective 3, flood " in text_of(shown)
        assert "squared" not in text_of(shown)
        assert sheets_of(shown)["comparison"][1] == ("objective", approx(3))


@pytest.mark.slow
def test_a_function_is_not_converted_or_negated_on_a_front(tmp_path):
    energy = named("energy", lambda step: flood(step))
    result = resjax.optimize(lake(), "nsga2", objectives=[flood, energy, "mean-shortage"], **QUICK)
    for shown in (result, saved_and_loaded(result, tmp_path)):
        headings, first_point, *_ = sheets_of(shown)["front"]
        assert headings == ("point", "flood", "energy", "mean-shortage")
        assert first_point[1:] == approx((3, 3, result.front["mean-shortage"][1] / ACRE_FOOT))
        assert "point flood energy mean-shortage (af a year) 1 3 3 " in text_of(shown)
        assert plot_of(shown, "front").collections[0].get_offsets()[0].tolist() == approx([3, 3])
        assert shown.curves_at(1).attrs["policy"] == "two-curve"
        assert shown.curves_at(1).index.name == "month"


@pytest.mark.parametrize(("name", "label"), [("day", "month"), slow("class", "date")])
def test_curves_and_rules_are_converted_whatever_their_names(name, label, stepping, tmp_path):
    study = lake(policy={"curves": ["upper", name]})
    curves = {"upper": 90000 * ACRE_FOOT, name: 20000 * ACRE_FOOT}
    result = resjax.simulate(study, {label: curves})
    for shown in (result, saved_and_loaded(result, tmp_path)):
        assert line_of(plot_of(shown, "curves"), name) == approx(20000)
        assert line_of(plot_of(shown, "storage"), label) == approx(result.series["storage"].to_numpy() / ACRE_FOOT)
        assert sheets_of(shown)["curves"][:2] == [("month", "upper", name), approx((1, 90000, 20000))]


def test_a_name_with_a_unit_in_it_stays_whole(stepping, tmp_path):
    result = resjax.simulate(resjax.load_study(shared("cases/combined/name-with-unit.toml")), out=tmp_path)
    assert "fish flow 5 m3/s: time reliability" in repr(result)
    assert "fish flow 5 m3/s: time reliability" in (tmp_path / "report.html").read_text()
    assert "cfs" not in repr(result)


def test_findings_are_in_the_users_units():
    result = resjax.simulate(resjax.load_study(shared("cases/combined/units-left-in-sentences.toml")))
    assert "over 50 cfs" in result.findings[0]
    assert "it is 43,000 af, which is 27,000 af under 70,000 af" in result.findings[1]
    assert "m3/s" not in repr(result)
    assert "Mm3" not in repr(result)
    assert result.limits[1]["value"] == approx(43000 * ACRE_FOOT)


def test_a_label_does_not_make_a_rule_the_baseline(stepping):
    study = lake(curves={"upper": 90000, "lower": 0})
    other = {"upper": 50, "lower": 40}
    plain = resjax.simulate(study, {"mine": other})
    result = resjax.simulate(study, {"curves in use": other})
    assert list(result.compared) == ["curves in use", "curves in use (2)"]
    assert list(result.compared.values()) == list(plain.compared.values())
    assert "With 'curves in use', the worst drought" in text_of(result)


def test_a_curve_keeps_its_figures_where_a_share_has_its_heading(stepping, tmp_path):
    study = lake(policy={"kind": "hedging", "curves": ["supply.town.1", "lower"]})
    result = saved_and_loaded(resjax.simulate(study), tmp_path)
    headings, january, *_ = sheets_of(result)["curves"]
    assert headings == ("month", "supply.town.1", "lower", "supply.town.1 (2)", "supply.town.2")
    assert january == approx((1, 100000, 0, 1, 1))


def test_routing_keeps_the_notices_on_its_curves(stepping):
    geometry = {"level": [0, 10], "storage": [0, 200000], "outflow": [0, 500], "outflow_unit": "m3/s"}
    study = lake(reservoir={"capacity": 100000, "geometry": geometry})
    curves = pd.DataFrame({"upper": [50.0] * 12, "lower": [10.0] * 12})
    curves.attrs["policy"] = "ramp"
    result = resjax.route(study, pd.Series([0, 400, 0, 0]), unit="m3/s", curves=curves)
    assert any("made for the policy 'ramp'" in notice for notice in result.notices)


# A new objective, measure and policy


@dataclass(frozen=True)
class Reserve(Policy):
    """This policy releases nothing from under a storage that a search chooses."""

    kind = "reserve"
    min_curves = 1
    max_curves = 1
    default_curves = ("upper",)

    def free_parameters(self, lake):
        return {"reserve": FreeParameter(0, lake.capacity, standard=0, dimension=VOLUME)}

    def decide(self, parameters, seen):
        return supply_share(seen, floor=parameters.free["reserve"])

    def instructions(self, curves, shares, free):
        return Instructions([""], [Message("Keep {reserve} back.", reserve=Quantity(free["reserve"], VOLUME))])


@pytest.fixture
def extended_study(monkeypatch):
    objective = replace(OBJECTIVES["mean-shortage"], kind="yearly-lack", aim="what is lacking")
    measure = replace(
        MEASURES["energy"],
        name="yearly_release",
        dimension=YEARLY_VOLUME,
        update=lambda sums, seen: (sums[0] + seen.step.release,),
        needs_hydropower=False,
    )
    monkeypatch.setitem(POLICIES, "reserve", Reserve())
    monkeypatch.setitem(OBJECTIVES, objective.kind, objective)
    monkeypatch.setitem(MEASURES, measure.name, measure)
    return lake(policy="reserve", objective=objective.kind, limit=[{"measure": measure.name, "at_most": 90000}])


@pytest.mark.slow
def test_a_new_objective_measure_and_policy_are_shown_in_the_users_units(extended_study, monkeypatch, tmp_path):
    result = resjax.optimize(extended_study, "de", out=tmp_path, **QUICK)
    over_sets = resjax.monte_carlo(extended_study, result, inflows=np.tile(FLOWS * ACRE_FOOT, (2, 1)))
    monkeypatch.undo()  # a stored result needs none of them
    objective = result.objective / ACRE_FOOT
    reserve = result.parameters["reserve"] / ACRE_FOOT
    assert reserve > 1000

    for shown in (result, resjax.load_result(tmp_path)):
        text = text_of(shown)
        assert f"Objective {objective:,.2f}, yearly-lack (af a year)" in text
        assert "Judged by what is lacking" in text
        assert f"at most 90,000 af a year; it is {result.limits[0]['value'] / ACRE_FOOT:,.6g}" in text
        assert f"Keep {reserve:,.6g} af back." in text
        assert f"the parameter 'reserve' goes from 0 af to {reserve:,.0f} af" in text.lower()
        assert sheets_of(shown)["curves"][1][-1] == approx(reserve)
        assert line_of(plot_of(shown, "convergence"), "standard policy") == approx([result.baseline / ACRE_FOOT] * 2)

    assert "at most 90,000 af a year" in text_of(over_sets)
    assert sheets_of(over_sets)["statistics"][1][:2] == ("objective", approx(objective))
    assert plot_of(over_sets, "distribution").lines[0].get_xdata() == approx(objective)


# Hostile names

PLAIN = {
    "reservoirs": ["Upper", "Lower"],
    "demands": ["town", "farms", "mill"],
    "curves": ["top", "bottom"],
    "rules": ["first", "second"],
}
HOSTILE = [
    *["5 Mm3", "a.energy", "level", "x: time reliability", "objective", "reliability", "{0}", "supply.a.1", "a"],
    *["observed", "date", "optimised", "standard policy", "curves in use", "1 m3/s", "a.storage", "flood"],
]
# In these, two labels of one table would be the same.
COLLIDING = [
    {"reservoirs": ["a", "a.deficit"], "demands": ["storage", "level", "mill"], "rules": ["x", "y"]},
    {"demands": ["b.c", "c", "q.indices.c"], "rules": ["a", "a.b"]},
    {"demands": ["b.c", "c", "q.indices.c"], "rules": ["a", "a.indices.q"]},
    {
        "reservoirs": ["supply", "z"],
        "demands": ["a", "b", "c"],
        "curves": ["a.1", "a.2"],
        "rules": ["observed", "date"],
    },
]


def river(names):
    """Return two reservoirs in acre-feet and feet, with power, observations and a limit, and two rules for them."""
    upper, lower = names["reservoirs"]
    geometry = {"level": [1000, 1100], "storage": [0, 110000], "level_unit": "ft"}
    sizes = {"capacity": 100000, "initial_storage": 60000, "geometry": geometry}
    plant = {"capacity_mw": 20, "efficiency": 0.9, "head": 30, "target": {"value": 1, "unit": "MW"}}
    observed = {"storage": {"values": 2 * FLOWS, "start": "2001-01"}}
    study = resjax.Study(
        volume_unit="af",
        policy={"kind": "zones", "curves": names["curves"]},
        reservoir=[
            {"name": upper, "downstream": lower, "inflow": {"values": FLOWS, "start": "2001-01"}, **sizes},
            {"name": lower, "hydropower": plant, "observed": observed, **sizes},
        ],
        demand=[
            {"name": name, "reservoir": place, "volume": volume, "supply": [1, 0.7]}
            for name, place, volume in zip(names["demands"], (upper, upper, lower), (4000, 5000, 7000), strict=True)
        ],
        limit=[{"measure": "lowest_storage", "reservoir": lower, "at_least": 50000}],
    )
    storages = ([110, 60, 100, 50], [90, 20, 80, 30])
    rules = [np.tile(np.array(rule, float)[:, None], 12) for rule in storages]
    return study, dict(zip(names["rules"], rules, strict=True))


def shown_figures(result):
    """Return every figure in the text, the tables of the notebook, the workbook and the plots."""
    cells = [cell for rows in sheets_of(result).values() for row in rows for cell in row]
    lines = [line.get_ydata() for name in result.plots for line in plot_of(result, name).lines]
    return {
        "text": Counter(re.findall(r"[\d,.]+(?:%| af\b)", text_of(result))),
        "notebook": re.findall(r"<td>(.*?)</td>", result._repr_html_()),
        "workbook": [cell for cell in cells if isinstance(cell, int | float)],
        "plots": np.nan_to_num(np.concatenate(lines)).tolist(),
    }


def results_under(names):
    study, rules = river(names)
    sets = np.tile(study._system.inflows, (2, 1, 1))
    return [resjax.simulate(study, rules), resjax.monte_carlo(study, rules, inflows=sets)]


@cache
def plain_figures():
    return [shown_figures(result) for result in results_under(PLAIN)]


def hostile_names(seed):
    names = iter(random.Random(seed).sample(HOSTILE, sum(map(len, PLAIN.values()))))
    return {part: [next(names) for _ in plain] for part, plain in PLAIN.items()}


@pytest.mark.slow
@pytest.mark.parametrize("names", [*map(hostile_names, range(5)), *COLLIDING])
def test_no_name_changes_a_figure(names, tmp_path, monkeypatch):
    monkeypatch.setattr("resjax._report.page.report", lambda result: "")  # its parts are all compared here
    for result, expected in zip(results_under(PLAIN | names), plain_figures(), strict=True):
        loaded = saved_and_loaded(result, tmp_path / result.kind)
        assert repr(loaded) == repr(result)
        assert shown_figures(loaded) == expected

"""The weights and the parts of an objective add up to it in the units that are shown."""

import html
import io
import re

import openpyxl
import pytest
from helpers import small, stepped_both_ways
from pytest import approx

import resjax
from resjax._report.workbook import workbook

ACRE_FOOT = 1233.48183754752e-6  # Mm3
PLANT = {"capacity_mw": 100, "efficiency": 1, "head": 100}
# Storage goes 100,000 (30,000 spilt), 60,000, 20,000 and 0 af, and the last month is 20,000 short.
PARTS = {
    "squared-deficit": 20_000**2,
    "squared-deviation": 30_000**2 + 20_000**2,
    "mean-shortage": 20_000 * 3,
    "shortage-index": 100 / 4 * 0.5**2,
    "peak-outflow": 70_000 * 43_560 / (31 * 86_400),
    "energy": -170_000 * ACRE_FOOT * 9.81 / 36,
}


def run(weights):
    keys = {"volume_unit": "af", "hydropower": PLANT, "objective": {"weights": weights}}
    return resjax.simulate(small([120_000, 0, 0, 0], 40_000, keys=keys, capacity=100_000, initial_storage=50_000))


def weighted_sum(formula, parts):
    """Work out a formula as it is shown, such as `2 x energy (GWh) + flood (af squared)`."""
    terms = [re.match(r"(?:(\S+) x )?([a-z-]+)", term).groups() for term in formula.split(" + ")]
    assert [name for _, name in terms] == list(parts)
    return sum(float(weight or 1) * parts[name] for weight, name in terms)


@stepped_both_ways
@pytest.mark.parametrize(
    "weights",
    [
        {"squared-deficit": 3},
        {"squared-deficit": 1, "squared-deviation": 0.5},
        {"squared-deficit": 1, "mean-shortage": 2, "shortage-index": 3, "peak-outflow": 4, "energy": 5},
    ],
)
def test_the_weights_and_parts_shown_give_the_total_shown(weights):
    result = run(weights)
    parts = {name: PARTS[name] for name in weights}
    assert result.objective_weights == weights
    assert result.objective == approx(sum(weights[name] * part for name, part in result.objective_parts.items()))

    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(workbook(result)))}
    rows = dict(sheets["comparison"])
    fact = dict(row for row in sheets["about"] if len(row) == 2)["Objective"]
    total, formula = fact.split(", ", 1)
    assert len(weights) == 1 or {name: rows[name] for name in weights} == approx(parts)
    assert weighted_sum(formula, parts) == approx(rows["objective"])
    assert float(total.replace(",", "")) == approx(rows["objective"], abs=0.5)
    assert fact in repr(result)
    assert fact in html.unescape(result._repr_html_())


@stepped_both_ways
def test_parts_of_one_dimension_keep_the_studys_weights():
    text = repr(run({"squared-deficit": 1, "squared-deviation": 0.5}))
    assert "1,050,000,000, squared-deficit + 0.5 x squared-deviation, in af squared" in text
    assert "converted" not in text
    text = repr(run({"squared-deficit": 1, "energy": 1}))
    assert "1.5214774e-06 x squared-deficit (af squared) + energy (GWh, negated)" in text
    assert "converted to these units" in text

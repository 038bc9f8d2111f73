"""The comparison of inflow sets with the record knows the dimension of each of its figures."""

import numpy as np
from helpers import small

from resjax._inflows.sets import compare_with_record
from resjax._inflows.statistics import CHECK_ROWS


def test_every_row_of_the_check_is_declared():
    flows = np.random.default_rng(0).uniform(1, 2, 6 * 366)
    system = small(flows, 1, keys={"step": "day"})._system
    tables, _ = compare_with_record(system, system.inflows[None])
    assert list(tables["check"].index) == list(CHECK_ROWS)


def test_a_missed_yearly_flow_is_given_in_the_users_units():
    system = small([10] * 72, 1, keys={"volume_unit": "TAF"})._system
    _, findings = compare_with_record(system, 2 * system.inflows[None])
    assert findings[0] == (
        "The sets miss the record: their yearly flow has a mean of 240 TAF where the record has 120 TAF."
    )

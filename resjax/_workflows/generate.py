"""Synthetic inflow sets, checked against the record."""

from typing import Any

import numpy as np
import pandas as pd

from resjax._errors import MAX_CELLS, MAX_SETS, MAX_STEPS, InputError, check_seed, whole_number
from resjax._inflows.check import check
from resjax._inflows.files import sets_table
from resjax._inflows.generators import draw, fit
from resjax._inflows.monthly import whole_months
from resjax._report.result import Result
from resjax._study.parts import System
from resjax._study.study import Study, system_of
from resjax._workflows.outcomes import finish

CHECKED_SETS = 500  # the most that are set beside the record, or drawn in a fan


def generate(study: Study, sets: int = 500, method: str = "hec4", *, years: int | None = None, seed: int = 0) -> Result:
    """Draw synthetic inflow sets for all of the study's sites, starting in the record's first month.

    The result's ``inflows`` has a column for each set, in Mm3, and its ``check`` sets them beside the record.

    Parameters
    ----------
    study : Study
    sets : int
    method : {"hec4", "thomas-fiering", "kirsch"}
    years : int, optional
        By default the record's length.
    seed : int

    Examples
    --------
    >>> import resjax
    >>> resjax.generate(resjax.load_study("lampao"), sets=20, years=10).inflows.shape
    (120, 20)
    """
    system = system_of(study)
    sets, steps, seed = whole_number("sets", sets, 1, MAX_SETS), steps_in(system, years), check_seed(seed)
    if sets * steps * len(system.sites) > MAX_CELLS:
        raise InputError(
            f"that is more than the limit of {MAX_CELLS:,} values in one table; Monte Carlo draws any number itself"
        )
    drawn = draw(fit(system, method), seed, range(sets), steps)
    tables, findings = checked(system, drawn)
    summary: dict[str, Any] = {"sets": sets, "steps": steps, "method": method, "seed": seed, "findings": findings}
    return finish("generate", study, summary, {"inflows": sets_table(system, drawn), **tables}, None)


def steps_in(system: System, years: int | None) -> int:
    periods = system.calendar.periods
    return (
        system.calendar.steps
        if years is None
        else periods * whole_number("years", years, 1, min(MAX_STEPS // periods, 7000))
    )


def checked(system: System, sets: np.ndarray) -> tuple[dict[str, pd.DataFrame], list[str]]:
    parts = system.calendar.periods // 12
    flows = sets[:CHECKED_SETS].sum(axis=1, dtype=float)[:, -system.calendar.first % parts :]
    monthly = flows[:, : flows.shape[1] // parts * parts].reshape(len(flows), -1, parts).sum(axis=2)
    tables, warnings = check(whole_months(system), monthly)
    return tables, [f"{warning[0].upper()}{warning[1:]}." for warning in warnings]

"""This module provides the inflow sets that a command works on, which are either generated or the user's own."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from resjax._calendar import Calendar, reduce_between
from resjax._errors import MAX_SETS, MAX_STEPS, MAX_VALUES, MAX_WRITTEN, InputError, check_seed, whole_number
from resjax._inflows import check
from resjax._inflows.files import read_sets
from resjax._inflows.generators import draw_sets, fit_generator
from resjax._inflows.monthly import Values, whole_months
from resjax._quantities import Message
from resjax._study.parts import System

DEFAULT_SETS = 500

_MAX_SAMPLE_SETS = 500  # that are set beside the record, or drawn in a fan
_MAX_SAMPLE_STEPS = 2**21  # of those sets together
_MAX_YEARS = 7000  # of one set, so that its dates keep to years of four digits


class InflowSets(NamedTuple):
    """This is a source of inflow sets. They are taken a few at a time, since all of them may not fit in memory."""

    number: int  # how many sets there are
    calendar: Calendar  # of every set
    take: Callable[[range], np.ndarray]  # returns the sets with these numbers, [sets, sites, steps] in Mm3
    generator: str | None = None  # None for the user's own sets
    seed: int = 0
    files: tuple[Path, ...] = ()  # from which they were read
    notices: tuple[str, ...] = ()  # from reading them, already logged
    understood: str | None = None  # how the files were read, in words

    @property
    def steps(self) -> int:
        """Return the number of steps in each set."""
        return self.calendar.steps

    def sample(self) -> np.ndarray:
        """Return the first sets: enough to compare with the record, or to draw a fan."""
        count = min(self.number, _MAX_SAMPLE_SETS, max(1, _MAX_SAMPLE_STEPS // self.steps))
        return self.take(range(count))

    def whole(self, sites: int) -> np.ndarray:
        """Return all of the sets at once, unless they are too many for one table."""
        if self.number * self.steps * sites > MAX_WRITTEN:
            raise InputError(
                f"that is more than the limit of {MAX_WRITTEN:,} values in one table; "
                "Monte Carlo draws any number itself"
            )
        return self.take(range(self.number))


def inflow_sets(
    system: System, sets: int | None, inflows: object, generator: str, years: int | None, seed: int
) -> InflowSets:
    """Return the user's own `inflows` if there are any, or else generated sets."""
    if inflows is None:
        return generate_sets(system, DEFAULT_SETS if sets is None else sets, generator, years, seed)
    if sets is not None or years is not None:
        raise InputError("give either inflows of your own, or the sets and years to generate")
    return _users_sets(system, inflows)


def generate_sets(
    system: System, sets: int, generator: str, years: int | None, seed: int, stream: int = 0
) -> InflowSets:
    """Fit a generator to the record, and return its sets. Another `stream` gives other sets from the same seed."""
    count = whole_number("sets", sets, 1, MAX_SETS)
    calendar = _calendar_of_sets(system.calendar, years)
    seed = check_seed(seed)
    fitted = fit_generator(system, generator)

    def take(numbers: range) -> np.ndarray:
        return draw_sets(fitted, seed, numbers, calendar, stream)

    return InflowSets(count, calendar, take, generator, seed)


def _calendar_of_sets(record: Calendar, years: int | None) -> Calendar:
    """Return the steps of a generated set, which begins with the record and by default is as long."""
    if years is None:
        return record
    longest_year = record.periods + 1 if record.is_daily else record.periods
    max_years = min(MAX_STEPS // longest_year, _MAX_YEARS)
    return record.for_years(whole_number("years", years, 1, max_years))


def _users_sets(system: System, inflows: object) -> InflowSets:
    """Read and check the sets that a user has given as files, a result, a table or an array."""
    dated = read_sets(system, inflows)
    flows = np.asarray(checked_sets(system, dated.flows if dated else inflows))
    count = len(flows)
    steps = flows.shape[-1]
    calendar = dated.calendar if dated else system.calendar.lasting(steps)
    if calendar.years < 1:
        raise InputError(f"the sets have {steps} steps, and need at least a whole year")

    def take(numbers: range) -> np.ndarray:
        chunk = flows[np.minimum(numbers, count - 1)]  # the last set pads a last chunk to the size of the others
        if chunk.ndim == 3:
            return chunk
        return chunk[:, None] * site_ratios(system, calendar)

    if dated is None:
        return InflowSets(count, calendar, take)
    return InflowSets(
        count, calendar, take, files=dated.files, notices=tuple(dated.notices), understood=dated.understood
    )


def finite_array(name: str, values: object) -> Values:
    """Return an argument as an array of floats, refusing NaN and infinity. JAX's arrays are not looked into."""
    if isinstance(values, jax.Array):
        return values
    try:
        array = np.asarray(values)
        if array.dtype.kind != "f":
            array = array.astype(float)
    except jax.errors.TracerArrayConversionError:  # a list that holds traced values
        return jax.numpy.asarray(values)
    except (TypeError, ValueError):
        raise InputError(f"{name} should be an array of numbers") from None
    # A larger array is refused for its size by the caller.
    if array.size <= MAX_VALUES and not np.isfinite(array).all():
        raise InputError(f"{name} should be finite, and hold NaN or infinity")
    return array


def checked_sets(system: System, inflows: object) -> Values:
    """Return inflow sets as an array `[sets, sites, steps]`, or `[sets, steps]` for a single reservoir."""
    sets = finite_array("inflows", inflows)
    sites = len(system.sites)
    is_for_one_reservoir = sets.ndim == 2 and len(system.places) == 1
    has_every_site = sets.ndim == 3 and sets.shape[1] == sites
    if not (is_for_one_reservoir or has_every_site):
        shape = "(sets, steps)" if sites == 1 else f"(sets, {sites}, steps), for the sites {', '.join(system.sites)}"
        raise InputError(f"inflows should have the shape {shape}, not {sets.shape}")
    if not (0 < len(sets) <= MAX_SETS and 0 < sets.shape[-1] <= MAX_STEPS and sets.size <= MAX_VALUES):
        raise InputError(
            f"inflows must be 1 to {MAX_SETS:,} sets of 1 to {MAX_STEPS:,} steps, {MAX_VALUES:,} values at most"
        )
    return sets


def site_ratios(system: System, calendar: Calendar) -> np.ndarray:
    """Return each site's mean flow in the season as a multiple of the reservoir's, `[sites, steps]`.

    Side streams follow the reservoir's inflow in these ratios when a set gives only that inflow.
    """
    means = np.array([system.calendar.season_means(flows) for flows in system.inflows])
    ratios = np.divide(means, means[0], out=np.zeros_like(means), where=means[0] > 0)
    ratios[0] = 1
    return ratios[:, calendar.seasons]


def compare_with_record(system: System, sets: np.ndarray) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """Compare generated sets `[sets, sites, steps]` with the record. Return the tables and the findings."""
    calendar = system.calendar
    findings = _yearly_flow_findings(system, sets)
    flows = sets[:_MAX_SAMPLE_SETS].sum(axis=1, dtype=float)
    monthly_flows = reduce_between(flows, calendar.lasting(flows.shape[1]).month_starts)
    if monthly_flows.shape[1] < 12 * check.MIN_YEARS_TO_COMPARE:
        return {}, [*findings, "Sets of under three years are too short to check against the record."]

    record = whole_months(system)
    tables = check.monthly_tables(record, monthly_flows)
    if calendar.is_daily:
        extremes = check.daily_extremes(system.inflows.sum(axis=0), flows, calendar)
        tables["check"] = pd.concat([tables["check"], extremes])
    return tables, [*findings, *check.drought_findings(record, monthly_flows)]


def findings_on_sets(system: System, sample: np.ndarray) -> list[str]:
    """Return the findings on a sample of generated sets, without complaint if they are too short to check in full."""
    # Sets may begin and end within a month, so they need some time to spare to be sure of three years of whole months:
    # three steps, or on daily steps a month.
    spare_years = 3 / min(system.calendar.periods, 36)
    if system.calendar.lasting(sample.shape[-1]).years < check.MIN_YEARS_TO_COMPARE + spare_years:
        return _yearly_flow_findings(system, sample)
    _, findings = compare_with_record(system, sample)
    return findings


def _yearly_flow_findings(system: System, sets: np.ndarray) -> list[str]:
    """Return findings where the sets miss the record's yearly flow: for all sites together, and then for each."""
    rows_by_location = {"": list(range(len(system.sites)))}
    if len(system.sites) > 1:
        rows_by_location |= {f" at {site}": [row] for row, site in enumerate(system.sites)}

    findings = []
    for location, rows in rows_by_location.items():
        record_flows = system.inflows[rows].sum(axis=0)
        set_flows = sets[:_MAX_SAMPLE_SETS, rows].sum(axis=1)
        mismatch = check.yearly_flow_mismatch(record_flows, set_flows, system.calendar)
        if mismatch is not None:
            finding = Message(
                "The sets miss the record{location}: their yearly flow has {mismatch}.",
                location=location,
                mismatch=mismatch,
            )
            findings.append(finding.text(system.units))
    return findings

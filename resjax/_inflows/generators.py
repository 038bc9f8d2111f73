"""This module fits any of the generators to a record, and draws inflow sets from it on the study's steps.

A set is made in three stages. A monthly model (`autoregressive.py` or `kirsch.py`) draws correlated deviates. They
become monthly flows, through logarithms or by rank (`ranks.py`). The months are then split into steps (`fragments.py`).
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._calendar import Calendar, step_of
from resjax._engine.devices import on_cpu
from resjax._engine.entry import jit32
from resjax._engine.spreading import devices_for, on_devices, on_threads, threads_for
from resjax._engine.tiles import in_tiles
from resjax._errors import InputError, log, one_of
from resjax._inflows.autoregressive import Autoregressive, fit_hec4, fit_thomas_fiering
from resjax._inflows.fragments import Fragments, collect_fragments
from resjax._inflows.kirsch import Kirsch, fit_kirsch
from resjax._inflows.monthly import MonthlyRecord, Values, whole_months
from resjax._inflows.ranks import RankedFlows, poorly_fitted_sites, rank_flows, with_normal_scores
from resjax._study.parts import System

GENERATORS = ("hec4", "thomas-fiering", "kirsch", "hec4-paper")

_MIN_YEARS = 6
_MIN_YEARS_WITHOUT_NOTICE = 20
_CEILING = 3  # times a calendar month's wettest on record: the tail of a log distribution has no sense of its own
_TRIAL_YEARS = 10_000  # drawn from a fit, to see whether it keeps the record's mean and spread

# The steps, of all sets together, that are drawn at one time.
_TILE_STEPS_ON_CPU = 2**18
_TILE_STEPS_ON_GPU = 2**23
_MIN_STEPS_TO_SHARE = 1e6  # less work than this is not worth another device or thread

MonthlyModel = Autoregressive | Kirsch


class FittedGenerator(NamedTuple):
    """A fitted generator holds all that is needed to draw inflow sets, in float32."""

    model: MonthlyModel
    increment: Values  # [12, sites]: what was added to the flows before their logarithms were taken
    ceiling: Values  # [12, sites]: the maximum flow that is drawn
    ranked: RankedFlows | None  # None if no site is drawn by rank
    fragments: Fragments


def fit_generator(system: System, method: str, without: slice | None = None) -> FittedGenerator:
    """Fit a generator to the study's record, leaving out the steps `without`."""
    one_of("generator", method, GENERATORS)
    record = whole_months(system, without)
    _check_record_length(system, record, method)
    first_month = int(step_of(system.calendar.starts[0], 12) % 12)
    ceiling = _CEILING * record.by_month(lambda flows: flows.max(axis=0))
    model = _fit_model(method, record, record.log_flows, first_month)

    ranked = None
    if method != "hec4-paper":
        poor_sites = poorly_fitted_sites(record, _trial_flows(model, record, ceiling, first_month))
        if poor_sites.any():
            ranked = rank_flows(record, poor_sites)
            model = _fit_model(method, record, with_normal_scores(record, poor_sites), first_month)
            if isinstance(model, Kirsch):
                model = model.with_unit_variance(poor_sites)

    generator = FittedGenerator(model, record.increment, ceiling, ranked, collect_fragments(record))
    return jax.tree.map(np.float32, generator)


def _check_record_length(system: System, record: MonthlyRecord, method: str) -> None:
    """Refuse a record that is too short to fit, and give a notice of one that is short."""
    years = len(record.months) // 12
    needed = _MIN_YEARS
    if method in ("hec4", "hec4-paper"):  # each site is regressed on all of them
        flowing_sites = int(system.inflows.any(axis=1).sum())
        needed = max(needed, 2 * flowing_sites + 2)
    if years < needed:
        raise InputError(
            f"the record is too short to fit '{method}': it has {years} whole years, and {needed} are needed"
        )
    if years < _MIN_YEARS_WITHOUT_NOTICE:
        log.warning("the sets are fitted to only %d years, and cannot know droughts that those do not hint at", years)


def _fit_model(method: str, record: MonthlyRecord, log_flows: np.ndarray, first_month: int) -> MonthlyModel:
    """Fit a method's monthly model. At a site that is drawn by rank, `log_flows` holds normal scores."""
    if method == "kirsch":
        return fit_kirsch(record, log_flows, first_month)
    if method == "thomas-fiering":
        return fit_thomas_fiering(record, log_flows)
    return fit_hec4(record, log_flows)


def _trial_flows(model: MonthlyModel, record: MonthlyRecord, ceiling: np.ndarray, first_month: int) -> np.ndarray:
    """Draw a large sample `[years, 12, sites]` of a model's flows, January first. It is the same at every call."""
    deviates = model.sample_marginals(np.random.default_rng(0), _TRIAL_YEARS)
    from_january = np.roll(deviates, first_month, axis=1)
    log_flows = model.to_log_flows(from_january, np.arange(12))
    return np.clip(np.exp(log_flows) - record.increment, 0, ceiling)


def draw_sets(generator: FittedGenerator, seed: int, numbers: range, calendar: Calendar, stream: int = 0) -> np.ndarray:
    """Draw the sets that have these numbers, as `[sets, sites, steps]` in float32.

    A set depends on the seed, the stream and its number, and not on which sets are drawn with it.
    """
    if not calendar.is_daily:
        # Without leap days the first year makes no difference, so records of any years share the compiled code.
        calendar = replace(calendar, first=calendar.first_season)
    key_data = np.array([stream, seed], np.uint32)
    total_steps = len(numbers) * calendar.steps
    devices = devices_for(total_steps, len(numbers), _MIN_STEPS_TO_SHARE)
    threads = threads_for(total_steps, len(numbers), _MIN_STEPS_TO_SHARE)
    return on_threads(
        lambda share: _draw(generator, key_data, share, calendar, devices), np.array(numbers, np.uint32), threads
    )


@jit32("calendar", "devices")
def _draw(generator: FittedGenerator, key_data: Array, numbers: Array, calendar: Calendar, devices: int) -> Array:
    """Draw sets in compiled code, sharing their numbers among the devices."""

    def draw_on_device(shared: tuple[FittedGenerator, Array], numbers: Array) -> Array:
        generator, key_data = shared
        key = jax.random.wrap_key_data(key_data, impl="threefry2x32")
        draw_tile = jax.vmap(lambda number: _draw_one_set(generator, calendar, jax.random.fold_in(key, number)))
        tile_steps = _TILE_STEPS_ON_CPU if on_cpu() else _TILE_STEPS_ON_GPU
        return in_tiles(draw_tile, numbers, tile_steps // calendar.steps)

    return on_devices(draw_on_device, (generator, key_data), numbers, devices)


def _draw_one_set(generator: FittedGenerator, calendar: Calendar, key: Array) -> Array:
    """Draw one inflow set, `[sites, steps]`."""
    month_of_step = step_of(calendar.starts, 12)
    first_month = int(month_of_step[0] % 12)
    count = int(month_of_step[-1] - month_of_step[0] + 1)
    months = (first_month + np.arange(count)) % 12

    deviates = generator.model.draw_deviates(key, first_month, count)
    flows = jnp.exp(generator.model.to_log_flows(deviates, months)) - generator.increment[months]
    flows = jnp.clip(flows, 0, generator.ceiling[months])
    if generator.ranked is not None:
        flows = jnp.where(generator.ranked.is_used > 0, generator.ranked.to_flows(deviates, months), flows)
    return generator.fragments.disaggregate(flows, calendar).T

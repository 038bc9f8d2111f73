"""Inflow sets from any generator, on the study's own steps."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from resjax._calendar import Calendar, first_day, step_of
from resjax._engine.devices import on_cpu
from resjax._engine.entry import rough
from resjax._engine.spreading import devices_for, on_devices, on_threads, threads_for
from resjax._engine.tiles import in_tiles
from resjax._errors import InputError, log, one_of
from resjax._inflows.autoregressive import Autoregressive, fit_hec4, fit_thomas_fiering
from resjax._inflows.kirsch import Kirsch, fit_kirsch
from resjax._inflows.monthly import Monthly, whole_months
from resjax._inflows.ranks import Ranked, by_rank, missed
from resjax._study.parts import System

GENERATORS = ("hec4", "thomas-fiering", "kirsch", "hec4-paper")
LEAST_YEARS = 6
CEILING = 3  # times a calendar month's wettest on record: the tail of a log distribution has no sense of its own


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Generator:
    months: Autoregressive | Kirsch
    increment: Any  # [12, sites]
    ranked: Ranked | None
    ceiling: Any  # [12, sites]
    totals: Any  # [12, years]: the record's months, all sites together, in rising order
    fragments: Any  # [12, years, parts, sites]: how each of those fell into steps


def _fitted(record: Monthly, method: str, first_month: int) -> Autoregressive | Kirsch:
    if method == "kirsch":
        return fit_kirsch(record, first_month)
    return fit_thomas_fiering(record) if method == "thomas-fiering" else fit_hec4(record)


def fit(system: System, method: str, without: slice | None = None) -> Generator:
    one_of("generator", method, GENERATORS)
    record, calendar = whole_months(system, without), system.calendar
    years = len(record.months) // 12
    needed = max(LEAST_YEARS, 2 * int(system.inflows.any(axis=1).sum()) + 2 if "hec4" in method else 0)
    if years < needed:
        raise InputError(
            f"the record is too short to fit '{method}': it has {years} whole years, and {needed} are needed"
        )
    if years < 20:
        log.warning("the sets are fitted to only %d years, and cannot know droughts that those do not hint at", years)
    first_month = int(step_of(calendar.starts[0], 12) % 12)
    months, ranked = _fitted(record, method, first_month), None
    ceiling = CEILING * record.by_month(lambda flows: flows.max(axis=0))
    deviates = np.roll(months.sample(np.random.default_rng(0), 10_000), first_month, axis=1)
    flows = np.clip(np.exp(months.log_flows(deviates, np.arange(12))) - record.increment, 0, ceiling)
    if method != "hec4-paper" and (wrong := missed(record, flows)).any():
        scored, ranked = by_rank(record, wrong)
        months = _fitted(scored, method, first_month)
        if isinstance(months, Kirsch):  # a bootstrap has the deviation of its sample, which is a little under 1
            spread = np.where(wrong & months.observed.any(axis=0), months.observed.std(axis=0), 1)
            months = months._replace(observed=months.observed / spread)
    totals = record.flows.sum(axis=1)
    rows = record.by_month(lambda rows: rows[:years][np.argsort(totals[rows[:years]])], np.arange(len(totals)))
    generator = Generator(months, record.increment, ranked, ceiling, totals[rows], record.fragments[rows])
    return jax.tree.map(np.float32, generator)


def _one_set(generator: Generator, calendar: Calendar, key: Array) -> Array:
    month, parts = step_of(calendar.starts, 12), generator.fragments.shape[2]
    first_month, count = int(month[0] % 12), int(month[-1] - month[0] + 1)
    months = (first_month + np.arange(count)) % 12
    deviates = generator.months.deviates(key, first_month, count)
    flows = jnp.exp(generator.months.log_flows(deviates, months)) - generator.increment[months]
    flows = jnp.clip(flows, 0, generator.ceiling[months])
    if ranked := generator.ranked:
        flows = jnp.where(ranked.applies > 0, ranked.flows_at(deviates, months), flows)
    if parts > 1:  # each month falls into steps as did the record's month of that name that is nearest in volume
        nearest = jnp.abs(generator.totals[months] - flows.sum(axis=1, keepdims=True)).argmin(axis=1)
        shares, part = (
            generator.fragments[months, nearest],
            calendar.numbers - step_of(first_day(month, 12), calendar.periods),
        )
        if calendar.is_daily:  # of two Februaries, one may be longer
            shares *= (np.arange(parts) < Calendar(12, int(month[0]), count).days[:, None])[..., None]
            shares /= shares.sum(axis=1, keepdims=True)
        flows = (flows[:, None] * shares).reshape(count * parts, -1)[(month - month[0]) * parts + part]
    return flows.T


@rough("calendar", "devices")
def _draw(generator: Generator, seed: Array, numbers: Array, calendar: Calendar, devices: int) -> Array:
    def part(shared: tuple[Generator, Array], numbers: Array) -> Array:
        key = jax.random.wrap_key_data(shared[1], impl="threefry2x32")
        one = jax.vmap(lambda number: _one_set(shared[0], calendar, jax.random.fold_in(key, number)))
        return in_tiles(one, numbers, (2**18 if on_cpu() else 2**23) // calendar.steps)

    return on_devices(part, (generator, seed), numbers, devices)


def draw(generator: Generator, seed: int, numbers: range, calendar: Calendar, stream: int = 0) -> np.ndarray:
    """`[sets, sites, steps]` in float32. A set depends on its number, and not on which are drawn with it."""
    calendar = calendar if calendar.is_daily else replace(calendar, first=calendar.first_season)  # compiled once
    size, key = (len(numbers) * calendar.steps, len(numbers), 1e6), np.array([stream, seed], np.uint32)
    devices = devices_for(*size)
    return on_threads(
        lambda part: _draw(generator, key, part, calendar, devices), np.array(numbers, np.uint32), threads_for(*size)
    )

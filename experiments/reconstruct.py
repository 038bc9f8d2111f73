"""This script draws the synthetic inflows of the bundled examples from published statistics, and writes their files.

None of the papers prints its record. Each one here has the published mean and length. The variability is
assumed, and large enough for droughts that cause shortage, as every paper has some. The seed is the same for all,
and nothing is fitted to a paper's figures. The script of each example's name cites its paper.

The bundled files depend on the order in which random numbers are drawn.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from resjax._calendar import DAYS, Calendar, step_of
from resjax._examples import study_file
from resjax._files.writing import to_csv

SEED = 1
PERSISTENCE = 0.2  # the correlation of log flow from year to year
STEP_DEVIATION = 0.45  # the standard deviation of log flow within a year
WEATHER_CORRELATION = 0.9  # between a site's noise and the weather that all sites share


class RecordStatistics(NamedTuple):
    """These are the statistics from which one record is drawn."""

    first_year: int
    first_month: int  # January is 1
    years: int
    yearly_means: dict[str, float]  # Mm3 a year at each site
    monthly_shares: list[float]  # of the year's flow, in percent, January first
    yearly_deviation: float  # the standard deviation of log flow between years; assumed
    steps_per_year: int = 12


# The shares of the two Thai dams are the Royal Irrigation Department's for 2021 to 2025. The rest are assumed.
CASES = {
    "ubonratana": RecordStatistics(
        first_year=1980,
        first_month=4,
        years=32,
        yearly_means={"inflow": 2619},
        monthly_shares=[0.6, 0.6, 0.7, 0.8, 2.5, 5.1, 7.8, 7.2, 33.7, 34.9, 5.1, 1.1],
        yearly_deviation=0.75,
    ),
    "lampao": RecordStatistics(
        first_year=1986,
        first_month=1,
        years=23,
        yearly_means={"inflow": 2230},
        monthly_shares=[0.9, 0.9, 1, 1.1, 4.2, 6.6, 16.6, 16, 32.1, 17.5, 2.2, 0.9],
        yearly_deviation=0.35,
    ),
    "shihmen": RecordStatistics(
        first_year=1958,
        first_month=1,
        years=36,
        yearly_means={"reservoir": 1440, "first_stream": 90, "second_stream": 50},
        monthly_shares=[3, 4.5, 5.5, 5.5, 6.5, 11, 10, 17, 18, 12, 4, 3],
        yearly_deviation=0.28,
        steps_per_year=36,
    ),
    "mula": RecordStatistics(
        first_year=2001,
        first_month=6,
        years=18,
        yearly_means={"inflow": 825},
        monthly_shares=[0.4, 0.2, 0.2, 0.1, 0.3, 8, 34, 31, 17, 6.5, 1.6, 0.7],
        yearly_deviation=0.25,
    ),
    "mahanadi": RecordStatistics(
        first_year=1996,
        first_month=6,
        years=20,
        # An assumed runoff of 400 mm a year from catchments of 484 and 621 km2, and the rest of 3,670 km2.
        yearly_means={"Murumsilli": 193.6, "Dudhawa": 248.4, "Ravishankar": 1026},
        monthly_shares=[0.5, 0.4, 0.3, 0.2, 0.2, 6, 26, 37, 20, 7, 1.7, 0.7],
        yearly_deviation=0.45,
    ),
}


def correlate(signal: np.ndarray, noise: np.ndarray, correlation: float) -> np.ndarray:
    """Mix two standard normal variables into a third, which has this correlation with the `signal`."""
    return correlation * signal + np.sqrt(1 - correlation**2) * noise


def reconstruct(case: RecordStatistics) -> pd.DataFrame:
    """Draw a lognormal record for each site, in Mm3, and scale it so that every season has its share of the mean."""
    random = np.random.default_rng(SEED)
    steps_per_month = case.steps_per_year // 12
    first_step = (case.first_year * 12 + case.first_month - 1) * steps_per_month
    calendar = Calendar(case.steps_per_year, first_step, case.years * case.steps_per_year)

    # All sites share the wetness of each year, and the weather of each step.
    yearly_wetness = random.standard_normal(case.years)
    for year in range(1, case.years):
        yearly_wetness[year] = correlate(yearly_wetness[year - 1], yearly_wetness[year], PERSISTENCE)
    wetness = np.repeat(yearly_wetness, case.steps_per_year)
    weather = random.standard_normal(calendar.steps)

    season_shares = np.repeat(case.monthly_shares, steps_per_month) / (steps_per_month * sum(case.monthly_shares))
    flows = {}
    for site, yearly_mean in case.yearly_means.items():
        noise = correlate(weather, random.standard_normal(calendar.steps), WEATHER_CORRELATION)
        unscaled_flow = np.exp(case.yearly_deviation * wetness + STEP_DEVIATION * noise)
        season_scales = season_shares * yearly_mean / calendar.season_means(unscaled_flow)
        flows[site] = unscaled_flow * season_scales[calendar.seasons]
    return pd.DataFrame(flows, calendar.index).round(3)


def linear_store_response(share: float, daily_outflow: float) -> np.ndarray:
    """Return the flow on each of 300 days after a unit of rain, from a store that takes a `share` of that rain.

    Each day, the store lets out the fraction `daily_outflow` of what it holds.
    """
    return share * daily_outflow * (1 - daily_outflow) ** np.arange(300)


def invent_daily_record() -> pd.DataFrame:
    """Return twenty years of daily flow in m3/s, from winter storms that drain through a quick store and a slow one."""
    years = 20
    days = 7305
    wettest_day = 15  # of the year
    mean_storm = 330  # m3/s for a day
    base_flow = 1  # m3/s

    random = np.random.default_rng(SEED)
    calendar = Calendar(DAYS, int(step_of(np.datetime64("2000-10"), DAYS)), days)
    winter = (1 + np.cos(2 * np.pi * (calendar.seasons - wettest_day) / DAYS)) / 2  # 1 in January, and 0 in July
    storm_chance = 0.005 + 0.07 * winter
    wetness = np.repeat(random.lognormal(0, 0.4, years), np.diff(calendar.year_starts))
    is_stormy = random.random(days) < storm_chance
    storm_size = random.exponential(mean_storm * wetness)
    rain = np.where(is_stormy, storm_size, 0)

    quick_response = linear_store_response(share=0.7, daily_outflow=0.4)
    slow_response = linear_store_response(share=0.3, daily_outflow=0.02)
    runoff = np.convolve(rain, quick_response + slow_response)[:days]
    return pd.DataFrame({"inflow": base_flow + runoff}, calendar.index).round(1)


def invent_design_flood() -> pd.DataFrame:
    """Return a gamma-shaped hydrograph in m3/s, for every second hour of five days."""
    base_flow = 20  # m3/s
    rise = 1100  # m3/s, from the base flow to the peak
    peak_hour = 24
    sharpness = 4

    hours = pd.Index(range(0, 121, 2), name="hour")
    relative_time = hours / peak_hour
    shape = (relative_time * np.exp(1 - relative_time)) ** sharpness  # 1 at the peak
    return pd.DataFrame({"inflow": base_flow + rise * shape}, hours).round(1)


def write_example_file(example: str, file_name: str, table: pd.DataFrame) -> None:
    """Write a table beside the study file of a bundled example."""
    study_file(example).with_name(file_name).write_text(to_csv(table))


def main() -> None:
    """Write the inflows of every synthetic example."""
    write_example_file("flood", "inflow.csv", invent_daily_record())
    write_example_file("flood", "design-flood.csv", invent_design_flood())
    for example, case in CASES.items():
        write_example_file(example, "inflow.csv", reconstruct(case))


if __name__ == "__main__":
    main()

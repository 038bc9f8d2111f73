"""Draw the synthetic inflows of the bundled examples from published statistics.

None of the papers prints its record. Each one here has the published mean and length. The variability is
assumed, and large enough for droughts that cause shortage, as every paper has some. The seed is the same for all,
and nothing is fitted to a paper's figures.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from resjax._calendar import DAYS, Calendar, step_of
from resjax._examples import study_file
from resjax._files.writing import to_csv

SEED = 1
PERSISTENCE = 0.2  # of log flow from year to year
STEP_VARIATION = 0.45  # of log flow within a year


class Case(NamedTuple):
    start: tuple[int, int]  # year, month
    years: int
    means: dict[str, float]  # Mm3 a year at each site
    shares: list[float]  # of the year's flow, January first
    variation: float  # of log flow between years; assumed
    periods: int = 12


CASES = {
    # The shares of the two Thai dams are the Royal Irrigation Department's for 2021 to 2025. The rest are assumed.
    "ubonratana": Case(
        (1980, 4), 32, {"inflow": 2619}, [0.6, 0.6, 0.7, 0.8, 2.5, 5.1, 7.8, 7.2, 33.7, 34.9, 5.1, 1.1], 0.75
    ),
    "lampao": Case((1986, 1), 23, {"inflow": 2230}, [0.9, 0.9, 1, 1.1, 4.2, 6.6, 16.6, 16, 32.1, 17.5, 2.2, 0.9], 0.35),
    "shihmen": Case(
        (1958, 1), 36, {"reservoir": 1440, "first_stream": 90, "second_stream": 50},
        [3, 4.5, 5.5, 5.5, 6.5, 11, 10, 17, 18, 12, 4, 3], 0.28, periods=36,
    ),
    "mula": Case((2001, 6), 18, {"inflow": 825}, [0.4, 0.2, 0.2, 0.1, 0.3, 8, 34, 31, 17, 6.5, 1.6, 0.7], 0.25),
    # An assumed runoff of 400 mm a year from catchments of 484 and 621 km2, and the rest of 3,670 km2.
    "mahanadi": Case(
        (1996, 6), 20, {"Murumsilli": 193.6, "Dudhawa": 248.4, "Ravishankar": 1026},
        [0.5, 0.4, 0.3, 0.2, 0.2, 6, 26, 37, 20, 7, 1.7, 0.7], 0.45,
    ),
}  # fmt: skip


def reconstruct(case: Case) -> pd.DataFrame:
    random, per_month = np.random.default_rng(SEED), case.periods // 12
    calendar = Calendar(case.periods, (case.start[0] * 12 + case.start[1] - 1) * per_month, case.years * case.periods)
    wetness = random.standard_normal(case.years)
    for year in range(1, case.years):
        wetness[year] = PERSISTENCE * wetness[year - 1] + np.sqrt(1 - PERSISTENCE**2) * wetness[year]
    weather = random.standard_normal(calendar.steps)
    flows = {}
    for site, mean in case.means.items():
        noise = 0.9 * weather + np.sqrt(1 - 0.9**2) * random.standard_normal(calendar.steps)
        flow = np.exp(case.variation * np.repeat(wetness, case.periods) + STEP_VARIATION * noise)
        wanted = np.repeat(case.shares, per_month) / (per_month * sum(case.shares)) * mean
        flows[site] = flow * (wanted / calendar.season_means(flow))[calendar.seasons]
    return pd.DataFrame(flows, calendar.index).round(3)


def invented_days() -> pd.DataFrame:
    """Twenty years of winter storms through a quick store and a slow one, in m3/s."""
    random, calendar = np.random.default_rng(SEED), Calendar(DAYS, int(step_of(np.datetime64("2000-10"), DAYS)), 7305)
    winter = (1 + np.cos(2 * np.pi * (calendar.seasons - 15) / DAYS)) / 2
    wetness = np.repeat(random.lognormal(0, 0.4, 20), np.diff(calendar.year_starts))
    rain = (random.random(calendar.steps) < 0.005 + 0.07 * winter) * random.exponential(330 * wetness)
    response = 0.7 * 0.4 * 0.6 ** np.arange(300) + 0.3 * 0.02 * 0.98 ** np.arange(300)
    return pd.DataFrame({"inflow": 1 + np.convolve(rain, response)[: calendar.steps]}, calendar.index).round(1)


def design_flood() -> pd.DataFrame:
    hours = pd.Index(range(0, 121, 2), name="hour")
    return pd.DataFrame({"inflow": 20 + 1100 * (hours / 24 * np.exp(1 - hours / 24)) ** 4}, hours).round(1)


if __name__ == "__main__":
    for file, table in {"inflow.csv": invented_days(), "design-flood.csv": design_flood()}.items():
        study_file("flood").with_name(file).write_text(to_csv(table))
    for name, case in CASES.items():
        study_file(name).with_name("inflow.csv").write_text(to_csv(reconstruct(case)))

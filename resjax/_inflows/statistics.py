"""This module names the statistics by which inflow sets are compared with the record, and gives their dimensions.

It is kept apart from the code that computes them, so that the report can use it without importing JAX.
"""

from collections.abc import Mapping
from typing import NamedTuple

from resjax._quantities import NUMBER, VOLUME, YEARLY_VOLUME, Dimension, Units


class Statistic(NamedTuple):
    """A statistic is one row of the table `check`."""

    name: str  # without a unit
    dimension: Dimension

    @property
    def label(self) -> str:
        """Return the row's label, which gives the unit that the table holds.

        >>> DRIEST_RUNS[3].label, YEARLY_CORRELATION.label
        ('driest 3-year run (Mm3 a year)', 'its lag-one correlation')
        """
        unit = Units().name(self.dimension)
        return f"{self.name} ({unit})" if unit else self.name


YEARLY_MEAN = Statistic("mean yearly flow", VOLUME)
YEARLY_DEVIATION = Statistic("its standard deviation", VOLUME)
YEARLY_CORRELATION = Statistic("its lag-one correlation", NUMBER)

# By the length of the drought in years.
DRIEST_RUNS = {years: Statistic(f"driest {years}-year run", YEARLY_VOLUME) for years in (1, 3, 5)}

# Only a study with daily steps has these.
_DAILY_VOLUME = Dimension("volume", suffix="a day")
ONE_DAY_PEAK = Statistic("yearly one-day peak", _DAILY_VOLUME)
SEVEN_DAY_PEAK = Statistic("yearly seven-day peak", _DAILY_VOLUME)
SEVEN_DAY_LOW = Statistic("yearly seven-day low", _DAILY_VOLUME)

# Every row that the table `check` can have, by its label.
CHECK_ROWS: Mapping[str, Statistic] = {
    statistic.label: statistic
    for statistic in (
        YEARLY_MEAN,
        YEARLY_DEVIATION,
        YEARLY_CORRELATION,
        *DRIEST_RUNS.values(),
        ONE_DAY_PEAK,
        SEVEN_DAY_PEAK,
        SEVEN_DAY_LOW,
    )
}

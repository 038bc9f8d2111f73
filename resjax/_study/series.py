"""Quantities that change with time, laid over any calendar that starts where the record does."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from resjax._calendar import Calendar
from resjax._errors import InputError
from resjax._units import DAY, Unit, flow_unit


def seasonal(values: Sequence[float] | np.ndarray, periods: int) -> np.ndarray:
    """A seasonal list of a length that suits the step."""
    if len(values) not in (1, 12, periods):
        wanted = "1 or 12" if periods == 12 else "1, 12 or 36"
        raise InputError(f"{len(values)} values were given, but {wanted} are needed, starting in January")
    return np.asarray(values, float)


@dataclass(frozen=True)
class Seasonal:
    """The same every year. An amount is shared out by days; a rate is multiplied by them; a state is neither."""

    values: np.ndarray  # 1, 12 or 36, January first
    kind: Literal["amount", "rate", "state"] = "amount"
    per: str = "second"  # of a rate

    @classmethod
    def flow(cls, values: Sequence[float], unit: str, periods: int, factor: float = 1) -> "Seasonal":
        size, per = flow_unit(unit)
        return cls(seasonal(values, periods) * size * factor, "rate" if per else "amount", per)

    def over(self, calendar: Calendar) -> np.ndarray:
        values = self.values[calendar.seasons * len(self.values) // calendar.periods]
        if self.kind == "rate":
            if self.per == "second":
                return values * calendar.days * DAY
            return values * Unit(1, self.per).over(calendar.starts, calendar.days * DAY)
        if self.kind == "amount" and len(self.values) == 12:
            return values * (calendar.days / calendar.month_days)
        return values


@dataclass(frozen=True)
class Recorded:
    """One value for each step of the record. On a longer calendar its whole years come round again."""

    values: np.ndarray

    def over(self, calendar: Calendar) -> np.ndarray:
        if calendar.steps <= len(self.values):
            return self.values[: calendar.steps]
        whole_years = len(self.values) // calendar.periods * calendar.periods
        if not whole_years:
            raise InputError("a demand recorded for less than a year cannot be repeated over longer inflows")
        return np.resize(self.values[:whole_years], calendar.steps)


Series = Seasonal | Recorded

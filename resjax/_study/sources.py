"""This module reads the files and values that a study points to, and makes series of them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from resjax._calendar import DAYS, PERIODS, Calendar, OrdinateDay, ordinate_days, step_of
from resjax._errors import InputError, about
from resjax._files.dated_points import by_day
from resjax._files.options import RecordOptions
from resjax._files.period import Period
from resjax._files.record import read_record
from resjax._files.seasons import Seasons, read_seasons
from resjax._files.steps import Record
from resjax._files.unit_check import FLOWS, GivenUnit, QuantityKind
from resjax._files.values import record_from_values
from resjax._quantities import Message
from resjax._study.figures import as_written
from resjax._study.key_units import DEPTHS, PaidFor, price_unit
from resjax._study.series import COMMON_YEAR, Recorded, Seasonal, Series, SeriesKind, StateKind, days_to_steps, seasonal
from resjax._study.value_keys import SeriesKeys, SourceKeys
from resjax._units import depth_unit, flow_unit

# The readers of records know only flows. Anything else is read under one of these units, which leave its figures as
# they are. A mean over a step is found as a rate would be: summed over its days, and then divided by them.
_AS_TOTAL = "Mm3"
_AS_DAILY_RATE = "Mm3/d"


@dataclass
class Sources:
    """This reads for one study, and keeps the files that were read and the notices that they gave."""

    folder: Path  # to which the study's paths are relative
    step: str  # "month", "10-day" or "day"
    volume_unit: str  # of a volume that has no unit of its own
    period: Period | None = None  # the part of every record to use
    notices: list[Message | str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    calendar: Calendar = field(init=False)  # set by `settle_calendar`, and needed for any series
    has_record: bool = False  # whether a record settled the calendar; a study without one serves only to route floods

    @property
    def periods(self) -> int:
        """The number of steps in a year."""
        return PERIODS[self.step]

    def locate(self, file: Path) -> Path:
        """Return the path of a file that the study names, and count it among the study's inputs."""
        path = self.folder / file
        self.files.append(path)
        return path

    # Records, which have their own dates

    def read_flow_record(self, keys: SourceKeys) -> Record:
        """Read a record of flow, in Mm3 for each step."""
        return self._read_record(keys, keys.unit, self.step, written_in=None)

    def read_state_record(self, keys: SourceKeys, unit: GivenUnit, kind: StateKind) -> Record:
        """Read a record of levels, storages or prices, in the unit in which it is written."""
        record = self._read_record(keys, _AS_DAILY_RATE, self.step, written_in=unit)
        calendar = record.calendar
        has_rows_by_day = record.interval is None
        if kind == "curve" and has_rows_by_day and not calendar.is_daily:
            with suppress(InputError):  # there are too many days, so the step's mean stands for its last day
                daily_record = self._read_record(keys, _AS_DAILY_RATE, "day", written_in=unit)
                daily = values_over(daily_record, calendar.by_days)
                return record._replace(volumes=days_to_steps(daily, calendar, kind))
        return record._replace(volumes=record.volumes / calendar.days)

    def _read_record(self, keys: SourceKeys, unit: str | None, step: str, *, written_in: GivenUnit | None) -> Record:
        """Read a file or values into a record whose `volumes` are `[steps]`, with `subtract` and `factor` applied.

        What is no flow is read under a `unit` that leaves it as it is, and `written_in` is its true one.
        """
        if (keys.file is None) == (keys.values is None):
            raise InputError("give either file or values")
        if keys.file is None:
            unit = unit or self.volume_unit
            is_flow = written_in is None
            record = record_from_values(keys.values, unit, step, keys, self.period, keys.column, is_flow=is_flow)
            if record.volumes.shape[1] != 1:
                raise InputError("values should be one column, or else column should name one")
        else:
            if unit is None:
                raise InputError('unit is required: say what the file holds, such as unit = "m3/s" or "Mm3"')
            if keys.subtract and keys.column is None:
                raise InputError("subtract needs a column to subtract from")
            columns = [] if keys.column is None else [keys.column, *keys.subtract]
            record = read_record(self.locate(keys.file), columns, unit, step, keys, self.period, written_in=written_in)
        self.notices += record.notices
        net = record.volumes[:, 0] - record.volumes[:, 1:].sum(axis=1)
        return record._replace(volumes=net * keys.factor)

    def settle_calendar(self, records: Sequence[tuple[str, Record]]) -> None:
        """Set the calendar to the steps that all the named records cover. With no record, it is any one year."""
        if not records:
            first = int(step_of(np.datetime64(str(COMMON_YEAR)), self.periods))
            self.calendar = Calendar(self.periods, first, self.periods)
            return
        self.has_record = True
        first = max(record.calendar.first for _, record in records)
        end = min(record.calendar.first + record.calendar.steps for _, record in records)
        spans = "; ".join(f"'{name}' runs from {record.calendar}" for name, record in records)
        if end <= first:
            raise InputError(f"the records do not overlap: {spans}")
        self.calendar = Calendar(self.periods, first, end - first)
        if any(record.calendar != self.calendar for _, record in records):
            self.notices.append(f"used {self.calendar}, which all the records cover: {spans}")

    # Series, which are seasonal or lie on the study's calendar

    def is_seasonal_file(self, keys: SourceKeys) -> bool:
        """Tell whether the keys point to a file of seasons, and not to a record."""
        return self._read_seasons(keys, None) is not None

    def _read_seasons(self, keys: SourceKeys, unit: GivenUnit | None) -> Seasons | None:
        if keys.file is None or keys.start is not None or keys.subtract:
            return None
        notices: list[str] = []
        seasons = read_seasons(self.locate(keys.file), keys.column, keys, unit, notices)
        self.notices += notices
        return seasons

    def read_seasonal_values(self, keys: SourceKeys, unit: GivenUnit, kind: SeriesKind) -> np.ndarray | None:
        """Return seasonal values in the unit in which they are written, or None if the keys point to a record.

        Any unit that a file states is checked against `unit`.
        """
        values: list[float] | np.ndarray | None = keys.value if isinstance(keys, SeriesKeys) else None
        if sum(form is not None for form in (values, keys.file, keys.values)) != 1:
            raise InputError("give one of value, file and values")
        if seasons := self._read_seasons(keys, unit):
            values = self._join_points(seasons, kind, unit.spelling, keys.file)
        if values is None:
            return None
        return seasonal(values, self.periods) * keys.factor

    def _join_points(self, seasons: Seasons, kind: SeriesKind, unit: str, file: Path | None) -> np.ndarray:
        """Return a value for each day from a file's dated points, unless they only name the twelve months."""
        if seasons.days is None:
            return seasons.values
        # A curve's date says where it stands. Any other value that is dated at an end of its month is that month's.
        ends: list[OrdinateDay] = [self.calendar.ordinates_on] if kind == "curve" else ["first", "last"]
        if any(np.array_equal(np.floor(seasons.days), ordinate_days(12, on)) for on in ends):
            return seasons.values
        if kind == "amount":
            raise InputError(
                f"{file}: these are dated points, which do not say how long it takes to make each amount in {unit}; "
                f'give a rate, such as unit = "{unit}/day" or "{unit}/month"'
            )
        self.notices.append(
            f"{file}: took the {len(seasons.values)} rows for dated points of any year, joined by straight lines"
        )
        return by_day(seasons.days, seasons.values)

    def read_flow(self, name: str, keys: SourceKeys, owner: str = "") -> Series:
        """Return the flow under the key `name`, in Mm3. It may not be negative. A notice names any `owner` too."""
        with about(name):
            given = given_unit(keys, FLOWS, default=self.volume_unit)
            unit = given.spelling
            values = self.read_seasonal_values(keys, given, "rate" if flow_unit(unit).per else "amount")
            if values is None:
                return self.as_recorded_flow(self.read_flow_record(keys))
            if values.min() < 0:
                raise InputError(Message("it is negative, {lowest}", lowest=as_written(values.min(), unit)))
            if keys.file is None and not flow_unit(unit).per:
                self.note_daily_amounts(f"the {name} of '{owner}'" if owner else name, values, unit)
            return Seasonal.flow(values, flow_unit(unit))

    def note_daily_amounts(self, name: str, values: np.ndarray, unit: str) -> None:
        """Give a notice if volumes or depths are written by the day, as a plain number is for a longer step."""
        if len(values) >= DAYS and not self.calendar.is_daily:
            self.notices.append(
                f"{name} is given as dated points or by the day, so its values are {unit} in one day, "
                f"and not in a whole {self.step} step as a plain number is"
            )

    def read_optional_flow(self, name: str, keys: SourceKeys | None) -> Series | None:
        """Return the flow under the key `name` as `read_flow` does, or None if the key is not set."""
        return None if keys is None else self.read_flow(name, keys)

    def as_recorded_flow(self, record: Record) -> Recorded:
        """Return a record of flow over the study's calendar. It may not be negative."""
        volumes = values_over(record, self.calendar)
        is_negative = volumes < 0
        if is_negative.any():
            raise InputError(f"it is negative on {self.calendar.starts[is_negative.argmax()]}")
        return Recorded(volumes, self.calendar)

    def read_depth(self, name: str, keys: SeriesKeys) -> Series:
        """Return the depth of evaporation or rain under the key `name`, in metres."""
        given = given_unit(keys, DEPTHS, default="mm")
        metres, per_time = depth_unit(given.spelling)
        unit = _AS_TOTAL + per_time
        values = self.read_seasonal_values(keys, given, "rate" if per_time else "amount")
        if values is None:
            record = self._read_record(keys, unit, self.step, written_in=given)
            return Recorded(values_over(record, self.calendar) * metres, self.calendar)
        if keys.file is None and not per_time:
            self.note_daily_amounts(name, values, given.spelling)
        units_in_a_metre = 1 / metres  # dividing by 1000 rounds correctly, where multiplying by 0.001 may not
        return Seasonal.flow(values / units_in_a_metre, flow_unit(unit))

    def read_state(self, keys: SeriesKeys, unit: GivenUnit, kind: StateKind = "state") -> Series:
        """Return a level, a storage or a price, in the unit in which it is written."""
        values = self.read_seasonal_values(keys, unit, kind)
        if values is None:
            return Recorded(values_over(self.read_state_record(keys, unit, kind), self.calendar), self.calendar)
        return Seasonal(values, kind)

    def read_price(self, name: str, keys: SeriesKeys, paid_for: PaidFor) -> Series:
        """Return the price under the key `name`, in money for each MWh or Mm3. Even a file may leave its unit out."""
        unit, given = price_unit(keys.unit, paid_for, keys.factor)
        if unit.is_minor:
            self.notices.append(f"{name} in '{keys.unit}' is read as hundredths, and money is given in the main unit")
        if unit.label:
            self.notices.append(f"{name}: '{unit.label}' is taken for a currency, and money is given in it")
        prices = self.read_state(keys, given)
        return replace(prices, values=prices.values * unit.size)

    def read_weather_column(
        self, file: Path, column: str, options: RecordOptions, written_in: GivenUnit, *, is_total: bool
    ) -> np.ndarray:
        """Return the total or else the mean, in each step, of one column of a record of weather."""
        unit = _AS_TOTAL if is_total else _AS_DAILY_RATE
        record = read_record(self.locate(file), [column], unit, self.step, options, self.period, written_in=written_in)
        self.notices += record.notices
        totals = values_over(record, self.calendar)[:, 0]
        return totals if is_total else totals / self.calendar.days


def required_unit(keys: SourceKeys, default: str) -> str:
    """Return the unit of a quantity. One that is written in the study may leave it to `default`, but a file may not."""
    if keys.file is not None and keys.unit is None:
        raise InputError(f'unit is required: say what the file holds, such as unit = "{default}"')
    return keys.unit or default


def given_unit(keys: SourceKeys, kind: QuantityKind, default: str) -> GivenUnit:
    """Return the unit of a quantity as `required_unit` does, with all that is needed to check a file against it."""
    return GivenUnit(required_unit(keys, default), kind, keys.factor)


def values_over(record: Record, calendar: Calendar) -> np.ndarray:
    """Return a record's value in each step of a calendar, which it must cover."""
    offset = calendar.first - record.calendar.first
    if offset < 0 or offset + calendar.steps > record.calendar.steps:
        raise InputError(f"it runs from {record.calendar}, and does not cover the inflows, {calendar}")
    return record.volumes[offset : offset + calendar.steps]

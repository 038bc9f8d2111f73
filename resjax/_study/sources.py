"""The files and records that a study points to."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from resjax._calendar import PERIODS, Calendar
from resjax._errors import InputError, about
from resjax._files.record import read_record, record_of
from resjax._files.steps import Period, Record
from resjax._study.irrigation import WEATHER, irrigation_demand
from resjax._study.schema import DemandKeys, IrrigationKeys, SourceKeys
from resjax._study.series import Recorded, Seasonal, Series, seasonal


@dataclass
class Sources:
    """Reads for one study, and keeps what was read and what there was to say about it."""

    folder: Path
    step: str
    volume_unit: str
    period: Period | None = None
    notices: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    @property
    def periods(self) -> int:
        return PERIODS[self.step]

    def path(self, file: Path) -> Path:
        self.files.append(self.folder / file)
        return self.files[-1]

    def record(self, keys: SourceKeys) -> Record:
        if (keys.file is None) == (keys.values is None):
            raise InputError("give either file or values")
        if keys.file is None:
            record = record_of(keys.values, keys.unit or self.volume_unit, self.step, keys, self.period)
            if record.volumes.shape[1] != 1:
                raise InputError("values should be one column")
        elif keys.unit is None:
            raise InputError('unit is required: say what the file holds, such as unit = "m3/s" or "Mm3"')
        elif keys.subtract and keys.column is None:
            raise InputError("subtract needs a column to subtract from")
        else:
            columns = [] if keys.column is None else [keys.column, *keys.subtract]
            record = read_record(self.path(keys.file), columns, keys.unit, self.step, keys, self.period)
        self.notices += record.notices
        return record._replace(volumes=(record.volumes[:, 0] - record.volumes[:, 1:].sum(axis=1)) * keys.factor)

    def shared_calendar(self, records: dict[str, Record]) -> Calendar:
        """The steps that every record covers."""
        first = max(record.calendar.first for record in records.values())
        end = min(record.calendar.first + record.calendar.steps for record in records.values())
        spans = "; ".join(f"'{name}' runs from {record.calendar}" for name, record in records.items())
        if end <= first:
            raise InputError(f"the records do not overlap: {spans}")
        calendar = Calendar(self.periods, first, end - first)
        if any(record.calendar != calendar for record in records.values()):
            self.notices.append(f"used {calendar}, which all the records cover: {spans}")
        return calendar

    def demand(self, keys: DemandKeys, record: Record | None, calendar: Calendar) -> Series:
        if (keys.volume is not None) + (record is not None) + (keys.irrigation is not None) != 1:
            raise InputError("give one of volume, file, values and irrigation")
        if keys.irrigation is not None:
            with about("irrigation"):
                weather = self._weather(keys.irrigation, calendar)
                return Recorded(irrigation_demand(keys.irrigation, weather, calendar) * keys.factor)
        if record is None:
            with about("volume"):
                return Seasonal.flow(keys.volume or [], keys.unit or self.volume_unit, self.periods, keys.factor)
        volumes = within(record, calendar)
        for at in np.flatnonzero(volumes < 0)[:1]:
            raise InputError(f"the demand is negative on {calendar.starts[at]}")
        return Recorded(volumes)

    def _weather(self, keys: IrrigationKeys, calendar: Calendar) -> dict[str, np.ndarray]:
        weather = {}
        for name in WEATHER:
            given, adds_up = getattr(keys, name), name == "rain_mm"
            with about(name):
                if isinstance(given, list):
                    values = seasonal(given, self.periods)
                    weather[name] = Seasonal(values, "amount" if adds_up else "state").over(calendar)
                elif given is not None:
                    if keys.file is None:
                        raise InputError(f"'{given}' names a column, so file is required")
                    # A mean over a step is found as a rate would be: summed over its days, then divided by them.
                    record = read_record(
                        self.path(keys.file),
                        [given],
                        "Mm3" if adds_up else "Mm3/d",
                        self.step,
                        keys,
                        self.period,
                        is_flow=False,
                    )
                    self.notices += [notice for notice in record.notices if "negative" not in notice]
                    weather[name] = within(record, calendar)[:, 0] / (1 if adds_up else calendar.days)
        return weather


def within(record: Record, calendar: Calendar) -> np.ndarray:
    offset = calendar.first - record.calendar.first
    if offset < 0 or offset + calendar.steps > record.calendar.steps:
        raise InputError(f"it runs from {record.calendar}, and does not cover the inflows, {calendar}")
    return record.volumes[offset : offset + calendar.steps]

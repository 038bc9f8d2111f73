"""The files and records that a study points to, and its quantities as series."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from resjax._calendar import PERIODS, Calendar, step_of
from resjax._errors import InputError, about
from resjax._files.record import read_record, record_of
from resjax._files.seasons import read_seasons
from resjax._files.steps import Period, Record
from resjax._study.irrigation import WEATHER, irrigation_demand
from resjax._study.quantities import SeriesKeys, SourceKeys
from resjax._study.schema import DemandKeys, IrrigationKeys
from resjax._study.series import Recorded, Seasonal, Series, in_steps, seasonal
from resjax._units import depth_unit, flow_unit

_STATE = "Mm3/d"  # a mean over a step is found as a rate would be: summed over its days, then divided by them


@dataclass
class Sources:
    """Reads for one study, and keeps what was read and what there was to say about it."""

    folder: Path
    step: str
    volume_unit: str
    period: Period | None = None
    notices: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    calendar: Calendar = field(init=False)

    @property
    def periods(self) -> int:
        return PERIODS[self.step]

    def path(self, file: Path) -> Path:
        self.files.append(self.folder / file)
        return self.files[-1]

    def record(self, keys: SourceKeys, unit: str | None = None, step: str | None = None) -> Record:
        """`unit` stands in for that of a record which is no flow."""
        if (keys.file is None) == (keys.values is None):
            raise InputError("give either file or values")
        step, is_flow, unit = step or self.step, unit is None, unit or keys.unit
        if keys.file is None:
            record = record_of(keys.values, unit or self.volume_unit, step, keys, self.period, keys.column)
            if record.volumes.shape[1] != 1:
                raise InputError("values should be one column, or else column should name one")
        elif unit is None:
            raise InputError('unit is required: say what the file holds, such as unit = "m3/s" or "Mm3"')
        elif keys.subtract and keys.column is None:
            raise InputError("subtract needs a column to subtract from")
        else:
            columns = [] if keys.column is None else [keys.column, *keys.subtract]
            record = read_record(self.path(keys.file), columns, unit, step, keys, self.period, is_flow=is_flow)
        self.notices += [notice for notice in record.notices if is_flow or "negative" not in notice]
        return record._replace(volumes=(record.volumes[:, 0] - record.volumes[:, 1:].sum(axis=1)) * keys.factor)

    def states(self, keys: SourceKeys, kind: Literal["state", "curve"]) -> Record:
        """A record of levels, storages or prices, as it is written."""
        record = self.record(keys, _STATE)
        calendar = record.calendar
        if kind == "curve" and record.interval is None and not calendar.is_daily:
            with suppress(InputError):  # too many days
                daily = within(self.record(keys, _STATE, "day"), calendar.by_days)
                return record._replace(volumes=in_steps(daily, calendar, kind))
        return record._replace(volumes=record.volumes / calendar.days)

    def settle_calendar(self, records: Sequence[tuple[str, Record]]) -> None:
        """The steps that every record covers."""
        if not records:
            self.calendar = Calendar(self.periods, int(step_of(np.datetime64("2001"), self.periods)), self.periods)
            return
        first = max(record.calendar.first for _, record in records)
        end = min(record.calendar.first + record.calendar.steps for _, record in records)
        spans = "; ".join(f"'{name}' runs from {record.calendar}" for name, record in records)
        if end <= first:
            raise InputError(f"the records do not overlap: {spans}")
        self.calendar = Calendar(self.periods, first, end - first)
        if any(record.calendar != self.calendar for _, record in records):
            self.notices.append(f"used {self.calendar}, which all the records cover: {spans}")

    def seasons(self, keys: SourceKeys) -> np.ndarray | None:
        """Its seasonal values as they are written, or None for a record."""
        value = getattr(keys, "value", None)
        if (value is not None) + (keys.file is not None) + (keys.values is not None) != 1:
            raise InputError("give one of value, file and values")
        if keys.file is not None and keys.start is None and not keys.subtract:
            value = read_seasons(self.path(keys.file), keys.column, keys, self.notices)
        return None if value is None else seasonal(value, self.periods) * keys.factor

    def unit_of(self, keys: SourceKeys, default: str) -> str:
        if keys.file is not None and keys.unit is None:
            raise InputError(f'unit is required: say what the file holds, such as unit = "{default}"')
        return keys.unit or default

    def flow(self, name: str, keys: SourceKeys | None) -> Series | None:
        if keys is None:
            return None
        with about(name):
            unit, values = self.unit_of(keys, self.volume_unit), self.seasons(keys)
            if values is None:
                return self.recorded_flow(self.record(keys))
            if values.min() < 0:
                raise InputError(f"it is negative, {values.min():g}")
            return Seasonal.flow(values, flow_unit(unit))

    def recorded_flow(self, record: Record) -> Recorded:
        volumes = within(record, self.calendar)
        for at in np.flatnonzero(volumes < 0)[:1]:
            raise InputError(f"it is negative on {self.calendar.starts[at]}")
        return Recorded(volumes)

    def depth(self, keys: SeriesKeys) -> Series:
        """In metres."""
        (metres, time), values = depth_unit(self.unit_of(keys, "mm")), self.seasons(keys)
        if values is None:
            return Recorded(within(self.record(keys, f"Mm3{time}"), self.calendar) * metres)
        return Seasonal.flow(values / (1 / metres), flow_unit(f"Mm3{time}"))

    def state(self, keys: SeriesKeys, kind: Literal["state", "curve"] = "state") -> Series:
        """As it is written."""
        values = self.seasons(keys)
        return Recorded(within(self.states(keys, kind), self.calendar)) if values is None else Seasonal(values, kind)

    def demand(self, keys: DemandKeys, record: Record | None) -> Series:
        is_record = keys.file is not None or keys.values is not None
        if (keys.volume is not None) + is_record + (keys.irrigation is not None) != 1:
            raise InputError("give one of volume, file, values and irrigation")
        if keys.irrigation is not None:
            with about("irrigation"):
                weather = self._weather(keys.irrigation)
                return Recorded(irrigation_demand(keys.irrigation, weather, self.calendar) * keys.factor)
        if record is not None:
            return self.recorded_flow(record)
        if (volume := keys.volume) is not None:
            if volume.unit and keys.unit and volume.unit != keys.unit:
                raise InputError(f"it has two units, '{volume.unit}' and '{keys.unit}'; keep one")
            volume = volume.model_copy(update={"unit": volume.unit or keys.unit, "factor": volume.factor * keys.factor})
        found = self.flow("volume", volume or keys)
        assert found is not None
        return found

    def _weather(self, keys: IrrigationKeys) -> dict[str, np.ndarray]:
        weather, calendar = {}, self.calendar
        for name in WEATHER:
            given, adds_up = getattr(keys, name), name == "rain_mm"
            with about(name):
                if isinstance(given, list):
                    values = seasonal(given, self.periods)
                    weather[name] = Seasonal(values, "amount" if adds_up else "state").over(calendar)
                elif given is not None:
                    if keys.file is None:
                        raise InputError(f"'{given}' names a column, so file is required")
                    path, unit = self.path(keys.file), "Mm3" if adds_up else _STATE
                    record = read_record(path, [given], unit, self.step, keys, self.period, is_flow=False)
                    self.notices += [notice for notice in record.notices if "negative" not in notice]
                    weather[name] = within(record, calendar)[:, 0] / (1 if adds_up else calendar.days)
        return weather


def within(record: Record, calendar: Calendar) -> np.ndarray:
    offset = calendar.first - record.calendar.first
    if offset < 0 or offset + calendar.steps > record.calendar.steps:
        raise InputError(f"it runs from {record.calendar}, and does not cover the inflows, {calendar}")
    return record.volumes[offset : offset + calendar.steps]

"""This module makes a record, a volume for each step, from a file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from resjax._errors import InputError, about, listing
from resjax._files.calendars import STANDARD
from resjax._files.choosing import choose_table, parse_grids
from resjax._files.dated_points import find_dated_points
from resjax._files.errors import FaultyLinesError, MissingValueError, RepeatedDateError
from resjax._files.grid import Grid
from resjax._files.labels import digit_shapes
from resjax._files.layouts.dated import DatedValues
from resjax._files.layouts.detect import extract_values
from resjax._files.layouts.undated import date_from_start
from resjax._files.netcdf import is_netcdf, read_variables
from resjax._files.numbers import DASHES
from resjax._files.options import RecordOptions
from resjax._files.period import Period, intervals_in, refuse_faults_inside
from resjax._files.sentinels import remove_sentinels
from resjax._files.steps import Record, TimedRows, sum_into_steps, time_rows
from resjax._files.table import Table
from resjax._files.text import read_bytes
from resjax._files.unit_check import GivenUnit, ValueColumns, check_attribute, check_unit
from resjax._files.workbook import is_workbook
from resjax._units import find_unit, flow_unit, stated_in

_LARGE_FILE_BYTES = 16 * 2**20
_PREVIEW_BYTES = 2**20
_MIN_PREVIEW_LINES = 400
_MAX_LINES_OF_POINTS = 100
_MAX_PASSES = 20  # over a table, each without the faulty lines that the last one met
_DASH_HINT = 'if a dash stands for zero, set dash = "zero"'
_USGS_DISCHARGE_CODE = "_00060_"
_DEFAULT_UNIT = "Mm3"


def read_record(
    path: Path,
    columns: Sequence[str | int],
    unit: str | None,
    step: str,
    options: RecordOptions,
    period: Period | None = None,
    *,
    many: bool = False,
    written_in: GivenUnit | None = None,
) -> Record:
    """Read a record from a file.

    Parameters
    ----------
    columns
        Headings, or places from 1. With none, the only column of values is read, or with `many` all of them.
    unit
        A volume for each row, or a mean rate. With None, it is the one that the file states, or else Mm3.
    step
        The step of the record that is returned: "month", "10-day" or "day".
    period
        The part of the file to keep. A fault outside it does no harm.
    written_in
        For what is no flow, such as levels, prices or weather: its true unit, to be checked against any that the file
        states. Such values are not checked for sentinels, and negative ones get no notice.
    """
    if unit is not None:
        flow_unit(unit)  # an unknown one is no fault of the file's
    reader = _Reader(columns, unit, step, options, period, many, written_in)
    with about(path):
        data = read_bytes(path)
        record = reader.read_netcdf(data) if is_netcdf(data) else reader.read_table(data)
    return record._replace(notices=[f"{path.name}: {notice}" for notice in record.notices])


@dataclass(frozen=True)
class _Reader:
    """This reads one record. Its fields are the arguments of `read_record`."""

    columns: Sequence[str | int]
    unit: str | None
    step: str
    options: RecordOptions
    period: Period | None
    many: bool
    written_in: GivenUnit | None

    def read_netcdf(self, data: bytes) -> Record:
        """Read the record in the bytes of a NetCDF file."""
        notices: list[str] = []
        dated, stated_units = read_variables(data, self.columns, self.options, notices, many=self.many)
        if self.options.start:
            dated = date_from_start(dated, dated.dates, self.options, self.step, notices)
        rows = time_rows(dated, self.options, self.period, notices)
        unit = self.unit or next(iter(stated_units.values())) or _DEFAULT_UNIT
        for name, stated in stated_units.items():
            check_attribute(name, stated, _value_columns(rows), self._given(unit), notices)
        record = self._sum(rows, unit, notices)
        return record._replace(understood=f"{dated.layout}; {record.understood} in {unit}")

    def read_table(self, data: bytes) -> Record:
        """Read the record in the bytes of a text file or a workbook."""
        column = self.columns[0] if self.columns else None
        if preview := _preview_of_large_file(data):
            try:  # the first rows may show that the rest need not be parsed
                self._read_grids(parse_grids(preview, self.options, column), faults=[])
            except RepeatedDateError:
                raise
            except InputError:
                pass  # the rest of the file may mend any other fault
        grids = parse_grids(data, self.options, column)
        try:
            return self._read_around_faults(grids)
        except InputError:
            if _holds_dated_points(grids, self.options, column):
                raise InputError(
                    "the rows seem to be dated points of any year, and a record is needed here; give them their years"
                ) from None
            raise

    def _read_around_faults(self, grids: list[Grid]) -> Record:
        """Read the record, passing over the faulty lines that lie outside its period."""
        # Where a line lies is known only once the others are dated. Rows that are counted on from `start` would
        # move up in its place.
        may_pass_over = self.period is not None and self.options.start is None
        faults: list[FaultyLinesError] = []
        while True:
            try:
                return self._read_grids(grids, faults)
            except FaultyLinesError as fault:
                if not may_pass_over or len(faults) == _MAX_PASSES:
                    raise
                faults.append(fault)

    def _read_grids(self, grids: list[Grid], faults: list[FaultyLinesError]) -> Record:
        """Read the record without the lines of some faults, and raise any of those that lies in the period."""
        options = self.options
        faulty_lines = {int(line) for fault in faults for line in fault.lines}
        try:
            table = choose_table(grids, options, self.columns[0] if self.columns else None, faulty_lines)
            notices = list(table.notices)
            columns = [table.find(column) for column in self.columns]
            dated = extract_values(table, columns, options, self.step, notices, many=self.many)
            rows = time_rows(dated, options, self.period, notices)
        except InputError as error:
            is_for_want_of_lines = faults and not isinstance(error, FaultyLinesError)
            raise faults[0] if is_for_want_of_lines else error from None
        if faults and self.period is not None:
            refuse_faults_inside(
                intervals_in(self.period, rows.intervals, rows.clock), rows.numbers, dated.lines, faults
            )
            notices.append(f"passed over faulty lines outside {self.period}: {listing(sorted(faulty_lines))}")

        unit = self.unit or _unit_in_headings(dated.headings) or _DEFAULT_UNIT
        check_unit(table, _value_columns(rows, many=self.many), self._given(unit), notices)
        try:
            record = self._sum(rows, unit, notices)
        except MissingValueError as error:
            if _has_unexplained_dashes(table, dated, options):
                raise InputError(f"{error}; {_DASH_HINT}") from None
            raise
        if record.is_trimmed and _has_unexplained_dashes(table, dated, options):
            record.notices.append(_DASH_HINT)
        return record._replace(understood=describe_reading(table, dated, f"{record.understood} in {unit}"))

    def _given(self, unit: str) -> GivenUnit:
        return self.written_in or GivenUnit(unit, factor=getattr(self.options, "factor", 1))  # only some keys have one

    def _sum(self, rows: TimedRows, unit: str, notices: list[str]) -> Record:
        """Check flows for sentinels, and sum the rows into steps."""
        is_flow = self.written_in is None
        if is_flow:
            values = remove_sentinels(rows.dated.values, rows.dated.lines, self.options.missing, rows.are_needed)
            rows = rows._replace(dated=rows.dated._replace(values=values))
        return sum_into_steps(rows, flow_unit(unit), self.step, self.options.fill, notices, is_flow=is_flow)


def _preview_of_large_file(data: bytes) -> bytes | None:
    """Return the first lines of a large text file, or None for any other file."""
    if len(data) <= _LARGE_FILE_BYTES or is_workbook(data) or data[:_PREVIEW_BYTES].count(b"\n") <= _MIN_PREVIEW_LINES:
        return None
    return data[: data.rindex(b"\n", 0, _PREVIEW_BYTES)]


def _holds_dated_points(grids: list[Grid], options: RecordOptions, column: str | int | None) -> bool:
    """Tell whether a small file has dates like `15-Jan`, for which any other refusal would give a false reason."""
    with suppress(InputError):
        if all(len(grid.rows) <= _MAX_LINES_OF_POINTS for grid in grids):
            points = find_dated_points(choose_table(grids, options, column), set())
            return points is not None and not points.are_monthly  # which may be one year, as `Jan-15` to `Dec-15` are
    return False


def _value_columns(rows: TimedRows, *, many: bool = False) -> ValueColumns:
    """Return what the check of units needs. Of `many` columns it takes the first, and one for each unit they state."""
    first = rows.numbers[:1]
    intervals = rows.intervals._replace(calendar=STANDARD)  # in which a monthly rate and a month's volume are alike
    headings = rows.dated.headings
    if many:
        first_by_unit = {
            unit: heading for heading, unit in reversed(_stated_units(headings).items()) if _is_evident(heading, unit)
        }
        headings = list(dict.fromkeys([headings[0], *first_by_unit.values()]))
    return ValueColumns(rows.dated.columns, headings, intervals.start(first), intervals.duration(first)[0])


def _has_unexplained_dashes(table: Table, dated: DatedValues, options: RecordOptions) -> bool:
    """Tell whether dashes were read as missing values, with no setting to say that they are."""
    if options.dash or options.fill or not np.isnan(dated.values).any():
        return False
    return any(dash in table.columns[column] for column in dated.columns for dash in DASHES)


def describe_reading(table: Table, dated: DatedValues, values: str) -> str:
    """Say in a line where the table was, where its dates were, and then what its `values` were taken for."""
    place = f"lines {table.lines.min():,} to {table.lines.max():,}"
    if table.sheet:
        place = f"sheet '{table.sheet}', {place}"
    if any(dated.headings):
        values += f" from {listing(map(repr, dated.headings))}"
    return f"{place}; {dated.layout}; {values}"


def read_stated_unit(path: Path, column: str | int | None, options: RecordOptions) -> str | None:
    """Return the unit that a file states for its values."""
    data = read_bytes(path)
    columns = [] if column is None else [column]
    if is_netcdf(data):
        _, stated_units = read_variables(data, columns, options, notices=[])
        return next(iter(stated_units.values())) or None
    table = choose_table(parse_grids(data, options, column), options, column)
    dated = extract_values(table, list(map(table.find, columns)), options, "month", notices=[])
    return _unit_in_headings(dated.headings)


def _unit_in_headings(headings: list[str]) -> str | None:
    """Return the unit of flow that every heading states, in words or by the USGS code for a discharge."""
    stated = _stated_units(headings)
    if len({find_unit(unit or "") for unit in stated.values()}) == 1:
        return next(iter(stated.values()))
    for heading, unit in stated.items():
        if _is_evident(heading, unit):
            raise InputError(
                f"the heading '{heading}' says '{unit}', but not all the others do; "
                "all must be in one unit, and if they are, set unit to it"
            )
    return None


def _stated_units(headings: list[str]) -> dict[str, str | None]:
    """Return the unit in each heading. Of those that differ only in their digits, one stands for all."""
    examples = dict(zip(digit_shapes(headings), headings, strict=True)).values()
    return {heading: _unit_in(heading) for heading in examples}


def _is_evident(heading: str, unit: str | None) -> bool:
    """Tell whether a heading surely states a unit. The end of `run_l` may be one by chance."""
    return unit is not None and (len(unit) > 2 or heading.endswith((")", "]")))


def _unit_in(heading: str) -> str | None:
    statement = stated_in(heading, find_unit)
    if statement.unit:
        return statement.text
    return "cfs" if _USGS_DISCHARGE_CODE in heading else None

"""This module routes a flood through a level pool, by the Modified Puls (storage-indication) method.

With storage S, inflow I and outflow O at the start of a time step Δt, and primes at its end:

    2·S'/Δt + O' = I + I' + 2·S/Δt − O

The left side is the storage indication. It rises with the level, so the geometry table gives S' and O' from it.

The equation assumes that the outflow changes linearly within the step. Where it does not, the step is subdivided, and
the inflow is interpolated linearly, as in HEC-HMS. Here storages are in m3, flows in m3/s and times in seconds.
"""

from bisect import bisect_right
from itertools import pairwise
from typing import NamedTuple

import numpy as np

MAX_HALVINGS = 2_000_000  # of time steps, in routing a flood from one start

_STRAIGHTNESS = 1e-4  # how far the outflow may bend within a step, as a share of its peak so far
_MIN_PEAK_SHARE = 1e-3  # of the peak inflow; it stands in for the peak outflow until that is larger
_ROUND_OFF = 1e-12  # of a storage
_MAX_RESPONSE_TIMES = 2 * (1 + 1e-9)  # in one step, with a margin for round-off; a longer step makes the outflow swing
# The hydrograph's own steps are short enough if they give the peaks, and every row, within these shares.
# A peak that errs on the safe side has more room, so that the figure is more often the one that a hand check gives.
_PEAK_TOO_LOW = 0.01
_PEAK_TOO_HIGH = 0.02
_ROW_TOLERANCE = 0.05


class _Moment(NamedTuple):
    """The state of the lake at one time."""

    inflow: float
    storage: float
    outflow: float


class RoutedHydrograph(NamedTuple):
    """The storages and outflows of a flood that is routed from one start."""

    storages: np.ndarray  # at each row of the hydrograph
    outflows: np.ndarray
    peak_storage: float  # at any time, also between two rows
    peak_outflow: float
    peak_time: float  # of the highest storage
    is_still_rising: bool  # whether the lake is at its highest when the hydrograph ends, and gains water
    is_step_verified: bool = True  # False if it has the inflow's own steps, and shorter ones were too many to try


class OutsideTableError(Exception):
    """The lake leaves its table before the row `row` of the hydrograph."""

    def __init__(self, row: int, is_above: bool) -> None:
        self.row = row
        self.is_above = is_above


class TooManyStepsError(Exception):
    """The flood needs more than `MAX_HALVINGS`."""


class LevelPool:
    """A level pool is a lake whose outflow depends only on its storage, along straight lines between rows."""

    def __init__(self, storages: np.ndarray, outflows: np.ndarray) -> None:
        # Each step needs the one before it, and Python's own floats are quicker than NumPy's one at a time.
        self._storages: list[float] = storages.tolist()
        self._outflows: list[float] = outflows.tolist()
        self._slopes: list[float] = (np.diff(outflows) / np.diff(storages)).tolist()
        self._round_off = _ROUND_OFF * self._storages[-1]  # m3

    def route(self, times: np.ndarray, inflows: np.ndarray, start: float) -> RoutedHydrograph:
        """Route a flood from the storage `start`: on its own steps if those are short enough, and else subdivided."""
        plain = self._on_own_steps(times, inflows, start)
        try:
            subdivided = self._subdivided(times, inflows, start)
        except TooManyStepsError:
            if plain is None:
                raise
            return plain._replace(is_step_verified=False)
        return plain if plain is not None and _agrees(plain, subdivided) else subdivided

    def _first_moment(self, inflow: float, storage: float) -> _Moment:
        return _Moment(float(inflow), float(storage), float(np.interp(storage, self._storages, self._outflows)))

    def _step(self, before: _Moment, inflow: float, seconds: float) -> _Moment:
        """Solve the equation for one step. Beyond the table's ends its first and last lines are carried on."""
        storages = self._storages
        outflows = self._outflows
        rate = 2 / seconds
        indication = before.inflow + inflow + rate * before.storage - before.outflow
        rows = range(len(self._slopes))
        row = bisect_right(rows, indication, lo=1, key=lambda row: rate * storages[row] + outflows[row]) - 1
        # Taken as a difference from the row, the indication keeps its digits in a large lake and a short step.
        above_row = before.inflow + inflow + rate * (before.storage - storages[row]) - before.outflow - outflows[row]
        rise = above_row / (rate + self._slopes[row])
        return _Moment(inflow, storages[row] + rise, outflows[row] + self._slopes[row] * rise)

    def _on_own_steps(self, times: np.ndarray, inflows: np.ndarray, start: float) -> RoutedHydrograph | None:
        """Make one step for each row. Return None if the outflow would swing, or the lake would leave the table."""
        moments = [self._first_moment(inflows[0], start)]
        steps = np.diff(times)
        for inflow, seconds in zip(inflows[1:].tolist(), steps.tolist(), strict=True):
            moments.append(self._step(moments[-1], inflow, seconds))
        storages = np.array([moment.storage for moment in moments])

        lowest = self._storages[0] - self._round_off
        if storages.min() < lowest or storages.max() > self._storages[-1] + self._round_off:
            return None
        rows = np.clip(np.searchsorted(self._storages, storages) - 1, 0, len(self._slopes) - 1)
        slopes = np.array(self._slopes)[rows]
        if (steps * np.maximum(slopes[:-1], slopes[1:]) > _MAX_RESPONSE_TIMES).any():
            return None
        highest = int(storages.argmax())
        return _hydrograph(moments, moments[highest], times[highest])

    def _subdivided(self, times: np.ndarray, inflows: np.ndarray, start: float) -> RoutedHydrograph:
        """Halve each step until the outflow is straight within every part, and no peak lies inside one."""
        now = peak = self._first_moment(inflows[0], start)
        moments = [now]
        peak_time = times[0]
        # A flow that round-off of the storage can cause is no sign of a long step.
        min_tolerance = max(_STRAIGHTNESS * _MIN_PEAK_SHARE * inflows.max(), self._round_off * max(self._slopes))
        halvings = 0
        for row, (time, row_time) in enumerate(pairwise(times.tolist()), start=1):
            ahead = [(row_time - time, float(inflows[row]))]  # the length and last inflow of each part, the next last
            while ahead:
                seconds, inflow = ahead.pop()
                middle = self._step(now, (now.inflow + inflow) / 2, seconds / 2)
                end = self._step(middle, inflow, seconds / 2)
                tolerance = max(_STRAIGHTNESS * max(peak.outflow, end.outflow), min_tolerance)
                if _is_too_long(now, middle, end, tolerance):
                    halvings += 1
                    if halvings > MAX_HALVINGS:
                        raise TooManyStepsError
                    ahead += [(seconds / 2, inflow), (seconds / 2, middle.inflow)]
                    continue
                for moment in (middle, end):
                    time += seconds / 2
                    now = self._within_table(moment, row, tolerance)
                    if now.storage > peak.storage:
                        peak = now
                        peak_time = time
            moments.append(now)
        return _hydrograph(moments, peak, peak_time)

    def _within_table(self, moment: _Moment, row: int, tolerance: float) -> _Moment:
        """Refuse a lake that has left the table. One that only overshoots an end, where it must rest, is put back."""
        if self._storages[0] <= moment.storage <= self._storages[-1]:
            return moment
        is_above = moment.storage > self._storages[-1]
        end = -1 if is_above else 0
        gain_at_end = moment.inflow - self._outflows[end]
        is_driven_out = gain_at_end > 0 if is_above else gain_at_end < 0
        is_far_out = abs(moment.outflow - self._outflows[end]) > tolerance
        is_beyond_round_off = abs(moment.storage - self._storages[end]) > self._round_off
        if is_beyond_round_off and (is_driven_out or is_far_out):
            raise OutsideTableError(row, is_above)
        return _Moment(moment.inflow, self._storages[end], self._outflows[end])


def _is_too_long(start: _Moment, middle: _Moment, end: _Moment, tolerance: float) -> bool:
    """Tell whether the outflow bends within a step, or the lake turns from rising to falling or back."""
    if abs(middle.outflow - (start.outflow + end.outflow) / 2) > tolerance:
        return True
    gains = (start.inflow - start.outflow, middle.inflow - middle.outflow, end.inflow - end.outflow)
    return max(gains) > tolerance and min(gains) < -tolerance


def _hydrograph(moments: list[_Moment], peak: _Moment, peak_time: float) -> RoutedHydrograph:
    """Return the routed hydrograph that has these moments at its rows."""
    _, storages, outflows = np.array(moments).T
    last = moments[-1]
    is_gaining = last.inflow > last.outflow * (1 + 2 * _STRAIGHTNESS)
    return RoutedHydrograph(
        storages, outflows, peak.storage, peak.outflow, peak_time, last.storage >= peak.storage and is_gaining
    )


def _is_near(error: float, peak: float, round_off: float = 0) -> bool:
    """Tell whether the error in a peak is small enough."""
    return -_PEAK_TOO_LOW * peak - round_off <= error <= _PEAK_TOO_HIGH * peak + round_off


def _agrees(plain: RoutedHydrograph, subdivided: RoutedHydrograph) -> bool:
    """Tell whether subdividing changes too little to matter."""
    rise = subdivided.peak_storage - subdivided.storages[0]
    storage_range = subdivided.peak_storage - subdivided.storages.min()
    round_off = _ROUND_OFF * subdivided.peak_storage
    return bool(
        _is_near(plain.peak_outflow - subdivided.peak_outflow, subdivided.peak_outflow)
        and _is_near(plain.peak_storage - subdivided.peak_storage, rise, round_off)
        and np.abs(plain.outflows - subdivided.outflows).max() <= _ROW_TOLERANCE * subdivided.peak_outflow
        and np.abs(plain.storages - subdivided.storages).max() <= _ROW_TOLERANCE * storage_range + round_off
    )

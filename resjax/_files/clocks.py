"""This module allows for summer time, in rows that are less than a day apart.

Such rows are put on a steady clock, which has no repeated or skipped hour. A study's days still run from midnight to
midnight of the clock as it is written, so two days in a year have 23 and 25 hours.
"""

from typing import NamedTuple

import numpy as np

from resjax._units import DAY, HOUR

# The hours by which each zone is ahead of UTC. Only the differences within one file matter.
ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0, "bst": 1, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2},
    **{"eet": 2, "eest": 3, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "ast": -4, "adt": -3, "est": -5},
    **{"edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8},
}
_MONTHS_OF_CHANGE = (3, 4, 9, 10, 11)
_HOURS_OF_CHANGE = range(1, 5)  # that the clock shows just after it
_MAX_DAYS_UNCHANGED = 250  # no summer time, and no winter, lasts longer


class Clock(NamedTuple):
    """A clock is ahead of the steady one by an amount that changes now and then."""

    changes: np.ndarray = np.array([], "M8[s]")  # as they are written: the first time after each change
    ahead: np.ndarray = np.zeros(1, "m8[s]")  # before the first change, and after each

    def to_steady(self, written: np.ndarray) -> np.ndarray:
        """Return the moments on the steady clock at which this one shows some times."""
        return written - self.ahead[np.searchsorted(self.changes, written, side="right")]


def on_steady_clock(
    written: np.ndarray, offsets: np.ndarray | None, notices: list[str], *, may_have_gaps: bool
) -> tuple[np.ndarray, Clock]:
    """Return times on a steady clock, with the clock on which they were written.

    `offsets` are the seconds by which each time is ahead of UTC. Without them, summer time is sought in the times.
    If they `may_have_gaps`, a skipped hour is no evidence of it unless another hour is repeated.
    """
    gaps = np.abs(np.diff(written).astype(int))
    if not gaps.size or np.median(gaps) >= DAY:
        return written, Clock()
    if offsets is None and may_have_gaps and len(np.unique(written)) == len(written):
        return written, Clock()
    ahead = find_summer_time(written) if offsets is None else offsets
    ahead = (ahead - ahead.min()).astype("m8[s]")
    steady = written - ahead
    # Readings that are taken every six hours by the clock are even as they stand.
    if not ahead.any() or _count_uneven_gaps(steady) > _count_uneven_gaps(written):
        return written, Clock()

    order = np.argsort(steady, kind="stable")
    after_change = order[np.flatnonzero(np.diff(ahead[order])) + 1]
    clock = Clock(np.sort(written[after_change]), ahead[np.append(order[0], after_change)])
    if offsets is None:
        notices.append(
            f"took the hour that is skipped or repeated on {clock.changes[0].astype('M8[D]')} for a change of summer "
            "time, and any others like it"
        )
    return steady, clock


def _count_uneven_gaps(moments: np.ndarray) -> int:
    gaps = np.diff(np.sort(moments)).astype(int)
    return int((gaps != np.median(gaps)).sum())


def find_summer_time(written: np.ndarray) -> np.ndarray:
    """Return the seconds by which the clock has moved since the first row, going by the jumps in its times.

    A jump counts if it is of one hour, early on a Sunday in spring or autumn. The jumps must go forwards and back in
    turn, and twice in each year, or none of them counts.
    """
    if written[0] > written[-1]:
        return find_summer_time(written[::-1])[::-1]
    gaps = np.diff(written).astype(int)
    jumps = gaps - int(np.median(gaps))
    if not (np.abs(jumps) == HOUR).any():
        return np.zeros(len(written), int)
    days = written[1:].astype("M8[D]")
    is_early = np.isin((written[1:] - days).astype(int) // HOUR, _HOURS_OF_CHANGE)
    is_in_season = np.isin(days.astype("M8[M]").astype(int) % 12 + 1, _MONTHS_OF_CHANGE)
    is_change = (np.abs(jumps) == HOUR) & is_early & is_in_season & np.is_busday(days, weekmask="Sun")
    moved = np.append(0, np.cumsum(np.where(is_change, jumps, 0)))
    days_unchanged = np.diff([days[0], *days[is_change], days[-1]]).astype(int)
    is_summer_time = np.ptp(moved) <= HOUR and days_unchanged.max() <= _MAX_DAYS_UNCHANGED
    return moved if is_summer_time else np.zeros_like(moved)

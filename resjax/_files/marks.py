"""Numbers that are no flows: the marks that an agency puts where a value is missing."""

import re

import numpy as np

from resjax._errors import InputError

KEEP = "none"  # as `missing`, it says that every number is real
_OF_HEC_DSS = (-901, -902)
_ROUND = re.compile(r"-(?:9{2,}8?|8{3,}|7{3,}|32767|32768)")
_LONG_RUN = 5


def without_marks(values: np.ndarray, lines: np.ndarray, missing: tuple[str, ...]) -> np.ndarray:
    """Net inflows can be negative, but they vary. A mark is always the same, and stands apart from the rest."""
    if KEEP in missing:
        return values
    values = values.copy()
    for column in values.T:
        negative, counts = np.unique(column[column < 0], return_counts=True)
        real = negative[~np.isin(negative, _OF_HEC_DSS)]
        if not real.size or real.min() > _OF_HEC_DSS[0] / 3:
            column[np.isin(column, _OF_HEC_DSS)] = np.nan
        doubtful = _long_runs(column, len(negative))
        for at in range(min(len(negative), 2)):
            alone = len(negative) <= 2 or negative[at] < 3 * negative[at + 1]
            repeated = counts[at] > 2 and negative[at] == round(negative[at])
            doubtful += [negative[at]] if alone and (repeated or _ROUND.fullmatch(_figures(negative[at]))) else []
        highest = np.fmax.reduce(column)
        if re.fullmatch("9{4,}", _figures(highest)) and 0 < 3 * np.max(column[column < highest], initial=0) < highest:
            doubtful.append(highest)
        for mark in doubtful:
            for at in np.flatnonzero(column == mark)[:1]:
                raise InputError(
                    f"line {lines[at]}: {mark:.10g} looks like a mark for a missing value, and comes "
                    f"{(column == mark).sum():,} times; set missing = {mark:.10g} if it is, "
                    f'or missing = "{KEEP}" if it is a flow'
                )
    return values


def _figures(value: float) -> str:
    return f"{value:.10g}".replace(".", "")


def _long_runs(column: np.ndarray, negatives: int) -> list[float]:
    """Negative values that repeat unchanged. Among many others, as when flows are rounded, the run must be longer."""
    starts = np.flatnonzero(np.diff(column, prepend=np.nan) != 0)
    long = np.diff(starts, append=len(column)) >= (_LONG_RUN if negatives <= 2 else 32)
    return column[starts[long & (column[starts] < 0)]][:1].tolist()

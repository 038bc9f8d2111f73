"""The kinds of refusal that one stage of reading must be able to tell from the rest."""

import numpy as np
from numpy.typing import ArrayLike

from resjax._errors import InputError


class FaultyTableError(InputError):
    """A table was found, but it is wrong. A sheet that fails in this way is no mere cover sheet."""


class FaultyLinesError(FaultyTableError):
    """Some lines of a table are wrong, and the message names the first. The table could be read without them."""

    def __init__(self, message: str, lines: ArrayLike = ()) -> None:
        super().__init__(message)
        self.lines = np.unique(lines)


class OtherCalendarError(InputError):
    """The dates seem to be of another calendar. Neither `start` nor `fill` may cover that up."""


class RepeatedDateError(InputError):
    """Two rows have the same date. No later row can mend this, so the rest of a large file need not be read."""


class MissingValueError(InputError):
    """The record has no value for a date that is needed."""

"""The kinds of refusal that one stage of reading must be able to tell from the rest."""

from resjax._errors import InputError


class FaultyTableError(InputError):
    """A table was found, but one of its lines is wrong. A sheet that fails in this way is no mere cover sheet."""


class RepeatedDateError(InputError):
    """Two rows have the same date. No later row can mend this, so the rest of a large file need not be read."""


class MissingValueError(InputError):
    """The record has no value for a date that is needed."""

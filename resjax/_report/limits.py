"""This module words the study's limits, and whether a rule meets them on the record, on sets and on unseen years."""

from collections.abc import Sequence

from resjax._report.wording import whole_percent
from resjax._results.figures import CheckedLimit, LimitCheck
from resjax._results.legend import limit_dimension
from resjax._results.result import Result, units_of

_SHARE_DIGITS = 4
_DIGITS = 6
_MAX_DIGITS = 12


def limit_name(result: Result, index: int, limit: CheckedLimit) -> str:
    """Name the study's limit number `index`, with its bounds."""
    bounds = []
    if "at_least" in limit:
        bounds.append(f"at least {_written(result, index, limit['at_least'], _DIGITS)}")
    if "at_most" in limit:
        bounds.append(f"at most {_written(result, index, limit['at_most'], _DIGITS)}")
    subject = limit["demand"] if "demand" in limit else limit["reservoir"]
    return f"{limit['measure'].replace('_', ' ')} of {subject}, {' and '.join(bounds)}{_unit(result, index)}"


def limit_value(result: Result, index: int, limit: CheckedLimit, check: LimitCheck) -> str:
    """Write a value of a limit's measure, with its unit. One that breaks the limit is never rounded onto its bound."""
    value = check["value"]
    digits = _SHARE_DIGITS if _is_share(result, index) else _DIGITS

    def looks_met(digits: int) -> bool:
        rounded = float(f"{value:.{digits}g}")
        at_least = float(f"{limit.get('at_least', rounded):.{_MAX_DIGITS}g}")
        at_most = float(f"{limit.get('at_most', rounded):.{_MAX_DIGITS}g}")
        return at_least <= rounded <= at_most

    while not check["met"] and looks_met(digits) and digits < _MAX_DIGITS:
        digits += 1
    return _written(result, index, value, digits) + _unit(result, index)


def _is_share(result: Result, index: int) -> bool:
    return limit_dimension(result.legend, index).base == "share"


def _written(result: Result, index: int, value: float, digits: int) -> str:
    """Write a bound or a value without its unit, to some significant digits, or whole if it has more."""
    if _is_share(result, index):
        return f"{100 * value:.{digits}g}%"
    return f"{value:,.0f}" if abs(value) >= 10**digits - 0.5 else f"{value:,.{digits}g}"


def _unit(result: Result, index: int) -> str:
    """Return what follows a figure of a limit."""
    unit = "" if _is_share(result, index) else units_of(result).name(limit_dimension(result.legend, index))
    return f" {unit}".rstrip()


def names_of_unmet(result: Result, limits: Sequence[CheckedLimit], checks: Sequence[LimitCheck]) -> str:
    """Name the limits that are not met in the given checks. The text is empty if all are met."""
    pairs = enumerate(zip(limits, checks, strict=True))
    return "; ".join(limit_name(result, index, limit) for index, (limit, check) in pairs if not check["met"])


def on_record(result: Result, index: int, limit: CheckedLimit, record: str = "the record") -> str:
    """Tell whether a limit that was checked on inflow sets is met on the record."""
    if "on_record" not in limit:
        return "it was not checked on the record"
    return f"on {record} {_met_or_broken(result, index, limit, limit['on_record'])}"


def _met_or_broken(result: Result, index: int, limit: CheckedLimit, check: LimitCheck) -> str:
    return f"it is {'met' if check['met'] else 'broken'}, at {limit_value(result, index, limit, check)}"


def on_sets(result: Result, index: int, limit: CheckedLimit, sets: int, mean: str = "mean", fresh_sets: int = 0) -> str:
    """Tell whether a limit is met on some inflow sets, and on the record. `mean` names what its value is of them."""
    parts = []
    if "chance" in limit:
        parts.append(f"broken in {whole_percent(1 - limit['chance'])} of the {sets:,} inflow sets")
    parts.append(f"by the {mean} of the sets {_met_or_broken(result, index, limit, limit)}")
    if "fresh" in limit:
        fresh = limit["fresh"]
        parts.append(
            f"broken in {whole_percent(1 - fresh['chance'])} of {fresh_sets:,} fresh sets that the search never saw"
        )
        parts.append(f"by the {mean} of those {_met_or_broken(result, index, limit, fresh)}")
    parts.append(on_record(result, index, limit))
    return f"The limit on {limit_name(result, index, limit)}: {'; '.join(parts)}."

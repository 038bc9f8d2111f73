"""How the dams above a place share out what it lacks."""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations

from resjax._model.arrays import Value
from resjax._model.elementwise import least, most, total, where

_LAST_RESORT = 1e-12  # stands for a share of 0, so that such a dam gives only what the others cannot
_FEW = 4


def shared_call(lack: Value, shares: Sequence[Value], spare: Sequence[Value]) -> list[Value]:
    """What each gives: by its share, as far as it can spare. What one cannot give, the others do, by their shares.

    >>> [float(given) for given in shared_call(10.0, [0.5, 0.125, 0.375], [2.0, 99.0, 99.0])]
    [2.0, 2.0, 6.0]
    """
    if len(spare) == 1:
        return [least(lack, spare[0])]
    shares = [most(share, _LAST_RESORT) for share in shares]
    rate = (_by_trying_all if len(spare) <= _FEW else _by_rounds)(lack, shares, spare)
    return [least(rate * share, limit) for share, limit in zip(shares, spare, strict=True)]


def balanced_call(lack: Value, spare: Sequence[Value]) -> list[Value]:
    """Each gives the same share of what it can spare."""
    whole = total(spare)
    share = least(lack, whole) / where(whole > 0, whole, 1)
    return [share * each for each in spare]


def _by_trying_all(lack: Value, shares: Sequence[Value], spare: Sequence[Value]) -> Value:
    """The rate for each unit of share. A wrong guess at which dams give their all makes it too low."""
    dams, rates = range(len(spare)), []
    for spent in (group for count in dams for group in combinations(dams, count)):
        left = reduce(lambda left, at: left - spare[at], spent, lack)
        rates.append(left * (1 / total(shares[at] for at in dams if at not in spent)) if spent else left)
    return reduce(most, rates)


def _by_rounds(lack: Value, shares: Sequence[Value], spare: Sequence[Value]) -> Value:
    """The same. Each round finds at least one more dam that gives its all."""
    rate = lack
    for _ in spare[1:]:
        spent = [limit < rate * share for share, limit in zip(shares, spare, strict=True)]
        left = lack - total(where(is_spent, limit, 0) for is_spent, limit in zip(spent, spare, strict=True))
        sharing = total(where(is_spent, 0, share) for is_spent, share in zip(spent, shares, strict=True))
        rate = most(rate, left / most(sharing, _LAST_RESORT))
    return rate

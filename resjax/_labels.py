"""Labels for rows and columns, which stay distinct whatever names a user has chosen."""

from collections.abc import Iterable


def unique_labels(labels: Iterable[str], reserved: Iterable[str] = ()) -> list[str]:
    """Number any label that is reserved or has come before, so that no figure takes the place of another.

    >>> unique_labels(["a", "b", "a", "a (2)"], reserved=["b"])
    ['a', 'b (2)', 'a (3)', 'a (2)']
    """
    labels = list(labels)
    wanted = set(labels)
    taken = set(reserved)
    unique = []
    for label in labels:
        candidate = label
        number = 1
        while candidate in taken or (candidate != label and candidate in wanted):
            number += 1
            candidate = f"{label} ({number})"
        taken.add(candidate)
        unique.append(candidate)
    return unique

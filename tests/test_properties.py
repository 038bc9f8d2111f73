"""A few seeds of each property."""

import properties
import pytest


@pytest.mark.parametrize(
    ("holds", "seed"),
    [
        (holds, seed)
        for holds, count in zip(properties.ALL, (2, 4, 1, 3, 1, 2, 2), strict=True)
        for seed in range(count)
    ],
)
def test_on_random_rivers(holds, seed):
    holds(seed)

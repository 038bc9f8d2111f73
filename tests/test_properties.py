"""A few seeds of each property."""

import properties
import pytest


@pytest.mark.parametrize(
    ("holds", "seed"),
    [(holds, seed) for holds, count in zip(properties.ALL, (3, 5, 1, 4, 1), strict=True) for seed in range(count)],
)
def test_on_random_rivers(holds, seed):
    holds(seed)

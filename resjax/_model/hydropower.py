"""Energy from the water on its way down."""

import jax.numpy as jnp

from resjax._model.arrays import Forcing, Plant, Value
from resjax._model.elementwise import clip, least, most

_GWH_PER_MM3_METRE = 9.81 / 3600


def energy(plant: Plant, now: Forcing, mean_storage: Value, outflow: Value) -> Value:
    """GWh. Water that would spill passes the turbines too, as far as they can take it."""
    rows = len(plant.storages)
    below = jnp.clip(jnp.searchsorted(plant.storages, mean_storage, method="scan_unrolled") - 1, 0, rows - 2)
    low, high = plant.storages[below], plant.storages[below + 1]
    along = clip((mean_storage - low) / (high - low), 0, 1)
    head = most(plant.heads[below] + along * (plant.heads[below + 1] - plant.heads[below]), 0)
    return least(_GWH_PER_MM3_METRE * plant.efficiency * head * least(outflow, now.turbine_limit), now.energy_limit)

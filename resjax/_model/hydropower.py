"""Energy from the water on its way down."""

from resjax._model.arrays import Forcing, Plant, Value
from resjax._model.elementwise import least, most
from resjax._model.tables import read_off

_GWH_PER_MM3_METRE = 9.81 / 3600


def energy(plant: Plant, now: Forcing, mean_storage: Value, outflow: Value) -> Value:
    """GWh. Water that would spill passes the turbines too, as far as they can take it."""
    head = most(read_off(plant.storages, plant.heads, mean_storage, short=65), 0)
    return least(_GWH_PER_MM3_METRE * plant.efficiency * head * least(outflow, now.turbine_limit), now.energy_limit)

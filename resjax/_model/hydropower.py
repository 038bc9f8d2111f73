"""Energy from the water on its way down, and the water that a target in MW takes."""

from resjax._model.arrays import Dam, Forcing, Plant, Value
from resjax._model.balance import balance
from resjax._model.elementwise import clip, least, most, where
from resjax._model.tables import read_off

GWH_PER_MM3_METRE = 9.81 / 3600


def _head(plant: Plant, now: Forcing, mean_storage: Value, outflow: Value) -> Value:
    head = read_off(plant.storages, plant.heads, mean_storage, short=65)
    if plant.tailwater is not None:
        head -= read_off(*plant.tailwater, outflow * now.to_flow)
    return most(head if now.tailwater is None else head - now.tailwater, 0)


def _if_running(plant: Plant, mean_storage: Value, value: Value) -> Value:
    return value if plant.min_storage is None else where(mean_storage < plant.min_storage * (1 - 1e-6), 0, value)


def energy(plant: Plant, now: Forcing, mean_storage: Value, outflow: Value) -> Value:
    """GWh. Water that would spill passes the turbines too, as far as they can take it."""
    made = GWH_PER_MM3_METRE * plant.efficiency * _head(plant, now, mean_storage, outflow)
    return _if_running(plant, mean_storage, least(made * least(outflow, now.turbine_limit), now.energy_limit))


def water_for_power(dam: Dam, now: Forcing, storage: Value, inflow: Value, top: Value) -> Value | None:
    """The release that the target asks for: nothing if the turbines would stand still."""
    if (plant := dam.plant) is None or (now.power_target is None and now.energy_target is None):
        return None

    def mean_storage(release: Value) -> Value:
        end = balance(dam.lake, now.losses, storage, inflow, release, top).storage
        return (storage + most(end, least(storage, dam.dead_storage))) / 2

    def needed(mean: Value, release: Value) -> Value:
        rate = GWH_PER_MM3_METRE * plant.efficiency * _head(plant, now, mean, release)
        wanted = least(now.energy_target, now.energy_limit) / where(rate > 0, rate, 1)
        return least(where(rate > 0, wanted, 0), now.turbine_limit)

    release = now.power_target
    if release is None:  # the head falls with the release, so two guesses give the rate at which it settles
        first = needed(storage, 0 * storage)
        second = needed(mean_storage(first), first)
        third = needed(mean_storage(second), second)
        moved = abs(second - first) > 1e-5 * first
        rate = clip((third - second) / where(moved, second - first, 1) * moved, 0, 0.8)
        release = third + (third - second) * rate / (1 - rate)
        release = needed(mean_storage(release), release)
    return release if plant.min_storage is None else _if_running(plant, mean_storage(release), release)

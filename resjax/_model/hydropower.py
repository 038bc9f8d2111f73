"""Energy from the water on its way down, and the water that a target in MW takes."""

from collections.abc import Callable

from resjax._model.arrays import Dam, Forcing, Plant, Value
from resjax._model.balance import balance
from resjax._model.elementwise import clip, maximum, minimum, where
from resjax._model.tables import interpolate

GWH_PER_MM3_METRE = 9.81 / 3600
_SHORT_HEAD_TABLE = 65  # rows; a step reads it seldom, so a longer table than usual still compiles quickly


def _energy_per_volume(plant: Plant, now: Forcing, mean_storage: Value, outflow: Value) -> Value:
    """Return the GWh that each Mm3 makes at the head of the step's mean storage."""
    head = interpolate(plant.storages, plant.heads, mean_storage, _SHORT_HEAD_TABLE)
    if plant.tailwater is not None:
        head = head - interpolate(*plant.tailwater, outflow * now.to_flow)
    if now.tailwater is not None:
        head = head - now.tailwater
    return GWH_PER_MM3_METRE * plant.efficiency * maximum(head, 0)


def _if_running(plant: Plant, mean_storage: Value, value: Value) -> Value:
    """Return `value`, or 0 where the lake is too low for the turbines."""
    if plant.min_storage is None:
        return value
    return where(mean_storage < plant.min_storage * (1 - 1e-6), 0, value)


def energy(plant: Plant, now: Forcing, mean_storage: Value, outflow: Value) -> Value:
    """Return the GWh made in a step. Water that would spill passes the turbines too, as far as they can take it."""
    turbined = minimum(outflow, now.turbine_limit)
    made = minimum(_energy_per_volume(plant, now, mean_storage, outflow) * turbined, now.energy_limit)
    return _if_running(plant, mean_storage, made)


def water_for_power(dam: Dam, now: Forcing, storage: Value, inflow: Value, top: Value) -> Value | None:
    """Return the release that the power target asks for, which is nothing if the turbines would stand still."""

    def end_storage(release: Value) -> Value:
        return balance(dam.area_table, now.losses, storage, inflow, release, top).storage

    return _water_for_power(dam, now, storage, end_storage)


def water_for_power_ending_at(dam: Dam, now: Forcing, storage: Value, end: Value) -> Value | None:
    """Return the release that the power target asks for in a step that a transfer will end at a known storage."""
    return _water_for_power(dam, now, storage, lambda release: end)


def _water_for_power(dam: Dam, now: Forcing, storage: Value, end_storage: Callable[[Value], Value]) -> Value | None:
    plant = dam.plant
    if plant is None or (now.power_target is None and now.energy_target is None):
        return None

    def mean_storage(release: Value) -> Value:
        return (storage + maximum(end_storage(release), minimum(storage, dam.dead_storage))) / 2

    def needed(mean: Value, release: Value) -> Value:
        rate = _energy_per_volume(plant, now, mean, release)
        volume = minimum(now.energy_target, now.energy_limit) / where(rate > 0, rate, 1)
        return minimum(where(rate > 0, volume, 0), now.turbine_limit)

    release = now.power_target
    if release is None:
        # The head falls as more is released, so iterate, and take Aitken's extrapolation of three guesses.
        first = needed(storage, 0 * storage)
        second = needed(mean_storage(first), first)
        third = needed(mean_storage(second), second)
        has_moved = abs(second - first) > 1e-5 * first
        ratio = clip(where(has_moved, (third - second) / where(has_moved, second - first, 1), 0), 0, 0.8)
        extrapolated = third + (third - second) * ratio / (1 - ratio)
        release = needed(mean_storage(extrapolated), extrapolated)
    if plant.min_storage is None:
        return release
    return _if_running(plant, mean_storage(release), release)

"""This module tests whether this machine's devices give right answers, and how fast, for `resjax check`."""

from collections.abc import Iterator
from typing import NotRequired, TypedDict

import jax

from resjax._engine.devices import platforms
from resjax._simulation.device_check import check_device
from resjax._workflows.load_study import load_study

STUDIES = {"ubonratana": "two curves", "shihmen": "zones", "mahanadi": "network"}  # each example, and what it tests

# The candidates that are run at once, which are enough to keep the device busy.
_POPULATION_ON_CPU = 2**15
_POPULATION_ON_GPU = 2**18


class DeviceRow(TypedDict):
    """A row is one device tried on one study. If the device fails, it has an `error` in place of its figures."""

    device: str  # such as "cpu 0"
    model: str
    study: str  # what the study tests, such as "zones"
    engine: NotRequired[str]
    float32_error: NotRequired[float]  # relative to a plain loop in float64
    float64_error: NotRequired[float]
    agrees: bool
    steps_a_second: NotRequired[float]
    error: NotRequired[str]


def check() -> Iterator[DeviceRow]:
    """Test each device on each study, the CPU first, and yield each row as soon as it is known."""
    for platform in sorted(platforms(), key=lambda name: name != "cpu"):
        devices = jax.local_devices(backend=platform)
        if platform == "cpu":
            devices = devices[:1]  # they are all the same processor
        for device in devices:
            for example in STUDIES:
                yield _test_device(device, platform, example)


def _test_device(device: jax.Device, platform: str, example: str) -> DeviceRow:
    """Run an example on a device. A failure of the device goes in the row, so that the others are still tested."""
    name = f"{platform} {device.id}"
    population = _POPULATION_ON_CPU if platform == "cpu" else _POPULATION_ON_GPU
    try:
        figures = check_device(load_study(example)._system, device, population)
    except jax.errors.JaxRuntimeError as error:
        return DeviceRow(device=name, model=device.device_kind, study=STUDIES[example], agrees=False, error=str(error))
    return DeviceRow(
        device=name,
        model=device.device_kind,
        study=STUDIES[example],
        engine=figures.engine,
        float32_error=figures.float32_error,
        float64_error=figures.float64_error,
        agrees=figures.agrees,
        steps_a_second=figures.steps_a_second,
    )

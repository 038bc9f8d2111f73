"""Whether this machine's devices work, and how fast. It serves `resjax check`."""

from collections.abc import Iterator
from typing import Any

import jax

from resjax._engine.devices import platforms
from resjax._rules.checkup import checked
from resjax._workflows.load_study import load_study

STUDIES = {"ubonratana": "two curves", "shihmen": "zones", "mahanadi": "network"}


def check() -> Iterator[dict[str, Any]]:
    """A row for each device and study, the CPU first. A device that fails has an `error` in place of its figures."""
    for platform in sorted(platforms(), key=lambda name: name != "cpu"):
        devices, population = jax.local_devices(backend=platform), 2**15 if platform == "cpu" else 2**18
        for device in devices[: 1 if platform == "cpu" else None]:
            for name, kind in STUDIES.items():
                row = {"device": f"{platform} {device.id}", "model": device.device_kind, "study": kind}
                try:
                    yield row | checked(load_study(name)._system, device, population)._asdict()
                except jax.errors.JaxRuntimeError as error:
                    yield row | {"agrees": False, "error": str(error)}

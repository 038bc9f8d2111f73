"""resjax finds operating rules for water reservoirs, fast, with JAX.

>>> import resjax
>>> study = resjax.load_study("ubonratana")
>>> result = resjax.optimize(study, generations=100)
>>> result.objective < result.baseline
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from resjax._version import __version__ as __version__

# Each name is imported when it is first used, so that `resjax --help` and reading a file need no JAX.
_MODULES = {
    "InputError": "_errors",
    "OutputError": "_errors",
    "ResjaxError": "_errors",
    "Result": "_results.result",
    "Study": "_study.study",
    "evaluate": "_workflows.evaluate",
    "generate": "_workflows.generate",
    "init": "_workflows.init",
    "join_cluster": "_engine.cluster",
    "load_result": "_results.stored",
    "load_study": "_workflows.load_study",
    "minimize": "_workflows.minimize",
    "monte_carlo": "_workflows.monte_carlo",
    "optimize": "_workflows.optimize",
    "read": "_workflows.read",
    "recommend": "_workflows.recommend",
    "route": "_workflows.route",
    "schedule": "_workflows.schedule",
    "simulate": "_workflows.simulate",
    "stochastic_dp": "_workflows.stochastic_dp",
    "storage_yield": "_workflows.storage_yield",
    "stress_test": "_workflows.stress_test",
    "use_all_cores": "_engine.devices",
    "use_device": "_engine.devices",
}
__all__ = list(_MODULES)

if TYPE_CHECKING:
    from resjax._engine.cluster import join_cluster as join_cluster
    from resjax._engine.devices import use_all_cores as use_all_cores
    from resjax._engine.devices import use_device as use_device
    from resjax._errors import InputError as InputError
    from resjax._errors import OutputError as OutputError
    from resjax._errors import ResjaxError as ResjaxError
    from resjax._results.result import Result as Result
    from resjax._results.stored import load_result as load_result
    from resjax._study.study import Study as Study
    from resjax._workflows.evaluate import evaluate as evaluate
    from resjax._workflows.generate import generate as generate
    from resjax._workflows.init import init as init
    from resjax._workflows.load_study import load_study as load_study
    from resjax._workflows.minimize import minimize as minimize
    from resjax._workflows.monte_carlo import monte_carlo as monte_carlo
    from resjax._workflows.optimize import optimize as optimize
    from resjax._workflows.read import read as read
    from resjax._workflows.recommend import recommend as recommend
    from resjax._workflows.route import route as route
    from resjax._workflows.schedule import schedule as schedule
    from resjax._workflows.simulate import simulate as simulate
    from resjax._workflows.stochastic_dp import stochastic_dp as stochastic_dp
    from resjax._workflows.storage_yield import storage_yield as storage_yield
    from resjax._workflows.stress_test import stress_test as stress_test


def __getattr__(name: str) -> Any:
    """Import a public name, and keep it for the next use."""
    if name not in _MODULES:
        raise AttributeError(f"module 'resjax' has no attribute '{name}'")
    globals()[name] = getattr(import_module(f"resjax.{_MODULES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

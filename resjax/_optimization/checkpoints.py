"""The fingerprints by which a checkpoint knows that it belongs to a search."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain

import numpy as np

from resjax._calendar import default_ordinate_day
from resjax._model.arrays import Dam, Forcing
from resjax._model.measures import Constraint
from resjax._model.objectives import Objective
from resjax._optimization.request import Request
from resjax._optimization.search import Search
from resjax._simulation.model import to_float32
from resjax._simulation.user_functions import function_digests
from resjax._study.parts import System
from resjax._units import DAY
from resjax.optimizers._checkpoint import fingerprint
from resjax.optimizers._search import Fingerprinter
from resjax.optimizers._settings import Settings


def fingerprinters(search: Search, study_digest: Callable[[], str]) -> Sequence[Fingerprinter]:
    """Return the fingerprint under which a checkpoint is saved, and then those of earlier releases."""
    system = search.system
    calendar = system.calendar
    by_keys = partial(_by_keys, search, study_digest)
    current = partial(by_keys, function_digests(search.searched))
    if system.has_river_priorities or calendar.ordinates_on != default_ordinate_day(calendar.periods):
        return [current]  # release 1.0 had neither, and its fingerprint cannot see them
    # Earlier checkpoints knew a user's function by its name alone.
    return [current, partial(_by_arrays, search), partial(by_keys, [])]


def selection_fingerprint(system: System, request: Request, study_digest: Callable[[], str]) -> str:
    """Know the work of `recommend` by its study and its arguments. Its `generations` change every fit."""
    arguments = [request.spec.seed, request.generator, request.spec.settings["generations"]]
    return fingerprint("recommend", study_digest(), function_digests(system), arguments)


def _by_keys(search: Search, study_digest: Callable[[], str], functions: list[str], settings: Settings) -> str:
    """Know a search by its study's keys, files and functions, and by the arguments that change its generations."""
    request = search.request
    free_parameters = chain(*search.system.free_parameters.values())
    arguments = {
        "study": study_digest(),
        "functions": functions or None,
        "method": request.spec.method.name,
        "seed": request.spec.seed,
        **{f"setting {name}": value for name, value in settings.items() if name != "generations"},
        "objectives": [objective.name for objective in search.searched.objectives],
        "searches shares": search.encoding.top_supply is not None and bool(request.optimize_supply),
        "free parameters": [(float(each.lower), float(each.upper)) for each in free_parameters] or None,
        "warm start": bool(request.warm_start),
        "starts": _starts(search),
        "sets counted": search.problem.worst,
        "own sets": to_float32(search.problem.inflows) if request.inflows else None,
        # Drawn sets differ in the last bit between machines, so they are known by how they were drawn.
        "ensemble": [int(request.ensemble), request.generator] if request.ensemble else None,
    }
    # What is absent leaves no mark, so a new argument will not change the fingerprints that are stored.
    return fingerprint([[name, value] for name, value in sorted(arguments.items()) if value is not None])


def _starts(search: Search) -> list[np.ndarray] | None:
    starts = search.spec.hints.starts
    return None if starts is None or not len(starts) else list(starts)


# Release 1.0 knew a search by these numbers, in this order. They are a stored format, so add nothing to them.


def _by_arrays(search: Search, settings: Settings) -> str:
    request = search.request
    encoding = search.encoding
    problem = search.problem
    model = problem.model
    numbers = [
        [encoding.bounds, encoding.top, encoding.top_supply, encoding.max_change, encoding.flood],
        list(map(_dam_numbers, model.dams)),
        [_forcing_numbers(search, place, now) for place, now in enumerate(model.forcing)],
        model.weights,
        list(map(_constraint_numbers, model.constraints)),
        search.system.inflows,
    ]
    return fingerprint(
        [request.spec.method.name, request.spec.seed, request.warm_start, settings | {"generations": 0}],
        to_float32(numbers),
        getattr(search.system.policy, "function", search.system.policy.kind),
        list(map(_objective_words, model.objectives)),
        [model.by_demand, model.first],
        [(dam.downstream, dam.side_streams) for dam in model.dams],
        [dam.ranks for dam in model.dams],
        [(place, dam.travel_steps) for place, dam in enumerate(model.dams) if dam.travel_steps],
        [model.transfers, model.is_balanced or None],
        [
            (each.measure.name, each.reservoir, each.demand, each.measure.dimension.base == "flow")
            for each in model.constraints
        ],
        search.spec.hints.guesses,
        _starts(search),
        [to_float32(problem.inflows), problem.worst] if request.inflows else None,
        [request.ensemble, problem.worst, request.generator] if request.ensemble else None,
    )


def _dam_numbers(dam: Dam) -> list[object]:
    plant = dam.plant
    plant_numbers = None
    if plant is not None:
        plant_numbers = [
            plant.efficiency,
            plant.storages,
            plant.heads,
            plant.supply,
            plant.tailwater,
            plant.min_storage,
        ]
    return [
        [dam.initial_storage, dam.dead_storage, dam.share, dam.supply, plant_numbers],
        [dam.root_weights, dam.outlets, dam.drawdown, dam.capacity, dam.returns, dam.room_above],
    ]


def _forcing_numbers(search: Search, place: int, now: Forcing) -> list[object]:
    k = now.losses.k
    to_flow = now.to_flow
    if any(each.measure.name == "peak_outflow" and each.reservoir == place for each in search.system.constraints):
        to_flow = 1e6 / (search.system.calendar.lasting(len(k)).days * DAY)
    return [
        [k, now.losses.base, (1 - k) / (1 + k), 1 / (1 + k)],
        [now.demands, now.canal_limits, now.per_demand, now.outlet_limit, now.safe_release, now.benefit],
        [now.power_target, now.turbine_limit, now.energy_limit, to_flow, now.flood, now.energy_target],
        [now.price, now.tailwater, [(transfer.limit, transfer.fill_to) for transfer in now.transfers]],
    ]


def _constraint_numbers(constraint: Constraint) -> list[object]:
    absent = np.float64(1e30)
    at_least = -absent if constraint.at_least is None else constraint.at_least
    at_most = absent if constraint.at_most is None else constraint.at_most
    return [at_least, at_most, constraint.scale]


def _objective_words(objective: Objective) -> object:
    if objective.place_name:
        return objective.name, objective.kind, objective.reservoir, objective.demand
    return getattr(objective.terms, "function", objective.kind)

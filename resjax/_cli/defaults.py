"""This module holds each method's default settings, for `--help` to show.

They are copies, since the library's own tables cannot be imported without JAX. They are never passed to the library,
and `tests/test_help.py` fails if one differs from its original.
"""

from collections.abc import Mapping

from resjax._cli.help import ByMethod

SettingsByMethod = Mapping[str, Mapping[str, object]]

_GA = {
    "population": 200,
    "generations": 1500,
    "runs": 1,
    "selection": "roulette",
    "tournament_size": 2,
    "elites": 1,
    "crossover": "scattered",
    "crossover_rate": 0.8,
    "crossover_points": 2,
    "blend": 0.5,
    "mutation_rate": 0.01,
}
_TOURNAMENT_GA = _GA | {"population": 100, "generations": 500, "selection": "tournament", "crossover_rate": 0.9}
_DE = {"population": 240, "generations": 1000, "runs": 1, "differential_weight": 0.8, "crossover_rate": 0.9}

OPTIMIZE: SettingsByMethod = {
    "auto": {"population": 16, "generations": 1_000_000, "islands": 8},
    "ga": _GA,
    "binary-ga": _TOURNAMENT_GA | {"crossover": "one-point", "bits": 3},
    "real-ga": _TOURNAMENT_GA | {"crossover": "blend"},
    "dga": _GA | {"repeats": 7, "set_generations": 2, "tolerance": 0.05, "stop_rule": "patient", "patience": 5},
    "de": _DE,
    "cde": _DE | {"smoothness": 0.1},
    "cga": _GA | {"population": 240, "generations": 1000, "smoothness": 0.1},
    "adam": {"population": 32, "generations": 500, "runs": 1, "learning_rate": 0.05},
    "nsga2": {
        "population": 128,
        "generations": 500,
        "crossover_rate": 0.9,
        "crossover_index": 15,
        "mutation_index": 20,
    },
}

_RELEASE_GA = _GA | {"population": 100, "generations": 500, "crossover": "blend"}
_TARGETS_GA = _GA | {
    "population": 160,
    "upstream_population": 100,
    "generations": 800,
    "selection": "remainder",
    "crossover": "one-point",
    "crossover_rate": 0.85,
    "mutation_rate": 0.05,
}

SCHEDULE: SettingsByMethod = {"exact": {}, "dp": {}, "ga": _RELEASE_GA, "dp-ga": _RELEASE_GA, "targets": _TARGETS_GA}
SCHEDULE_HORIZONS = ByMethod(dict.fromkeys(SCHEDULE, "record") | {"targets": "yearly"})


def by_method(table: SettingsByMethod, setting: str, *, otherwise: str = "", remark: str = "") -> ByMethod:
    """Return a setting's default under each method that has one."""
    values = {method: settings[setting] for method, settings in table.items() if setting in settings}
    return ByMethod(values, otherwise, remark)

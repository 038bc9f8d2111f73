"""`--help` groups every option and shows its default, and the defaults that it shows are the library's."""

import inspect
import re

import pytest
from helpers import slow, small

import resjax
from resjax import _examples
from resjax._cli import defaults
from resjax._cli.help import Argument, ByMethod, InWords, Option
from resjax._cli.main import commands
from resjax._inflows.generators import GENERATORS
from resjax._inflows.sets import DEFAULT_SETS
from resjax._optimization.ties import TIE
from resjax.optimizers._methods import METHODS

# The function to which each command passes its options.
WORKFLOWS = {
    "generate": resjax.generate,
    "montecarlo": resjax.monte_carlo,
    "optimize": resjax.optimize,
    "read": resjax.read,
    "recommend": resjax.recommend,
    "route": resjax.route,
    "schedule": resjax.schedule,
    "sdp": resjax.stochastic_dp,
    "simulate": resjax.simulate,
    "stress": resjax.stress_test,
    "yield": resjax.storage_yield,
}
SETTINGS = {"optimize": defaults.OPTIMIZE, "schedule": defaults.SCHEDULE}

# What the library takes for an argument that is None in a signature.
DEFAULTS_FOR_NONE = {"sets": DEFAULT_SETS, "within": TIE, "prefer": "smooth"}


def options_of(command):
    return {option.name: option for option in commands.commands[command].params if isinstance(option, Option)}


def help_of(cli, *command):
    code, out, err = cli(*command, "--help")
    assert (code, err) == (0, "")
    return out


def test_the_program_lists_every_command_under_a_heading(cli):
    text = help_of(cli)
    assert "\nCommands:" not in text
    assert set(re.findall(r"^  (\w+)  +[A-Z]", text, re.MULTILINE)) == set(commands.commands)


@pytest.mark.parametrize("command", commands.commands)
def test_every_option_is_under_a_heading_with_its_default(command, cli):
    assert all(isinstance(parameter, Argument | Option) for parameter in commands.commands[command].params)
    text = help_of(cli, command)
    assert max(map(len, text.splitlines())) <= 110
    sections = {section.partition(":\n")[0]: " ".join(section.split()) for section in text.split("\n\n")}
    assert "Options" not in sections
    for option in options_of(command).values():
        assert option.required == (option.shown_default is None), option.name
        assert re.fullmatch(r"[A-Z].*\. \[(required|default:\s.+)\]", option.description)
        assert option.opts[0] in sections[option.heading]
        assert " ".join(option.description.split()) in sections[option.heading]


def test_a_default_that_depends_on_the_method_names_the_default_method_first(cli):
    text = " ".join(help_of(cli, "optimize").split())
    assert "[default: 16 for auto; 200 for ga, dga; 100 for binary-ga, real-ga;" in text
    assert "[default: no limit; 0.1 for cde, cga]" in text


@pytest.mark.parametrize("command", WORKFLOWS)
def test_the_defaults_shown_are_those_of_the_workflow(command):
    parameters = inspect.signature(WORKFLOWS[command]).parameters
    for name, option in options_of(command).items():
        shown = option.shown_default
        if name in parameters and parameters[name].default is inspect.Parameter.empty:
            assert option.required, name
        elif name in parameters and parameters[name].default is not None:
            assert shown == parameters[name].default, name
        elif name in DEFAULTS_FOR_NONE:
            assert shown == DEFAULTS_FOR_NONE[name], name
        elif name == "horizon":
            assert shown is defaults.SCHEDULE_HORIZONS
        elif isinstance(shown, ByMethod):
            table = SETTINGS[command]
            assert shown.values == {method: table[method][name] for method in table if name in table[method]}
        else:  # no figure is shown that could drift
            assert option.required or shown is False or isinstance(shown, InWords), name


@pytest.mark.parametrize("command", SETTINGS)
def test_every_setting_of_a_method_has_an_option_that_shows_it(command):
    options = options_of(command)
    for method, settings in SETTINGS[command].items():
        for name, value in settings.items():
            assert options[name].shown_default.values[method] == value


def test_the_settings_shown_for_optimize_are_those_of_the_methods():
    assert list(defaults.OPTIMIZE.items()) == list(METHODS.items())


def two_dams():
    dam = {"capacity": 100, "initial_storage": 50, "inflow": {"values": [5] * 12, "start": "2001-01"}}
    reservoirs = [dam | {"name": "upper", "downstream": "lower"}, dam | {"name": "lower"}]
    return resjax.Study(reservoir=reservoirs, demand={"volume": 8, "reservoir": "lower"})


@pytest.mark.parametrize("method", [name if name in ("exact", "dp") else slow(name) for name in defaults.SCHEDULE])
def test_the_settings_shown_for_schedule_are_those_that_it_reports(method):
    summary = resjax.schedule(two_dams() if method == "targets" else small([5] * 12, 8), method).summary
    assert summary.get("settings", {}) == defaults.SCHEDULE[method]
    assert summary["horizon"] == defaults.SCHEDULE_HORIZONS.values[method]
    if method == "dp":
        intervals = round(100 / summary["grid_step"])
        assert options_of("schedule")["grid_step"].shown_default == InWords(f"1/{intervals} of the active storage")


@pytest.mark.parametrize(
    ("command", "name", "choices"),
    [
        ("optimize", "method", METHODS),
        ("optimize", "generator", GENERATORS),
        ("schedule", "method", defaults.SCHEDULE),
        ("simulate", "study", _examples.NAMES),
        ("init", "example", _examples.NAMES),
    ],
)
def test_every_choice_is_named(command, name, choices):
    (parameter,) = (parameter for parameter in commands.commands[command].params if parameter.name == name)
    *others, last = choices
    assert f"{', '.join(others)} or {last}." in parameter.description


@pytest.mark.parametrize("command", ["montecarlo", "optimize", "recommend", "schedule", "sdp", "stress", "yield"])
def test_an_option_that_is_not_given_is_not_passed_on(command, cli, monkeypatch):
    def refuse(study, **arguments):
        raise resjax.InputError(f"given {arguments}")

    monkeypatch.setattr(resjax, WORKFLOWS[command].__name__, refuse)
    code, _, err = cli(command, "mula")
    assert (code, err.splitlines()[-1]) == (2, "error: given {}")

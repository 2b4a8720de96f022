"""The commands and the Python functions offer the options of `Options`, with its defaults and its choices."""

import inspect
import re
import subprocess
import sys
from dataclasses import fields
from typing import Literal, get_args, get_origin

import pytest
import typer.main

import clearing
from clearing.run.options import SET_BY_THE_RUN, Options
from cli.main import app, execute
from cli.run_options import LiveOptions, MarketOptions, ScenarioOptions
from workers.client import launching

FIELDS = {name: field for name, field in Options.model_fields.items() if name not in SET_BY_THE_RUN}
COMMANDS = {"run": ScenarioOptions, "sweep": LiveOptions}  # each with the options that it lacks


def names_of(group):
    return {field.name for field in fields(group)}


def parameters_of(command):
    return {each.name: each for each in typer.main.get_command(app).commands[command].params}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_passes_on_each_option_with_its_default(command, monkeypatch):
    passed = {}

    def launch(case, options, output, **cluster):
        passed.update(options)
        raise clearing.ClearingError("far enough")

    monkeypatch.setattr(launching, "launch", launch)
    assert execute([command, "paper-a", "--out", "unused"]) == 1
    assert passed.pop("actuals", None) is None
    assert passed.keys() == FIELDS.keys() - names_of(COMMANDS[command])
    assert Options.of(**passed) == Options(scenarios=25 if command == "sweep" else None)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_offers_the_choices_of_options(command, capsys):
    assert execute([command, "--help"]) == 0
    offered = dict(re.findall(r"--([\w-]+) [<\[]([\w|-]+)[>\]]", capsys.readouterr().out))
    choices = {
        name: get_args(each.annotation) for name, each in FIELDS.items() if get_origin(each.annotation) is Literal
    }
    assert choices.keys() >= {"foresight", "guide", "pricing", "tables"}
    assert {name: tuple(offered[name.replace("_", "-")].split("|")) for name in choices} == choices


def test_clear_day_takes_each_market_option_with_its_default():
    keywords = {name: each.default for name, each in inspect.signature(clearing.clear_day).parameters.items()}
    del keywords["case"]
    assert keywords.keys() >= names_of(MarketOptions)
    assert Options.of(**keywords | {"method": [keywords["method"]]}) == Options()


def test_sweep_has_the_defaults_of_its_command():
    keywords, options = inspect.signature(clearing.sweep).parameters, parameters_of("sweep")
    options["format"] = options["table_format"]
    for name in keywords.keys() - {"case", "progress", "options"}:
        assert keywords[name].default == options[name].default, name


def test_help_loads_nothing_heavy():
    script = """
import sys, cli.main
for command in (["run"], ["sweep"], ["replay"], ["import", "matpower"]):
    assert cli.main.execute([*command, "--help"]) == 0
assert not sys.modules.keys() & {"numpy", "polars", "pyomo"}
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)

"""The names, arguments, commands and flags of release 0.1, as in surface.json, still stand."""

import inspect
import json
import pkgutil
import typing
from pathlib import Path

import pytest
import typer

from suimon import examples, runoff
from suimon.cli import app

SURFACE = json.loads(Path(__file__).with_name("surface.json").read_text("utf-8"))
NAMES = SURFACE["exported"] | SURFACE["documented"]


def keywords_of(parameters):
    """The names that a call takes, or None if it takes any."""
    names = set()
    for parameter in parameters:
        if parameter.kind is not parameter.VAR_KEYWORD:
            names.add(parameter.name)
        elif typing.get_origin(parameter.annotation) is typing.Unpack:
            names |= typing.get_args(parameter.annotation)[0].__annotations__.keys()
        else:
            return None
    return names


def check_call(call, released):
    if released is None:
        return
    now = dict(inspect.signature(call).parameters)
    now.pop("self", None)
    positional = [name for name, each in now.items() if each.kind.name.startswith("POSITIONAL")]
    was_positional = [each["name"] for each in released if each["kind"].startswith("POSITIONAL")]
    assert positional[: len(was_positional)] == was_positional

    keywords = keywords_of(now.values())
    for was in released:
        names = was.get("keys", ()) if was["kind"].startswith("VAR") else [was["name"]]
        assert keywords is None or set(names) <= keywords
        if was["defaulted"] and was["name"] in now:
            default = now[was["name"]].default
            assert default is not inspect.Parameter.empty, was["name"]
            assert was.get("default", repr(default)) == repr(default), was["name"]
    for name in now.keys() - {was["name"] for was in released}:
        is_variadic = now[name].kind.name.startswith("VAR")
        assert is_variadic or now[name].default is not inspect.Parameter.empty, name


@pytest.mark.parametrize("name", NAMES)
def test_a_released_name_keeps_its_arguments_and_attributes(name):
    was = NAMES[name]
    package, _, last = name.rpartition(".")
    thing = getattr(pkgutil.resolve_name(package), last, None) or pkgutil.resolve_name(name)
    if "Result" not in was.get("bases", ()):  # users do not build results
        check_call(thing, was.get("parameters"))
    for key, attribute in was.get("attributes", {}).items():
        if attribute["kind"] == "method":
            check_call(getattr(thing, key), attribute["parameters"])
        elif not any(key in inspect.get_annotations(base) for base in thing.__mro__):
            assert not inspect.isfunction(getattr(thing, key)), key


@pytest.mark.parametrize("path", SURFACE["cli"])
def test_a_released_command_keeps_its_flags(path):
    command = typer.main.get_command(app)
    for word in path.split()[1:]:
        command = command.commands[word]
    options = [each for each in command.params if each.param_type_name == "option"]
    now = {flag: each for each in options for flag in (*each.opts, *each.secondary_opts)}
    released = [each for each in SURFACE["cli"][path] if each["kind"] == "option"]
    for was in released:
        for flag in was["flags"]:
            assert repr(now[flag].default) == was["default"], flag
            assert bool(now[flag].is_flag) == was["is_flag"], flag
            assert bool(now[flag].multiple) == was["multiple"], flag
    released_flags = {flag for was in released for flag in was["flags"]}
    assert {flag for flag, each in now.items() if each.required} <= released_flags
    assert len(command.params) - len(options) >= len(SURFACE["cli"][path]) - len(released)


def test_the_released_examples_and_models_are_still_there():
    assert set(SURFACE["examples"]) <= set(examples.names())
    assert set(SURFACE["runoff_models"]) <= set(runoff.model_names())

"""help() teaches every public call and table, and its examples run."""

import doctest
import importlib
import inspect
import re

import pytest
from source import FOLDERS, trees

import suimon
from suimon.core.fields import keys_of
from suimon.core.section import Section

SUBJECTS = [name for name in suimon.__all__ if name.islower()]
MODULES_WITH_EXAMPLES = ["suimon"] + [
    "suimon." + path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    for folder in FOLDERS
    for path in trees(folder)
    if ">>> " in (suimon.examples.path("fulda").parents[1] / path).read_text("utf-8")
]


def exported(subject):
    module = getattr(suimon, subject)
    return {name: getattr(module, name) for name in getattr(module, "__all__", ())}


def is_table(thing):
    return inspect.isclass(thing) and issubclass(thing, Section)


def calls(subject):
    """The exported functions, and the public methods that exported classes define."""
    for name, thing in exported(subject).items():
        if inspect.isfunction(thing):
            yield name, thing
        elif inspect.isclass(thing):
            for key in vars(thing):
                member = getattr(thing, key, None) if not key.startswith(("_", "model_")) else None
                if inspect.isfunction(member) or inspect.ismethod(member):
                    yield f"{name}.{key}", member


def described(docstring):
    headings = re.findall(r"(?m)^([*\w, ]+?)(?: :.*)?$", docstring)
    return {name.strip("* ") for heading in headings for name in heading.split(",")}


@pytest.mark.parametrize("subject", SUBJECTS)
def test_every_parameter_is_explained(subject):
    lacking = []
    for name, call in calls(subject):
        docstring = inspect.getdoc(call) or ""
        parameters = set(inspect.signature(call).parameters) - {"self"}
        lacking += [f"{name}({each})" for each in sorted(parameters - described(docstring))]
        if not docstring:
            lacking.append(name)
    assert lacking == []


@pytest.mark.parametrize("subject", SUBJECTS)
def test_every_subject_and_function_has_an_example(subject):
    functions = {name: each for name, each in exported(subject).items() if inspect.isfunction(each)}
    if subject != "examples":
        functions[subject] = getattr(suimon, subject)
    assert [name for name, each in functions.items() if ">>> " not in (each.__doc__ or "")] == []


@pytest.mark.parametrize("subject", SUBJECTS)
def test_every_table_is_exported_and_every_key_described(subject):
    everything = [thing for each in SUBJECTS for thing in exported(each).values()]
    lacking = []
    for table in filter(is_table, exported(subject).values()):
        if table.__doc__.startswith("Parameters"):
            lacking.append(f"{table.__name__} has no docstring")
        for key in keys_of(table):
            if not key.meaning or "any value" in key.kind:
                lacking.append(f"{table.__name__}.{key.name} lacks its meaning or its kind")
            lacking += [f"{each} is not exported" for each in key.tables if each not in everything]
    assert lacking == []


@pytest.mark.parametrize("subject", SUBJECTS)
def test_an_unknown_argument_is_refused_by_name(subject):
    for function in filter(inspect.isfunction, exported(subject).values()):
        if inspect.signature(function).parameters:
            with pytest.raises(suimon.InputError):
                function(no_such_argument=1)


@pytest.mark.slow
@pytest.mark.parametrize("module", MODULES_WITH_EXAMPLES)
def test_the_examples_in_docstrings_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.testmod(importlib.import_module(module), optionflags=flags)
    assert outcome.attempted and not outcome.failed

"""The commands of release 0.1 still run on its saved files, and keep their JSON keys and scores.

files/ has that release's cases and what it saved from them, in format 1. data.json names the
records that they share with today's examples, and expected.json has each command's keys.
"""

import json
import shlex
import shutil
from pathlib import Path

import pytest

from suimon import examples

HERE = Path(__file__).parent
EXPECTED = json.loads((HERE / "expected.json").read_text())
QUICK = ("runoff simulate", "heads simulate")  # those that open a saved model or state


@pytest.fixture(scope="module")
def released_files(tmp_path_factory):
    folder = shutil.copytree(HERE / "files", tmp_path_factory.mktemp("released") / "files")
    for name, example in json.loads((HERE / "data.json").read_text()).items():
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copyfile(examples.path(example), folder / name)
    return folder


def flattened(value, path=""):
    """Every key's path and value, with the entries of a list under one name."""
    if isinstance(value, dict):
        for key, each in value.items():
            yield from flattened(each, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list):
        for each in value:
            yield from flattened(each, f"{path}[]")
    yield path, value


@pytest.mark.parametrize(
    "command",
    [
        pytest.param(command, marks=() if command.startswith(QUICK) else pytest.mark.slow)
        for command in EXPECTED
    ],
)
def test_a_released_command_keeps_its_keys_and_scores(cli, released_files, monkeypatch, command):
    monkeypatch.chdir(released_files)
    done = cli(*shlex.split(command), "--json")
    assert done.status == 0, done.err
    found = dict(flattened(done.json))
    assert sorted(set(EXPECTED[command]["keys"]) - found.keys()) == []
    for key, score in EXPECTED[command]["numbers"].items():
        assert found[key] == pytest.approx(score, abs=0.01), key

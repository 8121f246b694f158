"""One folder, one run."""

import json
import os
import signal
import subprocess
import sys

import pytest

from suimon.core import files
from suimon.core.errors import InputError
from suimon.core.files import staged
from suimon.core.folder import LEDGER, Handover, retire

THEORY = ["pond", "theory", "--exponent", "1", "--release", "1", "--storage", "1"]


def save(folder, files, sources=()):
    handover = Handover.plan(folder, files, map(str, sources))
    handover.write(files)
    return " ".join(handover.notes)


def held(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != LEDGER)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_outputs_go_and_models_inputs_and_the_users_files_stay(tmp_path):
    names = [
        "a.csv",
        "read.csv",
        "named.csv",
        "edited.csv",
        "model.toml",
        "state.csv",
        "report.html",
    ]
    assert save(tmp_path, dict.fromkeys(names, "old")) == ""
    (tmp_path / "edited.csv").write_text("mine")
    (tmp_path / "case.toml").write_text('record = "named.csv"')
    for _ in range(2):
        notes = save(tmp_path, {"report.html": "new"}, [tmp_path / "read.csv"])
        assert (
            "not this one's: model.toml, named.csv, read.csv, state.csv." in notes
            and "edited: edited.csv" in notes
        )
    assert set(held(tmp_path)) == {*names[1:], "case.toml"}
    assert held(tmp_path)["report.html"] == "new" and held(tmp_path)["edited.csv"] == "mine"


@pytest.mark.parametrize(
    ("name", "words"), [("model.toml", "has been edited"), ("b.csv", "not written by suimon")]
)
def test_a_users_file_is_never_replaced(tmp_path, name, words):
    save(tmp_path, {"model.toml": "old", "a.csv": "old"})
    (tmp_path / name).write_text("mine")
    before = held(tmp_path)
    with pytest.raises(InputError, match=words):
        save(tmp_path, {"model.toml": "new", "b.csv": "new"})
    assert held(tmp_path) == before


def test_a_resumed_run_replaces_its_state_and_no_other_input(tmp_path):
    save(tmp_path, {"state.toml": "old", "series.csv": "old"})
    save(tmp_path, {"state.toml": "new", "series.csv": "new"}, [tmp_path / "state.toml"])
    assert held(tmp_path) == {"state.toml": "new", "series.csv": "new"}
    with pytest.raises(InputError, match="is an input"):
        save(tmp_path, {"series.csv": "newer"}, [tmp_path / "series.csv"])


def test_nothing_is_lost_from_a_folder_of_the_first_release(tmp_path):
    result = json.dumps({"provenance": {"job": "runoff.fit", "inputs_sha256": {}}})
    for name, text in {
        "result.json": result,
        "series.csv": "edited",
        "model.toml": "m",
        "heads.csv": "mine",
    }.items():
        (tmp_path / name).write_text(text)
    assert "subfolder 'earlier'" in save(tmp_path, {"result.json": "new"})
    assert "model.toml" in save(tmp_path, {"result.json": "newer"})
    assert held(tmp_path) == {
        "result.json": "newer",
        "model.toml": "m",
        "heads.csv": "mine",
        "earlier/series.csv": "edited",
        "earlier/result.json": result,
    }
    assert "subfolder 'earlier'" in save(tmp_path, {"model.toml": "new"})
    assert (held(tmp_path)["model.toml"], held(tmp_path)["earlier/model.toml"]) == ("new", "m")


def test_a_ledger_reaches_nothing_outside_its_folder(tmp_path):
    save(tmp_path, {"a.csv": "old"})
    (inner := tmp_path / "inner").mkdir()
    (inner / LEDGER).write_text((tmp_path / LEDGER).read_text().replace('"a.csv"', '"../a.csv"'))
    save(inner, {"b.csv": "new"})
    assert held(tmp_path) == {"a.csv": "old", "inner/b.csv": "new"}


def test_retired_and_incomplete_results_go_with_the_next_good_run(tmp_path):
    save(tmp_path, {"result.json": "old", "model.toml": "old"})
    retire(tmp_path, "FAILED.txt", "why")
    retire(tmp_path, "FAILED.txt", "why")
    assert held(tmp_path) == {
        "FAILED.txt": "why\n",
        "earlier/result.json": "old",
        "model.toml": "old",
    }
    save(tmp_path / "incomplete", {"result.json": "half"})
    save(tmp_path, {"result.json": "new", "model.toml": "new"})
    assert sorted(path.name for path in tmp_path.iterdir()) == [LEDGER, "model.toml", "result.json"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.parametrize("moves", [0, 1, 2])
def test_the_next_run_clears_up_after_a_killed_one(tmp_path, moves):
    save(tmp_path, {"a.csv": "old", "b.csv": "old"})
    script = f"""
import os, pathlib, signal
from suimon.core.folder import Handover
real, count = pathlib.Path.replace, iter(range(9))
def replace(*paths):
    return real(*paths) if next(count) < {moves} else os.kill(os.getpid(), signal.SIGKILL)
pathlib.Path.replace = replace
files = dict.fromkeys(["a.csv", "b.csv"], "killed")
Handover.plan(pathlib.Path({str(tmp_path)!r}), files).write(files)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert list(tmp_path.glob(".writing-*"))
    save(tmp_path, {"a.csv": "new"})
    assert held(tmp_path) == {"a.csv": "new"} and not list(tmp_path.glob(".writing-*"))


def test_a_write_that_is_under_way_is_no_leftover(tmp_path):
    with staged(tmp_path, {"a.csv": "slow"}) as stage:
        save(tmp_path, {"b.csv": "quick"})
        stage.move_in()
    assert held(tmp_path) == {"a.csv": "slow", "b.csv": "quick"}


def test_commands_that_share_a_folder(cli, fulda, tmp_path):
    site = ["--area", "2976.41 km2", "--latitude", "50.7"]
    cli("runoff", "fit", fulda, *site, "--out", tmp_path)
    done = cli(*THEORY, "--out", tmp_path, "--json")
    assert set(held(tmp_path)) == {
        "report.html",
        "result.json",
        "line.csv",
        "model.toml",
        "state.toml",
    }
    assert done.json == json.loads((tmp_path / "result.json").read_text("utf-8"))
    assert "model.toml, state.toml" in done.json["notes"][-1]
    assert "model.toml, state.toml" in (tmp_path / "report.html").read_text("utf-8")


def test_a_run_leaves_the_staging_folder_that_another_has_only_just_made(tmp_path):
    theirs = tmp_path / f"{files._STAGING}other"
    theirs.mkdir()
    files.write_files(tmp_path, {"a.csv": "1"})
    assert theirs.exists()
    os.utime(theirs, (0, 0))
    files.write_files(tmp_path, {"a.csv": "2"})
    assert not theirs.exists()

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import suimon

EXAMPLES = sorted(path.parent.name for path in Path(suimon.__file__).parent.glob("examples/*/example.toml"))
SITE = ["--area", "2976.41 km2", "--latitude", "50.7"]


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "suimon", "--help"], capture_output=True, text=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "runoff" in done.stdout
    assert not loaded & {"numpy", "pandas", "numba", "pint"}


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_run_and_open(cli, open_report, tmp_path, name):
    assert name in [each["name"] for each in cli("example", "--json").json["examples"]]
    done = cli("example", name, "--out", tmp_path, "--json")
    assert done.json == json.loads((tmp_path / "result.json").read_text("utf-8"))
    page = open_report(tmp_path / "report.html", width=390)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_an_example_does_not_overwrite_a_changed_file(cli, tmp_path):
    (tmp_path / "fulda_climate.csv").write_text("mine")
    assert cli("example", "fulda", "--out", tmp_path).status == 2
    assert (tmp_path / "fulda_climate.csv").read_text() == "mine"


def test_a_saved_model_repeats_its_fit(cli, fulda, tmp_path):
    flags = ["--calibrate", "1980..1983", "--fix", "lag=1 d", "--bound", "bypass=0..0.1"]
    fit = cli("runoff", "fit", fulda, *SITE, *flags, "--out", tmp_path / "a", "--json").json
    assert fit["parameters"]["lag_d"] == 1
    model = ["--model", tmp_path / "a/model.toml", "--period", "1984.."]
    run = cli("runoff", "simulate", fulda, *SITE, *model, "--out", tmp_path / "b", "--json").json
    assert run["scores"] == fit["scores"]["validation"]
    first, second = (pd.read_csv(tmp_path / each / "series.csv") for each in "ab")
    assert list(first.columns[:3]) == ["time", "discharge_mm", "observed_mm"]
    assert first.equals(second)


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["--latitude", "50"], "--area"),
        (["--area", "2976"], "no unit"),
        ([*SITE, "--model", "tanks"], "Did you mean 'tank'"),
        ([*SITE, "--bound", "lag=1 d"], "two ends"),
        ([*SITE, "--column", "discharge"], "NAME=VALUE"),
        ([*SITE, "--out", __file__], "is a file"),
        ([*SITE, "absent.csv"], "Check the path"),
    ],
)
def test_bad_input_exits_2(cli, fulda, words, remedy):
    done = cli("runoff", "fit", fulda, *words, "--json")
    assert (done.status, done.out) == (2, "")
    assert remedy in done.err


def test_constraints_that_cannot_be_met_exit_1(cli, fulda):
    shares = ["--fix", "top_drain=0.9 1/d", "--fix", "flood_rate=0.9 1/d"]
    assert cli("runoff", "fit", fulda, *SITE, "--model", "aoki", *shares).status == 1

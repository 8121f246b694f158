import hashlib
import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import typer

import suimon
from suimon import report, runoff
from suimon.cli.command import command, group
from suimon.cli.options import case_options
from suimon.cli.terminal import progress_display
from suimon.fitting.parameters import Uncertainty, parameter_table

EXAMPLES = sorted(
    path.parent.name for path in Path(suimon.__file__).parent.glob("examples/*/example.toml")
)
SITE = ["--area", "2976.41 km2", "--latitude", "50.7"]


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "suimon", "--help"],
        capture_output=True,
        text=True,
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "runoff" in done.stdout
    assert not loaded & {"numpy", "pandas", "numba", "pint"}


QUICK = ("aquifer", "fulda", "infiltration", "pond", "soil-curves")
FITS = ("soil-curves", "sorption", "pumptest", "fulda", "heads", "aquifer-fit", "hillslope-lump")


def check_parameter_table(fit):
    """Every kind of fit reports its parameters in the same table."""
    table = fit.parameters
    assert list(table) == list(parameter_table((), {}, Uncertainty()))
    assert table["free"].any()
    assert [row["parameter"] for row in fit.to_dict()["parameter_table"]] == table.index.tolist()
    estimated = table.dropna(subset="interval_low")
    assert (estimated["interval_low"] <= estimated["value"]).all()
    assert (estimated["value"] <= estimated["interval_high"]).all()


@pytest.mark.parametrize(
    "name",
    [pytest.param(each, marks=() if each in QUICK else pytest.mark.slow) for each in EXAMPLES],
)
def test_examples_run_and_open(cli, open_report, tmp_path, monkeypatch, name):
    results, save = [], report.save
    monkeypatch.setattr(
        report, "save", lambda result, *rest: results.append(result) or save(result, *rest)
    )
    assert name in [each["name"] for each in cli("example", "--json").json["examples"]]
    done = cli("example", name, "--out", tmp_path, "--json", "--lang", "ja")
    assert done.json == json.loads((tmp_path / "result.json").read_text("utf-8"))
    if name in FITS:
        check_parameter_table(results[-1])
    (tmp_path / "english.html").write_text(report.html(results[-1]), "utf-8")
    for file in ("english.html", "report.html"):
        page = open_report(tmp_path / file, width=390)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        page.set_viewport_size({"width": 680, "height": 900})  # A4 within its margins
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.evaluate("document.documentElement.scrollWidth") <= 680
    prose = " ".join(page.locator("h1, h2, p, li, th, footer").all_inner_texts())
    assert not re.findall(
        r"\b(?:the|of|is|are|with|by|at|to|for) [a-z\d].{0,40}", prose, re.IGNORECASE
    )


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


def test_constraints_that_cannot_be_met_are_refused_before_the_search(cli, fulda):
    shares = ["--fix", "top_drain=0.9 1/d", "--fix", "flood_rate=0.9 1/d"]
    done = cli("runoff", "fit", fulda, *SITE, "--model", "aoki", *shares)
    assert done.status == 2 and "tank 'top'" in done.err and "Calibrating" not in done.err


def test_numba_is_loaded_only_when_needed_and_compiling_is_said_once(fulda):
    script = """
import sys
from suimon.cli import app
from suimon.cli.compiling import compile_notice
app(["records", "show", sys.argv[1]], standalone_mode=False)
assert "numba" not in sys.modules
with compile_notice():
    import numba
    numba.njit(lambda: 1)(), numba.njit(lambda: 2)()
"""
    done = subprocess.run([sys.executable, "-c", script, fulda], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("Compiling")) == (0, 1), done.stderr


def test_ctrl_c_writes_nothing(cli, fulda, tmp_path, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(runoff, "fit", interrupted)
    done = cli("runoff", "fit", fulda, *SITE, "--out", tmp_path / "new", "--json")
    assert (done.status, done.out, list(tmp_path.iterdir())) == (130, "", [])


def test_case_options_reach_the_command(weather):
    app, seen = group(""), {}

    @command(app, case_options)
    def run(**options):
        seen.update(options)
        return runoff.simulate(weather(), "tank")

    app(["--set", "a=1", "--set", "b.0=2 m"], standalone_mode=False)
    assert seen == {"overrides": ("a=1", "b.0=2 m")}


def test_a_task_name_is_not_markup(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with progress_display() as progress:
        progress("[/red] gauge", 0.5)
    assert "[/red] gauge" in capsys.readouterr().err


def test_every_command_has_an_example():
    groups = typer.main.get_command(suimon.cli.app).commands
    commands = {
        f"{name} {each}".strip()
        for name, group in groups.items()
        for each in getattr(group, "commands", [""])
    }
    lines = [
        tomllib.loads(path.read_text("utf-8"))["command"]
        for path in Path(suimon.__file__).parent.glob("examples/*/example.toml")
    ]
    assert {each for each in commands if not any(line.startswith(each) for line in lines)} == {
        "example"
    }


def test_a_result_names_its_settings_and_inputs(cli, fulda):
    made = cli("runoff", "fit", fulda, *SITE, "--seed", "3", "--json").json["provenance"]
    assert (made["version"], made["seed"], made["settings"]["latitude"]) == (
        suimon.__version__,
        3,
        50.7,
    )
    assert (
        made["inputs_sha256"][str(fulda.resolve())]
        == hashlib.sha256(fulda.read_bytes()).hexdigest()
    )


def test_a_study_moves_whole_and_no_result_replaces_its_data(cli, tmp_path):
    cli("example", "chain-dam", "--out", tmp_path / "first")
    study = (tmp_path / "first").rename(tmp_path / "moved")
    measured, planned = (
        (study / "heads.csv").read_bytes(),
        json.loads((study / "result.json").read_text("utf-8")),
    )
    done = cli("aquifer", "run", study / "fit/case.toml", "--out", study)
    assert (
        done.status == 2
        and "heads.csv is an input" in done.err
        and (study / "heads.csv").read_bytes() == measured
    )
    run = cli("aquifer", "run", study / "planned.toml", "--out", study / "check", "--json").json
    assert set(run["wells"]) == {well["name"] for well in planned["front"][-1]["wells"]}

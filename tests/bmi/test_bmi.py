import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import spotpy
from scipy.special import exp1

import suimon
from suimon import aquifer, runoff
from suimon.bmi import AquiferBmi, RunoffBmi, RunoffCase
from suimon.bmi.aquifer import HEAD, RECHARGE
from suimon.bmi.runoff import FLOW, STORAGE
from suimon.core.errors import InputError
from suimon.core.toml import toml_text

WEATHER = Path(suimon.__file__).parent / "examples/tsunegami/weather.csv"
RAIN = "atmosphere_water__precipitation_leq-volume_flux"
PUMPING = "well~w_water__pumping_volume_rate"
STRIP = {
    "domain": {"outline": [[1000, 0], [1400, 0], [1400, 100], [1000, 100]], "refine": 0.3},
    "zone": [{"transmissivity": "50 m2/d", "storativity": 0.05}],
    "boundary": [{"name": "sea", "kind": "head", "line": [[1000, 0], [1000, 100]], "head": "10 m"}],
    "well": [{"name": "w", "at": [1200, 50], "rate": "0 m3/d"}],
    "run": {"duration": "20 d", "report_every": "1 d", "start": "10 m"},
}


def started(kind, folder, config):
    shutil.copy(WEATHER, folder)
    (folder / "config.toml").write_text(toml_text(config))
    model = kind()
    model.initialize(str(folder / "config.toml"))
    return model


@pytest.mark.parametrize("name", ["tank", "lst"])
def test_stepping_equals_a_whole_run_and_takes_other_rain(tmp_path, name):
    model = started(RunoffBmi, tmp_path, {"model": name, "record": WEATHER.name})
    weather = suimon.weather.read_forcing(WEATHER).data
    flows = []
    while model.get_current_time() < model.get_end_time():
        model.set_value(RAIN, 2 * model.get_value_ptr(RAIN))
        model.update()
        flows.append(model.get_value(FLOW, np.zeros(1))[0])
    whole = runoff.simulate(weather.assign(precip_mm=2 * weather["precip_mm"]), name)
    assert flows == pytest.approx(whole.series["discharge_mm"].to_numpy(), rel=1e-10)
    with pytest.raises(InputError, match="ends at day"):
        model.update()


def test_recharge_and_pumping_that_are_set_equal_those_of_a_case(tmp_path):
    model = started(AquiferBmi, tmp_path, STRIP)
    model.get_value_ptr(RECHARGE)[:] = 0.002
    for day in range(1, 21):
        model.set_value(PUMPING, np.array([30.0]))
        model.update_until(day)
    whole = aquifer.run(STRIP | {"recharge": [{"rate": "2 mm/d"}]}, ["well.0.rate=30 m3/d"])
    assert model.get_value_ptr(HEAD) == pytest.approx(whole.fields[-1], abs=1e-4)
    assert model.get_grid_x(1, np.zeros(model.get_grid_size(1))).min() == 1000


@pytest.mark.parametrize(
    ("kind", "config"),
    [(RunoffBmi, {"model": "tank", "record": WEATHER.name}), (AquiferBmi, STRIP)],
)
def test_the_csdms_tester_passes(tmp_path, kind, config):
    tester = Path(pytest.importorskip("bmi_tester").__file__).parent
    started(kind, tmp_path, config)
    (tmp_path / "pytest.ini").write_text("")
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "bmi_tester",
            f"suimon.bmi:{kind.__name__}",
            "--root-dir",
            ".",
            "--config-file",
            "config.toml",
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        env=os.environ | {"PYTEST_ADDOPTS": f"--confcutdir={tester} -p no:cacheprovider"},
    )
    assert done.returncode == 0 and "passed" in done.stdout, (
        done.stdout[-3000:] + done.stderr[-1000:]
    )


def test_the_manuals_code_drives_a_model_from_spotpy_and_salib():
    page = (Path(__file__).parents[2] / "docs/coupling.md").read_text("utf-8")
    names = {}
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", page.partition("## spotpy")[2])), names)
    trials = names["sampler"].getdata()
    best = trials[trials["like1"].argmax()]
    model = names["model"].with_values({name: best[f"par{name}"] for name in names["bounds"]})
    series = runoff.simulate(names["forcing"], model).series.loc["1980":]
    kge = spotpy.objectivefunctions.kge(
        series["observed_mm"].to_numpy(), series["discharge_mm"].to_numpy()
    )
    assert names["best"] == pytest.approx(kge, abs=1e-5)
    assert np.ptp(trials["like1"]) > 0.05  # the values do reach the model
    assert names["effects"]["mu_star"].min() > 0


LATE_WELL = STRIP | {
    "well": [{"name": "w", "at": [1200, 50], "rate": [["0 d", "0 m3/d"], ["50 d", "30 m3/d"]]}],
    "run": {"duration": "200 d", "report_every": "100 d", "start": "10 m"},
}


@pytest.mark.parametrize("by_pointer", [False, True])
def test_a_rate_that_is_set_holds_even_if_it_is_the_one_shown(tmp_path, by_pointer):
    model = started(AquiferBmi, tmp_path, LATE_WELL)
    if by_pointer:
        model.get_value_ptr(PUMPING)[:] = 0
    else:
        model.set_value(PUMPING, np.zeros(1))
    model.update()
    model.update_until(150)
    assert model.get_value_ptr(HEAD) == pytest.approx(10) and model.get_value_ptr(PUMPING) == 0
    model.release(PUMPING)
    model.update()
    assert model.balance.outflows["w"] == pytest.approx(30 * 50)


def test_a_rate_that_is_set_within_a_long_step_gives_theis_drawdown(tmp_path):
    plain = {
        "domain": {"outline": [[-3000, -3000], [3000, -3000], [3000, 3000], [-3000, 3000]]},
        "zone": [{"transmissivity": "100 m2/d", "storativity": 0.01}],
        "well": [{"name": "w", "at": [0, 0], "radius": "0.1 m"}],
        "run": {"duration": "200 d", "report_every": "100 d", "start": "0 m"},
    }
    model = started(AquiferBmi, tmp_path, plain)
    model.update_until(110)
    assert (model.get_current_time(), model.get_time_step()) == (110, 90)
    model.set_value(PUMPING, np.array([500.0]))
    for days in (0.5, 10):
        model.update_until(110 + days)
        theis = 500 / (4 * np.pi * 100) * exp1(0.1**2 * 0.01 / (4 * 100 * days))
        assert -model.get_value_ptr("well~w_water__head")[0] == pytest.approx(theis, rel=0.01)


def test_rain_that_is_set_within_a_step_counts_for_its_share(tmp_path):
    config = {"model": "tank", "record": WEATHER.name}
    halves, whole = (started(RunoffBmi, tmp_path, config) for _ in range(2))
    for model, rain, until in [
        (halves, 40, 0.25),
        (halves, 0, 0.5),
        (halves, 20, 1),
        (whole, 20, 1),
    ]:
        model.set_value(RAIN, np.array([rain]))
        model.update_until(until)
        assert model.get_current_time() == until and model.balance.relative_error < 1e-12
    for model in (halves, whole):
        model.update_until(3)
    for name in (FLOW, STORAGE):
        assert halves.get_value_ptr(name) == pytest.approx(whole.get_value_ptr(name), rel=1e-12)


@pytest.mark.parametrize("kind", [RunoffBmi, AquiferBmi])
def test_a_saved_state_resumes(tmp_path, kind):
    if kind is RunoffBmi:
        config = {"model": "lst", "record": WEATHER.name}
        output = STORAGE
        later = config | {"state": "state.toml"}
    else:
        config = STRIP | {"recharge": [{"rate": "2 mm/d"}]}
        output = HEAD
        later = config | {"run": STRIP["run"] | {"start": "state.toml"}}
    first = started(kind, tmp_path, config)
    first.update_until(8)
    first.save_state(tmp_path / "state.toml")
    first.update_until(20)
    second = started(kind, tmp_path, later)
    second.update_until(12)
    assert second.get_value_ptr(output) == pytest.approx(first.get_value_ptr(output), abs=1e-3)


@pytest.mark.parametrize(
    ("misuse", "words"),
    [
        (lambda model: model.get_grid_type(1), "no grid 1"),
        (lambda model: model.get_grid_size(7), "no grid 7"),
        (lambda model: model.get_grid_x(-1, np.zeros(1)), "no grid -1"),
        (lambda model: model.get_var_location("rain"), "Unknown variable"),
        (lambda model: model.update_until("3 d"), "time cannot be"),
        (lambda model: model.set_value(RAIN, "much"), "do not suit"),
        (lambda model: model.get_value_at_indices(FLOW, np.zeros(1), [4]), "do not suit"),
        (lambda model: model.set_value(FLOW, np.zeros(1)), "is an output"),
        (lambda model: model.update_until(-1), "cannot go to day -1"),
        (lambda model: model.update_until(np.nan), "cannot go"),
        (lambda model: model.update_until(1e4), "ends at day"),
        (lambda model: model.set_value(RAIN, np.zeros(2)), "2 were given"),
        (
            lambda model: model.set_value(RAIN, np.array([9999.0])) or model.update(),
            "mark for no data",
        ),
        (
            lambda model: model.set_value(RAIN, np.array([np.nan])) or model.update(),
            "must be a number",
        ),
    ],
)
def test_misuse_raises_and_moves_nothing(tmp_path, misuse, words):
    model = started(RunoffBmi, tmp_path, {"model": "tank", "record": WEATHER.name})
    with pytest.raises(InputError, match=words):
        misuse(model)
    assert model.get_current_time() == 0


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        (PUMPING, -9999, "mark for no data"),
        (PUMPING, -500, ""),
        (RECHARGE, 1, "metres a day"),
        (RECHARGE, 0.1, ""),
    ],
)
def test_an_unlikely_input_of_an_aquifer_is_said(tmp_path, name, value, words):
    model = started(AquiferBmi, tmp_path, STRIP)
    model.set_value(name, np.array([value]))
    model.update_until(3)
    assert [words in note for note in model.notes] == ([True] if words else [])


@pytest.mark.parametrize("kind", [RunoffBmi, AquiferBmi])
def test_a_model_that_is_not_initialized_says_so(kind):
    for call in (kind().update, kind().get_end_time, lambda: kind().balance):
        with pytest.raises(InputError, match="Call initialize first"):
            call()


def test_a_runoff_case_takes_objects_and_saves_them(tmp_path, weather):
    data = weather(60)
    earlier = runoff.simulate(data[:30], "lst")
    expected = runoff.simulate(data, earlier.model, state=earlier.state).series["discharge_mm"]
    case = RunoffCase(model=earlier, record=data, state=earlier)
    for source in (case, case.save(tmp_path / "config.toml")):
        model = RunoffBmi()
        model.initialize(source)
        model.update_until(30)
        assert model.get_value_ptr(FLOW)[0] == pytest.approx(expected.iloc[-1])


def test_an_aquifer_takes_its_case_as_an_object():
    model = AquiferBmi()
    model.initialize(aquifer.Case(**STRIP))
    assert model.get_end_time() == 20
    with pytest.raises(InputError, match="RunoffCase"):
        RunoffBmi().initialize(aquifer.Case(**STRIP))

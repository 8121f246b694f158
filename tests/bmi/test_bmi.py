import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import suimon
from suimon import aquifer, runoff
from suimon.bmi import AquiferBmi, RunoffBmi
from suimon.bmi.aquifer import HEAD, RECHARGE
from suimon.bmi.runoff import FLOW
from suimon.core.casefile import toml_text
from suimon.core.errors import InputError

WEATHER = Path(suimon.__file__).parent / "examples/tsunegami/weather.csv"
RAIN = "atmosphere_water__precipitation_leq-volume_flux"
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
    (model := kind()).initialize(str(folder / "config.toml"))
    return model


@pytest.mark.parametrize("name", ["tank", "lst"])
def test_stepping_equals_a_whole_run_and_takes_other_rain(tmp_path, name):
    model, weather = (
        started(RunoffBmi, tmp_path, {"model": name, "record": WEATHER.name}),
        suimon.weather.read_forcing(WEATHER).data,
    )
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
        model.set_value("well~w_water__pumping_volume_rate", np.array([30.0]))
        model.update_until(day)
    whole = aquifer.run(STRIP | {"recharge": [{"rate": "2 mm/d"}]}, ["well.0.rate=30 m3/d"])
    assert model.get_value_ptr(HEAD) == pytest.approx(whole.fields[-1], abs=1e-4)
    assert model.get_grid_x(1, np.zeros(model.get_grid_size(1))).min() == 1000


@pytest.mark.parametrize(
    ("kind", "config"), [(RunoffBmi, {"model": "tank", "record": WEATHER.name}), (AquiferBmi, STRIP)]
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
    assert done.returncode == 0 and "passed" in done.stdout, done.stdout[-3000:] + done.stderr[-1000:]


def test_the_manuals_code_drives_a_model_from_spotpy_and_salib(fulda, monkeypatch):
    monkeypatch.chdir(fulda.parent)
    page, names = (Path(__file__).parents[2] / "docs/coupling.md").read_text("utf-8"), {}
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", page.partition("## spotpy")[2])), names)
    assert names["best"] >= np.median(names["sampler"].getdata()["like1"]) > -5
    assert names["effects"]["mu_star"].min() > 0

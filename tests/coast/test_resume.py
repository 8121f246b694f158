from dataclasses import replace

import numpy as np
import pytest
import tomli_w
from coast_sand import SAND

from suimon import coast
from suimon.core.errors import InputError

SHORE = {
    "section": {"length": "60 m"},
    "layer": [SAND],
    "land": {"inflow": "0.8 m2/d"},
    "sea": {"level": "10 m"},
    "grid": {"cells_along": 24, "cells_down": 8},
}
CYCLE = SHORE | {
    "layer": [
        SAND | {"specific_storage": "1e-3 1/m", "bulk_density": "1.7 g/cm3", "sorption": "mikata"}
    ],
    "well": [
        {
            "name": "w",
            "at": "35 m",
            "screen": ["0 m", "4 m"],
            "rate": [["0 d", "2 m2/d"], ["30 d", "0 m2/d"]],
        }
    ],
    "run": {"start": "steady-unpumped", "duration": "60 d"},
}


def saved(result, folder, **changes):
    path = folder / "state.toml"
    path.write_text(replace(result.state, **changes).to_toml())
    return path


def test_two_halves_equal_the_unbroken_run_and_need_the_soils_memory(tmp_path):
    whole = coast.run(CYCLE, ["run.duration=120 d"])
    first = coast.run(CYCLE)
    second = coast.run(CYCLE, state=saved(first, tmp_path))
    assert second.series.index[[0, -1]].tolist() == [60, 120]
    assert second.salinity[0] == pytest.approx(first.salinity[-1], abs=1e-12)
    assert second.series.iloc[-1].tolist() == pytest.approx(
        whole.series.iloc[-1].tolist(), rel=3e-4
    )
    stored = first.salt_balance.storage_change + second.salt_balance.storage_change
    assert stored == pytest.approx(whole.salt_balance.storage_change, rel=1e-3)
    forgetful = coast.run(CYCLE, state=saved(first, tmp_path, highest_kg_m3=()))
    assert abs(forgetful.series.w_kg_m3.iloc[-1] / whole.series.w_kg_m3.iloc[-1] - 1) > 0.01


@pytest.mark.slow
def test_the_command_saves_a_state_and_resumes_on_its_graded_grid(cli, tmp_path):
    case = {key: table for key, table in SHORE.items() if key != "grid"} | {
        "run": {"duration": "10 d"}
    }
    case["land"] = {"inflow": [["0 d", "1.6 m2/d"], ["2 d", "1.2 m2/d"]]}
    (tmp_path / "case.toml").write_text(tomli_w.dumps(case))
    first = cli("coast", "run", tmp_path / "case.toml", "--out", tmp_path / "a", "--json").json
    second = cli(
        "coast", "run", tmp_path / "case.toml", "--state", tmp_path / "a/state.toml", "--json"
    ).json
    assert second["cells"] == first["cells"]
    assert second["toe_m"] == pytest.approx(
        coast.run(case, ["run.duration=20 d"]).to_dict()["toe_m"], rel=0.02
    )
    assert any("resumes on day 10" in note for note in second["notes"])


def test_a_state_carries_over_to_another_grid_and_a_new_wall(tmp_path):
    before = coast.run(SHORE)
    changes = ['wall=[{at="51.3 m", top="6 m"}]', "run.duration=1 h", "grid.cells_along=40"]
    after = coast.run(SHORE, changes, state=saved(before, tmp_path))
    assert after.series.iloc[0].tolist() == pytest.approx(before.series.iloc[0].tolist(), rel=0.02)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"salinity_kg_m3": (-9999.0,) * 192}, "salinity outside"),
        ({"head_m": (10.0,) * 5}, "5 values of head_m"),
        ({"x_m": tuple(np.linspace(0, 80, 25).tolist())}, "80 m long"),
    ],
)
def test_an_impossible_state_opens_and_its_run_is_refused(tmp_path, changes, words):
    path = saved(coast.run(SHORE), tmp_path, **changes)
    assert coast.State.load(path).time_d == 0
    with pytest.raises(InputError, match=words):
        coast.run(SHORE, ["run.duration=1 d"], state=path)


def test_an_assumed_start_says_how_long_it_matters():
    settled = coast.run(SHORE).series.iloc[0].to_numpy()
    long = coast.run(SHORE, ["run.start=fresh", "run.duration=2000 d"])
    apart = (np.abs(long.series.fillna(0) / settled - 1) > 0.02).any(axis=1)
    assert long.start_matters_d == pytest.approx(apart[apart].index[-1], rel=0.1)
    assert any("matters for the first" in note for note in long.notes)
    short = coast.run(SHORE, ["run.start=sea", "run.duration=5 d"])
    assert any("matters for all 5 days" in note for note in short.notes)

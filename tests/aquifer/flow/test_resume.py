"""Saved states, assumed starts, and the largest demand."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import exp1

import suimon
from suimon import aquifer
from suimon.core.errors import InputError

FOLDER = Path(suimon.__file__).parent / "examples/tsunegami"
SEA = {"name": "sea", "kind": "head", "line": [[0, 0], [0, 100]], "head": "10 m"}
STRIP = {
    "domain": {"outline": [[0, 0], [400, 0], [400, 100], [0, 100]], "refine": 0.5},
    "zone": [{"transmissivity": "50 m2/d", "storativity": 0.01}],
    "boundary": [SEA],
    "observation": [{"name": "p", "at": [400, 50]}],
}
PUMPED = STRIP | {
    "zone": [{"conductivity": "5 m/d", "bottom": "0 m", "specific_yield": 0.05}],
    "recharge": {"rate": {"points": [["0 d", "2 mm/d"], ["64 d", "0 mm/d"]]}},
    "boundary": [
        SEA,
        {"name": "dam", "kind": "dam", "line": [[100, 0], [100, 100]], "crest": "13 m"},
    ],
    "well": [{"name": "w", "at": [300, 50], "rate": [["8 d", "90 m3/d"], ["48 d", "10 m3/d"]]}],
    "run": {"duration": "64 d", "report_every": "2 d"},
}


def saved(run, folder):
    (folder / "state.toml").write_text(run.files()["state.toml"])
    return f"run.start='{folder / 'state.toml'}'"


def halves(case, folder, *overrides, days):
    first = aquifer.run(case, [*overrides, f"run.duration={days[0]} d"])
    second = aquifer.run(case, [*overrides, f"run.duration={days[1]} d", saved(first, folder)])
    return first, second


def test_two_halves_equal_the_unbroken_run(tmp_path):
    whole = aquifer.run(PUMPED)
    first, second = halves(PUMPED, tmp_path, days=(32, 32))
    assert second.heads.index.tolist() == whole.heads.loc[32:].index.tolist()
    assert second.heads.iloc[0].tolist() == pytest.approx(first.heads.iloc[-1].tolist(), abs=1e-12)
    assert second.heads.to_numpy() == pytest.approx(whole.heads.loc[32:].to_numpy(), abs=1e-3)
    both = first.budget.iloc[-1] + second.budget.iloc[-1]
    assert both.tolist() == pytest.approx(whole.budget.iloc[-1].tolist(), rel=1e-3)
    assert second.state.day == 64 and second.start_matters_d is None


def test_a_state_goes_on_with_another_mesh_and_another_clock(tmp_path):
    first = aquifer.run(PUMPED, ["run.duration=32 d"])
    more = PUMPED | {"well": [*PUMPED["well"], {"name": "new", "at": [90, 20], "rate": "0 m3/d"}]}
    same, finer = (aquifer.run(case, [saved(first, tmp_path)]) for case in (PUMPED, more))
    assert finer.fields.shape[1] > same.fields.shape[1]
    assert finer.heads["p_m"].to_numpy() == pytest.approx(same.heads["p_m"].to_numpy(), abs=0.005)
    assert finer.heads["new_m"].iloc[0] < 11  # on the sea's side of the dam
    anew = aquifer.run(PUMPED, [saved(first, tmp_path), "run.start_day=0 d"])
    assert anew.heads.index[0] == 0 and anew.wells["w"]["pumped_m3"] == pytest.approx(
        90 * 40 + 10 * 16
    )


def test_a_well_does_not_jump_when_its_run_goes_on_with_another_mesh(tmp_path):
    case = STRIP | {
        "domain": {"outline": [[0, -3000], [6000, -3000], [6000, 3000], [0, 3000]]},
        "zone": [{"transmissivity": "500 m2/d", "storativity": 0.1}],
        "boundary": [SEA | {"line": [[0, -3000], [0, 3000]]}],
        "well": [{"name": "w", "at": [100, 0], "rate": "1000 m3/d"}],
        "run": {"start": "steady-unpumped"},
    }
    first, second = halves(case, tmp_path, days=(5, 20))
    assert second.fields.shape[1] != first.fields.shape[1]
    days = second.stepwise.index.to_numpy()
    theis = (
        1000 / (4 * np.pi * 500) * (exp1(0.15**2 / 20_000 / days) - exp1(200**2 / 20_000 / days))
    )
    assert 10 - second.stepwise["w_m"].to_numpy() == pytest.approx(theis, abs=0.01)
    assert second.accuracy.error < 0.02 and second.accuracy.fineness == 1


def test_a_hybrid_run_goes_on_with_all_its_tanks(tmp_path):
    tables = tomllib.loads((FOLDER / "valley.toml").read_text("utf-8")) | {"folder": str(FOLDER)}
    case = {key: each for key, each in tables.items() if key not in ("scenario", "safe_yield")}
    settings = "run.start=2 m", "run.start_date=1983-10-01", "run.refine=2"
    whole = aquifer.run(case, [*settings, "run.duration=330 d"])
    first, second = halves(case, tmp_path, *settings, days=(135, 195))
    assert all(
        second.state.land[key] == whole.state.land[key]
        for key in ("hills_mm", "plain_mm", "retention_mm")
    )
    assert second.state.date == whole.state.date
    assert (
        second.files()["heads.csv"]["time"].tolist()
        == whole.files()["heads.csv"]["time"].loc[135:].tolist()
    )
    assert np.abs(second.heads - whole.heads.loc[135:]).to_numpy().max() < 0.005 * np.ptp(
        whole.heads.to_numpy()
    )
    assert first.whole.storage_change + second.whole.storage_change == pytest.approx(
        whole.whole.storage_change, rel=1e-3
    )
    with pytest.raises(InputError, match="saved state is that of 1984-02-13"):
        aquifer.run(case, [saved(first, tmp_path), "run.start_date=1984-03-01"])


def test_a_state_that_does_not_fit_is_refused(tmp_path):
    case = STRIP | {"run": {"duration": "9 d"}}
    start = saved(aquifer.run(case), tmp_path)
    with pytest.raises(InputError, match="does not cover the domain"):
        aquifer.run(case, [start, "domain.outline=[[0, 0], [900, 0], [900, 100], [0, 100]]"])
    text = (tmp_path / "state.toml").read_text()
    (tmp_path / "state.toml").write_text(text.replace("\nheads_m = '", "\nheads_m = 'AAAA"))
    with pytest.raises(InputError, match="damaged"):
        aquifer.run(case, [start])
    with pytest.raises(InputError, match="no state of an aquifer"):
        aquifer.run(case, [f"run.start='{FOLDER / 'model.toml'}'"])


def test_an_assumed_start_says_how_long_it_matters():
    slowest = 4 * 400**2 * 0.01 / (np.pi**2 * 50)  # days, of the strip's first mode
    run = aquifer.run(STRIP | {"run": {"start": "12 m", "duration": "100 d"}})
    assert run.start_matters_d == pytest.approx(slowest * np.log(40 / np.pi), abs=1)
    assert "matters for about 34 days" in run.notes[0]
    assert (
        "matters throughout"
        in aquifer.run(STRIP | {"run": {"start": "12 m", "duration": "10 d"}}).notes[0]
    )
    assert aquifer.run(STRIP | {"run": {"start": "10 m", "duration": "10 d"}}).notes == ()


SUPPLY = STRIP | {
    "well": [{"name": "w", "at": [200, 50]}],
    "demand": {"monthly": ["100 m3/d"] * 12},
    "safe_yield": {"lowest_head": "4 m"},
    "run": {
        "start": "steady-unpumped",
        "start_date": "2001-01-01",
        "duration": "365 d",
        "report_every": "365 d",
    },
}


def test_the_largest_demand_is_run_and_keeps_its_limit_between_reports():
    summer = {"monthly": ["10 m3/d"] * 5 + ["100 m3/d"] * 4 + ["10 m3/d"] * 3}
    found = aquifer.run(SUPPLY | {"demand": summer}).table.iloc[0]
    assert (
        0.98 * 1.5 <= found["largest_demand_factor"] <= 1.5 * 1.001
    )  # 6 m at 50 m²/d over 200 m by 100 m
    assert 4 <= found["largest_demand_lowest_head_m"] < 4.12
    assert found["lowest_head_m"] == pytest.approx(6, abs=0.01)


def test_the_reliability_lets_a_dry_year_fail():
    dry_year = {"rate": [["0 d", "1 mm/d"], ["400 d", "0 mm/d"], ["600 d", "1 mm/d"]]}
    case = SUPPLY | {"recharge": dry_year, "run": SUPPLY["run"] | {"duration": "1096 d"}}
    for reliability, demand in (
        (1, 150),
        (0.6, 150 + 1.6 / 0.04),
    ):  # the rain lifts the far end by 1.6 m
        found = (
            aquifer.run(case, [f"safe_yield.reliability={reliability}"])
            .table["largest_demand_m3_d"]
            .iloc[0]
        )
        assert 0.98 * demand <= found <= 1.001 * demand


def test_a_limit_that_nothing_keeps_gives_no_demand():
    run = aquifer.run(SUPPLY, ["safe_yield.lowest_head=11 m"])
    assert pd.isna(run.table["largest_demand_m3_d"]).all()
    assert any("even with no demand" in note for note in run.notes)


def test_a_demand_that_is_met_from_storage_is_said():
    run = aquifer.run(SUPPLY | {"boundary": []}, ["run.start=10 m"])
    assert run.table["largest_demand_m3_d"].iloc[0] == pytest.approx(6 * 400 / 365, rel=0.03)
    assert any("100% of the pumped water comes out of storage" in note for note in run.notes)

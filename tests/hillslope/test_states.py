"""Saving a state, going on from it, and how long an assumed start matters."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import suimon
from suimon import hillslope
from suimon.core.errors import InputError
from suimon.core.toml import toml_text

EXAMPLES = Path(suimon.__file__).parent / "examples"
COLUMN = tomllib.loads((EXAMPLES / "infiltration/column.toml").read_text())
SLOPE = tomllib.loads((EXAMPLES / "hillslope/slope.toml").read_text())
TOTALS = ["rain_mm", "runoff_mm", "loss_mm", "infiltration_mm", "evaporation_mm"]


def assert_joined(first, second, whole):
    joined = first.series[TOTALS].iloc[-1] + second.series[TOTALS].iloc[-1]
    assert joined.to_numpy() == pytest.approx(whole.series[TOTALS].iloc[-1].to_numpy(), rel=3e-3)
    assert second.series.storage_mm.iloc[0] == pytest.approx(
        first.series.storage_mm.iloc[-1], rel=1e-7
    )
    assert second.series.storage_mm.iloc[-1] == pytest.approx(
        whole.series.storage_mm.iloc[-1], rel=3e-3
    )
    assert second.series.index[-1] == whole.series.index[-1]


@pytest.mark.parametrize(
    ("job", "case", "cut", "hours"),
    [(hillslope.run_column, COLUMN, 3, 72), (hillslope.run, SLOPE, 13, 96)],
)
def test_two_parts_equal_the_unbroken_run(job, case, cut, hours, tmp_path):
    whole = job(case)
    first = job(case, [f"run.duration={cut} h"])
    (tmp_path / "state.toml").write_text(first.files()["state.toml"])
    second = job(case, [f"run.duration={hours - cut} h"], state=tmp_path / "state.toml")
    assert_joined(first, second, whole)
    assert (second.peak_mm_h, second.peak_time_h) == pytest.approx(
        (whole.peak_mm_h, whole.peak_time_h), rel=0.01
    )


def test_a_state_keeps_its_water_on_another_grid():
    first = hillslope.run_column(COLUMN, ["run.duration=5 h", "grid.refine=3"])
    second = hillslope.run_column(COLUMN, ["run.duration=67 h"], state=first)
    assert second.theta.shape[1] < first.theta.shape[1]
    assert second.series.storage_mm.iloc[0] == pytest.approx(
        first.series.storage_mm.iloc[-1], rel=1e-6
    )
    unbroken = hillslope.run_column(COLUMN).series.loss_mm.iloc[-1]
    assert first.series.loss_mm.iloc[-1] + second.series.loss_mm.iloc[-1] == pytest.approx(
        unbroken, rel=0.02
    )


@pytest.fixture
def recorded(tmp_path):
    """Makes a case of a loam under some days of seeded weather."""
    random = np.random.default_rng(3)
    rain = (random.exponential(9, 240) * (random.random(240) < 0.4)).round(1)
    frame = pd.DataFrame(
        {"precip_mm": rain, "pet_mm": 1.5}, pd.date_range("2020-01-01", periods=240, name="date")
    )

    def make(first, last):
        frame.iloc[first:last].to_csv(path := tmp_path / f"{first}-{last}.csv")
        loam = COLUMN["layer"][0] | {"thickness": "1 m"}
        start = {"pressure_head": "-5 m"}
        return {
            "layer": [loam],
            "base": {"kind": "free"},
            "start": start,
            "rain": {"record": str(path)},
        }

    return make


def test_a_record_goes_on_at_the_states_date(recorded):
    whole = hillslope.run_column(recorded(0, 120))
    first = hillslope.run_column(recorded(0, 70))
    for rest in (recorded(70, 120), recorded(0, 120)):
        second = hillslope.run_column(rest, state=first)
        assert_joined(first, second, whole)
        assert second.series.time.iloc[0] == pd.Timestamp("2020-03-11")
        assert not any("assumed" in note for note in second.notes)
    for unfit in (recorded(71, 120), recorded(0, 70)):
        with pytest.raises(InputError, match="The state is of 2020-03-11"):
            hillslope.run_column(unfit, state=first)


def test_a_long_run_says_how_long_its_start_matters(recorded, tmp_path):
    dry = hillslope.run_column(recorded(0, 240))
    days = int(re.search(r"matters for about (\d+) days", " ".join(dry.notes))[1])
    (tmp_path / "state.toml").write_text(dry.files()["state.toml"])
    spun_up = hillslope.run_column(
        recorded(0, 240) | {"start": {"state": str(tmp_path / "state.toml")}}
    )
    apart = (spun_up.series.storage_mm - dry.series.storage_mm).abs().to_numpy()
    assert apart[days] < 0.06 * apart[0] < apart[days // 2]
    assert not spun_up.notes and not hillslope.run_column(recorded(0, 3)).notes


def test_the_command_resumes_and_refuses_the_state_of_another_case(cli, tmp_path):
    (case := tmp_path / "case.toml").write_text(toml_text(COLUMN))
    assert cli("column", "run", case, "--out", tmp_path / "a").status == 0
    resume = ("column", "run", case, "--state", tmp_path / "a/state.toml")
    found = cli(*resume, "--json").json
    assert found["rain_mm"] == 0 and "at 72 h" in found["notes"][0]
    for change, words in (
        ("layer.0.thickness=1 m", "1.2 m deep"),
        ("layer.1.retention.theta_s=0.45", "another soil"),
    ):
        done = cli(*resume, "--set", change)
        assert done.status == 2 and words in done.err
    assert "not the state of a column" in cli("column", "run", case, "--state", case).err

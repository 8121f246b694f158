import numpy as np
import pandas as pd
import pytest

from suimon import aquifer
from suimon.core.errors import InputError

SEA = {"name": "sea", "kind": "head", "line": [[0, 0], [0, 100]], "head": "10 m"}
STRIP = {
    "domain": {"outline": [[0, 0], [400, 0], [400, 100], [0, 100]], "refine": 0.3},
    "zone": [{"transmissivity": "50 m2/d", "storativity": 0.001}],
    "boundary": [SEA],
    "well": [{"name": "w", "at": [200, 50], "rate": "50 m3/d"}],
    "observation": [{"name": "a", "at": [300, 50]}],
}


def test_a_steady_start_takes_the_mean_of_a_record_that_seldom_changes(tmp_path):
    days = pd.date_range("2001", periods=40, name="date")
    pd.Series(10.0 * (np.arange(40) % 10 == 0), days, name="precip_mm").to_csv(
        tmp_path / "rain.csv"
    )
    run = aquifer.run(
        STRIP
        | {
            "recharge": {"rate": {"record": str(tmp_path / "rain.csv")}},
            "run": {"duration": "40 d"},
        }
    )
    assert run.fields[0] == pytest.approx(
        aquifer.run(STRIP | {"recharge": {"rate": "1 mm/d"}}).fields[0]
    )


def test_monthly_rates_are_kept_as_given(tmp_path):
    (tmp_path / "q.csv").write_text(
        "date,pumping_m3_d\n2001-01-01,50\n2001-02-01,50\n2001-03-01,50\n"
    )
    run = aquifer.run(
        STRIP | {"run": {"duration": "90 d", "report_every": "1 d"}},
        [f"well.0.rate={{record='{tmp_path / 'q.csv'}'}}"],
    )
    assert np.diff(run.budget["w_m3"]) == pytest.approx(-50)


def test_the_lowest_head_may_lie_between_reports():
    case, rate = (
        STRIP | {"run": {"duration": "2 d", "start": "10 m"}},
        'well.0.rate=[["0 h", "50 m3/d"], ["12 h", "0 m3/d"]]',
    )
    coarse, fine = (
        aquifer.run(case, [rate, f"run.report_every={each}"]).lowest["head_m"]["w_m"]
        for each in ("1 d", "1 h")
    )
    assert coarse == pytest.approx(fine, abs=0.02)


def test_a_steady_run_keeps_its_wells_and_one_line_has_one_head():
    assert aquifer.run(STRIP, ["run.start=steady-unpumped"]).heads.equals(aquifer.run(STRIP).heads)
    with pytest.raises(InputError, match="both hold the head"):
        aquifer.run(STRIP | {"boundary": [SEA, SEA | {"name": "lake", "head": "5 m"}]})


def test_listed_recharge_is_fitted_to_a_wide_table_with_missing_marks(tmp_path):
    head = aquifer.run(STRIP | {"recharge": {"rate": "2 mm/d"}}).heads["a_m"].iloc[0]
    (tmp_path / "h.csv").write_text(
        f"TIME_MIN,A (m),x_m\n0,{head},1\n0,{head},1\n0,-77,1\n  \nTotal,99,3\n"
    )
    fit = {"heads": str(tmp_path / "h.csv"), "free": ["recharge"], "missing": ["-77"]}
    found = aquifer.fit(STRIP | {"recharge": [{"rate": "1 mm/d"}], "fit": fit})
    assert found.parameters["value"].iloc[0] == pytest.approx(0.002, rel=1e-3)
    assert any("x_m" in note for note in found.notes)

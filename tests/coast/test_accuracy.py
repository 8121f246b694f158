import _coast_cases as sections
import numpy as np
import pytest
from coast_sand import SAND

from suimon import coast
from suimon.coast import simulation
from suimon.core.errors import ComputationError, InputError

SHORE = {
    "section": {"length": "60 m"},
    "layer": [SAND],
    "land": {"inflow": "0.8 m2/d"},
    "sea": {"level": "10 m"},
}
PULSE = {
    "well": [
        {
            "name": "w",
            "at": "38 m",
            "screen": ["0 m", "3 m"],
            "rate": [["0 d", "3 m2/d"], ["3.3 d", "0 m2/d"]],
        }
    ],
    "run": {"start": "steady-unpumped", "duration": "200 d"},
    "grid": {"refine": 0.4},
}


@pytest.mark.parametrize(
    ("seed", "refine"), [(1006, 2), pytest.param(1002, 4, marks=pytest.mark.slow)]
)
def test_random_sections_are_within_two_percent_of_a_finer_grid(seed, refine):
    case = sections.random_section(seed)
    found = coast.run(case)
    assert sections.true_error(case, found, refine * found.accuracy.fineness) < 0.02
    assert found.to_dict()["accuracy"]["relative_error"] < 0.02


@pytest.mark.slow
def test_a_random_section_in_time_is_within_two_percent_of_a_finer_one():
    case = sections.random_section(2002, timed=True)
    assert sections.true_error(case, coast.run(case), 2) < 0.02


def test_the_wedge_does_not_depend_on_how_much_land_lies_behind_it():
    near = coast.run(SHORE).to_dict()["toe_m"]
    far = coast.run(SHORE, ["section.length=5 km"]).to_dict()["toe_m"]
    assert far == pytest.approx(near, rel=0.02)


def test_a_fixed_grid_is_kept_and_its_error_is_told():
    coarse = coast.run(SHORE, ["grid.cells_along=12", "grid.cells_down=6"])
    error = abs(coarse.series.toe_50_m.iloc[0] / coast.run(SHORE).series.toe_50_m.iloc[0] - 1)
    assert coarse.salinity.shape == (1, 12, 6)
    assert 0.02 < error < coarse.accuracy.errors["the 50 % toe"]
    assert "may put these figures off" in coarse.notes[0]


def test_a_peak_between_rows_counts_and_the_series_keeps_it_or_says_so():
    usual = coast.run(SHORE | PULSE)
    sparse = coast.run(SHORE | PULSE, ["run.report_every=50 d"])
    peak = usual.to_dict()["wells"]["w"]["highest_kg_m3"]
    assert usual.series.w_kg_m3.max() == pytest.approx(peak, rel=0.005)
    assert sparse.to_dict()["wells"]["w"] == pytest.approx(usual.to_dict()["wells"]["w"], rel=0.01)
    assert sparse.series.index.tolist() == [0, 50, 100, 150, 200]
    assert any("miss the peak" in note for note in sparse.notes)


def test_the_salt_stored_is_that_of_the_fields_reported():
    found = coast.run(SHORE | PULSE, ["run.duration=3 d"])
    x, z = found.state.edges
    stored = 0.3 * np.diff(x) @ (found.salinity[-1] - found.salinity[0]) @ np.diff(z)
    assert found.salt_balance.storage_change == pytest.approx(stored, rel=1e-9)


def test_fields_that_lose_salt_fail_the_run(monkeypatch):
    class Leaking(simulation.Frame):
        def __init__(self, time, c, **fields):
            super().__init__(time=time, c=c * (0.9999 if time else 1), **fields)

    monkeypatch.setattr(simulation, "Frame", Leaking)
    with pytest.raises(ComputationError, match="salt balance does not close"):
        coast.run(SHORE | PULSE, ["run.duration=3 d"])


def test_too_many_values_are_refused_before_solving():
    wells = [
        {"name": f"w{number}", "at": "30 m", "screen": ["0 m", "3 m"]} for number in range(100)
    ]
    with pytest.raises(InputError, match="103 series"):
        coast.run(SHORE | {"well": wells, "run": {"duration": "36500 d", "report_every": "1 h"}})

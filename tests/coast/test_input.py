import pandas as pd
import pytest
from every_key import ignored_keys, untried_tables

from suimon import coast
from suimon.coast.case import Case
from suimon.core.errors import InputError
from suimon.report.language import words_of

SAND = {
    "thickness": "10 m",
    "conductivity": "20 m/d",
    "porosity": 0.3,
    "diffusion": "1e-3 m2/d",
    "longitudinal_dispersivity": "8 m",
    "transverse_dispersivity": "0.2 m",
}
WELL = {"name": "w", "at": "40 m", "screen": ["1 m", "4 m"], "rate": "0.3 m2/d"}
STEADY = {
    "section": {"length": "60 m"},
    "layer": [SAND],
    "land": {"inflow": "0.8 m2/d"},
    "sea": {"level": "10 m"},
    "well": [WELL],
    "wall": [{"at": "50 m", "top": "3 m"}],
    "run": {},
    "grid": {"cells_along": 8, "cells_down": 4},
}
ISOTHERM = {
    "model": "freundlich",
    "f": 0.5,
    "r": 0.5,
    "desorption_r": 0.2,
    "concentration_unit": "%",
}
TIMED = STEADY | {
    "layer": [
        SAND | {"bulk_density": "1.7 g/cm3", "sorption": ISOTHERM | {"sorbed_unit": "meq/100g"}}
    ],
    "land": {"head": [["0 d", "10.3 m"], ["4 d", "10.5 m"]]},
    "sea": {"level": {"points": [["1 d", "10 m"], ["8 d", "10.1 m"]]}},
    "recharge": {"rate": "2 mm/d"},
    "well": [WELL | {"rate": [["0 d", "2 m2/d"], ["5 d", "0 m2/d"]]}],
    "wall": [{"at": "50 m", "top": "3 m", "conductivity": "0.1 m/d", "thickness": "0.5 m"}],
    "run": {"duration": "10 d", "report_every": "5 d", "salinity_limit": "0.5 kg/m3"},
    "grid": {"cells_along": 6, "cells_down": 2, "refine": 1.0},
}
VARIED = STEADY | {"scenario": [{"name": "drier", "set": ["land.inflow=0.6 m2/d"]}]}
VALUES = {
    "land.head": "10.3 m",
    "land.inflow": "0.7 m2/d",
    "layer.bulk_density": "1.6 g/cm3",
    "run.state": "absent.toml",
    "recharge": {"rate": "3 mm/d"},
    "scenario.set": ["land.inflow=0.5 m2/d"],
    "run.salinity_limit": "34 kg/m3",
    "grid.refine": 1.5,
    "grid.cells_along": 12,
    "grid.cells_down": 6,
}


def notes(*changes, case=STEADY):
    return " ".join(coast.run(case, changes).notes)


def test_every_key_of_a_steady_case_counts():
    assert (
        ignored_keys(
            coast.run, Case, STEADY, VALUES | {"layer.sorption": "mikata"}, skip=["scenario"]
        )
        == []
    )
    others = [key for key in Case.model_fields if key != "scenario"]
    assert ignored_keys(coast.run, Case, VARIED, VALUES, skip=others) == []


@pytest.mark.slow
def test_every_key_of_a_case_in_time_counts():
    values = {key: each for key, each in VALUES.items() if key not in ("land.head", "recharge")}
    assert ignored_keys(coast.run, Case, TIMED, values, skip=["scenario"]) == []


def test_every_table_is_tried():
    assert untried_tables(Case, [STEADY, TIMED, VARIED]) == []


def test_a_value_after_the_end_changes_nothing_and_is_named():
    low = ["run.duration=10 d", "sea.level=9 m"]
    plain = coast.run(STEADY, low)
    late = coast.run(STEADY, [*low, 'sea.level=[["0 d", "9 m"], ["50 d", "3 m"]]'])
    assert late.series.equals(plain.series)
    assert "end are not used: sea.level" in " ".join(late.notes)
    assert "not used" not in notes(
        "run.duration=10 d", 'sea.level={points=[["0 d", "10 m"], ["50 d", "10.1 m"]]}'
    )


def test_a_steady_state_takes_the_mean_of_a_record(tmp_path):
    rain = pd.DataFrame(
        {"precip_mm": [0.0, 0, 0, 12]}, pd.date_range("2020-01-01", periods=4, name="date")
    )
    rain.to_csv(tmp_path / "rain.csv")
    found = coast.run(STEADY | {"recharge": {"rate": {"record": str(tmp_path / "rain.csv")}}})
    assert found.balance.inflows["recharge"] == pytest.approx(0.003 * 60)
    assert "mean of the record" in " ".join(found.notes)


def test_two_leaky_walls_on_one_line_are_one_twice_as_thick():
    wall = {"at": "50 m", "conductivity": "0.5 m/d", "thickness": "0.5 m"}
    two = coast.run(STEADY | {"wall": [wall, wall]})
    one = coast.run(STEADY | {"wall": [wall | {"thickness": "1 m"}]})
    assert two.salinity == pytest.approx(one.salinity, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("run.start=fresh", "not used: run.start"),
        ("run.start=steady-unpumped", "not used: well.0.rate"),
        ('well.0.rate=[["5 d", "1 m2/d"]]', "later ones are not used: well.0.rate"),
        ("wall.0.thickness=2 m", "not used: wall.0.thickness"),
        ("well.0.rate=-0.3 m2/d", "injects"),
        ("land.inflow=-0.1 m2/d", "land.inflow is negative"),
        ("sea.salinity=3.5 kg/m3", "adds 7.1 kg/m³"),
        ("layer.0.transverse_dispersivity=9 m", "may be exchanged"),
        ("layer.0.anisotropy=0.1", "horizontal over vertical"),
        ("wall.0.bottom=1 cm", "ends 0.01 m short"),
        ("well.0.rate=25 m2/d", "would drain"),
        ("land.inflow=9999 m2/d", "The head rises"),
    ],
)
def test_what_is_idle_or_doubtful_is_said(change, words):
    assert words in notes(change)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (['land={head="-9999 m"}'], "land.head is -9999 m"),
        (['land={head=["11 m", "12 m"]}'], "levels with no times"),
        (
            ['sea.level=[["0 d", "10 m"], ["1 d", "9999 m"]]', "run.duration=2 d"],
            "mark for no data",
        ),
        (["well.0.rate=500 m2/d"], "below the base"),
        (["well.0.at=50 m"], "stands in wall.0"),
        (["layer.0.bulk_density=1.7 kg/m3"], "which no ground has"),
        (["sea.salinity=35000 kg/m3"], "more than water can dissolve"),
        (["recharge.rate=9999 m/d"], "more than the top layer"),
        (['land={head="11 m"}', 'wall=[{at="20 m"}, {at="30 m"}]'], "shut in"),
        (['scenario=[{name="a"}, {name="a"}]'], "one name"),
    ],
)
def test_the_impossible_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        coast.run(STEADY, changes)


def test_the_headline_says_whether_a_well_is_salted():
    inland = WELL | {"name": "inland", "at": "30 m", "rate": "0.2 m2/d"}
    case = STEADY | {"well": [inland, WELL]}
    salted = coast.run(case, ["run.salinity_limit=0.01 kg/m3"])
    highest = salted.series["w_kg_m3"].max()
    assert salted.headline.endswith(
        f"The well 'w' reaches {highest:.3g} kg/m³, over the limit of 0.01 kg/m³. "
        "In all, 2 wells pass it."
    )
    sweet = coast.run(case, ["run.salinity_limit=30 kg/m3"])
    assert sweet.headline.endswith("from the sea. No well passes the limit of 30 kg/m³.")
    assert "well" not in words_of("ja")(salted.headline) + words_of("ja")(sweet.headline)
    assert coast.run(STEADY | {"well": []}).headline.endswith("from the sea.")
    assert salted.plot().get_suptitle().strip() == "Isochlors and flow"  # a steady state has no day

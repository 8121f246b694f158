"""Each key of a case changes what `aquifer run` gives, or is named in a note, or is refused."""

import numpy as np
import pandas as pd
import pytest
from every_key import ignored_keys, reading_of, untried_tables

from suimon import aquifer
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.result import Simulation

WEST, EAST = [[0, 0], [0, 100]], [[200, 0], [200, 100]]
PATCH = [[120, 20], [160, 20], [160, 45], [120, 45]]
DOMAIN = {"outline": [[0, 0], [200, 0], [200, 100], [0, 100]], "refine": 0.1}
LEAKY = {"conductivity": "0.01 m/d", "thickness": "1 m", "height": "9 m"}
STEADY = {
    "domain": DOMAIN,
    "zone": [
        {"conductivity": "5 m/d", "bottom": "0 m"},
        {"transmissivity": "20 m2/d", "outline": PATCH},
    ],
    "boundary": [
        {"name": "sea", "kind": "head", "line": WEST, "head": ["10 m", "10.2 m"]},
        {"name": "hills", "kind": "inflow", "line": EAST, "inflow": "90 m3/d"},
        {
            "name": "drain",
            "kind": "drain",
            "line": [[170, 60], [190, 90]],
            "level": "11 m",
            "conductance": "1 m/d",
        },
        {"name": "wall", "kind": "wall", "line": [[50, 0], [50, 60]]} | LEAKY,
    ],
    "recharge": [{"rate": "5 mm/d"}],
    "well": [{"name": "w", "at": [100, 70], "rate": "30 m3/d"}],
    "observation": [{"name": "p", "at": [80, 30]}],
}
IN_TIME = {
    "domain": DOMAIN,
    "zone": [{"transmissivity": "50 m2/d", "storativity": 0.1}],
    "boundary": [
        {
            "name": "dam",
            "kind": "dam",
            "line": WEST,
            "crest": "5 m",
            "sea_level": [["0 d", "1 m"], ["3 d", "2 m"]],
        }
        | LEAKY,
        {
            "name": "river",
            "kind": "river",
            "line": EAST,
            "conductance": "0.05 m/d",
            "stage": {"points": [["0 d", "12 m"], ["6 d", "13 m"]]},
            "bottom": [["0 d", "9 m"], ["4 d", "10 m"]],
        },
    ],
    "recharge": [{"rate": [["1 d", "5 mm/d"], ["5 d", "1 mm/d"]]}],
    "works": [
        {
            "name": "pit",
            "outline": PATCH,
            "capacity": "20 m3/d",
            "supply": [["0 d", "9 m3/d"], ["2 d", "15 m3/d"]],
        }
    ],
    "run": {"duration": "8 d", "report_every": "4 d"},
}
OF_OTHER_COMMANDS = {
    "fit": {"heads": "heads.csv"},
    "survey": {"count": 3},
    "plan": {"guard": [{"at": [[9, 9]], "lowest_head": "0 m"}], "period": [{"duration": "9 d"}]},
    "transport": {"longitudinal_dispersivity": "5 m", "transverse_dispersivity": "1 m"},
}
VALUES = OF_OTHER_COMMANDS | {
    "domain.outline": [[0, 0], [200, 0], [200, 100], [100, 110], [0, 100]],
    "domain.holes": [[[20, 70], [30, 70], [30, 80]]],
    "domain.mesh": "mesh.vtk",
    "domain.element_size": "9 m",
    "zone.outline": [[110, 20], [160, 20], [160, 45]],
    "zone.centre": [50, 50],
    "zone.points": "points.csv",
    "zone.columns": {"x": "east"},
    "zone.units": {"bottom": "m"},
    "zone.missing": ["?"],
    "zone.sheet": "bores",
    "zone.skip": 1,
    "zone.top": "10.5 m",
    "boundary.line": lambda line: [line[0], np.average(line, axis=0, weights=[1, 3]).tolist()],
    "boundary.crest": "4 m",
    "well.lowest_head": "15 m",
    "recharge.outline": PATCH,
    "works.outline": [[110, 20], [160, 20], [160, 45]],
    "works.at": [70, 50],
    "works.capacity": "12 m3/d",
    "run.start": "11 m",
    "run.start_date": "2001-01-01",
    "run.duration": "7 d",
}
LEVELS = ("head", "inflow", "stage", "bottom", "level", "sea_level")
TABLES = (
    "catchment",
    "retention",
    "demand",
    "scenario",
    "safe_yield",
    "works",
    "well",
    "observation",
)


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    """Maps and contours repeat the heads, and take most of the time of such small runs."""
    monkeypatch.setattr(Simulation, "contents", Simulation.summary)
    monkeypatch.setattr(aquifer.Scenarios, "contents", aquifer.Scenarios.summary)
    monkeypatch.setattr("suimon.aquifer.flow.exports.contours", lambda *_: "")


def lacking(case):
    """Values for the levels that a boundary leaves out, and the tables that the case has not."""
    levels = {
        f"boundary.{number}.{key}": "4 m3/d" if key == "inflow" else "4 m"
        for number, boundary in enumerate(case["boundary"])
        for key in LEVELS
        if key not in boundary
    }
    return levels, [key for key in TABLES if key not in case]


def test_every_key_of_a_steady_case_counts():
    levels, absent = lacking(STEADY)
    values = VALUES | levels | {"run": {"report_every": "1 d"}}
    # `metres` lets a case pass that would be refused, and a zone's name is only a label.
    assert (
        ignored_keys(aquifer.run, Case, STEADY, values, [*absent, "domain.metres", "zone.name"])
        == []
    )


@pytest.mark.slow
def test_every_key_and_every_value_in_time_counts():
    levels, absent = lacking(IN_TIME)
    skip = [*absent, "domain", "zone.name", *OF_OTHER_COMMANDS]
    assert ignored_keys(aquifer.run, Case, IN_TIME, VALUES | levels, skip) == []


def hybrid(folder):
    days = pd.date_range("2001-01-26", periods=12, name="date")
    weather = pd.DataFrame({"precip_mm": 40.0 * (np.arange(12) % 3 == 0), "pet_mm": 1.0}, days)
    weather.to_csv(folder / "weather.csv")
    tanks = '[[tank]]\nname = "top"\ndrain = "0.2 1/d"\n'
    tanks += 'outlet = [{ rate = "0.2 1/d", height = "5 mm" }]\n'
    (folder / "model.toml").write_text(f'name = "one"\n{tanks}')
    return {
        "folder": str(folder),
        "domain": DOMAIN,
        "zone": IN_TIME["zone"],
        "boundary": [
            STEADY["boundary"][0] | {"salinity": "35 kg/m3"},
            {"name": "hills", "kind": "inflow", "line": EAST},
        ],
        "well": [{"name": "w", "at": [100, 70]}, {"name": "v", "at": [150, 70]}],
        "catchment": {"model": "model.toml", "record": "weather.csv", "area": "5 ha"},
        "retention": {"rate": "0.05 1/d", "start": "30 mm"},
        "demand": {"monthly": ["50 m3/d"] * 12, "shares": {"w": 1, "v": 2}, "holiday_weight": 2},
        "works": [{"name": "pit", "at": [60, 60], "capacity": "20 m3/d"}],
        "scenario": [{"name": "a"}],
        "safe_yield": {"lowest_head": "8 m"},
        "run": {"start": "10 m"},
    }


@pytest.mark.slow
def test_every_key_of_a_hybrid_case_counts(tmp_path):
    case = hybrid(tmp_path)
    folder = case.pop("folder")
    values = VALUES | {
        "catchment.model": "tank",
        "catchment.groundwater": ["top_1"],
        "catchment.values": {"top_drain": "0.1 1/d"},
        **reading_of("catchment"),
        "catchment.columns": {"precip": "pet_mm"},
        "catchment.units": {"precip": "cm"},
        "catchment.missing": ["40"],
        "catchment.date_format": "%d.%m.%Y",
        "catchment.sheet": "rain",
        "retention.measured": [["2001-01-27", "30 m3/d"], ["2001-02-05", "50 m3/d"]],
        "demand.monthly": ["50 m3/d", "60 m3/d", *["50 m3/d"] * 10],
        "demand.weekend": ["monday"],
        "demand.holidays": ["01-30"],
        "works.supply": "5 m3/d",
        "scenario.without": ["pit"],
        "scenario.set": ["zone.0.storativity=0.2"],
    }
    skip = [
        "domain",
        "zone",
        "boundary",
        "well",
        "observation",
        "recharge",
        "catchment.record",
        *OF_OTHER_COMMANDS,
    ]
    # These say what the record already is, and a share of years needs several.
    # test_resume.py has those.
    skip += ["catchment.decimal", "catchment.stamp", "catchment.absent", "safe_yield.reliability"]
    assert (
        ignored_keys(
            lambda tables: aquifer.run(tables | {"folder": folder}), Case, case, values, skip
        )
        == []
    )


def test_every_table_is_tried(tmp_path):
    case = hybrid(tmp_path)
    del case["folder"]
    assert untried_tables(Case, [STEADY | OF_OTHER_COMMANDS, IN_TIME, case]) == []

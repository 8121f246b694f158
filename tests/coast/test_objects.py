"""A coast is built, changed, saved and run from Python, with objects in place of files."""

import numpy as np
import pandas as pd
import pint
import pytest
import tomli_w
from coast_sand import SAND

from suimon import InputError, coast, sorption

SHORE = {
    "section": {"length": "60 m"},
    "layer": [SAND],
    "land": {"inflow": "0.8 m2/d"},
    "sea": {"level": "10 m", "density": "1024 kg/m3"},
    "grid": {"cells_along": 12, "cells_down": 4},
}
SORBING = SHORE | {
    "layer": [SAND | {"bulk_density": "1.7 g/cm3"}],
    "run": {"start": "fresh", "duration": "20 d"},
}


def test_a_case_of_pint_quantities_equals_its_tables(tmp_path):
    unit = pint.UnitRegistry()
    sand = coast.Layer(
        thickness=10 * unit.m,
        conductivity=20 * unit("m/d"),
        porosity=0.3,
        longitudinal_dispersivity=2 * unit.m,
        transverse_dispersivity=0.2 * unit.m,
    )
    case = coast.Case(
        section=coast.CrossSection(length=60 * unit.m),
        layer=[sand],
        land=coast.Land(inflow=0.8 * unit("m**2/d")),
        sea=coast.Sea(level=10 * unit.m, density=1024 * unit("kg/m**3")),
        grid=coast.Grid(cells_along=12, cells_down=4),
    )
    expected = coast.run(SHORE).to_dict()
    assert coast.run(case).to_dict() == expected
    assert coast.run(case.save(tmp_path / "section.toml")).to_dict() == expected


def test_an_isotherm_or_its_fit_stands_for_its_file(tmp_path):
    concentrations = np.array([0.1, 0.5, 1.0, 2.0, 3.5])
    sorbed = 2 * concentrations**0.4 * np.array([1.01, 0.99, 1, 1.01, 0.99])
    points = pd.DataFrame({"concentration_percent": concentrations, "sorbed_meq_per_100g": sorbed})
    fit = sorption.fit(points, model="freundlich")
    (tmp_path / "isotherm.toml").write_text(fit.files()["isotherm.toml"], "utf-8")
    plain = coast.Case(**SORBING)
    expected = coast.run(plain, {"layer.0.sorption": tmp_path / "isotherm.toml"}).salinity
    assert not np.allclose(coast.run(plain).salinity, expected)
    for given in (fit, fit.isotherm):
        case = plain.with_values({"layer.0.sorption": given})
        assert np.array_equal(coast.run(case).salinity, expected)
    assert np.array_equal(coast.run(case.save(tmp_path / "a" / "section.toml")).salinity, expected)


def test_a_state_stands_for_its_file(tmp_path):
    case = coast.Case(**SORBING).with_values({"layer.0.sorption": "mikata"})
    first = coast.run(case)
    (tmp_path / "state.toml").write_text(first.files()["state.toml"], "utf-8")
    assert coast.State.load(tmp_path / "state.toml") == first.state
    expected = coast.run(case, state=tmp_path / "state.toml").to_dict()
    assert coast.run(case, state=first.state).to_dict() == expected
    resumed = case.with_values({"run.state": first})
    assert coast.run(resumed).to_dict() == expected
    assert coast.run(resumed.save(tmp_path / "a" / "section.toml")).to_dict() == expected


@pytest.mark.parametrize("changes", [["land.inflow=0.4 m2/d"], {"land.inflow": "0.4 m2/d"}])
def test_a_scenario_makes_its_changes_after_the_overrides(changes):
    case = coast.Case(**SHORE, scenario=[coast.Scenario(name="dry", set=changes)])
    overrides = {"land.inflow": "1 m2/d", "land": {"inflow": "2 m2/d"}, "layer.0.anisotropy": 3}
    expected = coast.run(SHORE, {"land.inflow": "0.4 m2/d", "layer.0.anisotropy": 3})
    assert coast.run(case, overrides).scenarios["dry"].toe_m == expected.toe_m


def test_a_file_that_a_scenario_names_is_found_from_a_saved_case(tmp_path):
    isotherm = sorption.PRESETS["biwako"].to_tables()
    (tmp_path / "clay.toml").write_text(tomli_w.dumps(isotherm))
    scenario = {"name": "clay", "set": ["layer.0.sorption=clay.toml"]}
    (tmp_path / "section.toml").write_text(tomli_w.dumps(SORBING | {"scenario": [scenario]}))
    case = coast.Case.read(tmp_path / "section.toml")
    expected = coast.run(SORBING, {"layer.0.sorption": "biwako"}).salinity
    for source in (tmp_path / "section.toml", case, case.save(tmp_path / "a" / "section.toml")):
        assert np.array_equal(coast.run(source).scenarios["clay"].salinity, expected)


def test_a_scenario_whose_path_lacks_its_quotes_says_what_it_replaces():
    scenario = {"name": "higher", "set": {"sea": {"level": "10.1 m"}}}
    notes = coast.run(SHORE | {"scenario": [scenario]}).notes
    assert any(note.startswith("higher: It replaces the whole table [sea]") for note in notes)


def test_a_well_keeps_its_own_name_in_a_japanese_report(cli, tmp_path):
    well = {"name": "No. 2_sea", "at": "40 m", "screen": ["0 m", "4 m"], "rate": "0.2 m2/d"}
    (tmp_path / "section.toml").write_text(tomli_w.dumps(SHORE | {"well": [well]}))
    cli("coast", "run", tmp_path / "section.toml", "--lang", "ja", "--out", tmp_path / "out")
    report = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "井戸 No. 2_sea" in report and "No. 2_sea の塩分濃度" in report


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: coast.run(42), "case cannot be 42"),
        (lambda: coast.run(SHORE, state=3), "state cannot be 3"),
        (lambda: coast.Layer(**SAND, sorption=3), "Isotherm"),
        (lambda: coast.Layer(**SAND, sorption="mikta"), "Did you mean 'mikata'"),
        (lambda: coast.Run(state=3), "State"),
        (lambda: coast.Scenario(name="a", set=3), "list of changes"),
        (lambda: coast.Scenario(name="a", set={"land.head": None}), "cannot remove land.head"),
        (lambda: coast.Sea(level=10), "no unit"),
        (lambda: coast.State(time=1), "Unknown argument 'time'"),
        (
            lambda: coast.run(SHORE | {"scenario": [{"name": "a", "set": {"sea.levl": "9 m"}}]}),
            "scenario 'a', sea: Unknown key 'levl'",
        ),
    ],
)
def test_a_wrong_argument_is_refused_by_name(call, words):
    with pytest.raises(InputError, match=words):
        call()

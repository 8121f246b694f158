"""Each key of a column's and a slope's case is used, or the result says that it is not."""

import numpy as np
import pandas as pd
import pytest
from every_key import ignored_keys, reading_of, untried_tables

from suimon import hillslope
from suimon.hillslope import Case, ColumnCase
from suimon.hillslope.lumping import derivation
from suimon.hillslope.lumping.training import Trained
from suimon.soil import Soil, soil_text

LOAM = {
    "thickness": "20 cm",
    "retention": {
        "model": "vg",
        "theta_r": 0.08,
        "theta_s": 0.43,
        "alpha": "2 1/m",
        "n": 1.8,
        "air_entry": "2 cm",
    },
    "conductivity": {"model": "mualem", "ks": "50 cm/d", "p": 0.5},
}
GRID = {"cells_along": 4, "cells_down": 4}
STORM = {
    "layer": [LOAM],
    "top": {"kind": "rain"},
    "base": {"kind": "leaky", "ks": "2 mm/d", "beta": 2},
    "start": {"pressure_head": "-20 cm", "drain": "1 h"},
    "rain": {"points": [["0 h", "1 mm/h"], ["1 h", "30 mm/h"], ["2 h", "2 mm/h"]]},
    "evaporation": {"rate": "20 mm/d", "driest_head": "-15 cm"},
    "run": {"duration": "6 h", "report_every": "1 h", "tolerance": 1e-4},
    "grid": {"refine": 0.3},
}
FIXED = {
    "layer": [LOAM],
    "top": {"kind": "flux", "flux": "5 mm/d"},
    "base": {"kind": "head", "head": "0 cm"},
    "start": {"water_table_depth": "30 cm"},
    "evaporation": {},
    "run": {"duration": "6 h", "report_every": "1 h"},
    "grid": {"cells_down": 6},
}
SLOPE = {"slope": {"length": "3 m", "angle": "20 deg"}, "grid": GRID}
BOUNDARIES = [
    {
        "side": "upslope",
        "kind": "head",
        "points": [["0 cm", "-9 cm"], ["15 cm", "3 cm"]],
        "name": "spring",
    },
    {"side": "foot", "kind": "head", "total_head": "8 cm", "between": ["10 cm", "17 cm"]},
    {"side": "top", "kind": "closed", "between": ["1 m", "2 m"]},
]


@pytest.fixture
def values(tmp_path):
    """What to try for the keys that have no obvious other value."""
    days = pd.date_range("2021-06-01", periods=3, name="date")
    for name, rain in (("weather", [30.5, 0, 5]), ("other", [9, 9, 9])):
        pd.DataFrame({"precip_mm": rain, "gauge_mm": 4, "temperature_c": 15}, days).to_csv(
            tmp_path / f"{name}.csv", sep=";"
        )
    (tmp_path / "soil.toml").write_text(
        soil_text(Soil("bc", theta_s=0.4, hb=9, lambda_=0.5, ks=80))
    )
    (tmp_path / "state.toml").write_text(hillslope.run_column(FIXED).files()["state.toml"])
    return {
        "layer.soil": str(tmp_path / "soil.toml"),
        "layer.name": "loam",
        "start.state": str(tmp_path / "state.toml"),
        "rain.record": str(tmp_path / "other.csv"),
        "rain.rate": lambda old: [["0 h", "3 mm/h"], ["1 h", "7 mm/h"]],
        "rain.points": lambda old: [["0 h", "3 mm/h"], ["1 h", "7 mm/h"]],
        **reading_of("rain"),
        "rain.columns": {"precip": "gauge_mm"},
        "rain.units": {"precip": "cm"},
        "rain.missing": [5],
        "rain.date_format": "%Y-%d-%m",
        "rain.sheet": "Sheet1",
        "rain.stamp": "end",
        "rain.evaporation": "oudin",
        "grid.cells_along": 5,
        "grid.cells_down": 7,
        "top.points": [["0 m", "-1 cm"]],
        "base.points": [["0 m", "-1 cm"]],
    }


def but(values, *keys):
    """Without these, so that each entry of their lists is changed."""
    return {key: value for key, value in values.items() if key not in keys}


def test_every_table_is_tried():
    assert untried_tables(ColumnCase, [STORM]) == []
    assert untried_tables(Case, [STORM | SLOPE | {"boundary": BOUNDARIES}]) == []


def test_every_key_of_a_column_counts(values, tmp_path):
    blocks = STORM | {"rain": {"rate": [["0 h", "20 mm/h"], ["1 h", "2 mm/h"]]}}
    blocks["start"] = {"pressure_head": "-3 cm", "drain_to": "1.7 mm/d"}
    job = hillslope.run_column
    assert ignored_keys(job, ColumnCase, STORM, but(values, "rain.points")) == []
    assert (
        ignored_keys(
            job, ColumnCase, blocks, but(values, "rain.rate"), skip=["layer", "top", "base", "grid"]
        )
        == []
    )
    assert ignored_keys(job, ColumnCase, FIXED, values | {"rain": {"rate": "1 mm/h"}}) == []


@pytest.mark.parametrize(
    ("reading", "evaporation"), [({"latitude": 45}, {}), ({}, {"rate": "2 mm/d"})]
)
def test_every_key_of_a_record_and_a_soil_file_counts(values, tmp_path, reading, evaporation):
    case = STORM | {
        "layer": [{"thickness": "20 cm", "soil": values["layer.soil"]}],
        "rain": {"record": str(tmp_path / "weather.csv"), **reading},
        "evaporation": evaporation | {"driest_head": "-15 cm"},
        "run": {},
    }
    (tmp_path / "sand.toml").write_text(soil_text(Soil("vg", theta_s=0.4, alpha=0.1, n=2, ks=200)))
    values |= {"layer.soil": str(tmp_path / "sand.toml"), "layer.retention": LOAM["retention"]}
    values |= {"layer.conductivity": {"ks": "1 cm/d"}, "run.report_every": "5 h"}
    skip = [
        "top",
        "base",
        "start",
        "grid",
        "rain.absent",
        "rain.decimal",
    ]  # this record leaves neither in doubt
    assert ignored_keys(hillslope.run_column, ColumnCase, case, values, skip) == []


def test_every_key_of_a_slope_counts(values):
    case = STORM | SLOPE | {"boundary": BOUNDARIES}
    values |= {f"boundary.{at}.points": [["0 m", "-1 cm"]] for at in (1, 2)}
    values |= {
        "boundary.0.between": ["0 cm", "9 cm"],
        "boundary.1.name": "stream",
        "boundary.2.name": "road",
    }
    assert (
        ignored_keys(
            hillslope.run, Case, case, values | {"grid.cells_down": 12, "grid.cells_along": 9}
        )
        == []
    )


def test_every_key_of_a_lumped_slope_counts(values, monkeypatch):
    """The search for the extended form's constants reads no key, and is left out."""
    monkeypatch.setattr(derivation, "train", lambda model, *_: Trained(model, np.nan))
    assert (
        ignored_keys(hillslope.lump, Case, STORM | SLOPE, values | {"boundary": BOUNDARIES}) == []
    )

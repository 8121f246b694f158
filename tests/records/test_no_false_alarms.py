"""Ordinary and made-up records are read as they are written, and their jobs keep their numbers."""

import numpy as np
import pandas as pd
import pytest
from downloads import warnings_of
from suimon.records.columns import read_columns

from suimon.records import read_record
from suimon.records.heads import read_heads
from suimon.weather import read_forcing

STEPS = np.arange(400)
DAYS = pd.date_range("2001-01-01", periods=STEPS.size, name="date")


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("rain", STEPS % 7),
        ("rain", np.where(STEPS % 23 == 5, np.nan, STEPS % 11)),
        ("rain", np.resize([0, 1, 3, 4, 8, 9, 15, 20], STEPS.size)),
        ("rain", 3 + 3 * np.sin(STEPS / 58)),
        ("flow", np.where(STEPS % 23 == 5, np.nan, 1 + STEPS)),
    ],
)
def test_a_pattern_is_no_running_total(header, values):
    record = read_record(pd.DataFrame({header: values}, DAYS))
    np.testing.assert_array_equal(record.data.iloc[:, 0], values)
    assert warnings_of(record) == []


def test_random_whole_numbers_are_doubted_but_read():
    rain = np.random.default_rng(0).integers(0, 100, STEPS.size)
    record = read_record(pd.DataFrame({"rain": rain}, DAYS))
    assert record.depth("precip").sum() == rain.sum()
    assert len(warnings_of(record)) == 1


def test_a_comment_that_lists_variables_is_no_header(tmp_path):
    path = tmp_path / "rain.csv"
    path.write_text(
        "# rain in mm, flow in m3/s, temperature in C\n,rain\n2001-01-01,4\n2001-01-02,5\n"
    )
    assert read_record(path).data.to_dict("list") == {"precip": [4, 5]}


def test_a_comment_gives_a_column_no_unit_of_another(tmp_path):
    path = tmp_path / "test.csv"
    path.write_text("# time in min, drawdown in m\nTime,s\n1,0.5\n2,0.7\n")
    table = read_columns(path, {"time": "time", "drawdown": "drawdown s"}, {})
    assert table.header("drawdown") == "s"
    assert table.units.get("time", "min") == "min"


@pytest.mark.parametrize("visits", [[0, 2, 9, 30, 41], [0, 7, 14, 21, 28]])
def test_what_is_noted_at_a_well_leaves_the_weather_as_it_is(visits):
    weather = pd.DataFrame({"rain": 1.5, "pet": 1.0}, DAYS[:50])
    dips = pd.DataFrame({"head": [5.1, 5.2, 5.0, 4.9, 5.3], "Débit (l/s)": 2.5}, DAYS[visits])
    record, heads, notes = read_heads([weather, dips], {})
    assert record.data.to_dict("list") == {"precip": [1.5] * 50, "pet": [1] * 50}
    assert list(heads) == list(dips["head"])
    assert any("not used: 'Débit (l/s)'" in note for note in notes)


def test_no_flow_is_made_up_for_29_february():
    days = pd.date_range("2000-01-01", "2008-12-31")
    days = days[(days.month != 2) | (days.day != 29)]
    data = read_record(pd.DataFrame({"rain": 1.5, "flow_mm": 1.0}, days)).data
    assert data.loc["2004-02-29", "precip"] == 0
    assert data["discharge"].count() == days.size


def test_a_gauge_that_is_read_at_noon_keeps_its_times():
    noons = pd.date_range("2040-01-01 12:00", periods=3)
    assert list(read_record(pd.DataFrame({"pr": [1, 0, 4]}, noons)).data.index) == list(noons)


@pytest.mark.parametrize("header", ["Verdunstung", "Lufttemperatur", "Débit (m3/s)"])
def test_a_further_column_leaves_a_job_as_it_was(header):
    weather = pd.DataFrame({"rain": [1, 0, 4], "tmax": 12, "tmin": 4}, DAYS[:3])
    forcing = read_forcing(weather.assign(**{header: [1, np.nan, 2]}), latitude=50)
    pd.testing.assert_frame_equal(forcing.data, read_forcing(weather, latitude=50).data)
    (note,) = warnings_of(forcing)
    assert header in note


def test_rarer_headers_serve_a_job_that_needs_them():
    weather = pd.DataFrame({"rain": [9, 0], "Verdunstung": [1, 2], "Débit (mm)": [3, 2]}, DAYS[:2])
    data = read_forcing(weather).data
    assert data.to_dict("list") == {"precip_mm": [9, 0], "pet_mm": [1, 2], "discharge_mm": [3, 2]}

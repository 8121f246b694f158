"""Slips that leave each value possible: another unit than the fit's, a running total, a sign."""

import numpy as np
import pandas as pd
import pytest

from suimon.weather import read_forcing
from suimon.weather.climate import Climate

DAYS = pd.date_range("2001-01-01", "2004-12-31")
SUMMER = -np.cos(2 * np.pi * DAYS.day_of_year.to_numpy() / 365)
RANDOM = np.random.default_rng(0)
RAIN = RANDOM.exponential(8, len(DAYS)) * (RANDOM.random(len(DAYS)) < 0.4)
WEATHER = pd.DataFrame(
    {"precip_mm": RAIN, "temp_c": 4 + 10 * SUMMER, "pet_mm": 2 + 1.5 * SUMMER}, DAYS
)


def notes(data):
    forcing = read_forcing(data)
    return " ".join([*forcing.notes, *Climate.of(read_forcing(WEATHER)).doubts(forcing)])


@pytest.mark.parametrize(
    ("days", "column", "change", "words"),
    [
        (365, "precip_mm", lambda rain: rain / 25.4, "Precipitation averages"),
        (120, "precip_mm", lambda rain: rain * 10, "Precipitation averages"),
        (60, "precip_mm", np.cumsum, "running total"),
        (90, "temp_c", lambda warmth: 32 + 1.8 * warmth, "temperature averages"),
        (
            90,
            "temp_c",
            lambda warmth: warmth.mask(warmth.index == "2001-02-03", -88.8),
            "-88.8 °C at 2001-02-03",
        ),
        (200, "pet_mm", lambda pet: pet / 10, "evaporation averages"),
        (40, "pet_mm", lambda pet: -pet, "Check its sign"),
    ],
)
def test_a_slip_is_said(days, column, change, words):
    data = WEATHER.iloc[:days]
    assert notes(data) == ""
    assert words in notes(data.assign(**{column: change(data[column])}))


def test_a_scenario_and_a_design_storm_are_no_slips():
    drier = WEATHER.assign(precip_mm=RAIN / 2, pet_mm=1.3 * WEATHER.pet_mm)
    assert notes(drier.assign(temp_c=WEATHER.temp_c + 5)) == ""
    rising = np.repeat(np.linspace(0.2, 9, 24), 6)
    times = pd.date_range("2001-07-01", periods=rising.size, freq="10min")
    assert notes(pd.DataFrame({"precip_mm": rising, "pet_mm": 0.0}, times)) == ""


def test_a_flood_with_its_base_flow_may_exceed_its_rain():
    flood = WEATHER.iloc[:4].assign(precip_mm=[0, 60, 0, 0], discharge_mm=[8, 30, 20, 10])
    assert notes(flood) == ""
    assert "exceeds" in notes(flood.assign(discharge_mm=2 * flood.discharge_mm))


def test_real_years_are_no_slips(shared):
    for path in sorted((shared / "data/catchments").glob("??_*.csv")):
        data = pd.read_csv(path, index_col=0, parse_dates=True).drop(columns="discharge_mm")
        climate = Climate.of(read_forcing(data.iloc[:1500]))
        for first in range(1500, len(data) - 365, 500):
            assert not climate.doubts(read_forcing(data.iloc[first : first + 365])), path.name

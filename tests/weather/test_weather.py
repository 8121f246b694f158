import numpy as np
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.weather import hamon, oudin, read_forcing

YEAR = pd.date_range("2001-01-01", periods=365)


def test_hamon_on_the_equator():
    # Twelve hours of day, and 17.3 g/m³ of vapour in saturated air at 20 °C.
    assert hamon(pd.Series(20.0, YEAR), 0).to_numpy() == pytest.approx(0.14 * 17.3, rel=2e-3)


def test_oudin_on_the_day_of_fao_56_example_8():
    assert oudin(pd.Series(20.0, YEAR), -20)["2001-09-03"] == pytest.approx(32.2 / 2.45 * 0.25, rel=2e-3)


@pytest.mark.parametrize("formula", [hamon, oudin])
def test_polar_night_and_short_steps(formula):
    daily = formula(pd.Series(3.0, YEAR), 85)
    assert daily["2001-12-21"] == 0
    assert (daily >= 0).all()
    hourly = formula(pd.Series(3.0, pd.date_range("2001-01-01", periods=8760, freq="h")), 85)
    assert hourly.resample("D").sum().to_numpy() == pytest.approx(daily.to_numpy())


def test_gaps_are_refused_with_dates_or_filled_with_a_note(weather):
    data = weather(60)
    data.loc["2001-01-10":"2001-01-12", ["precip_mm", "temp_c"]] = np.nan
    with pytest.raises(InputError, match=r"2001-01-10 to 2001-01-12.*--gaps zero"):
        read_forcing(data)
    forcing = read_forcing(data, gaps="zero")
    assert forcing.data.precip_mm["2001-01-11"] == 0
    assert forcing.data.temperature_c["2001-01-11"] == pytest.approx(data.temp_c.iloc[[8, 12]].mean())
    assert sum("2001-01-10 to 2001-01-12" in note for note in forcing.notes) == 2


def test_flow_needs_an_area(weather):
    data = weather(60).assign(discharge_m3_s=1.0)
    with pytest.raises(InputError, match="--area"):
        read_forcing(data)
    assert read_forcing(data, area="86.4 km2").data.discharge_mm.to_numpy() == pytest.approx(1)


def test_implausible_records_get_notes(weather):
    notes = " ".join(read_forcing(weather().assign(discharge_mm=50.0, pet_mm=15.0)).notes)
    assert "exceeds precipitation" in notes
    assert "5,479 mm a year" in notes


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        (lambda data: data.assign(temp_c=data.temp_c + 273), "--unit temperature=K"),
        (lambda data: data.drop(columns="pet_mm"), "--latitude"),
        (lambda data: data.assign(precip_mm=-3.2), "--missing -3.2"),
        (lambda data: data.drop(columns="precip_mm"), "--column precip="),
        (lambda data: data.iloc[:0], "no rows"),
    ],
)
def test_refusals_name_the_remedy(weather, change, remedy):
    with pytest.raises(InputError, match=remedy):
        read_forcing(change(weather(60)))

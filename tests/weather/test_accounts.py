from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import suimon
from suimon.core.errors import InputError
from suimon.weather import hamon, water_balance


def test_aoki_table_4_3_1(cli):
    path = Path(suimon.__file__).parent / "examples/tsunegami-balance/tsunegami.csv"
    periods = cli("records", "balance", path, "--year-start", 9, "--json").json["periods"]
    *months, year = periods
    printed = [10.1, -10.1, 80.5, 105.3, 136.8, 67.7, -57.3, -8.8, -24.9, 52.3, -26.5, -135.9]
    assert [month["surplus_mm"] for month in months] == pytest.approx(printed)
    assert year["surplus_mm"] == pytest.approx(189.2)
    assert (year["period"], year["complete"]) == ("1983/1984", True)


def test_aoki_table_4_3_2_with_pumping_as_a_volume():
    pumped = np.array([13.8, 4.9, 4.9, 4.9, 6.8, 26.4, 15.8, 16.2, 23.8, 29.3, 18.2, 17.8])
    evaporation = [33.1, 20.6, 17.6, 17.5, 32.0, 57.0, 84.5, 108.8, 129.7, 139.4, 88.8, 50.7]
    table = {
        "precip_mm": [144, 174, 153, 92, 146, 98, 154, 166, 262, 76, 48, 146],
        "discharge_mm": [23.9, 79.6, 22.5, 85.5, 103.4, 47.3, 50.1, 23.9, 167.0, 14.8, 6.3, 10.6],
        "pumping_m3": pumped * 420,
        "evaporation_mm": evaporation,
    }
    result = water_balance(
        pd.DataFrame(table, pd.period_range("1985-11", periods=12, freq="M")), area="0.42 km2"
    )
    printed = [73.2, 68.9, 108.0, -15.9, 3.8, -32.7, 3.6, 17.1, -58.5, -107.5, -65.3, 66.9]
    assert list(result.months.surplus_mm) == pytest.approx(printed)
    assert result.to_dict()["total"]["surplus_mm"] == pytest.approx(61.6)
    assert not result.years.complete.any()


def test_gaps_and_partial_months_are_not_passed_off_as_whole(weather):
    data = weather(400).assign(discharge_mm=1.0, inflow_mm=0.5)
    data.loc["2001-03-05", "discharge_mm"] = np.nan
    result = water_balance(data)
    january = data.loc["2001-01"].sum()
    assert result.months.surplus_mm["2001-01"] == pytest.approx(
        january.precip_mm - january.pet_mm - 15.5
    )
    assert np.isnan([result.months.surplus_mm["2001-03"], result.years.surplus_mm["2001"]]).all()
    assert list(result.months.complete[-2:]) == [True, False]
    assert "the 12 whole months" in result.headline


@pytest.mark.parametrize("step", ["D", "MS"])
def test_evaporation_is_not_estimated_without_temperature(step):
    data = pd.DataFrame(
        {"rain_mm": 9, "flow_mm": 5}, pd.date_range("2001-06", periods=3, freq=step)
    )
    with pytest.raises(InputError, match="a temperature column"):
        water_balance(data, latitude=35.6)


def test_hamon_from_monthly_temperatures():
    data = pd.DataFrame(
        {"rain_mm": 100, "temp_c": 20, "flow_mm": 5}, pd.date_range("2001-06", periods=2, freq="MS")
    )
    daily = hamon(pd.Series(20.0, pd.date_range("2001-06-01", "2001-07-31")), 35.6)
    assert water_balance(data, latitude=35.6).months.evaporation_mm.sum() == pytest.approx(
        daily.sum()
    )


def test_what_the_balance_does_not_use_or_doubts_is_named(weather):
    data = weather().assign(discharge_mm=lambda data: 0.5 * data.precip_mm)
    assert len(water_balance(data.drop(columns="temp_c")).notes) == 1
    notes = " ".join(
        water_balance(data.assign(pumping_mm=-1.0), area="3 km2", latitude=35, gaps="zero").notes
    )
    for words in ("'temp_c'", "used: area", "used: latitude", "used: gaps", "pumping is negative"):
        assert words in notes
    assert "exceeds precipitation" in " ".join(
        water_balance(data.assign(discharge_mm=data.precip_mm * 3)).notes
    )

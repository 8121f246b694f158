import pandas as pd
import pytest

from suimon.weather import hamon, oudin

YEAR = pd.date_range("2001-01-01", periods=365)


def test_hamon_on_the_equator():
    # Twelve hours of day, and 17.3 g/m³ of vapour in saturated air at 20 °C.
    assert hamon(pd.Series(20.0, YEAR), 0).to_numpy() == pytest.approx(0.14 * 17.3, rel=2e-3)


def test_oudin_on_the_day_of_fao_56_example_8():
    assert oudin(pd.Series(20.0, YEAR), -20)["2001-09-03"] == pytest.approx(
        32.2 / 2.45 * 0.25, rel=2e-3
    )


@pytest.mark.parametrize("formula", [hamon, oudin])
def test_polar_night_and_short_steps(formula):
    daily = formula(pd.Series(3.0, YEAR), 85)
    assert daily["2001-12-21"] == 0
    assert (daily >= 0).all()
    hourly = formula(pd.Series(3.0, pd.date_range("2001-01-01", periods=8760, freq="h")), 85)
    assert hourly.resample("D").sum().to_numpy() == pytest.approx(daily.to_numpy())

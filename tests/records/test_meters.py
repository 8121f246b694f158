"""The rise of a meter belongs to the time between its two readings."""

import pandas as pd
import pytest

from suimon.core.messages import is_warning
from suimon.records import read_record

HEADER = "Abstraction meter reading (m3)"


@pytest.fixture
def meter(write):
    """Saves the readings of a pump that lifts 24 m³ a day, and reads them."""

    def meter(times, **options):
        hours = (pd.DatetimeIndex(times) - pd.Timestamp(times[0])) / pd.Timedelta(hours=1)
        rows = [f"{time},{1000 + hour}" for time, hour in zip(times, hours, strict=True)]
        return read_record(write("\n".join([f"Date,{HEADER}", *rows])), **options)

    return meter


@pytest.mark.parametrize(
    "times",
    [
        ["2021-01-01", "2021-02-01", "2021-03-01", "2021-04-01"],
        ["2021-01-01 09:00", "2021-02-01 09:00", "2021-03-01 09:00", "2021-04-01 09:00"],
        ["2020-12-31", "2021-01-31", "2021-02-28", "2021-03-31"],
    ],
)
def test_monthly_readings(meter, times):
    record = meter(times)
    assert record.data["pumping"].tolist() == [31 * 24, 28 * 24, 31 * 24]
    assert record.data.index[0] == pd.Timestamp("2021-01-01")
    assert not any(map(is_warning, record.notes))


@pytest.mark.parametrize(
    "times",
    [
        ["2021-01-04", "2021-01-11", "2021-01-18", "2021-02-01", "2021-02-08"],
        ["2021-01-15", "2021-02-15", "2021-03-15", "2021-04-15"],
        ["2021-01-01", "2021-04-01", "2021-07-01", "2021-10-01"],
        ["2019-01-01", "2020-01-01", "2021-01-01"],
        ["2021-01-01", "2021-01-05", "2021-01-14", "2021-06-02", "2021-06-09"],
    ],
)
def test_any_spacing_gives_the_days_between(meter, times):
    pumping = meter(times, step="1 d").data["pumping"]
    assert pumping.index.tolist() == pd.date_range(times[0], times[-1])[:-1].tolist()
    assert pumping.to_numpy() == pytest.approx(24)


def test_a_daily_reading_closes_its_day_and_a_weekend_is_shared(meter):
    pumping = meter(["2021-01-06", "2021-01-07", "2021-01-08", "2021-01-11"]).data["pumping"]
    assert pumping.to_dict() == dict.fromkeys(pd.date_range("2021-01-07", "2021-01-11"), 24)


def test_a_total_under_the_name_of_a_month_closes_it(write):
    path = write("month,rain_mm\n2021-01,50\n2021-02,80\n2021-03,120\n")
    assert read_record(path, cumulative="precip").data["precip"].tolist()[1:] == [30, 40]


@pytest.mark.parametrize("month", ["2051年1月", "Jan 2051", "2051-01", "205101"])
def test_one_row_that_is_written_as_a_month(write, month):
    record = read_record(write(f"date,pet_mm\n{month},37.2\n"), step="1 d")
    assert record.data["pet"].tolist() == pytest.approx([1.2] * 31)

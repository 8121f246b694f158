"""The calendars of climate models become real dates, with no gaps and the same rain."""

import numpy as np
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.records import read_record
from suimon.weather import read_forcing


def days_360(years):
    return [f"{y}-{m:02}-{d:02}" for y in years for m in range(1, 13) for d in range(1, 31)]


def days_365(years):
    return [f"{year}-{day:%m-%d}" for year in years for day in pd.date_range("2001", "2001-12-31")]


def read(tmp_path, cells, header="time,rain_mm,temp_c", **options):
    rows = [f"{cell},{row % 5},{row % 23}" for row, cell in enumerate(cells)]
    (tmp_path / "r.csv").write_text("\n".join([header, *rows]))
    return read_record(tmp_path / "r.csv", **options)


def rain_of(cells):
    return sum(row % 5 for row in range(len(cells)))


@pytest.mark.parametrize("days_of", [days_360, days_365])
@pytest.mark.parametrize("first", [1600, 1996, 2292])
@pytest.mark.parametrize("clocks", [[""], [" 12:00:00"], [" 00:00", " 06:00", " 12:00", " 18:00"]])
def test_every_real_day_is_there_with_the_same_rain(tmp_path, days_of, first, clocks):
    cells = [day + clock for day in days_of(range(first, first + 5)) for clock in clocks]
    record = read(tmp_path, cells)
    assert str(record.data.index[0]) == f"{first}-01-01 00:00:00"
    assert len(record.data) == (5 * 365 + 2) * len(clocks)
    assert record.data.notna().all(axis=None)
    by_year = record.data.precip.groupby(record.data.index.year).sum()
    assert list(by_year) == [rain_of(cells) / 5] * 5
    assert "climate model's years" in " ".join(record.notes)


def test_the_days_added_to_360_are_spread_over_the_year(tmp_path):
    # Day n of the model falls on day round(365 n / 360), and none on day 37, which is 6 February.
    data = read(tmp_path, days_360([2001])).data
    assert list(data.temperature["2001-02-05":"2001-02-07"]) == [12, 12.5, 13]
    assert list(data.precip["2001-02-05":"2001-02-07"]) == [0, 0, 1]


@pytest.mark.parametrize(
    ("spell", "header"),
    [
        (lambda day: day.replace("-", ""), "date"),
        (lambda day: day.replace("-", ","), "year,month,day"),
        (lambda day: "/".join(day.split("-")[::-1]), "date"),
    ],
)
def test_360_days_in_other_spellings(tmp_path, spell, header):
    record = read(tmp_path, list(map(spell, days_360([2001]))), f"{header},rain_mm,temp_c")
    assert record.data.equals(read(tmp_path, days_360([2001])).data)


@pytest.mark.parametrize(("calendar", "length"), [("360_day", 360), ("365_day", 365)])
def test_days_of_the_year_in_a_given_calendar(tmp_path, calendar, length):
    cells = [f"2004,{day}" for day in range(1, length + 1)]
    data = read(tmp_path, cells, "year,doy,rain_mm,temp_c", calendar=calendar).data
    assert list(data.dropna().index) == list(pd.date_range("2004-01-01", "2004-12-31"))


def test_years_that_end_with_their_360th_day(tmp_path):
    cells = [f"{year},{day}" for year in (2001, 2002) for day in range(1, 361)]
    data = read(tmp_path, cells, "year,doy,rain_mm,temp_c").data
    assert data.equals(read(tmp_path, days_360([2001, 2002])).data)


def test_a_summer_of_360_days_needs_its_calendar(tmp_path):
    cells = days_360([2001])[120:270]
    assert read(tmp_path, cells).data.precip.isna().sum() == 3
    data = read(tmp_path, cells, calendar="360_day").data
    assert data.notna().all(axis=None)
    assert data.precip.sum() == rain_of(cells)


def test_a_gauge_that_lacks_a_29_february_keeps_its_gap(tmp_path):
    cells = days_365([2003, 2004, 2005])
    record = read(tmp_path, cells)
    assert np.isnan(record.data.precip["2004-02-29"])
    assert 'calendar="365_day"' in " ".join(record.notes)
    assert read(tmp_path, cells, calendar="365_day").data.precip["2004-02-29"] == 0

    longer = days_365(range(2000, 2010))
    assert read(tmp_path, longer, calendar="standard").data.precip.isna().sum() == 3
    del longer[500]
    assert read(tmp_path, longer).data.precip.isna().sum() == 4


def test_a_calendar_leaves_a_real_record_alone(tmp_path):
    days = pd.date_range("2004-01-01", periods=100)
    for calendar in ("360_day", "365_day"):
        record = read(tmp_path, days, calendar=calendar)
        assert list(record.data.index) == list(days)
        assert "read with real dates" in " ".join(record.notes)


def test_a_30_february_among_real_dates_is_refused(tmp_path):
    cells = ["2001-01-31", "2001-02-28", "2001-02-29", "2001-02-30", "2001-03-01"]
    with pytest.raises(InputError, match="line 4: '2001-02-29' is not a date"):
        read(tmp_path, cells)


@pytest.mark.parametrize(
    "cells",
    [
        [f"2050-{month:02}-16" for month in range(1, 13)],
        [f"2050-{month:02}-30" for month in range(1, 13)],
        [
            start + pd.Timedelta(days=start.days_in_month / 2)
            for start in pd.date_range("2050", periods=12, freq="MS")
        ],
    ],
)
def test_months_stay_months(tmp_path, cells):
    data = read(tmp_path, cells).data
    assert list(data.index) == list(pd.date_range("2050", periods=12, freq="MS"))
    assert data.precip.sum() == rain_of(cells)


def test_a_monthly_rate_keeps_the_models_total(tmp_path):
    cells = [f"2050-{month:02}-16" for month in range(1, 13)]
    record = read(tmp_path, cells, "time,rain (mm/d),temp_c", calendar="360_day")
    assert record.depth("precip").sum() == pytest.approx(30 * rain_of(cells))


def test_noon_is_kept_in_a_gauges_record(tmp_path):
    noons = pd.date_range("2004-01-01 12:00", periods=9)
    assert list(read(tmp_path, noons).data.index) == list(noons)
    assert list(read(tmp_path, noons, "time,pr (mm),tas (degC)").data.index) == list(
        noons.normalize()
    )


@pytest.mark.parametrize("year", [1601, 2299])
def test_evaporation_is_the_same_in_any_century(tmp_path, year):
    far = read_forcing(read(tmp_path, days_360([year])), latitude=45)
    near = read_forcing(read(tmp_path, days_360([2001])), latitude=45)
    np.testing.assert_allclose(far.data.pet_mm, near.data.pet_mm)

"""Layouts of crop models, old archives and loggers, and DataFrames of odd kinds."""

import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record


def read(tmp_path, header, row, times, **options):
    """A file with a row for each time `t`, whose number from 0 is `n`."""
    rows = [row.format(t=time, n=number) for number, time in enumerate(times)]
    path = tmp_path / "input.txt"
    path.write_text("\n".join([*header.splitlines(), *rows]) + "\n", encoding="utf-8")
    return read_record(path, **options)


@pytest.mark.parametrize("first", ["1982-01-01", "2003-01-01", "1999-12-20", "1988-06-01"])
def test_years_and_days_in_five_digits_are_no_serials(tmp_path, first):
    days = pd.date_range(first, periods=20)
    record = read(tmp_path, "@DATE  TMAX", "{t:%y%j}  20.5", days)
    assert list(record.data.index) == list(days)


def test_recent_serials_stay_serials(tmp_path):
    record = read(tmp_path, "date,tmax", "{t},20.5", range(45001, 45021))
    assert record.data.index[0] == pd.Timestamp("2023-03-16")


@pytest.mark.parametrize(
    ("header", "time"), [("time", "%Y%m%d:%H%M"), ("Data,Hora UTC", "%Y/%m/%d,%H%M UTC")]
)
def test_clocks_in_four_digits(tmp_path, header, time):
    hours = pd.date_range("2020-01-01 09:00", periods=3, freq="h")
    record = read(tmp_path, f"{header},rain", "{t},1", hours.strftime(time))
    assert list(record.data.index) == list(hours)


def test_a_stray_row_leaves_the_place_of_the_year_clear(tmp_path):
    days = list(pd.date_range("2013-01-01", periods=90))
    days[40:42] = days[41], days[40]
    record = read(tmp_path, "DAY,TMAX", "{t:%d-%b-%y},5.5", days)
    assert list(record.data.index) == sorted(days)


@pytest.mark.parametrize(
    ("header", "first", "count", "year_of"),
    [
        ("Year", "2019-10-01", 24, lambda t: t.year + (t.month >= 10)),
        ("Water Year", "2019-10-01", 12, lambda t: 2020),
        ("年度", "2019-04-01", 24, lambda t: t.year - (t.month < 4)),
    ],
)
def test_water_years_become_calendar_years(tmp_path, header, first, count, year_of):
    months = pd.date_range(first, periods=count, freq="MS")
    labels = [f"{year_of(month)},{month.month}" for month in months]
    record = read(tmp_path, f"{header},Month,Flow (l/s)", "{t},{n}", labels)
    assert record.data["discharge"].to_dict() == dict(zip(months, range(count), strict=True))
    assert any(is_warning(note) and first in note for note in record.notes)


def test_yearly_rain_is_not_a_month_of_rain_without_a_word(tmp_path):
    years = pd.date_range("2001", periods=3, freq="YS")
    table = ("date,rain_mm", "{t:%Y-%m-%d},730.5", years)
    (note,) = filter(is_warning, read(tmp_path, *table).notes)
    assert 'step="1 month"' in note
    rain = read(tmp_path, *table, step="1 month").data["precip"]
    assert rain["2002"].sum() == pytest.approx(730.5)
    assert rain.count() == 36


def test_fixed_fields_may_touch(tmp_path):
    days = pd.date_range("1948-01-05", periods=60)
    row = "{t.year}{t.month:2d}{t.day:2d}{n:8.3f}{n:8.3f}"
    record = read(tmp_path, "", row, days, columns={"discharge": 4})
    assert record.data["discharge"].to_dict() == dict(zip(days, range(60), strict=True))


def test_rows_above_a_table_without_a_header_are_not_lost_without_a_word(tmp_path):
    days = pd.date_range("2024-01-03", periods=30)
    above = "2024,1,1,5\n2024,1,2,6"
    record = read(tmp_path, above, "{t:%Y,%m,%d},1,2", days, columns={"precip": 4})
    assert any(is_warning(note) and "not read, 2 in all" in note for note in record.notes)


def test_a_numbered_list_names_the_columns(tmp_path):
    legend = "* 1 year\n* 2 day\n* 3 irradiation (kJ m-2 d-1)\n* 4 precipitation (cm)\n*"
    days = pd.date_range("1976-01-01", periods=30)
    record = read(tmp_path, legend, "{t.year} {t:%j} 2200. 0.5", days)
    assert record.data.sum().to_dict() == {"precip": 15}
    assert record.columns["precip"].unit == "cm"


def test_a_unit_may_begin_its_header(tmp_path):
    header = "Timestamps, cm Precipitation, °F Air Temperature, °F Soil Temperature"
    record = read(tmp_path, header, "{t},1,50,40", pd.date_range("2024-01-01", periods=3))
    units = {variable: column.unit for variable, column in record.columns.items()}
    assert units == {"precip": "cm", "temperature": "degF"}


@pytest.mark.parametrize(
    ("header", "advice"),
    [
        ("date,a,b", '{"precip": "b"}'),
        ("date,a,b (hPa)", '{"temperature": "a"}'),
        ("date,soil_a,b (hPa)", "or seems to hold one"),
    ],
)
def test_the_column_that_is_offered_fits_its_variable(tmp_path, header, advice):
    days = pd.date_range("2024-01-01", periods=30)
    rows = [f"{day:%Y-%m-%d},{n % 9 - 4.5},{n % 2 * 2.5}" for n, day in enumerate(days)]
    with pytest.raises(InputError) as refusal:
        read(tmp_path, header, "{t}", rows)
    assert advice in str(refusal.value)


def test_one_note_serves_columns_with_the_same_assumed_unit(tmp_path):
    days = pd.date_range("2024-01-01", periods=3)
    (note,) = read(tmp_path, "date,tmin,tmean,tmax", "{t},1,2,3", days).notes
    assert "'tmin', 'tmean' and 'tmax' have no unit and are taken as degC" in note


def test_a_time_of_day_may_be_a_timedelta():
    hours = pd.to_timedelta([8, 16, 24], unit="h")
    frame = pd.DataFrame({"date": pd.Timestamp("2024-01-01"), "time": hours, "rain": 1.0})
    assert list(read_record(frame).data.index) == list(pd.Timestamp("2024-01-01") + hours)


def test_lists_in_cells_are_refused_as_input():
    frame = pd.DataFrame({"rain": [[1], [2]]}, index=pd.date_range("2024-01-01", periods=2))
    with pytest.raises(InputError, match="row 1"):
        read_record(frame)


def test_columns_may_have_levels_and_options_may_be_series():
    cells = {("rain", "cm"): [1.0, 7.0], ("x", ""): [3.0, 4.0]}
    frame = pd.DataFrame(cells, index=pd.date_range("2024-01-01", periods=2))
    record = read_record(frame, columns=pd.Series({"discharge": "x"}), missing=pd.Series([7]))
    assert record.data.sum().to_dict() == {"precip": 1, "discharge": 7}
    assert record.columns["precip"].unit == "cm"

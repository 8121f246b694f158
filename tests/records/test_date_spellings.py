"""Dates in any spelling are read right, or refused with a format that mends them."""

import re

import numpy as np
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.records import read_record
from suimon.records.files.frames import table_from_frame
from suimon.records.timing.times import read_times

HOURS = pd.date_range("2024-01-30 20:00", periods=70, freq="h")
DAYS = pd.date_range("1995-12-20", periods=80)
MONTHS = pd.date_range("1999-01-01", periods=24, freq="MS")
SERIAL_ZERO = pd.Timestamp("1899-12-30")


def times(path, **options):
    return list(read_record(path, **options).data.index)


def suggested(path, **options):
    with pytest.raises(InputError) as refusal:
        read_record(path, **options)
    return re.findall(r'date_format="([^"]+)"', str(refusal.value))


def unpadded(texts):
    return [re.sub(r"(?<![\d:])0(?=\d.)", "", text) for text in texts]


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%Y/%m/%d %H:%M",
        "%d-%b-%Y %H:%M:%S.000",
        "%Y年%m月%d日 %H時",
        "%Y年%m月%d日%H時%M分",
        "%d.%m.%Y %H.%M",
        "%d/%m/%Y %Hh%M",
        "%d.%m.%Y, %H:%M Uhr",
        "%H:%M %d/%m/%Y",
        "%a %b %d %H:%M:%S %Y",
        "%d%b%Y:%H:%M:%S",
        "%Y-%m-%d %H",
        "%Y-%m-%d_%H:%M",
        "%d.%m.%y %H:%M",
        "%a %d/%m/%Y %H:%M",
    ],
)
def test_hours_with_and_without_their_zeros(write_times, form):
    assert times(write_times(HOURS.strftime(form))) == list(HOURS)
    assert times(write_times(unpadded(HOURS.strftime(form)))) == list(HOURS)


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("%Y%m%d%H", HOURS),
        ("%Y%m%d%H%M", HOURS),
        ("%Y%m%d%H%M%S", HOURS),
        ("%Y%m%d%H:%M", HOURS),
        ("%Y%m%dT%H%M", HOURS),
        ("%Y%m%d %H%M", HOURS),
        ("%y%m%d%H", HOURS),
        ("%Y%j", DAYS),
        ("%y%m%d", DAYS),
        ("%y%m%d", pd.date_range("2005-01-01", periods=70)),
        ("%y%m%d", pd.date_range("1999-12-01", periods=70)),
        ("%Y%m", MONTHS),
        ("%Y.%m", MONTHS),
        ("%Y-%m-%d --:--", DAYS),
    ],
)
def test_digits(write_times, form, expected):
    assert times(write_times(expected.strftime(form))) == list(expected)


def test_hours_from_1_to_24_end_their_steps(write_times):
    record = read_record(
        write_times([f"199509{day:02}{hour:02}" for day in (1, 2) for hour in range(1, 25)])
    )
    assert list(record.data.index) == list(pd.date_range("1995-09-01 01:00", periods=48, freq="h"))
    assert record.stamp == "end"


@pytest.mark.parametrize("ticks", [1, 1000])
@pytest.mark.parametrize("first", [1706680800, 1701010200, 946684800])
def test_unix_times(write_times, ticks, first):
    seconds = first + 600 * np.arange(50)
    record = read_record(write_times(seconds * ticks, "timestamp"))
    assert list(record.data.index) == list(pd.to_datetime(seconds, unit="s"))
    assert record.utc_offset_s == 0


def test_a_slip_among_hours_in_digits_makes_no_unix_times(write_times):
    cells = list(HOURS.strftime("%Y%m%d%H"))
    cells[40] = "2024023112"
    with pytest.raises(InputError, match="line 42: '2024023112' is not a date"):
        read_record(write_times(cells))


@pytest.mark.parametrize("place", [0, 0.5])
def test_decimal_years(write_times, place):
    months = MONTHS.year + (MONTHS.month - 1 + place) / 12
    assert times(write_times([f"{year:.3f}" for year in months])) == list(MONTHS)
    days = DAYS.year + (DAYS.day_of_year - 1 + place) / (365 + DAYS.is_leap_year)
    assert times(write_times([f"{year:.4f}" for year in days])) == list(DAYS)


@pytest.mark.parametrize("header", ["year", "date"])
def test_years_alone_are_named_as_such(write_times, header):
    with pytest.raises(InputError, match="holds years alone"):
        read_record(write_times(range(1990, 2000), header))


@pytest.mark.parametrize("numbers", [[3987], [3987] * 4, [44001] * 4, [3987] * 3 + [4104] * 3])
def test_the_number_of_a_station_is_no_date(numbers):
    table = table_from_frame(pd.DataFrame({"x": numbers}))
    with pytest.raises(InputError, match="are no dates"):
        read_times(table, {"date": 0}, None)


def test_serials_keep_their_seconds_where_they_need_them(write_times):
    expected = pd.date_range("2024-01-31", periods=30, freq="10s")
    serials = (expected - SERIAL_ZERO) / pd.Timedelta(days=1)
    assert times(write_times([f"{serial:.8f}" for serial in serials])) == list(expected)


def test_a_time_just_short_of_its_minute(write_times):
    cells = ["2024-01-31 05:00:00.000", "2024-01-31 05:59:59.997", "2024-01-31 07:00:00.003"]
    assert times(write_times(cells)) == list(pd.date_range("2024-01-31 05:00", periods=3, freq="h"))


@pytest.mark.parametrize(
    "names",
    [
        "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "januari februari mrt april mei juni juli augustus september okt november december",
        "ene feb mar abr mayo jun jul ago sept oct nov dic",
        "gen feb mar apr mag giu lug ago set ott nov dic",
        "jan fev março abr maio jun jul ago set out nov dez",
    ],
)
def test_the_names_of_months(write_times, names):
    expected = list(pd.date_range("2020-01-01", periods=12, freq="MS"))
    assert times(write_times([f"1 {name} 2020" for name in names.split()])) == expected
    assert times(write_times([f"2020;{name}" for name in names.split()], "year;month")) == expected


def test_years_of_two_digits_in_a_column(write_times):
    record = read_record(write_times(["99;12;31", "0;1;1", "0;1;2"], "year;month;day"))
    assert list(record.data.index) == list(pd.date_range("1999-12-31", periods=3))
    assert "two digits" in " ".join(record.notes)


def test_a_format_may_say_the_order():
    table = table_from_frame(pd.DataFrame({"date": ["01/02/1970", "01/03/1970"]}))
    table.clock.date_order = "mdy"
    assert list(read_times(table, {"date": 0}, None).seconds) == [86400, 2 * 86400]


@pytest.mark.parametrize(
    ("form", "whole"),
    [
        ("%d/%m/%Y %H:%M", "%d/%m/%Y %H:%M"),
        ("%m/%d/%y %I:%M:%S %p", "%m/%d/%y %I:%M:%S %p"),
        ("%d.%m.%Y %H:%M+01:00", "%d.%m.%Y %H:%M%z"),
        ("%d%m%Y%H", "%d%m%Y%H"),
        ("%Y-%m-%d-%H-%M", "%Y-%m-%d-%H-%M"),
    ],
)
def test_the_format_that_is_suggested_is_whole_and_mends(write_times, form, whole):
    hours = pd.date_range("2024-02-03", periods=60, freq="h")
    path = write_times(hours.strftime(form))
    assert suggested(path)[0] == whole
    assert times(path, date_format=whole) == list(hours)


def test_the_suggestion_mends_24_00(write_times):
    path = write_times([f"{day:02}/02/2024 {hour}:00" for day in (3, 4) for hour in (12, 24)])
    expected = pd.date_range("2024-02-03 12:00", periods=4, freq="12h")
    assert times(path, date_format=suggested(path)[0]) == list(expected)


def test_months_with_short_years_get_their_format(write_times):
    path = write_times(MONTHS.strftime("%b-%y"))
    assert suggested(path) == ["%b-%y"]
    assert times(path, date_format="%b-%y") == list(MONTHS)


def test_a_wrong_format_is_answered_with_the_right_one(write_times):
    assert suggested(write_times(DAYS.strftime("%d/%m/%Y")), date_format="%m/%d/%Y") == ["%d/%m/%Y"]


def test_no_format_is_suggested_for_a_slip(write_times):
    assert suggested(write_times(["30/01/2024", "31/01/2024", "32/01/2024", "02/02/2024"])) == []


@pytest.mark.parametrize("other", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%MZ", "%Y%m%d%H"])
def test_the_order_alone_serves_cells_with_times_beside_other_files(write_times, other):
    hours = pd.date_range("2024-02-03", periods=60, freq="h")
    first = write_times(hours[:30].strftime("%d/%m/%Y %H:%M"))
    second = write_times(hours[30:].strftime(other), name="other.csv")
    record = read_record([first, second], date_format="%d/%m/%Y")
    assert list(record.data.index) == list(hours)
    assert "not used" not in " ".join(record.notes)


def test_a_format_that_says_more_than_the_order_is_followed(write_times):
    path = write_times(["2024-01-31 00:05", "2024-01-31 00:06"])
    assert times(
        write_times(["31/01/2024 00:05", "31/01/2024 00:06"]), date_format="%d/%m/%Y %M:%H"
    ) == [
        pd.Timestamp("2024-01-31 05:00"),
        pd.Timestamp("2024-01-31 06:00"),
    ]
    with pytest.raises(InputError, match="cannot be used"):
        read_record(path, date_format="%Q")

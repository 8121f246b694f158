"""Which end of a step a time marks, and on which clock."""

import re

import numpy as np
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record

HOUR_S = 3600
HOURS = pd.date_range("2024-01-31", periods=6, freq="h")


def notes(record):
    return " ".join(record.notes)


def test_a_loggers_midnight_ends_the_day_before(tmp_path):
    (tmp_path / "r.dat").write_text(
        '"TOA5","Site","CR300","1","CR300.Std","CPU:a.CR300","1","Daily"\n'
        '"TIMESTAMP","RECORD","Rain_mm_Tot"\n"TS","RN","mm"\n"","","Tot"\n'
        '"2024-02-01 00:00:00",0,30\n"2024-02-02 00:00:00",1,0\n"2024-02-03 00:00:00",2,1\n'
    )
    record = read_record(tmp_path / "r.dat", columns={"precip": "Rain_mm_Tot"}, stamp="end")
    assert list(record.data.precip["2024-01-31":"2024-02-02"]) == [30, 0, 1]
    assert "not used: stamp" not in notes(record)


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["2024-02-01", "2024-02-02"], "2024-02-01"),
        (["31.01.2024 00:00", "01.02.2024 00:00"], "2024-01-30"),
        (["2024020100", "2024020200"], "2024-01-31"),
        (["2024-02-01 00:00", "2024-03-01 00:00", "2024-04-01 00:00"], "2024-01-01"),
        (["2024-01-31 00:00", "2024-02-29 00:00", "2024-03-31 00:00"], "2024-01-01"),
        (["2024-01-31 24:00", "2024-02-29 24:00", "2024-03-31 24:00"], "2024-01-01"),
        (["2024-02-01", "2024-03-01", "2024-04-01"], "2024-02-01"),
    ],
)
def test_only_a_written_midnight_ends_a_step(write_times, cells, first):
    assert read_record(write_times(cells), stamp="end").data.index[0] == pd.Timestamp(first)


def test_the_dates_of_a_dataframe_are_ends_only_if_it_is_alone():
    flow = pd.DataFrame({"flow_mm": [1, 2]}, pd.date_range("2024-02-01", periods=2))
    alone = read_record(flow, stamp="end")
    assert alone.data.discharge["2024-01-31"] == 1
    assert "is that of 2024-01-31" in notes(alone)
    rain = pd.DataFrame({"rain_mm": 1}, pd.date_range("2024-02-01 01:00", periods=48, freq="h"))
    joined = read_record([rain, flow], stamp="end")
    assert joined.data.loc["2024-02-01"].to_dict() == {"precip": 24, "discharge": 1}


@pytest.mark.parametrize(
    ("zone", "hours"),
    [
        ("Z", 0),
        (" GMT-06:00", -6),
        (" UTC+9", 9),
        (" +0530", 5.5),
        (" CET", 1),
        (" (JST)", 9),
        (" EST", -5),
        (" GMT+0100 (Central European Standard Time)", 1),
        ("+01:00[Europe/Paris]", 1),
    ],
)
def test_zones_in_cells(write_times, zone, hours):
    record = read_record(write_times(HOURS.strftime("%Y-%m-%d %H:%M") + zone))
    assert list(record.data.index) == list(HOURS)
    assert record.utc_offset_s == hours * HOUR_S


@pytest.mark.parametrize(
    ("header", "hours"),
    [("Date Time, GMT-06:00", -6), ("time (CET)", 1), ("time_utc", 0), ("time (Asia/Tokyo)", 9)],
)
def test_zones_in_headers(write_times, header, hours):
    assert read_record(write_times(HOURS, header)).utc_offset_s == hours * HOUR_S


@pytest.mark.parametrize(
    ("zone", "hours"), [("Europe/Berlin", 1), ("America/Chicago", -6), ("Europe/London", 0)]
)
@pytest.mark.parametrize(
    ("form", "header"),
    [("%F %R %Z", "time"), ("%F %R;%Z", "time;tz"), ("%F %R;{}", "time;timezone")],
)
def test_the_names_of_both_seasons(write_times, zone, hours, form, header):
    utc = pd.date_range("2021-10-30", "2021-11-08", freq="h", tz="UTC")
    record = read_record(write_times(utc.tz_convert(zone).strftime(form.format(zone)), header))
    assert list(record.data.index) == list(utc.tz_localize(None) + pd.Timedelta(hours=hours))
    assert "not used" not in notes(record)


def test_a_name_of_several_zones_is_not_guessed(write_times):
    path = write_times(HOURS.strftime("%F %R CST"))
    record = read_record(path)
    assert record.utc_offset_s is None
    assert 'zone="UTC-6" or zone="UTC+8"' in notes(record)
    assert read_record(path, zone="UTC+8").utc_offset_s == 8 * HOUR_S
    with pytest.raises(InputError, match="could be several zones"):
        read_record(path, zone="CST")


def test_the_zone_is_for_files_that_do_not_say_theirs(write_times):
    utc = write_times(HOURS.strftime("%FT%RZ"))
    assert "not used: zone" in notes(read_record(utc, zone="UTC+9"))
    flow = pd.DataFrame({"flow_mm": [0, 3, 6, 2, 5, 1]}, HOURS + pd.Timedelta(hours=9))
    joined = read_record([utc, flow], zone="Asia/Tokyo").data
    assert list(joined.precip) == list(joined.discharge) == [0, 3, 6, 2, 5, 1]


@pytest.mark.parametrize(
    ("zone", "hours"),
    [
        ("Europe/Berlin", 1),
        ("Europe/London", 0),
        ("Europe/Helsinki", 2),
        ("America/New_York", -5),
        ("Australia/Sydney", 10),
    ],
)
@pytest.mark.parametrize(("step", "direction"), [("h", 1), ("30min", -1)])
def test_summer_time_is_refused_with_a_zone_that_mends_it(
    write_times, zone, hours, step, direction
):
    utc = pd.date_range("2021-03-01", "2021-11-15", freq=step, tz="UTC")[::direction]
    path = write_times(utc.tz_convert(zone).tz_localize(None))
    with pytest.raises(InputError, match="an hour is repeated") as refusal:
        read_record(path)
    assert re.findall('zone="(.+?)"', str(refusal.value)) == [zone]
    rain = read_record(path, zone=zone).data.precip[::direction]
    assert list(rain.index) == list(utc.tz_localize(None) + pd.Timedelta(hours=hours))
    assert list(rain) == list(np.arange(utc.size) * 3 % 7)


def test_hours_that_are_named_by_their_ends_on_the_old_clock(write_times):
    starts = pd.date_range("2021-03-01", "2021-11-15", freq="h", tz="Europe/Berlin")
    path = write_times(starts.tz_localize(None) + pd.Timedelta(hours=1))
    rain = read_record(path, zone="Europe/Berlin", stamp="end").data.precip
    assert list(rain) == list(np.arange(starts.size) * 3 % 7)


def test_a_skipped_hour_alone_is_doubted(write_times):
    local = pd.date_range("2021-03-20", periods=400, freq="h", tz="Europe/Berlin")
    path = write_times(local.tz_localize(None), "time (CET)")
    (doubt,) = filter(is_warning, read_record(path).notes)
    assert 'zone="Europe/Berlin"' in doubt
    assert len(read_record(path, zone="Europe/Berlin").data) == 400


def test_a_logger_on_standard_time_is_not_moved(write_times):
    hours = pd.date_range("2021-03-20", periods=400, freq="h")
    record = read_record(write_times(hours), zone="Europe/Berlin")
    assert list(record.data.index) == list(hours)
    assert "does not keep it" in notes(record)


def test_daily_readings_across_a_change_of_the_clock(write_times):
    local = pd.date_range("2016-03-20 09:00", periods=17)
    aware = local.tz_localize("Europe/London")
    records = [
        read_record(write_times(aware)),
        read_record(pd.DataFrame({"rain_mm": 1}, aware)),
        read_record(write_times(local), zone="Europe/London"),
        read_record(write_times(aware.tz_convert("UTC"))),
    ]
    for record in records:
        assert list(record.data.index) == list(local)


@pytest.mark.parametrize(
    ("zone", "is_given"),
    [
        ("Europe/Paris", False),
        ("Europe/London", False),
        ("America/Denver", True),
        ("Asia/Tokyo", True),
    ],
)
def test_local_midnights_that_are_written_in_utc(write_times, zone, is_given):
    days = pd.date_range("2021-01-01", "2021-12-31")
    path = write_times(days.tz_localize(zone).tz_convert("UTC"))
    assert list(read_record(path, zone=zone if is_given else None).data.index) == list(days)

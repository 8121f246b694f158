"""Tips, irregular readings and changing steps, and what the option `step` makes of them."""

import datetime
import re

import numpy as np
import pandas as pd
import pint
import pytest

from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record, show

TIPS = "time,rain_mm\n" + "".join(f"2024-06-01 10:0{minute},0.5\n" for minute in "1222339")


def table(times, **columns):
    return pd.DataFrame(columns, pd.DatetimeIndex(times))


def every(step, count, start="2020-01-01"):
    return pd.date_range(start, periods=count, freq=step)


def said(record):
    return " ".join(record.notes)


def mended(source, **options):
    """The record that is read with the step which its refusal suggests."""
    with pytest.raises(InputError) as refusal:
        read_record(source, **options)
    return read_record(source, step=re.search('step="(.*?)"', str(refusal.value))[1], **options)


@pytest.fixture
def file(tmp_path):
    def written(text):
        (tmp_path / "record.csv").write_text(text)
        return tmp_path / "record.csv"

    return written


def test_tips_of_one_minute_are_added(file):
    record = read_record(file(TIPS), absent="dry")
    assert record.data["precip"].tolist() == [0.5, 1.5, 1, 0, 0, 0, 0, 0, 0.5]


def test_tips_that_are_dropped_as_duplicates_get_a_warning(file):
    (warning,) = filter(is_warning, read_record(file(TIPS)).notes)
    assert 'absent="dry"' in warning


@pytest.mark.parametrize(("stamp", "depths"), [("start", [3, 0, 0.5]), ("end", [3, 0, 0.5])])
def test_tips_are_brought_to_a_step(file, stamp, depths):
    record = read_record(file(TIPS), step="4 min", stamp=stamp)
    assert record.data["precip"].tolist() == depths
    assert record.starts[0] == pd.Timestamp("2024-06-01 10:00")


def test_a_tip_on_the_hour_belongs_to_the_hour_that_the_stamp_says():
    tips = table(["2020-01-01 09:20:07", "2020-01-01 10:00", "2020-01-01 10:41:30"], rain_mm=0.5)
    for stamp, depths in (("start", [0.5, 1]), ("end", [1, 0.5])):
        record = read_record(tips, absent="dry", step="1 h", stamp=stamp)
        assert record.data["precip"].tolist() == depths


def test_tips_to_the_second_get_a_step_of_a_minute():
    seconds = np.random.default_rng(0).integers(0, 10**6, 500)
    tips = table(pd.Timestamp("2020-01-01") + pd.to_timedelta(np.sort(seconds), "s"), rain_mm=0.5)
    record = read_record(tips, absent="dry")
    assert (record.step, record.data["precip"].sum()) == (pd.Timedelta("1min"), 250)


def test_two_tips_do_not_make_their_interval_a_step():
    record = read_record(
        table(["2020-01-01 09:20:07", "2020-01-01 09:23:30"], rain_mm=1), absent="dry"
    )
    assert record.data["precip"].tolist() == [1, 0, 0, 1]


def test_overlapping_downloads_of_tips_are_not_doubled(file):
    rows = TIPS.splitlines(keepends=True)
    record = read_record(file("".join(rows[:6] + rows[2:])), absent="dry")
    assert record.data["precip"].sum() == 3.5
    assert "duplicates were dropped: 4" in said(record)


@pytest.mark.parametrize("order", [[0, 1, 2, 1, 2, 3], [0, 1, 1, 2, 2, 3]])
def test_repeated_wet_hours_are_not_doubled(order):
    wet = table(every("h", 9)[[0, 1, 2, 8]], rain_mm=[0.5, 0.5, 0.5, 4]).iloc[order]
    record = read_record(wet, absent="dry")
    assert record.data["precip"].sum() == 5.5
    assert "duplicates were dropped: 2" in said(record)


def test_dips_keep_their_dates():
    dates = ["2020-01-14", "2020-01-28", "2020-02-14", "2020-02-28", "2020-03-14"]
    heads = [5.1, 5.2, 5.3, 5.2, 5.0]
    read = read_record(table(dates, head_m=heads)).data["head"].dropna()
    assert read.to_dict() == dict(zip(pd.DatetimeIndex(dates), heads, strict=True))


@pytest.mark.parametrize("count", [2, 3])
def test_readings_at_odd_times_go_to_their_days(count):
    times = ["2021-01-25 18:56", "2021-02-23 19:57", "2021-03-09 14:51"][:count]
    read = read_record(table(times, head_m=2.5)).data["head"].dropna()
    assert read.index.equals(pd.DatetimeIndex(times).normalize())


def test_a_logger_that_drifts_and_restarts_loses_nothing():
    drift = pd.to_timedelta(np.random.default_rng(0).integers(-3, 4, 50), "s")
    times = (every("h", 50) + drift).append(every("h", 50, "2020-01-03 02:17"))
    record = read_record(table(times, head_m=np.arange(100.0)))
    assert record.data["head"].tolist() == list(range(100))
    assert record.data.index.equals(every("h", 100))


def test_decades_of_dips_and_then_a_logger():
    times = every("31D", 300, "1990-01-01 10:20").append(every("h", 500))
    record = read_record(table(times, head_m=np.arange(800.0)))
    assert record.data["head"].dropna().tolist() == list(range(800))


def test_two_dips_of_one_day_are_averaged_with_a_note():
    times = ["2020-01-03 09:00", "2020-01-03 15:00", "2020-02-01", "2020-03-09", "2020-04-02"]
    record = read_record(table(times, head_m=[1.0, 2, 3, 4, 5]))
    assert record.data["head"].dropna().tolist() == [1.5, 3, 4, 5]
    assert "2 of them share a step" in said(record)


def test_levels_are_interpolated_on_request_but_not_over_long_gaps():
    days = np.array([0, 9, 20, 28, 40, 200, 211, 219, 230])
    dips = table(pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D"), head_m=days / 10)
    heads = read_record(dips, step="1 d").data["head"].to_numpy()
    expected = np.arange(231) / 10
    expected[41:200] = np.nan
    np.testing.assert_allclose(heads, expected)


@pytest.mark.parametrize("hours", [4, 30])
def test_a_change_of_step_is_mended_and_conserves_rain(hours):
    times = every("h", hours).append(every("10min", 60, every("h", hours + 1)[-1]))
    source = table(times, rain_mm=1.0, Q_m3_s=np.append(np.full(hours, 2), np.tile([1, 5], 30)))
    record = read_record(source, step="1 h") if hours == 4 else mended(source)
    assert record.data["precip"].tolist() == [1] * hours + [6] * 10
    assert record.data["discharge"].tolist() == pytest.approx([2] * hours + [3] * 10)


def test_a_change_of_step_honours_the_stamp_and_keeps_gaps():
    times = every("h", 24, "2020-01-01 01:00").append(every("30min", 96, "2020-01-02 00:30"))
    record = read_record(table(times.delete(100), rain_mm=1.0), step="1 d", stamp="end")
    np.testing.assert_array_equal(record.data["precip"], [24, 48, np.nan])
    assert record.data.index[0] == pd.Timestamp("2020-01-01")
    assert "missing because a part of them is: 1 of precip" in said(record)


def test_a_publishers_flow_that_changes_its_step_is_averaged(file):
    times = every("30min", 20).append(every("15min", 40, "2020-01-01 10:00"))
    flows = [10] * 20 + [10, 30] * 20
    rows = [
        f"USGS\t01646500\t{time:%Y-%m-%d %H:%M}\tEST\t{flow}\tA\n"
        for time, flow in zip(times, flows, strict=True)
    ]
    header = "# made up\nagency_cd\tsite_no\tdatetime\ttz_cd\t1_00060\t1_00060_cd\n"
    record = read_record(file(header + "5s\t15s\t20d\t6s\t14n\t10s\n" + "".join(rows)))
    assert record.data["discharge"].tolist() == [10] * 20 + [20] * 20


def test_a_mistyped_time_among_wet_hours_is_mended():
    times = every("h", 40).insert(40, pd.Timestamp("2020-01-03 00:07"))
    assert (
        mended(table(times, rain_mm=np.arange(41.0) + 1), absent="dry").data["precip"].sum() == 861
    )


def test_irregular_rain_is_conserved():
    minutes = np.cumsum(np.random.default_rng(1).integers(40, 90, 200))
    rain = np.random.default_rng(2).exponential(2, 200)
    source = table(pd.Timestamp("2020-01-01") + pd.to_timedelta(minutes, "min"), rain_mm=rain)
    assert mended(source).data["precip"].sum(skipna=False) == pytest.approx(rain.sum(), rel=1e-12)


@pytest.mark.parametrize(
    "step", ["6 h", datetime.timedelta(hours=6), pd.Timedelta("6h"), pint.Quantity(0.25, "day")]
)
def test_a_step_may_be_written_in_any_way(step):
    record = read_record(table(every("h", 12), rain_mm=1.0, Tmax_degC=np.arange(12)), step=step)
    assert record.data.to_dict("list") == {"precip": [6, 6], "max_temperature": [5, 11]}


def test_months_have_their_true_lengths():
    monthly = read_record(table(every("D", 60), rain_mm=1.0), step="1 month")
    assert monthly.data["precip"].tolist() == [31, 29]
    assert read_record(monthly, step="1 d").data["precip"].tolist() == pytest.approx([1] * 60)


@pytest.mark.parametrize("header", ["rain (mm)", "rain (mm/h)"])
def test_steps_at_the_ends_keep_their_rain(header):
    record = read_record(table(every("h", 24, "2020-01-01 18:00"), **{header: 1.0}), step="1 d")
    assert record.depth("precip").tolist() == pytest.approx([6, 18])
    assert "only a part of its first or last step" in said(record)


@pytest.mark.parametrize("step", ["0 h", "-1 d", "0.5 s", "1 yr", "3 months", "1 m", "1e30 d", "1"])
def test_an_impossible_step_is_refused(step):
    with pytest.raises(InputError, match="step"):
        read_record(table(every("h", 3), rain_mm=1.0), step=step)


@pytest.mark.parametrize(
    ("time", "step_s"), [("2018-01-01", 86400), ("2018-01-01 00:00", 3600), ("2018-1-1 7:00", 3600)]
)
def test_a_record_of_one_row(file, time, step_s):
    overview = show(file(f"date,precip_mm\n{time},12\n"))
    assert (overview.to_dict()["step_s"], overview.columns["precip"]["sum"]) == (step_s, 12)
    assert "one row" in said(overview)

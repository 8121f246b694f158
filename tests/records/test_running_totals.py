"""Running totals, as the amounts from which they were made."""

import numpy as np
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record

NAN = np.nan
RANDOM = np.random.default_rng(5)
SHOWERS = np.round(RANDOM.exponential(1.5, 480) * (RANDOM.random(480) < 0.25), 1)
SHOWERS[0] = 0


def table(values, header="rain_mm", step="h", start="2024-06-01"):
    return pd.DataFrame({header: values}, pd.date_range(start, periods=len(values), freq=step))


def amounts(data, variable="precip", **options):
    return read_record(data, cumulative=[variable], **options).data[variable].to_numpy()


def warnings_of(record):
    return [note for note in record.notes if is_warning(note)]


def test_a_total_is_doubted_until_the_option_settles_it():
    data = table([0, 0, 2, *[5] * 8, *[8] * 13])
    (note,) = warnings_of(read_record(data))
    assert 'cumulative=["precip"]' in note

    record = read_record(data, cumulative="precip")
    assert record.data["precip"].sum() == 8
    assert record.starts[record.data["precip"].argmax()] == pd.Timestamp("2024-06-01 02:00")
    assert not warnings_of(record)
    assert not warnings_of(read_record(data, cumulative="none"))


@pytest.mark.parametrize(
    "rain",
    [
        [5] * 24,
        [0, 0, *[5] * 22],
        np.repeat([2, 5, 20, 8, 3, 0], 6),
        np.repeat([1, 2, 4, 9], 6),
        np.round(60 / np.arange(24, 0, -1) ** 0.6, 1),
        np.repeat(SHOWERS[:20], 24),
        SHOWERS,
    ],
)
def test_design_storms_and_showers_are_no_totals(rain):
    assert not warnings_of(read_record(table(rain)))


@pytest.mark.parametrize("hour", [0, 1, 9])
def test_a_reset_each_day(hour):
    data = table(SHOWERS)
    totals = data.groupby((data.index - pd.Timedelta(hours=hour)).date).cumsum()
    assert amounts(totals) == pytest.approx(SHOWERS)
    assert warnings_of(read_record(totals))


def test_a_reset_at_the_water_year():
    data = table([800, 804, 804, 30, 31], step="D", start="2023-09-28")
    assert amounts(data).tolist() == [0, 4, 0, 30, 1]


def test_readings_at_the_start_of_their_day():
    header = "Precipitation Accumulation (in) Start of Day Values"
    record = read_record(table([10.0, 10.3, 10.3, 10.8], header, step="D"))
    assert record.data["precip"].tolist() == [0.3, 0, 0.5, 0]


def test_an_accumulation_over_each_step_is_no_total():
    record = read_record(table(SHOWERS, "Accumulated rain (mm)"))
    assert record.data["precip"].tolist() == SHOWERS.tolist()


def test_a_pumps_meter_overflows():
    pumped = np.array([0, 410, 380, 0, 455, 390, 420, 0, 400, 380, 415, 430])
    data = table((98_900 + pumped.cumsum()) % 100_000, "pumping_m3", step="D")
    assert amounts(data, "pumping").tolist() == pumped.tolist()
    assert warnings_of(read_record(data))


def test_a_weighing_gauge_jitters_and_is_emptied():
    rain = SHOWERS.copy()
    rain[300] = 0
    levels = 400 + rain.cumsum() + RANDOM.uniform(-0.05, 0.05, rain.size)
    levels[300:] -= 380
    record = read_record(table(levels), cumulative=["precip"])
    assert record.data["precip"].min() == 0
    assert record.data["precip"].sum() == pytest.approx(rain.sum(), abs=0.2)
    assert "emptied" in warnings_of(record)[0]
    assert warnings_of(read_record(table(levels)))


@pytest.mark.parametrize("stray", [0, 900])
def test_a_stray_reading_is_no_rain(stray):
    assert amounts(table([500, 502, stray, 502, 505])).tolist() == [0, 2, 0, 0, 3]


def test_gaps():
    record = read_record(table([3, NAN, 3, NAN, NAN, 9, 10]), cumulative=["precip"])
    assert record.data["precip"].tolist() == pytest.approx([0, 0, 0, NAN, NAN, 6, 1], nan_ok=True)
    assert "across gaps" in warnings_of(record)[0]


def test_rows_in_any_order_and_twice():
    data = table(np.round(SHOWERS.cumsum(), 1))
    mixed = pd.concat([data, data.iloc[50:90]]).sample(frac=1, random_state=1)
    assert amounts(mixed).tolist() == SHOWERS.tolist()


def test_counted_tips():
    times = pd.to_datetime(["2024-06-01 " + time for time in ("00:10", "03:26", "03:26", "04:01")])
    data = pd.DataFrame({"Rain (count)": [0, 1, 2, 3]}, times)
    tips = amounts(data, absent="dry", step="1 h", units={"precip": "0.2 mm"})
    assert tips.tolist() == pytest.approx([0, 0, 0, 0.4, 0.2])


def test_the_option_is_doubted_in_its_turn():
    assert "falls back" in warnings_of(read_record(table(SHOWERS), cumulative=["precip"]))[0]
    with pytest.raises(InputError, match="no rate"):
        amounts(table([1, 2], "rain_mm_h"))
    with pytest.raises(InputError, match="precip"):
        amounts(table([1, 2], "temp_c"), "temperature")

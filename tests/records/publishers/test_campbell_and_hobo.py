import io

import numpy as np
import pandas as pd
import pytest
from saved_again import copies, read_cut_off, read_text, said

from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record

DAILY = """"TOA5","Site","CR300","1","CR300.Std","CPU:a.CR300","1","Daily"
"TIMESTAMP","RECORD","Rain_mm_Tot"
"TS","RN","mm"
"","","Tot"
"2024-02-01 00:00:00",0,30
"2024-02-02 00:00:00",1,0
"2024-02-03 00:00:00",2,1
"""
STATION_HEADER = """"TOA5","Site","CR1000","1","CR1000.Std.31","CPU:a.CR1","1","Hourly"
"TIMESTAMP","RECORD","PTemp_C","AirTF_Avg","AirTF_Max","Rain_in_Tot","ETos","Lvl_ft","Temp_C"
"TS","RN","Deg C","Deg F","Deg F","inch","Deg C","feet","Deg C"
"","","Smp","Avg","Max","Tot","ETXs","Smp","Smp"
"""
STATION_ROWS = """"2024-02-01 01:00:00",0,31.5,50,52,0.1,0.25,10,8.5
"2024-02-01 02:00:00",1,31.5,"NAN",52,"INF",0.25,-7999,8.5
"2024-02-01 03:00:00",2,31.5,68,70,0.2,0.5,7999,8.5
"""
STATION = STATION_HEADER + STATION_ROWS

TIPS = """"Plot Title: G1"
"#","Date Time, GMT-06:00","Event, Event (LGR S/N: 1, SEN S/N: 1)","Host Connected (LGR S/N: 1)"
1,03/26/19 17:00:00,0.00,
2,04/10/19 04:26:57,1.00,
3,04/10/19 04:30:02,2.00,
4,04/13/19 09:00:00,,Logged
"""
PENDANT = """"Plot Title: G1"
"#","Date Time, GMT+09:00","Temp, °F (LGR S/N: 1, SEN S/N: 1)","Rain, in (LGR S/N: 1, SEN S/N: 1)"
1,03/26/19 01:00:00 PM,50.0,0.00
2,03/26/19 01:10:11 PM,,0.01
3,03/26/19 01:40:40 PM,,0.02
4,03/26/19 02:00:00 PM,50.0,
5,03/26/19 02:20:05 PM,,0.03
6,03/26/19 03:00:00 PM,50.0,
"""
U20 = """"Plot Title: 2"
"#","Date Time, GMT-08:00","Abs Pres, kPa (LGR S/N: 2, SEN S/N: 2)","Temp, °C (LGR S/N: 2)",\
"Abs Pres Barom., kPa (LGR S/N: 3)","Sensor Depth, meters (LGR S/N: 2)","Stopped (LGR S/N: 2)"
1,05/13/21 11:30:00 AM,107.873,9.077,102.121,0.445,
2,05/13/21 12:00:00 PM,107.873,8.680,102.121,0.441,
3,05/13/21 12:30:00 PM,107.873,8.779,102.136,0.438,
4,05/13/21 12:41:07 PM,,,,,Logged
"""
WEATHER = """"#","Date","Time, GMT+01:00","Rain, mm (LGR S/N: 1, SEN S/N: 7)",\
"Temp, °C (LGR S/N: 1, SEN S/N: 8)","RH, % (LGR S/N: 1, SEN S/N: 8)","DewPt, °C (LGR S/N: 1)"
1,25.03.19,10:00:00,0.2,10.5,90,8.0
2,25.03.19,11:00:00,0.4,-888.88,90,8.0
3,25.03.19,12:00:00,0.6,11.5,90,8.0
"""


@pytest.mark.parametrize("options", [{}, {"columns": {"precip": "Rain_mm_Tot"}, "stamp": "end"}])
def test_a_daily_total_stamped_at_midnight_fell_the_day_before(tmp_path, options):
    rain = read_text(tmp_path, DAILY, **options).depth("precip")
    assert rain["2024-01-31"] == 30
    assert rain.tolist() == [30, 0, 1]


def test_so_it_did_where_a_spreadsheet_or_a_data_frame_hides_the_midnights(tmp_path):
    assert read_text(tmp_path, DAILY.replace(" 00:00:00", "")).depth("precip")["2024-01-31"] == 30
    frame = pd.read_csv(io.StringIO(DAILY), skiprows=[0, 2, 3], index_col=0, parse_dates=True)
    assert read_record(frame).depth("precip")["2024-01-31"] == 30
    summed_by_the_user = frame.assign(RECORD=[276, 852, 1428])
    assert read_record(summed_by_the_user).depth("precip")["2024-02-01"] == 30


def test_a_stations_fields_have_their_units_and_marks(tmp_path):
    record = read_text(tmp_path, STATION)
    assert record.stamp == "end"
    assert set(record.data) == {"temperature", "max_temperature", "precip", "pet", "head"}
    np.testing.assert_allclose(record.celsius(), [10, np.nan, 20])
    np.testing.assert_allclose(record.depth("precip"), [2.54, np.nan, 5.08])
    np.testing.assert_allclose(record.depth("pet"), [0.25, 0.25, 0.5])
    np.testing.assert_allclose(record.level(), [3.048, np.nan, np.nan])


def test_neither_the_panel_nor_the_water_gives_the_airs_temperature(tmp_path):
    assert "temperature" not in read_text(tmp_path, STATION.replace("AirTF", "Soil")).data


def test_appended_files_repeat_their_headers(tmp_path):
    later = STATION_ROWS.replace(" 01:", " 04:").replace(" 02:", " 05:").replace(" 03:", " 06:")
    record = read_text(tmp_path, STATION + STATION_HEADER + later)
    assert record.depth("precip").sum() == pytest.approx(15.24)
    with pytest.raises(InputError, match="line 8: a table with other fields"):
        read_text(tmp_path, STATION + STATION_HEADER.replace("Rain_in", "Rain_mm") + later)


def test_toaci1_has_its_units_in_its_names(tmp_path):
    text = '"TOACI1","Site","Hourly"\n"TMSTAMP","RECNBR","Rain_in_Tot"\n'
    record = read_text(tmp_path, text + '"2024-02-01 01:00:00",0,1\n"2024-02-01 02:00:00",1,0\n')
    assert record.depth("precip").tolist() == pytest.approx([25.4, 0])


def test_sampled_rain_is_doubted(tmp_path):
    record = read_text(tmp_path, DAILY.replace("Rain_mm_Tot", "Rain_mm").replace("Tot", "Smp"))
    assert any(is_warning(note) and "no total" in note for note in record.notes)


def test_a_count_of_tips_needs_the_depth_of_a_tip(tmp_path):
    record = read_text(tmp_path, TIPS)
    assert record.data["precip"].sum() == 2
    assert read_text(tmp_path, TIPS, step="1 d").data["precip"].max() == 2
    assert record.utc_offset_s == -6 * 3600
    with pytest.raises(InputError, match="tip"):
        record.depth("precip")
    record = read_text(tmp_path, TIPS, units={"precip": "0.2 mm"}, step="1 d")
    assert record.depth("precip")["2019-04-10"] == pytest.approx(0.4)
    assert record.depth("precip").sum() == pytest.approx(0.4)


def test_a_scaled_counter_with_temperatures_between_its_events(tmp_path):
    record = read_text(tmp_path, PENDANT, step="1 h")
    assert record.depth("precip").sum() == pytest.approx(0.762)
    assert record.depth("precip").max() == pytest.approx(0.508)
    assert set(record.celsius().dropna()) == {10}


def test_a_u20_gives_its_depth_before_its_pressure(tmp_path):
    record = read_text(tmp_path, U20)
    assert record.data.to_dict("list") == {"head": [0.445, 0.441, 0.438]}
    assert not any(map(is_warning, record.notes))
    raw = read_text(tmp_path, U20, columns={"head": "Abs Pres, kPa (LGR S/N: 2, SEN S/N: 2)"})
    assert raw.level().tolist() == pytest.approx([11] * 3, abs=1e-4)
    assert "not compensated" in said(raw)


def test_a_weather_stations_rain_is_no_counter_even_if_it_rises(tmp_path):
    record = read_text(tmp_path, WEATHER)
    assert record.depth("precip").tolist() == [0.2, 0.4, 0.6]
    np.testing.assert_array_equal(record.celsius(), [10.5, np.nan, 11.5])
    assert (str(record.data.index[0]), record.stamp) == ("2019-03-25 10:00:00", "end")


@pytest.mark.parametrize(
    ("morning", "afternoon"),
    [
        ("11:00:00 fm", "01:00:00 em"),
        ("11:00:00 a. m.", "01:00:00 p. m."),
        ("午前11時00分00秒", "午後01時00分00秒"),
    ],
)
def test_halves_of_the_day_in_other_languages(tmp_path, morning, afternoon):
    header = '"#","Date Time, GMT+01:00","Temp, °C"\n'
    record = read_text(tmp_path, f"{header}1,07/19/18 {morning},4\n2,07/19/18 {afternoon},5\n")
    assert record.data.index.hour.tolist() == [11, 13]


def test_days_that_come_first_are_not_taken_as_months(tmp_path):
    times = pd.date_range("2021-02-01", periods=12, freq="8h")
    rows = [f"{number},{time:%d/%m/%y %H:%M:%S},4.5\n" for number, time in enumerate(times)]
    record = read_text(tmp_path, '"#","Date Time, GMT+01:00","Temp, °C"\n' + "".join(rows))
    assert record.data.index.tolist() == times.tolist()


@pytest.mark.parametrize(
    "header",
    [
        "#,Date-Time (EDT),Ch: 1 - Temperature   (°F )",
        '"Line#","Date","Temperature (S-THB 1:2-1), *F, Farm"',
    ],
)
def test_the_headers_of_hoboconnect_and_hobolink(tmp_path, header):
    record = read_text(tmp_path, f"{header}\n1,07/19/2022 10:00:00,50\n2,07/19/2022 11:00:00,68\n")
    assert record.celsius().tolist() == pytest.approx([10, 20])
    assert "Check that the sensor was not in water" in said(record)


@pytest.mark.parametrize(("text", "skipped"), [(STATION, [0, 2, 3]), (U20, [0]), (WEATHER, [])])
def test_copies_and_data_frames_give_the_same_values(tmp_path, text, skipped):
    data = read_text(tmp_path, text).data
    for copy in copies(text):
        pd.testing.assert_frame_equal(read_text(tmp_path, copy).data, data)
    frame = pd.read_csv(io.StringIO(text), skiprows=skipped)
    pd.testing.assert_frame_equal(read_record(frame).data, data)


@pytest.mark.parametrize("text", [STATION, U20])
def test_a_loggers_file_that_is_cut_off_gives_no_wrong_level(tmp_path, text):
    levels = set(read_text(tmp_path, text).level())
    for record in read_cut_off(tmp_path, text, every=5):
        if record.columns["head"].unit in ("m", "ft") and len(record.data) > 1:
            assert set(record.level().dropna()) <= levels


def test_a_scaled_count_without_its_unit_is_refused(tmp_path):
    text = TIPS.replace("1.00,", "0.01,").replace("2.00,", "0.02,")
    with pytest.raises(InputError, match='"precip": "inch"'):
        read_text(tmp_path, text)
    record = read_text(tmp_path, text, units={"precip": "inch"}, step="1 d")
    assert record.depth("precip").sum() == pytest.approx(0.508)

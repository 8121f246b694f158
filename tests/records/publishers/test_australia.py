import io

import numpy as np
import pandas as pd
import pytest
from saved_again import copies, read_cut_off, read_text, said

from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record

RAIN = """Product code,Station,Year,Month,Day,Rainfall amount (millimetres),\
Period over which rainfall was measured (days),Quality
X,1,2020,01,01,2.0,1,Y
X,1,2020,01,02,,,
X,1,2020,01,03,,,
X,1,2020,01,04,60.0,3,N
"""
MAXIMA = """Product code,Bureau of Meteorology station number,Year,Month,Day,\
Maximum temperature (Degree C),Days of accumulation of maximum temperature,Quality
IDCJAC0010,040004,2020,01,01,31.5,1,Y
IDCJAC0010,040004,2020,01,02,,,
IDCJAC0010,040004,2020,01,03,35.5,2,Y
"""
MONTHS = """Product code,Station number,Year,Month,Monthly Precipitation Total (millimetres),Quality
IDCJAC0001,040842,2020,11,11.5,Y
IDCJAC0001,040842,2020,12,12.5,Y
IDCJAC0001,040842,2021,01,1.5,N
"""
YEARS = """Product code,Station Number,Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual
IDCJAC0001,040842,2020,null,2,3,4,5,6,7,8,9,10,11.5,12.5,null
IDCJAC0001,040842,2021,1.5,2,3,4,5,6,7,8,9,10,11,12,78.5
"""
REFERENCE_STATION = """#,"Australian Bureau of Meteorology"
#,"Hydrologic Reference Stations"
#
#,"Daily streamflow (ML/day) and quality code"
#,"A Creek at a Ford (400001)"
#,"Catchment area:", 130.5,"km^2"
#,"Location:", 148.5,"degrees E", 35.25,"degrees S"
#,"Data extraction date:",1/06/2015
#
Date,Flow (ML),Bureau QCode
1963-07-05,130.5,A
1963-07-06,261.0,G
1963-07-07,65.25,B
"""
WATER_DATA = """#Station Name,A Creek
#Station Number,400001
#Parameter Type Name,Water Course Discharge
#Time series Name,DMQaQc.Merged.DailyMean.24HR
#Unit,cumec
#Timestamp,Value,Quality Code,Interpolation Type
2020-01-01T00:00:00.000+10:00,1.5,10,603
2020-01-02T00:00:00.000+10:00,,-1,603
2020-01-03T00:00:00.000+10:00,2.5,210,603
"""
SILO_TEXT = """"17701231" 365 31/12/1770 -99.9 999 -99.9 999 9999.9 999 999.9 999 9999.9
" * Patched Point data for station: 41023 A TOWN      Lat: -27.18 Long: 151.26"
Date       Day Date2      T.Max Smx T.Min Smn Rain   Srn  Evap Sev FAO56
(yyyymmdd)  () (ddmmyyyy)  (oC)  ()  (oC)  ()   (mm)  ()  (mm)  ()  (mm)
20110101     1  1-01-2011  28.5  25  25.5  25   26.7   0   3.8  25   2.0
20110102     2  2-01-2011  28.0  25  23.0  25   80.2  15   1.6  25   1.5
"""
SILO_CSV = """station,YYYY-MM-DD,daily_rain,daily_rain_source,evap_pan,evap_pan_source,\
et_short_crop,et_short_crop_source,metadata
41023,2011-01-01,   26.7,0,3.8,25,2.0,26,"name=A TOWN"
41023,2011-01-02,   80.2,15,1.6,25,1.5,26,"latitude= -27.18"
"""


def test_rain_of_three_days_is_spread_and_said(tmp_path):
    record = read_text(tmp_path, RAIN)
    assert record.depth("precip").tolist() == [2, 20, 20, 20]
    assert any(is_warning(note) and "60 over 3" in note for note in record.notes)
    assert "9 am" in said(record)
    assert "not quality controlled" in said(record)


def test_the_maximum_of_several_days_is_suspect(tmp_path):
    record = read_text(tmp_path, MAXIMA, suspect="drop")
    np.testing.assert_array_equal(record.data["max_temperature"], [31.5, np.nan, np.nan])


def test_both_monthly_files_agree(tmp_path):
    by_month = read_text(tmp_path, MONTHS).depth("precip")
    by_year = read_text(tmp_path, YEARS).depth("precip")
    assert by_month.tolist() == by_year["2020-11":"2021-01"].tolist() == [11.5, 12.5, 1.5]
    assert by_year["2021"].sum() == 78.5
    assert list(read_text(tmp_path, YEARS.replace("C0001", "C0002")).data) == ["max_temperature"]
    with pytest.raises(InputError):  # solar exposure
        read_text(tmp_path, YEARS.replace("C0001", "C0003"))


def test_each_quality_belongs_to_the_column_before_it(tmp_path):
    text = (
        "dc,Station Number,Year,Month,Day,"
        "Precipitation in the 24 hours before 9am (local time) in mm,"
        "Quality of precipitation value,Number of days of rain within the days of accumulation,"
        "Accumulated number of days over which the precipitation was measured,"
        "Wind run in km,Quality of wind run,#\n"
        "dc,80002,2020,01,01,   ,  , , ,5,W,#\n"
        "dc,80002,2020,01,02,8.0,Y,1,2,5,W,#\n"
        "dc,80002,2020,01,03,9.0,W,1,1,5,Y,#\n"
    )
    np.testing.assert_array_equal(read_text(tmp_path, text).data["precip"], [4, 4, np.nan])


def test_a_reference_station_gives_its_area_and_latitude(tmp_path):
    for text in [REFERENCE_STATION, *copies(REFERENCE_STATION)]:
        record = read_text(tmp_path, text)
        assert (record.area_m2, record.latitude) == (130.5e6, -35.25)
        assert record.depth("discharge", area="130.5 km2").tolist() == pytest.approx([1, 2, 0.5])
        assert any(is_warning(note) and "by a model" in note for note in record.notes)


@pytest.mark.parametrize(
    ("parameter", "written", "variable", "unit"),
    [
        ("Water Course Discharge", "cumec", "discharge", "m3/s"),
        ("WaterCourseDischarge", "ML/d", "discharge", "ML/d"),
        ("Water Course Level", "m", "stage", "m"),
        ("Ground Water Level", "m", "head", "m"),
    ],
)
def test_water_data_online_says_its_parameter_above(tmp_path, parameter, written, variable, unit):
    text = WATER_DATA.replace("Water Course Discharge", parameter).replace("cumec", written)
    record = read_text(tmp_path, text)
    np.testing.assert_array_equal(record.data[variable], [1.5, np.nan, 2.5])
    assert (record.columns[variable].unit, record.utc_offset_s) == (unit, 36000)
    assert "not of release quality" in said(record)


@pytest.mark.parametrize("text", [SILO_TEXT, SILO_CSV])
def test_silos_reference_evaporation_comes_before_its_pan(tmp_path, text):
    record = read_text(tmp_path, text)
    assert record.depth("pet").tolist() == [2, 1.5]
    assert record.depth("precip").tolist() == [26.7, 80.2]
    assert record.latitude == -27.18
    assert "total of several days" in said(record)


@pytest.mark.parametrize("text", [RAIN, MAXIMA, MONTHS, YEARS, WATER_DATA, SILO_CSV])
def test_copies_of_australian_files_give_the_same_values(tmp_path, text):
    data = read_text(tmp_path, text).data
    for copy in copies(text):
        pd.testing.assert_frame_equal(read_text(tmp_path, copy).data, data)
    assert all(len(record.data) <= len(data) for record in read_cut_off(tmp_path, text))


@pytest.mark.parametrize("text", [RAIN, MAXIMA, MONTHS, REFERENCE_STATION, SILO_CSV])
def test_australian_tables_as_data_frames(tmp_path, text):
    frame = pd.read_csv(io.StringIO(text), comment="#")
    pd.testing.assert_frame_equal(read_record(frame).data, read_text(tmp_path, text).data)


@pytest.mark.parametrize("text", [MAXIMA, SILO_CSV])
def test_a_column_that_a_user_adds_to_an_australian_table_is_read(text):
    frame = pd.read_csv(io.StringIO(text)).assign(**{"Q (m3/s)": 2.5})
    assert set(read_record(frame).data["discharge"]) == {2.5}


def test_water_data_online_gives_its_latitude(tmp_path):
    path = tmp_path / "flow.csv"
    path.write_text(
        "#station_latitude;-37.25\n#parametertype_name;Water Course Discharge\n"
        "#ts_unitsymbol;cumec\n#Timestamp;Value;Quality Code\n"
        "2010-01-01T00:00:00.000+10:00;1.5;10\n2010-01-02T00:00:00.000+10:00;2.5;10\n"
    )
    assert read_record(path).latitude == -37.25

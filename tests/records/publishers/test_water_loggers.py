"""Solinst's, Van Essen's and In-Situ's loggers of water level."""

import numpy as np
import pytest
from saved_again import copies, read_cut_off, read_text, said

from suimon.core.errors import InputError
from suimon.core.messages import is_warning

MON = """Data file for DataLogger.
==============================================================================
COMP.STATUS: Do
DATE       : 23/02/2022
==========================    BEGINNING OF DATA     ==========================
[Logger settings]
  Instrument type         =Micro-Diver=15
  Instrument number       =          UTC-8
[Channel 1]
  Identification          =PRESSURE
  Reference level         =400.0     cm
  Range                   =1750.0    cm
  Altitude                =0         m
[Channel 2]
  Identification          =TEMPERATURE
  Range                   =100.000   °C

[Data]
3
2009/10/14 16:00:00.0       1300.1       12.30
2009/10/14 16:15:00.0       1300.2       12.30
2009/10/14 16:30:00.0       1300.3       12.30
END OF DATA FILE OF DATALOGGER FOR WINDOWS
"""
DIVER_CSV = """Data file for DataLogger.
COMP.STATUS: Done
[Channel 1]
  Identification          =WATER HEAD (WC)

Date/time,Water head[cm],Temperature[°C]
2021/07/22 12:00:00,     ,12.790
2021/07/22 15:00:00,452.125,12.807
2021/07/22 18:00:00,452.250,12.807
END OF DATA FILE OF DATALOGGER FOR WINDOWS
"""
LEV = """Data file for DataLogger.
[Instrument info]
  Instrument type         =LT_EDGE
  Location                =W5
[Channel 1]
  Identification          =LEVEL
[Channel 2]
  Identification          =TEMPERATURE
[CHANNEL 1 from data header]
  Identification          =LEVEL
  Unit                    =kPa
[CHANNEL 2 from data header]
  Identification          =TEMPERATURE
  Unit                    =°C
[Data]
2
2016/11/09 17:00:00.0     98.0665      11.240
2016/11/09 17:15:00.0    196.1330      10.142
"""
LEVELOGGER = """Serial_number:
2000001
Project ID:

Location:
W5
LEVEL
UNIT: ft
Offset: 0.000000 ft
TEMPERATURE
UNIT: °C
Date,Time,ms,LEVEL,TEMPERATURE
11/23/2016,11:45:00 am,0,40.125,9.182
11/23/2016,12:00:00 pm,0,40.250,9.182
11/23/2016,12:15:00 pm,0,40.500,9.181
"""
LEVELOGGER_GOLD = """Serial Number
\t1000001
Channel 1
\tIdentification
\t\tLEVEL
\tOffset
\t\t0.00      cm
\tAltitude
\t\t170       m
,Date,Time,100 ms,LEVEL
1,2016-11-04,13:00:00,0,314.0
2,2016-11-04,13:15:00,0,313.5
"""
LOG = """<Log id="{0}"><Date>2016/02/22</Date><Time>18:{0}:00</Time><ms>0</ms>
<ch1>15.{0}</ch1><ch2>6.482</ch2></Log>
"""
XLE = f"""<?xml version="1.0" ?>
<Body_xle>
<Instrument_info><Instrument_type>LT_EDGE</Instrument_type><Model_number>M10</Model_number>
</Instrument_info>
<Ch1_data_header><Identification>LEVEL</Identification><Unit>m</Unit>
<Parameters><Offset Val="0" Unit="m" /></Parameters></Ch1_data_header>
<Ch2_data_header><Identification>TEMPERATURE</Identification><Unit>°C</Unit></Ch2_data_header>
<Data>
{LOG.format(10)}{LOG.format(20)}{LOG.format(30)}</Data>
</Body_xle>
"""
WIN_SITU = """Report Date:,1/14/2026 3:54:40 PM
Device,Level TROLL 500

Log Notes:
Date and Time,Note
10/17/2025 8:23:49 AM  ,Used Battery: 7%

Log Data:
,Elapsed Time,SN#: 1,SN#: 1,SN#: 1,
Date and Time,Seconds     ,Pressure (PSI)  ,Temperature (C)  ,Level Depth To Water (ft)  ,
10/17/2025 9:00:00 AM  ,       0.000,      4.019,     16.080,     10.000,
10/17/2025 12:00:00 PM ,   10800.000,      3.019,     15.978,     12.500,
"""


def warnings_of(record):
    return " ".join(filter(is_warning, record.notes))


@pytest.mark.parametrize(
    "text",
    [
        MON,
        MON.replace(".0       1300.", ",0       1300,").replace("12.30", "12,30"),
        MON.replace(".0       ", ".0\t").replace("       12.30", "\t12.30"),
    ],
)
def test_a_divers_pressure_is_read_with_a_warning(tmp_path, text):
    record = read_text(tmp_path, text, encoding="cp1252")
    assert record.data.to_dict("list") == {"head": [1300.1, 1300.2, 1300.3]}
    assert record.columns["head"].unit == "cm"
    assert record.utc_offset_s == -8 * 3600
    assert "not compensated" in warnings_of(record)
    assert "water's temperature" in said(record)


def test_a_mon_file_that_describes_only_its_first_channel(tmp_path):
    text = MON[: MON.index("[Channel 2]")] + MON[MON.index("[Data]") : MON.index("END")]
    assert read_text(tmp_path, text).data["head"].sum() == pytest.approx(3900.6)


def test_a_blank_pressure_does_not_let_the_temperature_slide_into_its_place(tmp_path):
    record = read_text(tmp_path, MON.replace("1300.2", "      "))
    np.testing.assert_array_equal(record.data["head"], [1300.1, np.nan, 1300.3])


def test_a_compensated_export_has_no_warning(tmp_path):
    record = read_text(tmp_path, DIVER_CSV)
    np.testing.assert_array_equal(record.data["head"], [np.nan, 452.125, 452.25])
    assert not warnings_of(record)


def test_a_pressure_becomes_metres_of_water(tmp_path):
    assert read_text(tmp_path, LEV).level().tolist() == pytest.approx([10, 20])


@pytest.mark.parametrize(
    "text", [LEV.replace("W5", "W5_baro"), XLE.replace("M10", "M1.5"), MON.replace("Micro", "Baro")]
)
def test_a_barometer_has_no_head_unless_the_user_says_so(tmp_path, text):
    assert list(read_text(tmp_path, text).data) == ["temperature"]
    header = "PRESSURE" if "Diver" in text else "LEVEL"
    record = read_text(tmp_path, text, columns={"head": header})
    assert record.level().min() > 9
    assert "not compensated" in warnings_of(record)


def test_a_leveloggers_export_has_the_unit_of_its_preamble(tmp_path):
    record = read_text(tmp_path, LEVELOGGER, encoding="cp1252")
    assert record.level().tolist() == pytest.approx([12.2301, 12.2682, 12.3444])
    assert str(record.data.index[-1]) == "2016-11-23 12:15:00"
    assert list(record.data) == ["head"]
    assert "compensated" in warnings_of(record)
    assert not warnings_of(read_text(tmp_path, LEVELOGGER, "W5_Compensated.csv"))
    assert read_text(tmp_path, LEVELOGGER_GOLD).level().tolist() == pytest.approx([3.14, 3.135])


def test_a_river_logger_can_be_named_as_a_stage(tmp_path):
    record = read_text(tmp_path, LEVELOGGER, columns={"stage": "LEVEL"})
    assert list(record.data) == ["stage"]
    assert record.columns["stage"].unit == "ft"


def test_of_several_readings_a_second_the_first_is_kept(tmp_path):
    rows = [f"2016/11/23,10:00:0{n // 2},{n % 2 * 500},{n},9\n" for n in range(6)]
    record = read_text(tmp_path, LEVELOGGER[: LEVELOGGER.index("11/23")] + "".join(rows))
    assert record.data["head"].tolist() == [0, 2, 4]
    assert "several readings a second" in said(record)


def test_a_rainlogger_gives_the_rain_before_each_time(tmp_path):
    text = "Serial_number:\n1\nRAINFALL\nUNIT: mm\nMaxRainFall\nUNIT: mm\n"
    text += "Date,Time,ms,RAINFALL,MaxRainFall\n"
    record = read_text(tmp_path, text + "2020/01/13,10:00:00,0,0,0\n2020/01/13,11:00:00,0,0.4,5\n")
    assert record.data.to_dict("list") == {"precip": [0, 0.4]}
    assert record.stamp == "end"


def test_xle_is_read_and_its_entities_are_not(tmp_path):
    assert read_text(tmp_path, XLE).level().tolist() == [15.1, 15.2, 15.3]
    text = XLE.replace("<Body_xle>", '<!DOCTYPE a [<!ENTITY b "7">]><Body_xle>')
    with pytest.raises(InputError, match="&b;"):
        read_text(tmp_path, text.replace("15.20", "&b;"))


def test_a_trolls_depth_to_water_counts_downward(tmp_path):
    assert read_text(tmp_path, WIN_SITU).level().tolist() == pytest.approx([-3.048, -3.81])
    text = WIN_SITU.replace("Level Depth To Water", "Depth")
    assert read_text(tmp_path, text).level().tolist() == pytest.approx([3.048, 3.81])


@pytest.mark.parametrize("text", [MON, DIVER_CSV, LEV, LEVELOGGER, LEVELOGGER_GOLD, WIN_SITU])
def test_a_spreadsheets_copy_gives_the_same_heads(tmp_path, text):
    heads = read_text(tmp_path, text).level()
    for copy in copies(text):
        assert read_text(tmp_path, copy).level().equals(heads), copy


@pytest.mark.parametrize("text", [MON, DIVER_CSV, LEVELOGGER, XLE])
def test_a_file_that_is_cut_off_gives_no_wrong_head(tmp_path, text):
    heads = set(read_text(tmp_path, text).level())
    for record in read_cut_off(tmp_path, text, every=7):
        assert set(record.level().dropna()) <= heads


def test_missing_readings_at_the_end_are_said(tmp_path):
    assert "cut off" in warnings_of(read_text(tmp_path, MON[: MON.index("1300.3") + 2]))
    assert "cut off" in warnings_of(read_text(tmp_path, XLE[: XLE.index("15.30")]))

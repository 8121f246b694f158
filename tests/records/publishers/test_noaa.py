import numpy as np
import pandas as pd
import pytest
from downloads import (
    assert_survives_a_spreadsheet,
    assert_survives_cuts,
    assert_values,
    saved,
    suggested,
    warnings_of,
)

from suimon.core.errors import InputError
from suimon.records import read_record


def export(headers, *rows):
    """A table of NOAA's with a row a day. Bars separate the cells, which are all quoted."""
    lines = [f"STATION|DATE|{headers}"]
    lines += [f"USC00000001|2020-07-{day:02}|{row}" for day, row in enumerate(rows, 1)]
    return "".join('"' + line.replace("|", '","') + '"\n' for line in lines)


def dly_line(element, *days):
    days = [*days, *["-9999   "] * (31 - len(days))]
    return f"USC00000001202102{element}{''.join(days)}\n"


INCHES = export("PRCP|TMAX|TMIN", "1.00|90|70", "0.50|88|69", "0.00|85|68")
METRIC = export("PRCP|TMAX|TMIN", "25.4|32.2|21.1", "12.7|31.1|20.6", "0.0|29.4|20.0")
ACCESS = export(
    "LATITUDE|PRCP|PRCP_ATTRIBUTES|TMAX|TMAX_ATTRIBUTES|MDPR|DAPR",
    "40.5|    0|T,,7,0700|  322|,,7||",
    "40.5|||  311|,I,7||",
    "40.5|||  294|,,7|   50|    2",
    "40.5|  127|,,7,0700|  300|,,7||",
)
DLY = (
    dly_line("TMAX", "  -15  7", "   22 I7")
    + dly_line("SNOW", "  100  7")
    + dly_line("PRCP", "    0T 7", "  254  7")
)
ROWS = """USC00000001,20200701,TMAX,322,,,7,0700
USC00000001,20200701,TMIN,210,,,7,0700
USC00000001,20200701,TAVG,999,,,7,0700
USC00000001,20200701,PRCP,3,,,7,0700
USC00000002,20200701,PRCP,99,,,7,
USC00000002,20200702,PRCP,98,,,7,
USC00000001,20200702,TMAX,300,,,7,0700
USC00000001,20200702,TMIN,200,,,7,0700
USC00000001,20200702,PRCP,0,T,,7,0700
"""
GSOD = export(
    "LATITUDE|TEMP|TEMP_ATTRIBUTES|MAX|MIN|PRCP|PRCP_ATTRIBUTES|FRSHTT",
    "36.7|  34.8|20|  42.8|  30.2| 0.25|G|000000",
    "36.7|  37.1|24|9999.9|  30.2|99.99| |000000",
    "36.7|  37.1|24|  48.2|  30.2| 0.00|I|000000",
)


def units_of(record):
    return [column.unit for column in record.columns.values() if not column.is_derived]


@pytest.mark.parametrize(("text", "unit"), [(INCHES, "inch"), (METRIC, "mm")])
def test_an_export_shows_its_units_by_its_values(tmp_path, text, unit):
    path = saved(tmp_path, text)
    for source in (path, pd.read_csv(path)):
        record = read_record(source)
        assert record.depth("precip").sum() == pytest.approx(38.1)
        assert record.celsius("max_temperature").iloc[0] == pytest.approx(32.2, abs=0.05)
        assert sum(f"depths are in {unit}" in note for note in record.notes) == 1


@pytest.mark.parametrize(
    ("cells", "unit"),
    [
        (["0.00", "1.00"], "inch"),
        (["0.0", "1.0"], "mm"),
        (["    0", "   10"], "mm"),
        (["0", "0.25"], "inch"),
        (["0.3", "2.5", "1", "0.8", "12.7"], "mm"),
    ],
)
def test_rain_alone_shows_its_unit_by_its_digits(tmp_path, cells, unit):
    record = read_record(saved(tmp_path, export("PRCP", *cells)))
    assert units_of(record) == [unit]
    assert record.data.precip.iloc[1] == (1 if cells[1].endswith("0") else float(cells[1]))


def test_each_option_for_unclear_units_works(tmp_path):
    path = saved(tmp_path, export("PRCP|TMAX", "1|40", "0|35"))
    with pytest.raises(InputError, match="does not state its units") as refusal:
        read_record(path)
    records = [read_record(path, **option) for option in suggested(refusal.value.message)]
    assert [record.depth("precip").sum() for record in records] == pytest.approx([25.4, 1, 0.1])


def test_the_users_units_win(tmp_path):
    units = {"precip": "cm", "max_temperature": "degF", "min_temperature": "degF"}
    record = read_record(saved(tmp_path, INCHES), units=units)
    assert record.depth("precip").sum() == pytest.approx(15)
    assert not any("does not state" in note for note in record.notes)


def test_values_that_were_converted_are_not_taken_for_inches(tmp_path):
    record = read_record(saved(tmp_path, export("PRCP|TMAX", "2.54|30.56", "0.25|28.89")))
    assert units_of(record) == ["mm", "degC"]


def test_the_archives_columns(tmp_path):
    record = read_record(saved(tmp_path, ACCESS))
    assert_values(record, precip=[0, 2.5, 2.5, 12.7], max_temperature=[32.2, 31.1, 29.4, 30])
    assert record.latitude == 40.5
    assert any("trace" in note for note in record.notes)
    assert any("failed a check" in note for note in warnings_of(record))
    assert any("totals of several steps" in note for note in warnings_of(record))


def test_an_older_export_in_tenths(tmp_path):
    text = "STATION,STATION_NAME,DATE,PRCP,Measurement Flag,Quality Flag,TMAX\n"
    text += (
        "GHCND:USW00000001,A US,20140101,41, ,X,72\nGHCND:USW00000001,A US,20140102,18, , ,106\n"
    )
    text += "GHCND:USW00000001,A US,20140103,-9999, , ,89\n"
    record = read_record(saved(tmp_path, text), suspect="drop")
    assert_values(record, precip=[np.nan, 1.8, np.nan], max_temperature=[7.2, 10.6, 8.9])


def test_months(tmp_path):
    text = (
        'STATION,DATE,PRCP,PRCP_ATTRIBUTES,TAVG\nA,2020-01,3.25,"2,,,7",40.1\nA,2020-02,4.1,,65.5\n'
    )
    record = read_record(saved(tmp_path, text))
    assert units_of(record) == ["inch", "degF"]
    assert any("some days are missing" in note for note in record.notes)


def test_dly(tmp_path):
    record = read_record(saved(tmp_path, DLY), suspect="drop")
    assert_values(record, precip=[0, 25.4, *[np.nan] * 26], max_temperature=[-1.5, *[np.nan] * 27])
    assert units_of(record) == ["degC", "mm"]
    assert_survives_cuts(tmp_path, DLY)


@pytest.mark.parametrize(
    "header", ["", "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n"]
)
def test_one_row_a_value(tmp_path, header):
    path = saved(tmp_path, header + ROWS)
    with pytest.raises(InputError, match="2 stations") as refusal:
        read_record(path)
    (option,) = suggested(refusal.value.message)
    assert_values(read_record(path, **option), precip=[0.3, 0], temperature=[26.6, 25])
    assert read_record(path, station="USC00000002").data.to_dict("list") == {"precip": [9.9, 9.8]}
    assert_survives_a_spreadsheet(tmp_path, header + ROWS, **option)
    assert_survives_cuts(tmp_path, header + ROWS, **option)


def test_gsod(tmp_path):
    record = read_record(saved(tmp_path, GSOD))
    assert_values(record, precip=[0.25, np.nan, 0], max_temperature=[42.8, np.nan, 48.2])
    assert units_of(record) == ["degF", "degF", "degF", "inch"]
    assert "not reported" in warnings_of(record)[0]


@pytest.mark.parametrize("text", [INCHES, METRIC, ACCESS, GSOD])
def test_a_spreadsheet_or_a_cut(tmp_path, text):
    assert_survives_a_spreadsheet(tmp_path, text)
    assert_survives_cuts(tmp_path, text)


def test_tenths_that_were_hundredths_of_an_inch(tmp_path):
    cells = [f"{round(hundredths * 2.54)}.0" for hundredths in range(1, 12)]
    assert read_record(saved(tmp_path, export("PRCP", *cells))).data.precip.iloc[-1] == 2.8


def test_a_column_that_the_user_has_added(tmp_path):
    path = saved(tmp_path, export("PRCP|Q", "1.5|3", "0.0|4"))
    assert_values(read_record(path, units={"discharge": "m3/s"}), discharge=[3, 4])


@pytest.mark.parametrize("station", ["", "USC00000001,"])
def test_rows_of_the_archive_under_a_users_header(tmp_path, station):
    header = "day,element,value,m,q,s,time\n"
    rows = ["2020-07-01,PRCP,84,,,W,2400", "2020-07-01,SNOW,9,,,W,", "2020-07-02,PRCP,0,T,,W,2400"]
    text = (station and "id,") + header + "".join(f"{station}{row}\n" for row in rows)
    assert_values(read_record(saved(tmp_path, text)), precip=[8.4, 0])


def test_rows_of_the_archive_that_a_user_has_converted(tmp_path):
    text = "USC00000001,20200701,PRCP,8.4,,,W,\nUSC00000001,20200702,PRCP,1,,,W,\n"
    record = read_record(saved(tmp_path, text))
    assert_values(record, precip=[8.4, 1])
    assert any("has fractions" in note for note in warnings_of(record))

"""What a file of no known publisher says of itself: above its table, in columns and in cells."""

import math

import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record
from suimon.records.measurements.columns import read_columns

NAN = math.nan


@pytest.fixture
def read(tmp_path):
    def read(above, header, *rows, below="", **options):
        """Rows without their dates, which are the days of January 2020."""
        separator = ";" if ";" in header else ","
        dated = [f"2020-01-{day:02}{separator}{row}" for day, row in enumerate(rows, 1)]
        path = tmp_path / "gauge.csv"
        lines = [above, f"date{separator}{header}", *dated, below]
        path.write_text("\n".join(filter(None, lines)) + "\n", encoding="utf-8")
        return read_record(path, **options)

    return read


def values(record, variable):
    return pytest.approx(record.data[variable].tolist(), nan_ok=True)


def notes(record):
    return " ".join(record.notes)


def warnings(record):
    return " ".join(note for note in record.notes if is_warning(note))


def units(record):
    return {variable: column.unit for variable, column in record.columns.items()}


@pytest.mark.parametrize(
    ("above", "header", "unit"),
    [
        ("UNIT: ft", "head", "ft"),
        ("# Units = feet above sea level", "head", "ft"),
        ("水位月報 (単位：cm)", "地下水位", "cm"),
        ("Einheit;[m³/s]", "Q", "m3/s"),
        ("Unité : l/s", "Q", "l/s"),
        ("Units: ML/day", "flow", "ML/d"),
        ("Eenheid: graden Celsius", "temp", "degC"),
        ("Unidad: milímetros", "rain", "mm"),
        ("# All values are in cubic feet per second", "flow", "ft3/s"),
        ("Daily rainfall (inches)", "rain", "inch"),
        ("Name;Description;Unit\nAir;mean;degrees Fahrenheit", "temp", "degF"),
        ("DISCHARGE, CUBIC FEET PER SECOND, DAILY MEANS", "Q", "ft3/s"),
    ],
)
def test_the_unit_of_a_table(read, above, header, unit):
    record = read(above, header, 31.5, 32.5)
    assert list(units(record).values()) == [unit]
    assert f"line {above.count(chr(10)) + 1}: '{header}' is in {unit}" in notes(record)


@pytest.mark.parametrize(
    "above",
    [
        "Elevation unit: ft",
        "Rain gauge height (cm): 30",
        "Rain converted from values in inches",
        "Mean annual rainfall (inches): 31",
        "Rain in Spain",
        "Rain gauge (0.2 mm)",
        "Water level logger (10 m), 25 m amsl",
        "Rain gauge resolution (0.1 mm)",
        "Hydrologic unit: 0301",
        "Missing values: 2",
        "Number of missing days = 99",
        "Snow depth (cm) is in another file",
    ],
)
def test_remarks_that_change_nothing(read, above):
    record = read(above, "rain,head", "2,99", "99,2")
    assert units(record) == {"precip": "mm", "head": "m"}
    assert record.data.sum().tolist() == [101, 101] and not warnings(record)


def test_the_header_and_the_user_come_first(read):
    assert units(read("Unit: ft", "head (m)", 1, 2)) == {"head": "m"}
    assert units(read("Unit: ft", "head", 1, 2, units={"head": "cm"})) == {"head": "cm"}


@pytest.mark.parametrize(
    "above",
    [
        "Units: inches, cfs",
        "Units: rain in inches, flow in cfs",
        "Unit,in,cfs",
        "P = rain (in), Q = flow (cfs)",
        "単位:雨量(inch) 流量(cfs)",
    ],
)
def test_a_unit_for_each_column(read, above):
    assert units(read(above, "P,Q", "1,2", "0,3")) == {"precip": "inch", "discharge": "ft3/s"}


def test_a_unit_that_fits_two_columns_is_not_applied(read):
    record = read("Unit: cm", "rain,head", "1,2", "3,4")
    assert units(record) == {"precip": "mm", "head": "m"}
    assert 'units={"head": "cm"}' in warnings(record)
    assert not warnings(read("Unit: cm", "rain,head", "1,2", "3,4", units={"head": "cm"}))


def test_legends_give_scales_traces_and_codes(read):
    above = """FILE FORMAT (MISSING VALUE CODE IS -9):

17-21 RR   : precipitation amount in 0.1 mm (-1 for <0.05 mm)
23-27 Q_RR : quality code for RR (0='valid'; 1='suspect'; 9='missing')
29-33 Q    : global radiation in J/cm2"""
    record = read(above, "RR,Q_RR,Q", "52,0,90", "-1,0,80", "120,1,70", "-9,9,60", "7,9,60")
    assert list(record.data) == ["precip"]
    assert values(record, "precip") == [5.2, 0, 12, NAN, NAN]
    assert "suspect (1, by line 4)" in warnings(record)
    assert "Q_RR" not in notes(record)


def test_a_tenth_is_a_precision_where_values_have_decimals(read):
    record = read("RR: rain (0.1 mm)", "RR", 5.2, 0.3)
    assert values(record, "precip") == [5.2, 0.3] and "has decimals" in warnings(record)


def test_legends_name_unknown_columns(read):
    above = """Location: Latitude  -27.48   Longitude 151.81
A2M       Model Temperature at 2 Meters (C)
A2M_X     Model Temperature at 2 Meters Maximum (C)
A2MD      Model Dew/Frost Point at 2 Meters (C)
WET       Model Precipitation Corrected (mm/day)"""
    record = read(above, "A2M,A2M_X,A2MD,WET", "20,25,9,1.5", "21,26,8,0")
    assert units(record) == {"temperature": "degC", "max_temperature": "degC", "precip": "mm/d"}
    assert record.latitude == -27.48


@pytest.mark.parametrize("mark", ["", "# "])
def test_a_legend_below_the_table(read, mark):
    record = read("", "rain", 1, -7, below=f"{mark}Note: -7 = missing\n{mark}Unit: inches")
    assert "line 5: 'rain' is in inch" in notes(record)
    assert values(record, "precip") == [1, NAN] and units(record) == {"precip": "inch"}


@pytest.mark.parametrize(
    ("above", "header", "expected"),
    [
        ("# Value parameter: Discharge\n# Value units: m^3/s", "Value", {"discharge": "m3/s"}),
        ("Gewässer:;Isar\nTageswerte Wasserstand [cm]", "Mittelwert", {"stage": "cm"}),
        ("Grundwasserstand [m ü. NN]", "Wert", {"head": "m"}),
        ("観測項目,雨量\n単位,mm", "値", {"precip": "mm"}),
        ("Station: Rain am Lech\nAbfluss in l/s", "Wert", {"discharge": "l/s"}),
        ("Débits journaliers en m3/s", "Valeur", {"discharge": "m3/s"}),
        ("Neerslag in mm", "De Bilt", {"precip": "mm"}),
        ("Caudal medio diario (m3/s)", "valor", {"discharge": "m3/s"}),
    ],
)
def test_the_variable_of_a_column_of_values(read, above, header, expected):
    assert units(read(above, header, 1.5, 2.5)) == expected


@pytest.mark.parametrize(
    "above", ["Parameter: Water temperature", "Rain and flow", "Station: Rain", "Snow depth\nRain"]
)
def test_a_title_that_does_not_settle_the_variable(read, above):
    with pytest.raises(InputError, match="known variable"):
        read(above, "value", 1, 2)


@pytest.mark.parametrize(
    "above",
    [
        "missing value = -9",
        "-9: missing",
        "欠測値：-9",
        "Fehlwert;-9",
        "Gaps: no data is marked by -9.",
    ],
)
def test_a_mark_for_missing(read, above):
    record = read(above, "rain;flow_mm", "1,5;1", "-9,0;2")
    assert values(record, "precip") == [1.5, NAN] and "by line 1" in notes(record)


@pytest.mark.parametrize(
    ("above", "latitude"),
    [
        ("Lat 51.479 Lon -0.449", 51.479),
        ("Latitude: 33°52'30\" S", -33.875),
        ("Breite;47,25", 47.25),
        ("北緯35度41分24秒", 35.69),
        ("Latitude,12.5 S", -12.5),
        ("Latitude: 45.5 Station 12", 45.5),
        ("latitude,longitude,elevation\n52.5,13.4,38", 52.5),
        ("Latitude: 5265912", None),
        ("Lon/Lat: 13.4, 52.5", None),
        ("Plat 12", None),
    ],
)
def test_latitude(read, above, latitude):
    assert read(above, "rain_mm", 1, 2).latitude == pytest.approx(latitude)


@pytest.mark.parametrize(
    ("above", "km2"),
    [
        ("Catchment area (km²): 1,234.5", 1234.5),
        ("Drainage area: 10 square miles", 25.89988),
        ("orogr.Einzugsgebiet [km²]: ;95,5", 95.5),
        ("流域面積,250,ha", 2.5),
    ],
)
def test_area(read, above, km2):
    assert read(above, "Q (m3/s)", 1, 2).area_m2 == pytest.approx(km2 * 1e6)


def test_an_area_without_a_unit_is_not_taken(read):
    assert read("Catchment area: 120", "Q (m3/s)", 1, 2).area_m2 is None


@pytest.mark.parametrize(
    ("above", "hours"),
    [
        ("Time zone: UTC+9", 9),
        ("# UTC offset: (UTC-03:30)", -3.5),
        ("Zeitbezug:;MEZ", 1),
        ("All times are in GMT", 0),
        ("Time zone: GMT/BST", None),
        ("Export time: 10:30 UTC", None),
    ],
)
def test_zone_and_stamp(tmp_path, above, hours):
    path = tmp_path / "hours.csv"
    rows = "time,rain_mm\n2020-01-01 01:00,1\n2020-01-01 02:00,2\n"
    path.write_text(f"{above}\nTimes mark the end of the interval\n{rows}")
    record = read_record(path)
    assert record.utc_offset_s == (None if hours is None else hours * 3600)
    assert record.stamp == "end" and read_record(path, stamp="start").stamp == "start"


def test_depth_below_ground(read):
    record = read("Water level in feet below land surface", "level", 10, 20)
    assert values(record, "head") == [-3.048, -6.096]
    record = read("Screen: 12 to 15 m below ground", "level", 10, 20)
    assert values(record, "head") == [10, 20]


def test_a_move_is_said(read):
    assert "has moved" in warnings(read("Station relocated in May 1998", "rain_mm", 1, 2))
    assert not warnings(read("The station has not moved", "rain_mm", 1, 2))


def test_a_table_of_measurements_takes_its_one_unit(tmp_path):
    path = tmp_path / "test.csv"
    names = {"time": "time", "drawdown": "drawdown"}
    path.write_text("Unit: ft\ntime (min),drawdown\n1,10\n2,20\n")
    assert read_columns(path, names, {}).quantity("drawdown", "m") == pytest.approx([3.048, 6.096])
    path.write_text("Unit: ft\ntime,drawdown\n1,10\n2,20\n")
    columns = read_columns(path, names, {})
    assert columns.quantity("drawdown", "m") == pytest.approx([3.048, 6.096])
    with pytest.raises(InputError, match="no unit"):
        columns.quantity("time", "d")


def test_a_long_table(tmp_path):
    path = tmp_path / "long.csv"
    rows = [
        "date,parameter,value,unit,quality",
        "2020-01-01,Precipitation,0.5,INCHES,Good",
        "2020-01-01,Discharge,12,cfs,Good",
        "2020-01-01,Water temperature,4,degC,Good",
        "2020-01-02,Discharge,14,cfs,Suspect",
        "2020-01-02,Precipitation,0.25,INCHES,Good",
    ]
    path.write_text("\n".join(rows))
    record = read_record(path, suspect="drop")
    assert units(record) == {"precip": "inch", "discharge": "ft3/s"}
    assert values(record, "precip") == [0.5, 0.25] and values(record, "discharge") == [12, NAN]
    path.write_text("\n".join(rows).replace("0.25", "oops"))
    with pytest.raises(InputError, match=r"line 6.*oops"):
        read_record(path)


def test_codes_of_parameters_that_a_title_explains(tmp_path):
    path = tmp_path / "long.csv"
    path.write_text(
        "Daily Discharge (m3/s) (PARAM = 1) and Daily Water Level (m) (PARAM = 2)\n"
        " ID,PARAM,Date,Value,SYM\n"
        "A1,1,2000/01/01,10,E\nA1,1,2000/01/02,11,\nA1,2,2000/01/01,1.5,\nA1,2,2000/01/02,1.6,\n"
    )
    record = read_record(path)
    assert units(record) == {"discharge": "m3/s", "stage": "m"}
    assert values(record, "stage") == [1.5, 1.6]


def test_a_column_of_units(read):
    record = read("", "flow,unit", "1,l/s", "2,L/s")
    assert units(record) == {"discharge": "l/s"} and "not used" not in notes(record)
    with pytest.raises(InputError, match=r"line 3.*changes from 'l/s' to 'm3/s'"):
        read("", "flow,unit", "1,l/s", "2,m3/s")


def test_flags_belong_to_their_own_columns(read):
    header = "rain (mm),Rain Flag,temp (C),Temp Flag"
    record = read("", header, ",T,5,", "0,M,6,E", "3,,7,Suspect", "4,Bad,8,")
    assert values(record, "precip") == [0, NAN, 3, NAN]
    assert values(record, "temperature") == [5, 6, 7, 8]
    assert 'temp (C) is flagged "suspect"' in warnings(record) and "not used" not in notes(record)


def test_opaque_codes_are_counted_and_change_nothing(read):
    record = read("", "flow_mm,quality", "1,10", "2,10", "3,140", "4,M")
    assert values(record, "discharge") == [1, 2, 3, 4]
    assert "10 × 2, 140 × 1, M × 1" in notes(record)
    assert not read("", "flow_mm,quality", "1,10", "2,10").notes


@pytest.mark.parametrize(
    ("header", "cell", "value", "word"),
    [
        *[("rain_mm", cell, 0, "trace") for cell in ("T", "Tr", "trace", "微量", "<0.1", "0.0T")],
        ("rain_mm", "12.3E", 12.3, "estimated"),
        ("rain_mm", "5.2*", 5.2, '"*"'),
        ("rain_mm", "(3.0)", 3, '"()"'),
        ("rain_mm", "3.5 )", 3.5, '")"'),
        ("rain_mm", "--", NAN, "'--'"),
        ("flow_mm", "e12", 12, "estimated"),
        ("flow_mm", "Lücke", NAN, "Lücke"),
        ("flow_mm", "Dry", 0, "dry"),
        ("flow_mm", "ice", NAN, "ice"),
        ("head_m", "Dry", NAN, "Dry"),
    ],
)
def test_marks_in_cells(read, header, cell, value, word):
    record = read("", header, 1.5, cell, 0, 2)
    assert values(record, record.data.columns[0]) == [1.5, value, 0, 2]
    assert word in notes(record)


@pytest.mark.parametrize(
    ("header", "cell"), [("temp_c", "T"), ("temp_c", "(3.0)"), ("rain_mm", "<5"), ("rain_mm", "5T")]
)
def test_marks_that_settle_nothing_are_refused(read, header, cell):
    with pytest.raises(InputError, match="line 3"):
        read("", header, 1.5, cell)


def test_a_declared_mark_is_missing_whatever_it_usually_means(read):
    assert values(read("", "rain_mm", 1, "T", missing=["T"]), "precip") == [1, NAN]


def test_one_suggestion_mends_all_the_marks_of_a_file(read):
    rows = ("1,2", "off,3", "2,n.v.", "kaputt,4")
    with pytest.raises(InputError, match=r'missing=\["off", "kaputt", "n.v."\]'):
        read("", "rain_mm,flow_mm", *rows)
    record = read("", "rain_mm,flow_mm", *rows, missing=["off", "kaputt", "n.v."])
    assert record.data.count().tolist() == [2, 3]


def test_dashes_that_look_like_dry_days(read):
    rows = ("-", 4, "-", "-")
    assert 'absent="dry"' in warnings(read("", "rain_mm", *rows))
    assert values(read("", "rain_mm", *rows, absent="dry"), "precip") == [0, 4, 0, 0]
    assert values(read("凡例 -:無降水", "rain_mm", *rows), "precip") == [0, 4, 0, 0]


def test_a_total_is_spread_over_its_days(read):
    record = read("", "rain_mm,days of accumulation", "2,1", ",", ",", "60,3", ",", "5,1")
    assert values(record, "precip") == [2, 20, 20, 20, NAN, 5]
    assert "60 over 3 steps, in line 5" in warnings(record)


def test_a_total_is_spread_over_absent_rows_and_never_over_readings():
    days = pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-05", "2020-01-06"])
    frame = pd.DataFrame({"rain_mm": [1, 2, 30, 8], "Period (days)": [1, 1, 4, 1]}, days)
    assert values(read_record(frame), "precip") == [1, 2, 10, 10, 10, 8]


def test_marks_that_sentences_explain_and_rows_that_end_with_a_word(tmp_path):
    path = tmp_path / "station.txt"
    path.write_text(
        "Estimated data is marked with a * after the value.\n"
        "Missing data (more than 2 days missing in month) is marked by  ---.\n"
        "   yyyy  mm    rain\n"
        "                 mm\n"
        "   1998   1     ---\n"
        "   1998   2    61.4*\n"
        "   1998   3    40.0  Provisional\n"
    )
    record = read_record(path)
    assert values(record, "precip") == [NAN, 61.4, 40]
    assert "estimated (*, by line 1)" in notes(record) and "'Provisional'" in notes(record)


def test_rows_without_a_header_under_a_list_of_settings(tmp_path):
    path = tmp_path / "export.csv"
    above = (
        "Höhe:\n gültig seit: ;Höhe [m ü.A.]:\n  01.08.1921 ;681\n"
        " gültig seit: ;Länge (Grad,Min,Sek): ;Breite  (Grad,Min,Sek):\n"
        "  01.08.1921 ;09 54 57 ;47 06 00\n"
        "Exportzeitreihe: ;Niederschlag,I,Sum,T,1\nEinheit: ;mm\nWerte:\n"
    )
    rows = [
        f"{day}.09.1998 07:00:00 ; {'Lücke' if day == 12 else '1,5'}\n" for day in range(11, 31)
    ]
    path.write_text(above + "".join(rows), encoding="utf-8")
    record = read_record(path)
    assert record.data["precip"].sum() == 19 * 1.5 and record.latitude == pytest.approx(47.1)


@pytest.mark.parametrize(
    ("above", "words"),
    [
        ("Unit: mm x 10", "not understood"),
        ("Unit: m", "not understood"),
        ("rain: amount in 0.1 points", "not understood"),
        ("Scale factor: 0.1\nUnit: mm", 'units={"precip": "0.1 mm"}'),
        ("Missing value = 0", "missing=[0]"),
    ],
)
def test_what_is_said_and_not_taken_gets_a_warning(read, above, words):
    record = read(above, "rain", 10, 0, 35)
    assert values(record, "precip") == [10, 0, 35] and words in warnings(record)


def test_a_scale_before_a_degree_sign_in_html(read):
    record = read("TG : mean temperature in 0.1 &#176;C", "TG", 52, -13)
    assert values(record, "temperature") == [5.2, -1.3]


def test_a_mark_that_may_be_a_true_temperature_is_kept(read):
    record = read("Missing: -1", "temp_c,rain_mm", "-1,-1", "2,3")
    assert values(record, "temperature") == [-1, 2] and values(record, "precip") == [NAN, 3]
    assert "temp_c" in warnings(record)


def test_a_latitude_in_every_row(read):
    assert read("", "LAT,rain_mm", "46.25,1", "46.25,2").latitude == 46.25
    assert read("", "LAT,rain_mm", "46.25,1", "47.25,2").latitude is None


def test_a_level_under_the_name_of_a_river(read):
    assert 'columns={"stage": "水位(m)"}' in warnings(read("河川名,烏川", "水位(m)", 1.2, 1.3))
    assert not warnings(read("河川名,烏川", "水位(m)", 1.2, 1.3, columns={"stage": "水位(m)"}))
    assert not warnings(read("River: Au\nWell: 12", "level (m)", 1.2, 1.3))

"""Rows, values and notes that must not be lost, changed or doubled in reading."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record, show


def warnings(record):
    return [note for note in record.notes if is_warning(note)]


def zipped(path, **members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.csv", text)
    return path


@pytest.mark.parametrize("again", ["date,Q (m3/s),rain (mm)", "date,rain (mm),Q (l/s)"])
def test_a_table_that_is_pasted_below_must_have_the_same_columns(write, again):
    text = "date,rain (mm),Q (m3/s)\n2020-01-01,1,20\n2020-01-02,0,30\n{}\n2020-01-03,5,40\n"
    with pytest.raises(InputError, match="line 4: the header is repeated, but with 'Q"):
        read_record(write(text.format(again)))
    record = read_record(write(text.format("date,Rainfall [mm],Flow")))
    assert record.data.discharge.tolist() == [20, 30, 40]


def test_a_station_that_is_written_once_holds_for_the_rows_below(write):
    rows = ["A,2020-01-01,1", ",2020-01-02,0", ",2020-01-03,3"]
    rows += ["B,2020-01-01,7", ",2020-01-02,0", ",2020-01-03,9"]
    path = write("\n".join(["station,date,rain_mm", *rows]))
    assert read_record(path, station="B").data.precip.tolist() == [7, 0, 9]


def test_values_of_a_long_table_that_have_no_variable_are_named(write):
    rows = ["2020-01-01,rainfall,1", "2020-01-02,,2", "2020-01-03,rainfall,0"]
    (doubt,) = warnings(read_record(write("\n".join(["date,parameter,value", *rows]))))
    assert "line 3 has a value but no 'parameter'" in doubt


def test_a_text_in_an_archive_is_no_workbook(tmp_path):
    path = zipped(tmp_path / "r.zip", rain="date,rain_mm\n2020-01-02,1\n2020-01-03,0\n")
    assert read_record(path, stamp="end").data.precip["2020-01-02"] == 1


def test_a_faulty_record_in_an_archive_is_not_passed_over(tmp_path):
    text = "date,rain_mm\n{0}-01-01,1\n{0}-01-02,0\n{0}-01-03,{1}\n"
    path = zipped(tmp_path / "r.zip", old=text.format(2019, "1,5,2"), new=text.format(2020, 1))
    with pytest.raises(InputError, match="holds several files"):
        read_record(path)


def test_a_flag_of_trace_leaves_a_measured_amount(write):
    path = write("date,rain_mm,flag\n2020-01-01,0.9,T\n2020-01-02,3,\n2020-01-03,0,\n")
    assert read_record(path).data.precip.tolist() == [0.9, 3, 0]


def test_the_zone_of_a_header_comes_before_that_of_a_remark(write):
    path = write("Time zone: UTC\ntime (AEST),rain_mm\n2020-01-01 01:00,1\n2020-01-01 02:00,0\n")
    assert read_record(path).utc_offset_s == 36000


def test_a_rivers_level_is_doubted_once(write):
    path = write("River: Tees\ndate,level (m),flow (m3/s)\n2020-01-01,1.2,5\n2020-01-02,1.1,4\n")
    (doubt,) = warnings(read_record(path))
    assert '"stage": "level (m)"' in doubt


def test_a_column_that_is_like_a_variable_is_among_the_unused(write):
    path = write("date,rain_mm,Simulated flow (m3/s)\n2020-01-01,1,5\n2020-01-02,0,4\n")
    assert read_record(path).unused == ("Simulated flow (m3/s)",)


def test_the_mean_of_monthly_extremes_is_no_stuck_gauge():
    days = pd.date_range("2020-01-01", "2020-03-31")
    rain = pd.DataFrame({"rain_mm": np.arange(len(days)) * 3 % 7}, days)
    extremes = pd.DataFrame({"tmax": [5, 8, 12], "tmin": [-1, 1, 3]}, days[days.day == 1])
    assert not warnings(show([rain, extremes]))


@pytest.mark.parametrize(
    ("title", "variable"),
    [("Portata giornaliera (m3/s)", "discharge"), ("Hauteur d'eau (m)", "stage")],
)
def test_a_title_has_the_vocabulary_of_headers(write, title, variable):
    path = write(f"{title}\ndate,value\n2020-01-01,1.2\n2020-01-02,1.1\n")
    assert list(read_record(path).columns) == [variable]


@pytest.mark.parametrize(
    ("top", "beside"),
    [
        ("date,rain (mm)\n,inch", ""),
        ("Unit: inches\ndate,rain (mm)", ""),
        ("date,rain (mm),unit", ",inch"),
    ],
)
def test_a_unit_that_contradicts_the_header_is_named(write, top, beside):
    path = write(f"{top}\n2020-01-01,1{beside}\n2020-01-02,0{beside}\n")
    (doubt,) = warnings(read_record(path))
    assert 'units={"precip": "inch"}' in doubt
    record = read_record(path, units={"precip": "inch"})
    assert record.depth("precip").tolist() == pytest.approx([25.4, 0])
    assert not warnings(record)


def test_a_unit_may_not_change_beside_a_header_that_has_one(write):
    with pytest.raises(InputError, match="line 3: the unit changes"):
        read_record(write("date,flow (m3/s),unit\n2020-01-01,2,m3/s\n2020-01-02,2000,l/s\n"))


def test_a_code_that_the_file_explains_as_dry(write):
    path = write("D = dry\ndate,flow (m3/s),head (m)\n2020-01-01,1,2\n2020-01-02,D,D\n")
    np.testing.assert_array_equal(read_record(path).data.iloc[1], [0, np.nan])


def test_a_datum_below_another_makes_no_depth(write):
    path = write("Datum is below reference level\ndate,head (m)\n2020-01-01,1.2\n2020-01-02,1.3\n")
    assert read_record(path).data["head"].tolist() == [1.2, 1.3]

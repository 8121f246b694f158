"""The table and its time are found, whatever surrounds them and whatever they are called."""

import io
import random
import zipfile

import numpy as np
import pandas as pd
import pytest

from suimon import soil
from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record

DAYS = pd.date_range("2020-01-29", periods=5)
HOURS = pd.date_range("2020-01-30 21:00", periods=5, freq="h")
RAIN = [1.5, 0.0, 12.5, 3.0, 0.5]


def rows(form, times=DAYS):
    """A line for each time, in which {0} is the time, {1} the rain and {2} the row's number."""
    pairs = zip(times, RAIN, strict=True)
    return "".join(form.format(*pair, number) + "\n" for number, pair in enumerate(pairs, 1))


def assert_read(record, times=DAYS):
    assert record.data["precip"].to_dict() == dict(zip(times, RAIN, strict=True))


PREAMBLE_LINES = [
    "Daily rain and flow at the gauge, for each day of the year",
    "station{0}4711",
    "Parameter{0}Rainfall",
    "exported{0}2024-05-01",
    "exported{0}2024-05-01 10:00",
    "Date{0}2024-05-01",
    "period{0}first{0}2020-01-29",
    "45.1{0}120{0}3300",
    "2024-05-01",
    "17",
    "# date, rain and other things",
    "[Section]",
    'The gauge is a 5" one',
    "----------",
    "",
    "{0}{0}",
    "地点{0}甲{0}標高{0}120",
]


@pytest.mark.parametrize("seed", range(120))
def test_a_random_preamble_is_passed_over(write, seed):
    chance = random.Random(seed)
    separator = chance.choice(",;\t ")
    above = chance.choices(PREAMBLE_LINES, k=chance.choice([1, 3, 8, 40]))
    header = chance.choice(["", "#", "# ", "% "]) + chance.choice(["date", "Zeitpunkt"])
    lines = [line.format(separator) for line in above] + [f"{header}{separator}rain_mm\n"]
    body = rows("{0:%Y-%m-%d %H:%M}" + separator + "{1}", HOURS)
    assert_read(read_record(write("\n".join(lines) + body)), HOURS)


def test_a_preamble_may_be_long(write):
    settings = "".join(f"setting {number},{number}\n" for number in range(250))
    stations = "".join(f"# {number} 5.1 52.1 a town\n" for number in range(2000))
    assert_read(read_record(write(settings + stations + "date,rain\n" + rows("{0:%F},{1}"))))


@pytest.mark.parametrize(
    ("header", "form", "times"),
    [
        ("id;stamp;rain", "3987;{0:%Y%m%d};{1}", DAYS),
        ("id;stamp;rain", "433;{0:%Y%m%d%H};{1}", HOURS),
        ("gauge,when,rain", "20010101,{0:%F},{1}", DAYS),
        ("gauge,when,rain", "19990101,{0:%Y%m%d},{1}", DAYS),
        ("t,P", "{0:%F},{1}", DAYS),
        ("date,observed on,rain", "2024-05-01,{0:%F},{1}", DAYS),
        ("last_modified,when,rain", "2024-05-0{2},{0:%F},{1}", DAYS),
        ("from,to,for,rain", "{0:%F} 06:00,{0:%F} 18:00,{0:%F},{1}", DAYS),
        ("date,dateTime,rain", "{0:%F},{0:%F %R},{1}", HOURS),
        ("time,when,rain", "{2},{0:%F %R},{1}", HOURS),
        ("no,a,b,rain", "{2},{0:%F},{0:%R},{1}", HOURS),
        ("a b rain", "{0:%F} {0:%R} {1}", HOURS),
        ("date,h24,rain", "{0:%F},{0.hour},{1}", HOURS),
        ("a,b,c,rain", "{0.year},{0.month},{0.day},{1}", DAYS),
        ("a,b,c,rain", "{0.day},{0.month},{0.year},{1}", DAYS),
        ("n,a,b,rain", "7,{0.year},{0.day_of_year},{1}", DAYS),
        ("a b c d rain", "{0.year} {0.month} {0.day} {0.hour} {1}", HOURS),
        ("year,month,date,rain", "{0.year},{0.month},{0.day},{1}", DAYS),
        ("#YY MM DD hh mm rain", "{0:%Y %m %d %H %M} {1}", HOURS),
        ("date,peak at,rain", "{0:%F},1{2}:00,{1}", DAYS),
        ('"date","rain"', '"{2}","{0:%F}",{1}', DAYS),
        ("gauge", "{0:%F},{1}", None),
        ("rain", "{0:%F},{1}", DAYS),
        (",rain\ndate,mm", "{0:%F},{1}", DAYS),
        ("date,rain\nlatitude,35.2\nheight,12", "{0:%F},{1}", DAYS),
    ],
)
def test_the_time_is_the_column_that_advances(write, header, form, times):
    if times is None:
        with pytest.raises(InputError, match="no header"):
            read_record(write(f"{header}\n{rows(form)}"))
    else:
        assert_read(read_record(write(f"{header}\n{rows(form, times)}")), times)


def test_serial_numbers_are_dates_only_if_they_advance(write):
    serials = "".join(f"4711,{43859 + day},{rain}\n" for day, rain in enumerate(RAIN))
    assert_read(read_record(write("id,when,rain\n" + serials)))
    with pytest.raises(InputError, match="no column of dates"):
        read_record(write("id,rain\n" + rows("4711,{1}")))


def test_small_and_capital_letters_tell_columns_apart(write):
    path = write("t,P,T\n2020-01-01,1,5\n2020-01-02,2,6\n2020-01-03,0,7\n")
    for columns in ({}, {"date": "t", "temperature": "T"}, {"date": 1, "temperature": 3}):
        assert read_record(path, columns=columns).data.sum().to_dict() == {
            "precip": 3,
            "temperature": 18,
        }


@pytest.mark.parametrize(
    ("form", "times", "position"),
    [
        ("{0:%F},{1}", DAYS, 2),
        ("{0.year} {0.month} {0.day} {1}", DAYS, 4),
        ("{0:%F %T}    {1}", HOURS, 3),
        ("4711;{0:%Y%m%d%H};{1}", HOURS, 3),
    ],
)
@pytest.mark.parametrize("title", ["", "Gauge 12 at the weir of the mill on the upper river\n\n"])
def test_without_a_header_columns_are_named_by_position(write, title, form, times, position):
    path = write(title + rows(form, times))
    with pytest.raises(InputError, match=f'no header.*"precip": "{position}"'):
        read_record(path)
    assert_read(read_record(path, columns={"precip": position}), times)


def test_a_time_of_day_is_a_column_of_its_own(write):
    with pytest.raises(InputError, match=r'time of day.*"precip": "3"'):
        read_record(write(rows("{0:%F %T} {1}", HOURS)), columns={"precip": 2})


def test_days_and_months_that_could_be_exchanged_are_refused(write):
    path = write("1 1 2020 3\n2 1 2020 4\n3 1 2020 5\n")
    with pytest.raises(InputError, match="either way round"):
        read_record(path, columns={"precip": 4})
    record = read_record(path, columns={"day": 1, "month": 2, "year": 3, "precip": 4})
    assert record.step_d == 1


def test_a_slip_in_the_first_row_is_not_taken_for_a_preamble(write):
    with pytest.raises(InputError, match="line 2"):
        read_record(write("date,rain\n2020-0128,1\n" + rows("{0:%F},{1}")))


def test_a_row_without_a_date_under_the_header_is_named(write):
    record = read_record(write("date,rain\nn/a,5\n" + rows("{0:%F},{1}")))
    assert_read(record)
    assert "line 2 has no date" in " ".join(record.notes)


def test_a_header_that_comes_again_loses_no_rows(write):
    lines = rows("{0:%F},{1}").splitlines(keepends=True)
    lines.insert(1, "date,rain\n")
    assert_read(read_record(write("date,rain\n,mm\n" + "".join(lines))))


@pytest.mark.parametrize("separator", ", ")
def test_remarks_below_the_table_are_left_out(write, separator):
    table = f"date{separator}rain\n" + rows("{0:%F}" + separator + "{1}")
    record = read_record(write(table + "\nPrinted on 2024-05-01, by the office, at noon\nEND\n"))
    assert_read(record)
    assert "line 8 and below" in " ".join(record.notes)


def test_skip_passes_over_a_misleading_table(write):
    first = "date,rain,flow\n" + "".join(
        f"{day:%F},1,2\n" for day in pd.date_range("2019", None, 70)
    )
    path = write(first + "date,rain\n" + rows("{0:%F},{1}"))
    assert_read(read_record(path, skip=71))
    with pytest.raises(InputError, match="below zero"):
        read_record(path, skip=-1)
    with pytest.raises(InputError, match="nothing left"):
        read_record(path, skip=10**12, columns={"precip": 2})


def test_skip_and_a_position_spare_the_files_that_need_neither(write):
    rain = write("date,rain_mm\n" + rows("{0:%F},{1}"), "rain.csv")
    flow = write("1999-01-01,5\n1999-01-02,6\n" + rows("{0:%F},{2}"), "flow.csv")
    record = read_record([rain, flow], skip=2, columns={"discharge": 2})
    assert_read(record)
    assert record.data["discharge"].tolist() == [1, 2, 3, 4, 5]
    assert "not used: skip" in " ".join(read_record(rain, skip=2).notes)


def test_a_header_comes_before_a_position_and_a_position_says_its_header(write):
    path = write("date,3,other\n" + rows("{0:%F},{1},9"))
    assert_read(read_record(path, columns={"precip": 3}))
    record = read_record(write("date,a,a\n" + rows("{0:%F},9,{1}")), columns={"precip": 3})
    assert_read(record)
    assert "precip is column 3, 'a'" in " ".join(record.notes)
    with pytest.raises(InputError, match="from 1 to 3"):
        read_record(path, columns={"precip": 4})


def test_two_files_with_one_header_are_told_apart_by_name(write):
    files = [
        write("date,value\n" + rows("{0:%F},{1}"), "a.csv"),
        write("date,value\n" + rows("{0:%F},{2}"), "b.csv"),
    ]
    with pytest.raises(InputError, match=r"a\.csv:value"):
        read_record(files, columns={"precip": "value", "discharge": "value"})
    record = read_record(files, columns={"precip": "a.csv:value", "discharge": "b.csv:2"})
    assert_read(record)
    assert record.data["discharge"].sum() == 15


def test_stations_one_under_another_need_a_choice(write):
    path = write("station,date,rain\n" + rows("007,{0:%F},{1}") + rows("012,{0:%F},{2}"))
    with pytest.raises(InputError, match="2 stations"):
        read_record(path)
    assert_read(read_record(path, station="007"))
    with pytest.raises(InputError, match="Unknown station '8'"):
        read_record(path, station=8)


def test_one_station_after_another_gets_a_warning(write):
    later = DAYS + pd.Timedelta(days=5)
    path = write("site,date,rain\n" + rows("old,{0:%F},{1}") + rows("new,{0:%F},{1}", later))
    (note,) = filter(is_warning, read_record(path).notes)
    assert "line 7: 'site' changes from old to new" in note


def test_a_table_of_measurements_takes_skip_and_positions(write):
    suction = np.geomspace(1, 1e4, 9)
    theta = 0.05 + 0.35 / np.sqrt(1 + (0.03 * suction) ** 2)
    points = "".join(f"{h:.6g} {water:.6f}\n" for h, water in zip(suction, theta, strict=True))
    path = write("12 30\n" + points)
    with pytest.raises(InputError, match="no header"):
        soil.fit(path)
    fit = soil.fit(path, skip=1, columns={"suction": 1, "theta": 2}, units={"suction": "cm"})
    assert fit.to_dict()["fits"][0]["parameters"]["n"] == pytest.approx(2, rel=1e-3)


def zipped(tmp_path, **members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.txt", text)
    (tmp_path / "r.zip").write_bytes(content.getvalue())
    return tmp_path / "r.zip"


def test_a_zip_archive_opens_to_its_record(tmp_path):
    table = "date,rain\n" + rows("{0:%F},{1}")
    assert_read(read_record(zipped(tmp_path, note="Read me. " * 99, site="id,z\n1,2", data=table)))
    path = zipped(tmp_path, one=table, two=table)
    with pytest.raises(InputError, match=r'sheet="one\.txt"'):
        read_record(path)
    assert_read(read_record(path, sheet="one.txt"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"CDF\x01\0\0\0", "NetCDF"),
        (b"\x89HDF\r\n\x1a\n\0", "NetCDF-4"),
        (b"%PDF-1.4\n1 0 obj", "PDF"),
        (b"<!DOCTYPE html>\n<title>404 Not Found</title>", "web page"),
        (b'{"error": 1, "code": 2}', "JSON"),
    ],
)
def test_other_kinds_of_file_are_named(tmp_path, content, cause):
    (tmp_path / "r.csv").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_record(tmp_path / "r.csv")


def test_a_row_of_totals_is_no_station(write):
    table = "# STN,YYYYMMDD,   RH\n" + "260,20200101,52\n260,20200102,10\nTotal,,62\n"
    assert read_record(write(table)).data["precip"].tolist() == [5.2, 1]

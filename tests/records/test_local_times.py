"""Times as people keep them: twelve hours, other eras, subtotals, and headers that name an end."""

import openpyxl
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record


def times_of(path, **options):
    return read_record(path, **options).data.index.tolist()


def span(first, count, step="D"):
    return pd.date_range(first, periods=count, freq=step).tolist()


def warnings_of(path, **options):
    return [note for note in read_record(path, **options).notes if is_warning(note)]


def test_tips_across_the_autumn_change(write):
    clocks = ["00:50:11", "01:20:07", "01:55:14", "01:21:51", "01:40:02", "02:10:30"]
    path = write("time,rain_mm\n" + "".join(f"2022-10-30 {clock},0.2\n" for clock in clocks))
    (note,) = warnings_of(path, absent="dry")
    assert 'zone="Europe/London"' in note
    rain = read_record(path, absent="dry", zone="Europe/London", step="1 h").data["precip"]
    assert rain.tolist() == pytest.approx([0.2, 0.4, 0.4, 0.2])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("clocks", "first"),
    [
        (["午前12:00", "午前6:00", "午後12:00", "午後6:00"], "00:00"),
        (["午前6:00", "午前12:00", "午後6:00", "午後12:00"], "06:00"),
        (["午前0:00", "午前6:00", "午前12:00", "午後6:00"], "00:00"),
    ],
)
def test_the_order_settles_twelve_o_clock(write_times, clocks, first, order):
    cells = [f"2021/06/0{day} {clock}" for day in (1, 2) for clock in clocks]
    assert times_of(write_times(cells[::order])) == span(f"2021-06-01 {first}", 8, "6h")


@pytest.mark.parametrize(("header", "gap"), [("Date;Time;AM/PM", ";"), ("Time;Half", " ")])
def test_am_and_pm_in_a_column(write_times, header, gap):
    cells = [f"2021-06-01{gap}{hour}:00;{half}" for half in ("AM", "PM") for hour in (12, 4, 8)]
    assert times_of(write_times(cells, header)) == span("2021-06-01", 6, "4h")


@pytest.mark.parametrize("header", ["Hour ending", "end_time", "EndTime", "bis", "終了時刻"])
def test_a_header_names_the_end(write_times, header):
    path = write_times(span("2021-06-01 01:00", 4, "h"), header)
    assert read_record(path).starts[0] == pd.Timestamp("2021-06-01")
    assert read_record(path, stamp="start").stamp == "start"


def test_a_date_that_ends_its_step(write_times):
    weeks = write_times(["2021-06-07", "2021-06-14", "2021-06-21"], "Week ending")
    assert times_of(weeks) == span("2021-06-01", 3, "7D")
    assert times_of(write_times(span("2021-06-01", 3), "End date")) == span("2021-06-01", 3)


@pytest.mark.parametrize(
    "text",
    [
        "日付,雨量(mm)\n2019/01/30,1\n2019/01/31,2\n2019年1月 計,3\n2019/02/01,4\n",
        "date,rain_mm\n2019-01-30,1\n2019-01-31,2\nTotal,3\n2019-02-01,4\n",
        "date,rain_mm,remark\n2019-01-30,1,\n2019-01-31,2,\n,3,Subtotal\n2019-02-01,4,\n",
        "Year,Month,Day,rain_mm\n2019,1,30,1\n,,31,2\n,,Total,3\n,2,1,4\n,,2,0\n,,3,0\n,,4,0\n",
    ],
)
def test_subtotals_are_left_out(write, text):
    record = read_record(write(text))
    assert record.data["precip"].tolist()[:3] == [1, 2, 4]
    assert any("subtotal" in note for note in record.notes)


def test_dates_that_are_written_where_they_change(write_times, tmp_path):
    cells = ["2019-01-31;00:00", ";08:00", ";16:00", "2019-02-01;00:00", ";08:00"]
    assert times_of(write_times(cells, "Date;Time")) == span("2019-01-31", 5, "8h")

    book = openpyxl.Workbook()
    book.active.append(["Year", "Month", "Day", "Rain (mm)"])
    for day in span("2019-12-29", 6):
        book.active.append([day.year, day.month, day.day, day.day % 4])
    for cells in ("A2:A4", "B2:B4", "A5:A7", "B5:B7"):
        book.active.merge_cells(cells)
    book.save(tmp_path / "r.xlsx")
    assert times_of(tmp_path / "r.xlsx") == span("2019-12-29", 6)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date", ["28/02/2563", "29/02/2563", "01/03/2563"]),
        ("Year;Month;Day", ["2563;2;28", "2563;2;29", "2563;3;1"]),
        ("日期", ["109/02/28", "109/02/29", "109/03/01"]),
        ("年;月;日", ["109;2;28", "109;2;29", "109;3;1"]),
    ],
)
def test_years_of_thailand_and_taiwan(write_times, header, cells):
    assert times_of(write_times(cells, header)) == span("2020-02-28", 3)


def test_years_that_are_not_clear(write_times):
    (note,) = warnings_of(write_times(["2562-01-30", "2562-01-31"]))
    assert "Buddhist year of 2019" in note
    with pytest.raises(InputError, match="three digits"):
        read_record(write_times(["108/01/30", "108/01/31"]))


def test_a_year_that_is_written_as_two(write_times):
    cells = ["2018/19;Aug", "2018/19;Sep", "2019/20;Oct", "2019/20;Nov"]
    assert times_of(write_times(cells, "Year;Month")) == span("2019-08-01", 4, "MS")
    with pytest.raises(InputError, match="with which month"):
        read_record(write_times(cells[:2], "Year;Month"))


def test_the_months_of_a_water_year(write):
    def saved(days):
        rows = [
            f"1491,ODRA,{day.year + (day.month > 10)},{(day.month + 1) % 12 + 1},{day.day},"
            f"{20 + day.day % 5}.5,{day.month}"
            for day in days
        ]
        return write("\n".join(rows))

    winter = span("2019-12-01", 40)
    assert times_of(saved(winter), columns={"discharge": "6"}) == winter
    (note,) = warnings_of(saved(span("2020-01-01", 31)), columns={"discharge": "6"})
    assert "2020-01-01" in note

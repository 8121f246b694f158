"""Calendar sheets: days by months and the like. Each value tells its own date."""

import calendar

import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record

ENGLISH = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
GERMAN = ["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]
FRENCH = [
    "janv.",
    "févr.",
    "mars",
    "avr.",
    "mai",
    "juin",
    "juil.",
    "août",
    "sept.",
    "oct.",
    "nov.",
    "déc.",
]
JAPANESE = [f"{month}月" for month in range(1, 13)]
NUMBERS = [str(month) for month in range(1, 13)]


def cell(year, month, day, absent=""):
    return f"{month}.{day:02}" if day <= calendar.monthrange(year, month)[1] else absent


def days_by_months(year, names=ENGLISH, first=1, absent="", corner="Day"):
    months = [(year + (month > 12), (month - 1) % 12 + 1) for month in range(first, first + 12)]
    rows = [[corner, *(names[month - 1] for _, month in months)]]
    return rows + [
        [str(day), *(cell(*each, day, absent) for each in months)] for day in range(1, 32)
    ]


def text(rows, separator=","):
    if separator == "aligned":
        return "".join("".join(each.rjust(8) for each in row).rstrip() + "\n" for row in rows)
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "sheet.csv"
        path.write_text(content, encoding="utf-8")
        return read_record(path, **options)

    return read


def assert_days(record, first, last, variable="precip"):
    days = pd.date_range(first, last)
    assert record.data.index.tolist() == days.tolist()
    assert record.data[variable].tolist() == pytest.approx((days.month + days.day / 100).tolist())


def warnings(record):
    return " ".join(note for note in record.notes if is_warning(note))


def test_a_year_of_ones_is_365_mm(read):
    rows = [["日", *JAPANESE]]
    for day in range(1, 32):
        rows.append([str(day), *("1" if cell(2021, month, day) else "" for month in range(1, 13))])
    record = read("日雨量年表 2021年 単位:mm\n" + text(rows))
    assert len(record.data) == 365 and record.data["precip"].sum() == 365
    assert record.columns["precip"].unit == "mm" and not warnings(record)


@pytest.mark.parametrize("separator", [",", ";", "\t", "aligned"])
@pytest.mark.parametrize("names", [ENGLISH, GERMAN, FRENCH, JAPANESE, NUMBERS])
def test_days_by_months(read, names, separator):
    record = read("Daily rainfall (mm), 2020\n" + text(days_by_months(2020, names), separator))
    assert_days(record, "2020-01-01", "2020-12-31")


@pytest.mark.parametrize("absent", ["---", "-999", "***", "0", "/"])
def test_the_cells_of_30_february_are_passed_over(read, absent):
    record = read("Rain 2021\n" + text(days_by_months(2021, absent=absent), " "))
    assert_days(record, "2021-01-01", "2021-12-31")
    assert not warnings(record)


@pytest.mark.parametrize("separator", [",", " "])
def test_rows_that_skip_the_short_months(read, separator):
    rows = [[each for each in row if each] for row in days_by_months(2021)]
    assert_days(read("Rain 2021\n" + text(rows, separator)), "2021-01-01", "2021-12-31")


def test_a_value_for_29_february_shows_a_wrong_year(read):
    record = read("Rain 2021\n" + text(days_by_months(2020)))
    assert "line 31 has a value for 2021-02-29" in warnings(record)


def test_months_by_days(read):
    rows = [list(row) for row in zip(*days_by_months(2021, corner="Month"), strict=True)]
    assert_days(read("Niederschlag 2021\n" + text(rows)), "2021-01-01", "2021-12-31")


@pytest.mark.parametrize(
    ("title", "names", "first", "is_assumed"),
    [
        ("令和3年度 日雨量", JAPANESE, 4, False),
        ("Rain, 2021/22", ENGLISH, 10, False),
        ("RAINFALL, WATER YEAR OCTOBER 2021 TO SEPTEMBER 2022", ENGLISH, 10, False),
        ("Rain, water year 2022", ENGLISH, 10, True),
        ("Niederschlag, Abflussjahr 2022", GERMAN, 11, True),
    ],
)
def test_years_that_span_new_year(read, title, names, first, is_assumed):
    record = read(f"{title}\n" + text(days_by_months(2021, names, first)))
    start = pd.Timestamp(2021, first, 1)
    assert_days(record, start, start + pd.Timedelta(days=364))
    assert ("spans New Year" in warnings(record)) == is_assumed


@pytest.mark.parametrize(
    "title",
    [
        "雨量 令和3年",
        "雨量 R3年",
        "雨量 令和３年（２０２１年）",
        "Rain 2021\nPrinted 2024-03-01",
        "Station 1987\nRain 2021",
        "雨量 2021年\n観測開始 1965年4月1日",
    ],
)
def test_the_year_of_a_title(read, title):
    assert_days(read(f"{title}\n" + text(days_by_months(2021))), "2021-01-01", "2021-12-31")


@pytest.mark.parametrize(("title", "words"), [("Rain", "no year"), ("Rain 1987 2021", "1987 and")])
def test_a_sheet_without_one_year_is_refused_and_mended(read, title, words):
    sheet = text(days_by_months(2021))
    with pytest.raises(InputError, match=f"line 2.*{words}"):
        read(f"{title}\n{sheet}")
    assert_days(read(f"{title}\nYear 2021\n{sheet}"), "2021-01-01", "2021-12-31")


@pytest.mark.parametrize("title", ["{}", "Year {},,,,,,,,,,,,", "{},,,,,,,,,,,,", "Rain in {}"])
def test_years_one_under_another(read, title):
    blocks = [f"{title.format(year)}\n{text(days_by_months(year))}\n" for year in (2019, 2020)]
    assert_days(read("Rainfall\n" + "".join(blocks)), "2019-01-01", "2020-12-31")


def test_blocks_of_different_variables_are_refused(read):
    sheet = text(days_by_months(2021))
    with pytest.raises(InputError, match=r"line 35.*another variable"):
        read(f"Rain 2021\n{sheet}Discharge 2022\n{sheet}")


def test_totals_are_left_out_and_checked(read):
    rows = days_by_months(2021)
    totals = [f"{sum(float(row[month] or 0) for row in rows[1:]):.1f}" for month in range(1, 13)]
    record = read("雨量 2021\n" + text([*rows, ["合計", *totals], ["最大", *rows[28][1:]]]))
    assert_days(record, "2021-01-01", "2021-12-31")
    assert "合計, 最大" in " ".join(record.notes) and not warnings(record)
    totals[4] = "12.0"
    assert "total of 12" in warnings(read("雨量 2021\n" + text([*rows, ["合計", *totals]])))


def test_years_by_months(read):
    rows = [["year", *ENGLISH, "win", "ann"]]
    rows += [["2019", *NUMBERS, "6", "78"], ["2020", *NUMBERS[:3], *[""] * 9, "15"]]
    record = read("Monthly and annual total precipitation amount\n" + text(rows, "aligned"))
    assert record.data["precip"].dropna().tolist() == [*range(1, 13), 1, 2, 3]
    assert record.data.index[14] == pd.Timestamp("2020-03-01")


def test_years_and_days_by_months_with_each_year_written_once(read):
    rows = [["Year", "Day", *ENGLISH]]
    for year in (2019, 2020):
        rows += [[str(year) * (row[0] == "1"), *row] for row in days_by_months(year)[1:]]
    assert_days(read("Rain\n" + text(rows)), "2019-01-01", "2020-12-31")


@pytest.mark.parametrize(
    "headers", [("Day{:02}", "Flag{:02}"), ("FLOW{}", "FLOW_SYMBOL{}"), ("{}", "")]
)
def test_months_in_rows_with_a_flag_after_each_day(read, headers):
    rows = [["Station", "Year", "Month"]]
    rows[0] += [header.format(day) for day in range(1, 32) for header in headers]
    for month in (1, 2, 3):
        rows.append(["05AA", "2020", str(month)])
        for day in range(1, 32):
            rows[-1] += [cell(2020, month, day), "E" if day == 9 else ""]
    record = read("Daily discharge\nUnits: cfs\n" + text(rows))
    assert_days(record, "2020-01-01", "2020-03-31", "discharge")
    assert record.columns["discharge"].unit == "ft3/s"
    assert '"estimated" in 3 steps' in " ".join(record.notes)


def test_months_that_are_dated_by_their_first_day(read):
    rows = [["Data", "Total", *(f"Chuva{day:02}" for day in range(1, 32))]]
    for month in (3, 2):
        values = [cell(2020, month, day).replace(".", ",") for day in range(1, 32)]
        rows.append([f"01/{month:02}/2020", "", *values])
    assert_days(read(text(rows, ";")), "2020-02-01", "2020-03-31")


@pytest.mark.parametrize(
    ("title", "label", "header", "first", "stamp"),
    [
        ("時間雨量", "2021/7/{}", "{}時", 1, "end"),
        ("時間雨量月表 令和3年7月", "{}日", "{}", 1, "end"),
        ("Hourly rain, July 2021", "{}", "{:02}:00", 0, None),
        ("雨量 2021年", "7月{}日", "{}時", 1, "end"),
    ],
)
def test_days_by_hours(read, title, label, header, first, stamp):
    hours = range(first, first + 24)
    rows = [["日", *map(header.format, hours), "計"]]
    rows += [[label.format(day), *(f"{day}.{hour:02}" for hour in hours), ""] for day in (1, 2)]
    record = read(f"{title}\n{text(rows)}")
    assert len(record.data) == 48 and (record.stamp == "end") == (stamp == "end")
    assert record.data["precip"]["2021-07-02 05:00"] == 2.05


def test_hours_by_days(read):
    rows = [["時/日", *map(str, range(1, 31))]]
    rows += [[str(hour), *(f"{day}.{hour:02}" for day in range(1, 31))] for hour in range(1, 25)]
    rain = read("時間雨量 2021年6月\n" + text(rows)).data["precip"]
    assert (
        len(rain) == 720 and rain["2021-06-03 07:00"] == 3.07 and rain["2021-07-01 00:00"] == 30.24
    )


def test_a_table_with_numbered_gauges_stays_as_it_is(read):
    rows = [["date", *map(str, range(1, 25))]]
    rows += [[f"2021-07-0{day}", *(str(day * gauge) for gauge in range(1, 25))] for day in (1, 2)]
    assert read(text(rows), columns={"precip": "7"}).data["precip"].tolist() == [7, 14]


def test_blanks_in_a_sheet_of_rain_are_said_and_can_be_dry(read):
    rows = days_by_months(2021)
    rows[2:] = [[row[0], *[""] * 12] for row in rows[2:]]
    sheet = "Rain 2021\n" + text(rows)
    assert 'blank in 353 steps, taken as missing. If no rain fell then, pass absent="dry"' in (
        warnings(read(sheet))
    )
    rain = read(sheet, absent="dry").data["precip"]
    assert rain.count() == 365 and rain.sum() == pytest.approx(78.12)


def test_a_sheet_without_a_variable_is_mended_as_suggested(read):
    sheet = "2021\n" + text(days_by_months(2021))
    with pytest.raises(InputError, match=r'columns={"discharge": "value"}'):
        read(sheet)
    record = read(sheet, columns={"discharge": "value"})
    assert_days(record, "2021-01-01", "2021-12-31", variable="discharge")


@pytest.mark.parametrize(("column", "slip"), [(4, "1o.2"), (0, "55")])
def test_an_error_names_the_line(read, column, slip):
    rows = days_by_months(2021)
    rows[5][column] = slip
    with pytest.raises(InputError, match=f"line 7.*{slip}"):
        read("Rain 2021\n" + text(rows))


def test_a_workbook_with_a_sheet_a_year(tmp_path):
    path = tmp_path / "rain.xlsx"
    with pd.ExcelWriter(path) as book:
        for year, title in ((2020, "R2"), (2019, "2019年")):
            rows = [["日雨量 (mm)", *[""] * 12], *days_by_months(year, JAPANESE)]
            pd.DataFrame(rows).to_excel(book, sheet_name=title, header=False, index=False)
    assert_days(read_record(path), "2019-01-01", "2020-12-31")
    assert_days(read_record(path, sheet="R2"), "2020-01-01", "2020-12-31")


@pytest.mark.parametrize("form", ["%b-%y", "%Y-%m", "%B %Y", "%Y-%m-%d 00:00:00", "%Y年%m月"])
def test_months_that_have_their_years_with_them(read, form):
    rows = days_by_months(2020, first=10)
    rows[0][1:] = pd.date_range("2020-10", periods=12, freq="MS").strftime(form)
    record = read("Rain (mm)\n" + text(rows))
    assert_days(record, "2020-10-01", "2021-09-30")
    assert not warnings(record)


def test_years_under_one_row_of_headers(read):
    years = [f"{year}\n{text(days_by_months(year)[1:])}" for year in (2019, 2020)]
    record = read("Rain\n" + text(days_by_months(2019)[:1]) + "".join(years))
    assert_days(record, "2019-01-01", "2020-12-31")


def test_a_year_in_two_halves(read):
    rows = days_by_months(2021, JAPANESE)
    halves = [text([row[0], *row[first : first + 6]] for row in rows) for first in (1, 7)]
    assert_days(read("雨量 2021年\n" + "\n".join(halves)), "2021-01-01", "2021-12-31")


def test_months_by_years(read):
    rows = [["Month", "2001", "2002", "2003"]]
    rows += [
        [name, *(str(12 * year + month) for year in range(3))] for month, name in enumerate(ENGLISH)
    ]
    rain = read("Rain\n" + text(rows)).data["precip"]
    assert rain.tolist() == list(range(36)) and rain.index[0] == pd.Timestamp("2001-01-01")


@pytest.mark.parametrize(
    "headers", [[f"run{run}" for run in range(1, 31)], ["2001", "2002", "2003"], NUMBERS]
)
def test_numbered_columns_beside_a_variable_make_no_sheet(read, headers):
    rows = [["date", "rain_mm", *headers]]
    rows += [[f"2021-07-0{day}", str(day), *["0.5"] * len(headers)] for day in (1, 2, 3)]
    assert read(text(rows)).data["precip"].tolist() == [1, 2, 3]


def test_columns_that_may_be_gauges_or_hours_get_a_warning(read):
    rows = [["date", *(f"rain{number}" for number in range(1, 25))]]
    rows += [[f"2021-07-0{day}", *[str(day)] * 24] for day in (1, 2)]
    assert 'columns={"precip": "rain1"}' in warnings(read(text(rows)))
    assert read(text(rows), columns={"precip": "rain1"}).data["precip"].tolist() == [1, 2]


def test_a_workbook_names_the_sheet_of_a_slip_and_a_sheet_that_is_not_read(tmp_path):
    path = tmp_path / "rain.xlsx"
    with pd.ExcelWriter(path) as book:
        for title in ("2018", "2019", "copy"):
            rows = [["Rain (mm)", *[""] * 12], *days_by_months(2019)]
            rows[4][2] = "oops" if title == "2019" else rows[4][2]
            pd.DataFrame(rows).to_excel(book, sheet_name=title, header=False, index=False)
    with pytest.raises(InputError, match=r"row 2019!5.*oops"):
        read_record(path)
    assert "The sheet copy is not read" in warnings(read_record(path, missing=["oops"]))


def test_hourly_rows_under_numbered_gauges_make_no_sheet(read):
    rows = [["time", *NUMBERS, *map(str, range(13, 25))]]
    rows += [[f"2021-07-01 0{hour}:00", *["1"] * 24] for hour in range(3)]
    with pytest.raises(InputError, match="known variable"):
        read("Rain\n" + text(rows))

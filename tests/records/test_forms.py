"""A record written in random ordinary forms reads back the same."""

import gzip
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.records import read_record, show
from suimon.records.files import sources

HEADERS = [
    ["Date", "Precip (mm)", "Temp (°C)", "Discharge (m3/s)"],
    ["DATE", "RAIN_MM", "TEMP_C", "FLOW_M3_S"],
    ["date", "rainfall [mm]", "tmean [degC]", "Q [cumecs]"],
    ["日時", "降水量（mm）", "平均気温(℃)", "流量(m3/s)"],
]
DATES = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d-%b-%Y",
    "%b %d, %Y",
    "%Y%m%d",
    "%Y年%m月%d日",
]


TITLES = [[], ["River gauge 4711", ""], ["# made by a logger"], ["Exported{}2024-05-01"]]


def time_cells(time, style, date_form, hourly):
    """One time in that style, in one cell or several."""
    match style:
        case "parts":
            return [time.year, time.month, time.day, time.hour]
        case "serial":
            return [round((time - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1), 6)]
        case "two":
            return [time.strftime(date_form), f"{time.hour}:00"]
        case "24":
            start = time - pd.Timedelta(hours=1)
            return [f"{start.strftime(date_form)} {start.hour + 1}:00"]
        case "offset":
            return [time.strftime("%Y-%m-%dT%H:%M:%S+09:00")]
        case "noon":
            return [time.strftime(f"{date_form} %I:%M%p")]
    return [time.strftime(f"{date_form} %H:%M" if hourly else date_form)]


def random_rows(times, values, separator, chance):
    """A header and the rows of a record, in a random style and order."""
    hourly = times.freq == "h"
    forms = [form for form in DATES if separator != " " or " " not in form]
    date_form = chance.choice(forms)
    styles = ["one", "one", "parts", "serial"]
    if hourly:
        styles += ["two", "24", "offset", "noon"]
    style = chance.choice(styles)
    mark = chance.choice(["NA", "-9999", "n/a", "-", "NaN", "#N/A", ""])

    rows = []
    for time, numbers in zip(times, values.tolist(), strict=True):
        cells = [mark if np.isnan(number) else number for number in numbers]
        rows.append(time_cells(time, style, date_form, hourly) + cells)
    if chance.random() < 0.5:
        chance.shuffle(rows)
    date_header, *headers = chance.choice(HEADERS)
    several = {"parts": ["Year", "Month", "Day", "Hour"], "two": ["Date", "Time"]}
    return [several.get(style, [date_header]) + headers, *rows]


def random_text(rows, separator, chance):
    """The rows with a random decimal mark, title, stray line and line ending."""
    decimal = chance.choice(".,") if separator in ";\t" else "."

    def cell(value):
        text = str(value)
        if isinstance(value, float):
            text = text.replace(".", decimal)
        if separator == " ":
            return text.ljust(30)
        return f'"{text}"' if separator in text else text

    lines = [separator.join(map(cell, row)) for row in rows]
    lines.insert(chance.randrange(2, 60), chance.choice(["", "# checked"]))
    title = [line.format(separator) for line in chance.choice(TITLES)]
    return chance.choice(["\n", "\r\n"]).join(title + lines)


def random_bytes(text, chance):
    legacy = "cp1252" if max(text) < "\u0100" else "cp932"
    encoding = chance.choice(["utf-8", "utf-8-sig", "utf-16", legacy])
    raw = text.encode(encoding)
    return gzip.compress(raw) if chance.random() < 0.5 else raw


@pytest.mark.parametrize("seed", range(200))
def test_random_forms_read_back(tmp_path, seed):
    chance = random.Random(seed)
    numbers = np.random.default_rng(seed)
    if seed % 2:
        times = pd.date_range("2019-12-27 01:00", periods=70, freq="h")
    else:
        times = pd.date_range("2019-12-27", periods=70, freq="D")
    values = numbers.uniform([0, -20, 0], [80, 30, 3000], (70, 3)).round(chance.choice([1, 2, 3]))
    values[numbers.random(values.shape) < 0.05] = np.nan
    separator = chance.choice(",;\t ")
    rows = random_rows(times, values, separator, chance)
    text = random_text(rows, separator, chance)
    (tmp_path / "r").write_bytes(random_bytes(text, chance))

    record = read_record(tmp_path / "r")
    assert list(record.data.index) == list(times)
    found = record.data[["precip", "temperature", "discharge"]]
    np.testing.assert_allclose(found, values, rtol=1e-15)
    assert [column.unit for column in record.columns.values()] == ["mm", "degC", "m3/s"]


def test_japanese_eras(write):
    record = read_record(
        write("日付,雨量\n平成31年4月30日(火),１．５\n令和元年5月1日(水),欠測\nR1.5.2,0\n")
    )
    assert list(record.data.index) == list(pd.date_range("2019-04-30", periods=3))
    np.testing.assert_array_equal(record.data.precip, [1.5, np.nan, 0])


def test_day_of_year(write):
    record = read_record(write("year,doy,rain\n2020,366,1\n2021,1,2\n"))
    assert list(record.data.index) == list(pd.date_range("2020-12-31", periods=2))


def test_a_zone_in_the_header_aligns_files():
    hours = pd.date_range("2020-01-01", periods=12, freq="h")
    rain = pd.DataFrame({"time (JST)": hours, "rain_mm": np.arange(12)})
    flow = pd.DataFrame({"time_utc": hours, "flow_mm": np.arange(12)})
    assert read_record([rain, flow]).data.loc["2020-01-01 10:00"].tolist() == [10, 1]


def test_workbooks(tmp_path, write):
    book = openpyxl.Workbook()
    times = pd.date_range("2020-01-01 22:00", periods=4, freq="h")
    book.active.append(["About this file"])
    page = book.create_sheet("data")
    for row in [
        [],
        [None, "Time", "Rain"],
        [None, None, "mm"],
        *([None, t.to_pydatetime(), t.hour / 2] for t in times),
    ]:
        page.append(row)
    book.save(tmp_path / "r.xlsx")
    record = read_record(tmp_path / "r.xlsx")
    assert record.data.precip.to_dict() == {time: time.hour / 2 for time in times}
    assert list(record.layouts.values()) == ["workbook, sheet data"]
    assert sources.is_workbook(tmp_path / "r.xlsx")
    assert not sources.is_workbook(write("date,rain"))
    book.copy_worksheet(page)["C5"] = -1
    book.save(tmp_path / "r.xlsx")
    with pytest.raises(InputError, match='sheet="data"'):
        read_record(tmp_path / "r.xlsx")
    with pytest.raises(InputError, match=r"row 5 \(2020-01-01 23:00\): precip is -1"):
        read_record(tmp_path / "r.xlsx", sheet="data Copy")


@pytest.mark.parametrize(
    ("text", "message", "remedy"),
    [
        (
            "date,rain\n01/02/2020,1\n02/02/2020,2\n",
            'date_format="%d/%m/%Y"',
            {"date_format": "%d/%m/%Y"},
        ),
        (
            "date;rain\n2020-02-01;1,000\n2020-02-02;2,000\n",
            'decimal="comma"',
            {"decimal": "comma"},
        ),
        (
            "title\n\ndate,rain\n2020-02-01,1\n\n2020-02-02,2\n2020-02-03,err\n",
            r"line 7 \(2020-02-03\)",
            {"missing": ["err"]},
        ),
        (
            "date;rain\n2020-02-01;1.000\n2020-02-02;2.000\n",
            'decimal="point"',
            {"decimal": "point"},
        ),
        (
            "date,4711\n2020-02-01,1\n2020-02-02,2\n",
            '"precip": "4711"',
            {"columns": {"precip": "4711"}},
        ),
        (
            "date,rain,prcp\n2020-02-01,1,5\n2020-02-02,2,5\n",
            'columns={"precip": "rain"}',
            {"columns": {"precip": "rain"}},
        ),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(write, text, message, remedy):
    with pytest.raises(InputError, match=message):
        read_record(write(text))
    rain = read_record(write(text), **remedy).data.precip
    assert list(rain["2020-02-01":"2020-02-02"]) == [1, 2]


def test_an_unquoted_decimal_comma_is_refused(write):
    with pytest.raises(InputError, match="line 3: the number of cells is 3"):
        read_record(write("date,rain\n2020-02-01,1\n2020-02-02,2,5\n"))


def test_limits(tmp_path, write, monkeypatch):
    with pytest.raises(InputError, match="limit is 2,000"):
        read_record(write("date" + ",x" * 3000 + "\n2020-01-01" + ",1" * 3000))
    with pytest.raises(InputError, match="mistyped year"):
        read_record(
            write("time,rain\n2020-01-01 00:00,1\n2020-01-01 00:01,1\n2200-01-01 00:02,1\n")
        )
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(InputError, match="limit of 1024 MB"):
        read_record(tmp_path / "big.csv")
    monkeypatch.setattr(sources, "LARGEST_FILE", 2**20)
    for raw, cause in [
        (gzip.compress(bytes(2**21)), "unpacks to more"),
        (gzip.compress(b"date,rain")[:-6], "damaged"),
    ]:
        (tmp_path / "r.gz").write_bytes(raw)
        with pytest.raises(InputError, match=cause):
            read_record(tmp_path / "r.gz")


@pytest.mark.parametrize(("stamp", "expected"), [("start", [0, 24]), ("end", [1, 23])])
def test_stamps_decide_which_day_an_hour_is_in(stamp, expected):
    hours = pd.date_range("2020-01-01", "2020-01-03", freq="h")
    rain = pd.DataFrame({"rain_mm": (hours.day == 2) * 1.0}, hours)
    flow = pd.DataFrame({"flow_mm": [1, 2]}, pd.date_range("2020-01-01", periods=2))
    assert list(read_record([rain, flow], stamp=stamp).data.precip.dropna()) == expected


def test_changes_of_unit_are_noted_and_real_floods_are_not(shared):
    for path in sorted((shared / "data/catchments").glob("??_*.csv")):
        flow = pd.read_csv(path, index_col=0, parse_dates=True)[["discharge_mm"]]
        assert not [note for note in read_record(flow).notes if "factor near" in note], path.name
        is_flowing = flow.discharge_mm.rolling(20, center=True).min() > 0
        at = 2000 + is_flowing.iloc[2000:].argmax()
        for factor, word in [(1000, "1,000"), (1 / 35.3, "35.3")]:
            changed = flow.mul(np.where(np.arange(len(flow)) < at, 1, factor), axis=0)
            assert f"near {word} at" in " ".join(read_record(changed).notes), path.name


def test_show_finds_gaps_and_suspicious_values(weather):
    data = weather(200).assign(flow_mm=np.maximum(np.arange(200.0), 50))
    data.iloc[10:13, 0] = np.nan
    data.iloc[30, 0] = 4321
    data.iloc[40, 1] = 99.9
    found = show(data).to_dict()
    assert found["columns"]["precip"]["gaps"] == [
        {"first": "2001-01-11", "last": "2001-01-13", "steps": 3}
    ]
    for words in ("4,321 mm at 2001-01-31", "99.9 degC at 2001-02-10", "stays at 50 for 51 steps"):
        assert words in " ".join(found["notes"])


def test_an_hourly_record_that_ends_on_a_flood_has_no_change_of_unit():
    hours = pd.date_range("2020-01-01", periods=24 * 500, freq="h")
    flow = pd.DataFrame({"flow_m3_s": 1 + 0.2 * np.sin(np.arange(hours.size) / 50)}, hours)
    flood = flow.copy()
    flood.iloc[-40:, 0] = np.geomspace(15, 60, 40)
    for record in (flood, flood.iloc[-2000:]):
        assert not read_record(record).notes
    for steps in (40, 2000):
        changed = flow.mul(np.where(np.arange(hours.size) < hours.size - steps, 1, 35.3), axis=0)
        assert "35.3" in read_record(changed).notes[0]


def test_the_observed_flow_of_a_saved_series_has_its_unit(tmp_path):
    (tmp_path / "series.csv").write_text(
        "time,discharge_mm,observed_mm\n2020-01-01,1,3\n2020-01-02,2,4\n"
    )
    assert list(read_record(tmp_path / "series.csv").depth("discharge")) == [3, 4]

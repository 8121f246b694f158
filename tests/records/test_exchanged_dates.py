"""Days and months that a spreadsheet has exchanged are never sorted into place in silence."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from suimon.core.messages import is_warning
from suimon.records import read_record

YEAR = pd.date_range("2021-01-01", "2021-12-31")


def exchanged(time):
    return time.replace(month=time.day, day=time.month) if time.day <= 12 else time


def read(tmp_path, cells, **options):
    rows = [f"{cell},{row % 11}" for row, cell in enumerate(cells)]
    (tmp_path / "r.csv").write_text("\n".join(["date,rain_mm", *rows]))
    return read_record(tmp_path / "r.csv", **options)


def warnings(record):
    return " ".join(filter(is_warning, record.notes))


def check_mended(record, times):
    assert record.data.precip.dropna().to_dict() == {t: row % 11 for row, t in enumerate(times)}
    assert "day and month were exchanged" in warnings(record)


@pytest.mark.parametrize(
    "times",
    [
        YEAR,
        YEAR[::-1],
        YEAR[:20],
        YEAR[-31:],
        YEAR[::7],
        pd.date_range("2015-04-01", periods=80, freq="MS"),
        YEAR[np.random.default_rng(0).random(365) < 0.8],
        pd.date_range("2021-03-25", "2021-04-15", freq="h"),
    ],
)
def test_an_exchange_that_the_order_proves_is_undone(tmp_path, times):
    check_mended(read(tmp_path, map(exchanged, times)), times)


@pytest.mark.parametrize(
    "as_date",
    [
        lambda time: f"{time:%Y-%m-%d}",
        lambda time: f"{time:%d-%b-%Y}",
        lambda time: f"{time:%d/%m/%Y}",
        lambda time: (time - pd.Timestamp("1899-12-30")).days,
    ],
)
@pytest.mark.parametrize("times", [YEAR, YEAR[20:90]])
def test_dates_among_the_texts_that_a_spreadsheet_left(tmp_path, as_date, times):
    cells = [as_date(exchanged(time)) if time.day <= 12 else f"{time:%d/%m/%Y}" for time in times]
    check_mended(read(tmp_path, cells), times)


def test_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["date", "rain_mm"])
    for row, time in enumerate(YEAR):
        cell = exchanged(time).to_pydatetime() if time.day <= 12 else f"{time:%m/%d/%Y}"
        book.active.append([cell, row % 11])
    book.save(tmp_path / "r.xlsx")
    check_mended(read_record(tmp_path / "r.xlsx"), YEAR)


def test_an_exchange_in_one_year_of_several_is_said(tmp_path):
    times = pd.date_range("2019-01-01", "2022-12-31")
    record = read(tmp_path, [exchanged(time) if time.year == 2021 else time for time in times])
    assert "as if day and month were exchanged" in warnings(record)


def test_hours_of_the_first_twelve_days_are_doubted_with_a_format_that_mends(tmp_path):
    hours = pd.date_range("2021-03-01", periods=24 * 6, freq="h")
    cells = [exchanged(hour) for hour in hours]
    assert 'date_format="%Y-%d-%m"' in warnings(read(tmp_path, cells))
    for texts in (cells, [f"{cell:%Y-%m-%dT%H:%MZ}" for cell in cells]):
        record = read(tmp_path, texts, date_format="%Y-%d-%m")
        assert list(record.data.index) == list(hours)
        assert not warnings(record)


@pytest.mark.parametrize(
    "times",
    [
        YEAR[np.random.default_rng(1).permutation(365)],
        sorted(YEAR, key=lambda time: (time.day, time.month)),  # sorted as text
        [*YEAR[200:], *YEAR[:200]],
    ],
)
def test_other_disorder_gets_a_plain_note(tmp_path, times):
    record = read(tmp_path, times)
    assert record.data.precip.to_dict() == {time: row % 11 for row, time in enumerate(times)}
    assert "out of order" in " ".join(record.notes)
    assert not warnings(record)


@pytest.mark.parametrize("times", [YEAR[::-1], pd.date_range("2021", periods=12, freq="MS")])
def test_rows_in_order_get_no_note(tmp_path, times):
    assert not read(tmp_path, times).notes

"""Each European download gives the same record, as it comes and as a spreadsheet saves it again."""

import contextlib
import csv
import datetime
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from european_downloads import DOWNLOADS

from suimon.core.errors import InputError
from suimon.records import read_record

each_download = pytest.mark.parametrize("download", DOWNLOADS.values(), ids=DOWNLOADS)
NUMBER = re.compile(r"-?\d+(\.\d+)?")


def check(path, download):
    record = read_record(path)
    assert record.data.index[0] == pd.Timestamp(download.first)
    assert set(record.columns) == set(download.variables)
    for variable, (unit, values) in download.variables.items():
        assert record.columns[variable].unit == unit
        np.testing.assert_allclose(record.data[variable], values)


def sheet_of(download):
    """The rows as a spreadsheet holds them: all of one width, with numbers as numbers."""
    rows = list(csv.reader(download.text.splitlines(), delimiter=download.separator))
    width = max(map(len, rows))
    return [[as_cell(text.strip()) for text in row] + [""] * (width - len(row)) for row in rows]


def as_cell(text):
    return float(text) if NUMBER.fullmatch(text) else text


def as_text(cell, decimal):
    return f"{cell:.15g}".replace(".", decimal) if isinstance(cell, float) else cell


def save_workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


@each_download
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_download_is_read_as_it_comes(tmp_path, download, encoding):
    path = tmp_path / "download.txt"
    path.write_text(download.text, encoding, newline="\r\n")
    check(path, download)


@each_download
@pytest.mark.parametrize(
    ("separator", "decimal", "quoting"),
    [(";", ",", csv.QUOTE_MINIMAL), (",", ".", csv.QUOTE_ALL), ("\t", ".", csv.QUOTE_MINIMAL)],
    ids=["semicolons", "quoted", "tabs"],
)
def test_a_download_that_was_saved_again(tmp_path, download, separator, decimal, quoting):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    writer.writerows([as_text(cell, decimal) for cell in row] for row in sheet_of(download))
    path = tmp_path / "saved.csv"
    path.write_bytes(text.getvalue().encode("utf-8-sig"))
    check(path, download)


@each_download
def test_a_download_in_a_workbook(tmp_path, download):
    def with_dates(cell):
        is_date = re.fullmatch(r"20\d\d-\d\d-\d\d", str(cell))
        return datetime.date.fromisoformat(cell) if is_date else cell

    save_workbook(tmp_path / "saved.xlsx", [[*map(with_dates, row)] for row in sheet_of(download)])
    check(tmp_path / "saved.xlsx", download)


@pytest.mark.parametrize("name", ["KNMI daily", "ECA&D", "GRDC old", "DWD rain", "DINO well"])
def test_a_workbook_with_each_line_in_one_cell(tmp_path, name):
    download = DOWNLOADS[name]
    save_workbook(tmp_path / "saved.xlsx", [[line] for line in download.text.splitlines()])
    check(tmp_path / "saved.xlsx", download)


@pytest.mark.parametrize(
    "name", ["DWD climate", "DWD hourly", "EA flood", "Hub'Eau recent", "Hub'Eau well", "ADES"]
)
def test_a_download_that_pandas_has_read(name):
    download = DOWNLOADS[name]
    check(pd.read_csv(io.StringIO(download.text), sep=download.separator), download)


@each_download
def test_a_download_that_is_cut_off_gives_a_record_or_a_refusal(tmp_path, download):
    path = tmp_path / "cut.txt"
    raw = download.text.encode()
    for length in range(len(raw) - 1, 0, -23):
        path.write_bytes(raw[:length])
        with contextlib.suppress(InputError):
            assert not read_record(path).data.empty

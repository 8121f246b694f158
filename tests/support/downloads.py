"""A publisher's file as it comes, as a spreadsheet saves it again, and cut off."""

import csv
import datetime
import io
import re

import numpy as np
import openpyxl
import pandas as pd

from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, is_warning
from suimon.records import read_record


def saved(folder, text, encoding="utf-8"):
    path = folder / "download.txt"
    path.write_bytes(text.encode(encoding))
    return path


def assert_values(record, **expected):
    """The record has these variables, with these values."""
    for variable, values in expected.items():
        np.testing.assert_allclose(record.data[variable], values, rtol=1e-12, err_msg=variable)


def warnings_of(record):
    return [note for note in record.notes if is_warning(note)]


def suggested(message):
    """Each option with a value that a message suggests, as arguments."""
    if isinstance(message, Option):
        value = message.values["value"]
        return [] if value is None else [{message.template: value}]
    if isinstance(message, Message):
        message = tuple(message.values.values())
    if isinstance(message, tuple):
        return [option for part in message for option in suggested(part)]
    return []


def _as_in_a_sheet(cell):
    """Numbers lose their zeros, and dates become dates."""
    if re.fullmatch(r" *-?\d+(\.\d+)?", cell):
        return float(cell)
    if re.fullmatch(r"\d{4}[-/]\d\d?[-/]\d\d?( \d\d?:\d\d(:\d\d)?)?", cell):
        return pd.Timestamp(cell).to_pydatetime()
    if re.fullmatch(r"\d\d:\d\d", cell):
        return datetime.timedelta(hours=int(cell[:2]), minutes=int(cell[3:]))
    return cell


def _as_text(cell, original, decimal):
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    return original


def assert_survives_a_spreadsheet(folder, text, separator=",", **options):
    original = read_record(saved(folder, text), **options)
    rows = list(csv.reader(text.splitlines(), delimiter=separator))
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]

    def assert_same(path):
        record = read_record(path, **options)
        pd.testing.assert_frame_equal(record.data, original.data)
        assert record.utc_offset_s == original.utc_offset_s
        for variable, column in original.columns.items():
            assert record.columns[variable].unit == column.unit

    for mark, decimal, quoting in ((",", ".", 0), (";", ",", 0), ("\t", ".", csv.QUOTE_ALL)):
        again = io.StringIO()
        writer = csv.writer(again, delimiter=mark, quoting=quoting)
        for row in rows:
            writer.writerow(_as_text(_as_in_a_sheet(cell), cell, decimal) for cell in row)
        assert_same(saved(folder, again.getvalue()))
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([_as_in_a_sheet(cell) for cell in row])
    book.save(folder / "download.xlsx")
    assert_same(folder / "download.xlsx")


def assert_survives_cuts(folder, text, **options):
    """Wherever the text ends, it gives a record or a refusal, and the whole gives a record."""
    for end in np.linspace(0, len(text), 25).astype(int):
        try:
            read_record(saved(folder, text[:end]), **options)
        except InputError:
            assert end < len(text)

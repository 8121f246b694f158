"""Marks for no data, and what a reader is given and does not use."""

import numpy as np
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.records import read_record
from suimon.records.values.marks import no_data

DAYS = pd.date_range("2001-01-01", periods=400)


@pytest.mark.parametrize(
    "mark", [9999, 99999.999, 999.9, -32768, 65535, -8888, 1e30, -3.4028235e38, 9.96921e36, -99]
)
@pytest.mark.parametrize("header", ["precip_mm", "discharge_m3_s", "head_m", "temp_c"])
def test_a_mark_is_missing_and_said(header, mark):
    values = np.random.default_rng(0).uniform(5, 30, DAYS.size)
    values[[7, 90]] = mark
    record = read_record(pd.DataFrame({header: values}, DAYS))
    assert np.flatnonzero(record.data.isna()).tolist() == [7, 90]
    assert "taken as missing, 2 in all" in record.notes[0]


def test_nines_among_their_like_are_values():
    flows = np.round(np.random.default_rng(1).lognormal(7, 1, 20_000))
    flows[5] = 9999
    assert (flows == 999).sum() > 3 and not no_data(flows).any()
    assert not no_data(np.array([999.7, 999.9, 999.9, 999.9, 1000.2])).any()
    assert not no_data(np.array([-98.7, -99, -99.9, -100.4])).any()
    flows[np.arange(30) * 100] = 99999
    assert no_data(flows).sum() == 30


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "these columns are not used: 'snow'."),
        ({"sheet": "A"}, "not used: sheet"),
        ({"units": {"pet": "mm"}}, 'not used: units={"pet": "mm"}'),
        ({"decimal": "comma"}, "not used: decimal"),
        ({"stamp": "end"}, "not used: stamp"),
        ({"date_format": "%d/%m/%Y"}, "not used: date_format"),
    ],
)
def test_what_is_not_used_is_said(tmp_path, options, words):
    path = tmp_path / "rain.csv"
    path.write_text("date,precip_mm,snow,empty\n2001-01-01,1.500,2,\n2001-01-02,0,0,\n")
    notes = read_record(path, **options).notes
    assert words in " ".join(notes)
    assert len(notes) == 1 + len(options)


@pytest.mark.parametrize("error", ["#DIV/0!", "#NUM!", "#NAME?"])
@pytest.mark.parametrize("row", [0, 1])
def test_a_spreadsheets_error_is_no_comment(tmp_path, error, row):
    rows = [f"{error if day == row else 1},2001-01-0{day + 1}" for day in range(3)]
    path = tmp_path / "rain.csv"
    path.write_text("\n".join(["precip_mm,date", *rows]))
    with pytest.raises(InputError, match=f"line {row + 2}.*not a number"):
        read_record(path)

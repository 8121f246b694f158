"""Downloads that were pasted one under another."""

import pytest

from suimon.core.errors import InputError
from suimon.records import read_record

RAIN = "Rain of {0}\nRD = amount in 0.1 mm\n\nSTN,YYYYMMDD,RD\n905,{0}0701,15\n905,{0}0702,0\n"


def test_a_repeated_heading_is_left_out(tmp_path):
    path = tmp_path / "rain.txt"
    path.write_text(RAIN.format(2019) + RAIN.format(2020))

    assert read_record(path).data["precip"].dropna().tolist() == [1.5, 0, 1.5, 0]


@pytest.mark.parametrize("mark", ["", "# "])
def test_rows_are_not_read_under_another_tables_header(tmp_path, mark):
    path = tmp_path / "rain.txt"
    rain = f"{mark}STN,YYYYMMDD,RH\n260,20190701,15\n260,20190702,0\n"
    path.write_text(rain + f"{mark}STN,YYYYMMDD,EV24\n260,20190703,40\n")

    with pytest.raises(InputError, match="line 4: a table with other columns begins here"):
        read_record(path)

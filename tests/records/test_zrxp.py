"""Exports of WISKI."""

import pytest

from suimon.core.errors import InputError
from suimon.records import read_record

LEVEL = """#ZRXPVERSION2206.235|*|ZRXPMODEStandard|*|
#TZUTC+1|*|SANR12|*|SNAMELower Mill|*|SWATERAu|*|CNAMEW|*|CUNITcm|*|RINVAL-777|*|
#LAYOUT(timestamp,value,status)|*|
20200101000000 120 200
20200101001500 -777.0 255
20200101003000 124 200
"""
FLOW = """#SANR12|*|CNAMEAbfluss|*|CUNITm³/s|*|
20200101000000 1.5
20200101001500 1.6
20200101003000 1.7
"""


def test_two_series_of_one_station(tmp_path):
    path = tmp_path / "export.zrx"
    path.write_text(LEVEL + FLOW, encoding="utf-8")
    record = read_record(path)
    assert record.data["stage"].dropna().tolist() == [120, 124]
    assert record.data["discharge"].tolist() == [1.5, 1.6, 1.7]
    assert [record.columns[each].unit for each in ("stage", "discharge")] == ["cm", "m3/s"]
    assert record.utc_offset_s == 3600


def test_one_of_two_stations(tmp_path):
    path = tmp_path / "export.zrx"
    path.write_text(FLOW + FLOW.replace("SANR12", "SANR13").replace(" 1.", " 2."), encoding="utf-8")
    with pytest.raises(InputError, match="2 stations"):
        read_record(path)
    assert read_record(path, station=13).data["discharge"].tolist() == [2.5, 2.6, 2.7]


def test_a_file_without_rows(tmp_path):
    path = tmp_path / "export.zrx"
    path.write_text("#SANR12|*|CNAMEQ|*|\n")
    with pytest.raises(InputError, match="without rows"):
        read_record(path)

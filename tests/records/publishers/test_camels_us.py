import numpy as np
import pytest
from downloads import assert_survives_a_spreadsheet, assert_survives_cuts, assert_values, saved

from suimon.records import read_record

DAYMET = """  44.32
2537.00
1087330020
Year Mnth Day Hr dayl(s) prcp(mm/day) srad(W/m2) swe(mm) tmax(C) tmin(C) vp(Pa)
1984 01 01 12\t31382.19\t2.50\t213.76\t0.00\t-6.00\t-16.00\t163.61
1984 01 02 12\t31445.46\t0.00\t261.87\t0.00\t-3.00\t-15.00\t181.29
"""
MAURER = DAYMET.replace(
    " dayl(s) prcp(mm/day) srad(W/m2) swe(mm) tmax(C) tmin(C) vp(Pa)",
    "\tDayl(s)\tPRCP(mm/day)\tSRAD(W/m2)\tSWE(mm)\tTmax(C)\tTmin(C)\tVp(Pa)",
)
FLOW = "01234567 1984 01 01  -999.00 M\n01234567 1984 01 02   436.50 A:e\n"


@pytest.mark.parametrize("text", [DAYMET, MAURER])
def test_forcing_gives_its_area_and_latitude(tmp_path, text):
    record = read_record(saved(tmp_path, text))
    assert_values(record, precip=[2.5, 0], temperature=[-11, -9])
    assert (record.latitude, record.area_m2) == (44.32, 1087330020)
    assert_survives_a_spreadsheet(tmp_path, text, "\t")
    assert_survives_cuts(tmp_path, text)


def test_flow(tmp_path):
    assert_values(read_record(saved(tmp_path, FLOW)), discharge=[np.nan, 436.5])
    in_columns = "".join(",".join(line.split()) + "\n" for line in FLOW.splitlines())
    assert_values(read_record(saved(tmp_path, in_columns)), discharge=[np.nan, 436.5])
    assert_survives_a_spreadsheet(tmp_path, in_columns)
    assert_survives_cuts(tmp_path, FLOW)


def test_model_output_gives_the_observed_flow(tmp_path):
    text = "YR MNTH DY HR SWE PRCP RAIM TAIR PET ET MOD_RUN OBS_RUN\n"
    text += "1980 10 01 12  0.0  3.1  3.0  6.5  1.2  0.9  0.7  0.55\n"
    text += "1980 10 02 12  0.0  4.2  4.0  7.5  1.3  0.9  0.8  -999.0\n"
    record = read_record(saved(tmp_path, text))
    assert_values(record, precip=[3.1, 4.2], pet=[1.2, 1.3], discharge=[0.55, np.nan])
    assert (record.columns["discharge"].unit, record.data.index[0].hour) == ("mm/d", 0)

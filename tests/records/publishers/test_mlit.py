import numpy as np
import pytest
from downloads import (
    assert_survives_a_spreadsheet,
    assert_survives_cuts,
    assert_values,
    saved,
    suggested,
    warnings_of,
)

from suimon.records import read_record

SITE = "水系名,甲川\n河川名,甲川\n観測所名,乙\n観測所記号,1000000000000\n#\n"
LEGEND = "#  フラグの意味： *:暫定値, $:欠測, #:閉局, -:未登録\n#\n"
DAM = f"""任意期間ダム諸量検索結果
{SITE}#年月日,時刻,流域平均雨量,流域平均雨量属性,貯水量,貯水量属性,流入量,流入量属性,\
放流量,放流量属性,貯水率,貯水率属性
#属性　$:欠測 -:未受信
#
2020/7/1,22:00,2.0, ,5000, ,40.00, ,30.00, ,50.0,\x20
2020/7/1,23:00,0.0,$,0,-,0.00,-,0.00,-,0.0,-
2020/7/1,24:00,3.0, ,5100, ,44.00, ,31.00, ,51.0,\x20
2020/7/2,01:00,1.0, ,5150, ,42.00, ,32.00, ,51.5,\x20
"""
LIST = f"""{{}}
{SITE}#日付,時刻,データ,フラグ
{LEGEND}2020/07/01,23:40,1.25,*
2020/07/01,23:50,-9999.99,$
2020/07/01,24:00,1.50,*
2020/07/02,00:10,0.00,-
"""
YEAR = f"日雨量年表検索結果\n{SITE}{LEGEND},1日,,2日\n2023年\n2月,{'1.5, ,' * 27}0,$,40.5, \n"
MONTH = f"時刻流量月表検索結果\n{SITE}{LEGEND},1時,,2時\n2004/02/01,{'0.45, ,' * 23}7.25,*\n"


def test_a_dams_flagged_zeros_are_missing(tmp_path):
    record = read_record(saved(tmp_path, DAM, "cp932"))
    assert_values(record, inflow=[40, np.nan, 44, 42], precip=[2, np.nan, 3, 1])
    assert list(record.columns) == ["precip", "inflow"]
    assert (record.stamp, record.utc_offset_s) == ("end", 9 * 3600)


def test_a_dams_inflow_or_release_as_the_discharge(tmp_path):
    path = saved(tmp_path, DAM)
    (option,) = suggested(read_record(path).notes)
    record = read_record(path, **option)
    assert_values(record, discharge=[40, np.nan, 44, 42])
    assert record.columns["discharge"].unit == "m3/s"
    record = read_record(path, columns={"discharge": "放流量"})
    assert_values(record, discharge=[30, np.nan, 31, 32])


@pytest.mark.parametrize(
    ("title", "variable"),
    [
        ("リアルタイム10分水位一覧表", "stage"),
        ("リアルタイム10分雨量一覧表", "precip"),
        ("任意期間地下水位検索結果", "head"),
    ],
)
def test_the_title_names_the_variable(tmp_path, title, variable):
    record = read_record(saved(tmp_path, LIST.format(title)))
    assert list(record.columns) == [variable]
    assert_values(record, **{variable: [1.25, np.nan, 1.5, np.nan]})


def test_a_months_total_is_no_day(tmp_path):
    assert_values(read_record(saved(tmp_path, YEAR)), precip=[1.5] * 27 + [np.nan])


def test_a_value_that_has_lost_its_flag_is_missing(tmp_path):
    record = read_record(saved(tmp_path, DAM[: DAM.index("2.00, ,32")]))
    assert_values(record, inflow=[40, np.nan, 44, np.nan])
    assert "is cut off" in warnings_of(record)[0]


@pytest.mark.parametrize("text", [DAM, LIST.format("リアルタイム10分水位一覧表"), YEAR, MONTH])
def test_a_spreadsheet_or_a_cut(tmp_path, text):
    assert_survives_a_spreadsheet(tmp_path, text)
    assert_survives_cuts(tmp_path, text)

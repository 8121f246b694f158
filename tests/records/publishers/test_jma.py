import numpy as np
import pandas as pd
import pytest
from downloads import (
    assert_survives_a_spreadsheet,
    assert_survives_cuts,
    assert_values,
    saved,
    suggested,
    warnings_of,
)

from suimon.core.errors import InputError
from suimon.records import read_record

DOWNLOADED = "ダウンロードした時刻：2024/01/01 00:00:00\n\n"
SAME_NAME = (
    DOWNLOADED
    + """,東京,東京,東京,東京,広島,広島,広島,広島
,府中,府中,府中,府中,府中,府中,府中,府中
年月日,降水量の合計(mm),降水量の合計(mm),降水量の合計(mm),平均気温(℃),\
降水量の合計(mm),降水量の合計(mm),降水量の合計(mm),平均気温(℃)
,,品質情報,均質番号,,,品質情報,均質番号,
2020/7/1,1.5,8,1,20,2,8,1,25
2020/7/2,1,8,2,21,4,2,1,26
"""
)
MOVE = (
    DOWNLOADED
    + """,甲,甲,甲,甲,甲
年月日,平均気温(℃),平均気温(℃),平均気温(℃),平均風速(m/s),平均風速(m/s)
,,品質情報,均質番号,,均質番号
2014/12/1,12.0,8,1,2.0,1
2014/12/2,9.0,8,2,2.0,1
2014/12/3,8.5,8,2,2.0,2
"""
)
MARKS = (
    DOWNLOADED
    + """,,,甲,甲,甲,甲
年,月,日,1時間降水量の最大(mm),10分間降水量の最大(mm),降水量の合計(mm),降水量の合計(mm)
,,,,,,平年値(mm)
2020,7,1,9.5,3.0,20.5 ),5.1
2020,7,2,--,--,--,5.1
2020,7,3,#,#,#,5.1
2020,7,4,1.0 ],0.5 ],1.5 ],5.1
"""
)
TITLE = "甲　2020年7月1日（10分ごとの値）\n"
ROWS = """23:30\t1005.1\t1007.9\t--\t23.1\t90\t3.1\t南\t5.0\t南\t10
23:40\t1005.1\t1007.9\t0.5 )\t23.0 ]\t90\t3.1\t南\t5.0\t南\t4
23:50\t1005.1\t1007.9\t///\t×\t90\t3.1\t南\t5.0\t南\t
24:00\t1005.1\t1007.9\t2.0\t22.8\t90\t3.1\t南\t5.0\t南\t0
"""
HEADINGS = {
    "as a browser copies it": "時分\t気圧(hPa)\t降水量\n(mm)\t気温\n(℃)\t相対湿度\n(％)\t"
    "風向・風速(m/s)\t日照\n時間\n(分)\n現地\t海面\t平均\t風向\t最大瞬間\t風向\n",
    "without its spans": "時分\t気圧(hPa)\t降水量(mm)\t気温(℃)\t相対湿度(％)\t風向・風速(m/s)\t"
    "日照時間(分)\n現地\t海面\t平均\t風向\t最大瞬間\t風向\n",
    "with merged cells": "時分\t気圧(hPa)\t\t降水量\t気温\t相対湿度\t風向・風速(m/s)\t\t\t\t日照\n"
    "\t\t\t(mm)\t(℃)\t(％)\t\t\t\t\t時間\n\t現地\t海面\t\t\t\t平均\t風向\t最大瞬間\t風向\t(分)\n",
    "as pandas writes it": "時分\t気圧(hPa)\t気圧(hPa)\t降水量 (mm)\t気温 (℃)\t相対湿度 (％)"
    + "\t風向・風速(m/s)" * 4
    + "\t日照 時間 (分)\n時分\t現地\t海面\t降水量 (mm)\t気温 (℃)\t相対湿度 (％)\t平均\t風向\t"
    "最大瞬間\t風向\t日照 時間 (分)\n",
}
PAGE = TITLE + HEADINGS["as a browser copies it"] + ROWS


@pytest.mark.parametrize(
    "choice",
    [
        {"station": "広島 府中"},
        {"station": "広島"},
        {"columns": {"precip": "降水量の合計(mm) @広島 府中"}},
    ],
)
def test_stations_of_one_name_are_chosen_by_prefecture(tmp_path, choice):
    record = read_record(saved(tmp_path, SAME_NAME, "cp932"), **choice)
    assert_values(record, precip=[2, np.nan], temperature=[25, 26])
    assert not warnings_of(record)  # it is the other station that has moved


@pytest.mark.parametrize("choice", [{}, {"station": "府中"}])
def test_each_suggested_choice_of_a_station_works(tmp_path, choice):
    path = saved(tmp_path, SAME_NAME)
    with pytest.raises(InputError, match="2 stations") as refusal:
        read_record(path, **choice)
    by_station, by_column = suggested(refusal.value.message)
    assert_values(read_record(path, **by_station), precip=[1.5, 1], temperature=[20, 21])
    assert_values(read_record(path, **by_column), precip=[1.5, 1], temperature=[20, 21])


def test_a_move_is_a_warning_with_its_date(tmp_path):
    (warning,) = warnings_of(read_record(saved(tmp_path, MOVE)))
    assert "changes on 2014/12/2." in warning


def test_maxima_and_normals_are_not_the_rain(tmp_path):
    assert_values(read_record(saved(tmp_path, MARKS)), precip=[20.5, 0, np.nan, 1.5])


def test_joined_downloads_are_one_record(tmp_path):
    record = read_record(saved(tmp_path, MARKS + MARKS.replace("2020,7,", "2020,8,")))
    assert record.data.precip.sum() == 44


def test_a_download_of_months(tmp_path):
    text = (
        DOWNLOADED + ",甲,甲\n年月,日降水量の最大(mm),降水量の合計(mm)\n2020/1,9,50\n2020/2,8,60\n"
    )
    record = read_record(saved(tmp_path, text))
    assert record.data.precip.to_dict() == {
        pd.Timestamp("2020-01"): 50,
        pd.Timestamp("2020-02"): 60,
    }


def test_a_row_that_is_cut_off_is_left_out(tmp_path):
    record = read_record(saved(tmp_path, MOVE[: MOVE.index(".5,8,2")]))
    assert_values(record, temperature=[12, 9])
    assert any("is cut off" in note for note in warnings_of(record))


@pytest.mark.parametrize("heading", HEADINGS)
def test_a_page_of_ten_minutes(tmp_path, heading):
    text = TITLE + HEADINGS[heading] + ROWS
    record = read_record(saved(tmp_path, text))
    assert_values(record, precip=[0, 0.5, np.nan, 2], temperature=[23.1, 23, np.nan, 22.8])
    assert_values(record, sunshine_duration=[10, 4, np.nan, 0])
    assert record.columns["sunshine_duration"].unit == "min"
    assert record.data.index[-1] == pd.Timestamp("2020-07-02")
    assert (record.stamp, record.utc_offset_s) == ("end", 9 * 3600)
    assert_survives_a_spreadsheet(tmp_path, text, "\t")


def test_pages_one_under_another(tmp_path):
    next_day = "甲　2020年7月2日（10分ごとの値）\n00:10\t1005\t1007\t7.5\t22\t90\t3\t南\t5\t南\t\n"
    assert_values(read_record(saved(tmp_path, PAGE + next_day)), precip=[0, 0.5, np.nan, 2, 7.5])


def test_pages_of_hours_and_of_days(tmp_path):
    hours = """甲 2020年7月1日（1時間ごとの値）
時,降水量(mm),気温(℃),露点温度(℃),蒸気圧(hPa),湿度(％),風速・風向,日照時間(h),雪(cm)
平均風速(m/s),風向,降雪,積雪
11,1.5,20.1,18,21,90,2.2,南,0.3,///,///
12,0.0,21.4,18,21,85,2.5,南,1.0,///,///
"""
    record = read_record(saved(tmp_path, hours))
    assert_values(record, precip=[1.5, 0], temperature=[20.1, 21.4], sunshine_duration=[0.3, 1])
    days = """甲 2020年1月（日ごとの値） 主な要素
日,気圧(hPa),降水量(mm),気温(℃),湿度(％),風向・風速(m/s),日照時間(h),雪(cm),天気概況
現地,海面,平均風速,最大風速,最大瞬間風速,降雪,最深積雪,昼,夜
平均,平均,合計,最大,平均,最高,最低,平均,最小
1,1020,1021,--,--,--,4.7,9.1,1.0,55,40,3.0,7.6,南,12.7,北西,9.0,--,--,晴,晴
2,1020,1021,6.5,2.5,0.5,4.9,8.2,0.7,72,49,2.2,4.4,北,8.1,北東,4.5,--,--,雨,曇
"""
    record = read_record(saved(tmp_path, days))
    assert_values(record, precip=[0, 6.5], max_temperature=[9.1, 8.2], sunshine_duration=[9, 4.5])
    assert record.data.index[0] == pd.Timestamp("2020-01-01")


def test_a_scraped_table_with_dates(tmp_path):
    text = "日付,時分,10分間降水量(mm),最大1時間降水量(mm),気温(℃)\n"
    text += "2020-07-01,00:10,--,9,20.1 )\n2020-07-01,00:20,1.5,9,20\n"
    for source in (saved(tmp_path, text), pd.read_csv(saved(tmp_path, text))):
        record = read_record(source)
        assert_values(record, precip=[0, 1.5], temperature=[20.1, 20])
        assert record.stamp == "end"


def test_a_page_needs_its_date(tmp_path):
    with pytest.raises(InputError, match="the rows have no date"):
        read_record(saved(tmp_path, PAGE.removeprefix(TITLE)))


def test_a_page_may_have_its_date_in_the_files_name(tmp_path):
    path = tmp_path / "tokyo_20200701.csv"
    path.write_text("時分,降水量 (mm)\n23:50,0.5\n24:00,2.0\n", encoding="cp932")
    record = read_record(path)
    assert record.data["precip"].to_dict() == {
        pd.Timestamp("2020-07-01 23:50"): 0.5,
        pd.Timestamp("2020-07-02"): 2,
    }
    assert any("is dated 2020-07-01 by its name" in note for note in record.notes)


def test_a_page_with_unknown_columns_is_refused(tmp_path):
    with pytest.raises(InputError, match="do not stand over their columns"):
        read_record(saved(tmp_path, PAGE.replace("\t1005.1", "\t1005.1\t3")))


@pytest.mark.parametrize("text", [MOVE, MARKS])
def test_a_spreadsheet_changes_nothing(tmp_path, text):
    assert_survives_a_spreadsheet(tmp_path, text)


@pytest.mark.parametrize("text", [MOVE, PAGE])
def test_a_cut_anywhere(tmp_path, text):
    assert_survives_cuts(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "時分,降水量 (mm),date\n00:10,--,2020-01-01\n00:20,0.5,2020-01-01\n",
        "年月日時分,10分間降水量(mm)\n2020/1/1 0:10,--\n2020/1/1 0:20,0.5\n",
        "日時,降水量(mm),気温(℃)\n2020/1/1 0:10,--,3.0 )\n2020/1/1 0:20,0.5,///\n",
    ],
)
def test_other_scraped_tables(tmp_path, text):
    assert_values(read_record(saved(tmp_path, text)), precip=[0, 0.5])


def test_sunshine_of_ten_minutes_is_in_minutes(tmp_path):
    text = "日付,時間,気圧(現地),気圧(海面),降水量(mm),日照時間\n"
    text += "2020-01-01,12:00,1000,1001,--,10\n2020-01-01,12:10,1000,1001,0.5,7\n"
    assert read_record(saved(tmp_path, text)).columns["sunshine_duration"].unit == "min"

import numpy as np
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.records import read_record, show

NAMES = {"precipitation": "precip", "mean_temperature": "temperature"}
JMA_HOURLY = """ダウンロードした時刻：2024/01/05 10:00:00

,敦賀,敦賀,敦賀,敦賀,敦賀,敦賀,敦賀
年月日時,降水量(mm),降水量(mm),降水量(mm),降水量(mm),気温(℃),気温(℃),気温(℃)
,,現象なし情報,品質情報,均質番号,,品質情報,均質番号
"""
MLIT = """{}検索結果
観測所名,常神
観測所記号,1
#  フラグの意味： *:暫定値, $:欠測, #:閉局, -:未登録
"""


def save(tmp_path, text, name="a.csv"):
    (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode("cp932"))
    return tmp_path / name


def test_real_files_match_their_totals_exactly(shared):
    folder = shared / "data/agency"
    for row in pd.read_csv(folder / "expected.csv").to_dict("records"):
        found = show(folder / row["file"]).to_dict()
        found |= found["columns"][NAMES.get(row["variable"], row["variable"])]
        keys = ("unit", "rows", "first", "last", "missing", "sum")
        assert {key: found[key] for key in keys} == {key: row[key] for key in keys}, row["file"]


def test_real_files_of_two_agencies_join(shared):
    folder = shared / "data/agency"
    record = read_record(
        [folder / "jma_tokyo_daily_2022_2023.csv", folder / "mlit_moshiri_daily_2023.dat"]
    )
    assert len(record.data[["precip", "discharge"]].dropna()) == 292
    camels = read_record(sorted(folder.glob("06037500*")))
    assert len(camels.data[["temperature", "discharge"]].dropna()) == 1096 - 92


def test_jma_flags_and_marks(tmp_path):
    rows = ["1.5,0,8,1,3.0,8,1", "2,0,5,1,,1,1", "9,0,2,1,4,4,1", "--,,,,5 ),,", "3 ],,,,///,,"]
    body = "".join(f"2024/1/1 {hour}:00:00,{row}\n" for hour, row in enumerate(rows, 1))
    record = read_record(save(tmp_path, JMA_HOURLY + body))
    np.testing.assert_array_equal(
        record.data.T, [[1.5, 2, np.nan, 0, 3], [3, np.nan, 4, 5, np.nan]]
    )
    assert (record.stamp, record.utc_offset_s) == ("end", 9 * 3600)
    assert any('"doubtful" in 1 step, taken as missing' in note for note in record.notes)


def test_hourly_rain_that_ends_at_midnight_belongs_to_the_day_before(tmp_path):
    times = pd.date_range("2024-02-01 01:00", periods=60, freq="h")
    rain = "".join(
        f"{t:%Y/%m/%d %H:%M:%S},{7 if t.hour == 0 else 0},0,8,1,{t.hour},8,1\n" for t in times
    )
    days = "1.5, ,-9999.99,$,2.5,*," + "3, ," * 26
    flow = MLIT.format("日流量年表") + f"2024年\n2月,{days}99, \n"
    record = read_record([save(tmp_path, JMA_HOURLY + rain), save(tmp_path, flow, "b.dat")])
    np.testing.assert_array_equal(
        record.data[:3].T, [[1.5, np.nan, 2.5], [7, 7, np.nan], [11.5, 11.5, np.nan]]
    )
    assert (len(record.data), record.data.discharge.max()) == (29, 3)  # 99 is the month's mean


def test_two_jma_stations_need_a_choice(tmp_path):
    text = "ダウンロードした時刻：x\n\n,,,,小浜,美浜\n"
    text += "年,月,日,時,降水量(mm),降水量(mm)\n2024,1,1,23,1,2\n2024,1,1,24,3,4\n"
    with pytest.raises(InputError, match=r'columns=\{"precip": "降水量\(mm\) @小浜"\}'):
        read_record(save(tmp_path, text))
    rain = read_record(save(tmp_path, text), columns={"precip": "降水量(mm) @美浜"}).data.precip
    assert rain["2024-01-02 00:00"] == 4


def test_mlit_errors_give_line_and_time(tmp_path):
    text = MLIT.format("時刻雨量月表") + "2004/02/01," + "0, ," * 23 + "oops, \n"
    with pytest.raises(InputError, match=r"line 5 \(2004-02-02\): precip is 'oops'"):
        read_record(save(tmp_path, text))


def test_rdb_through_the_end_of_summer_time(tmp_path):
    rows = [
        ("00:00", "EDT", "5"),
        ("01:00", "EDT", "Ice"),
        ("01:00", "EST", "ZFL"),
        ("02:00", "EST", "8"),
    ]
    text = "# USGS\nagency_cd\tsite_no\tdatetime\ttz_cd\t69928_00060\t69928_00060_cd\n"
    text += "5s\t15s\t20d\t6s\t14n\t10s\n"
    text += "".join(
        f"USGS\t0123\t2020-11-01 {time}\t{zone}\t{value}\tP\n" for time, zone, value in rows
    )
    record = read_record(save(tmp_path, text))
    np.testing.assert_array_equal(record.data.discharge, [5, np.nan, 0, 8])
    assert (record.columns["discharge"].unit, record.utc_offset_s) == ("ft3/s", -5 * 3600)
    with pytest.raises(InputError, match=r"has 2 stations \(0123, 0456\)"):
        read_record(save(tmp_path, text + "USGS\t0456\t2020-11-01 03:00\tEST\t1\tP\n"))

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import suimon
from suimon.core.errors import InputError
from suimon.records import read_record

CATCHMENTS = Path(__file__).parents[3] / "shared/data/catchments"


@pytest.mark.skipif(not CATCHMENTS.exists(), reason="needs ../shared")
def test_catchments_match_pandas():
    for name in pd.read_csv(CATCHMENTS / "catalog.csv")["name"]:
        expected = pd.read_csv(CATCHMENTS / f"{name}.csv", index_col=0, parse_dates=True)
        expected["pet_mm"] = expected["pet_mm"].clip(lower=0)
        data = read_record(CATCHMENTS / f"{name}.csv").data
        np.testing.assert_array_equal(data[["precip", "temperature", "pet", "discharge"]], expected)
        assert (data.index == expected.index).all()


def test_the_fulda_is_read_as_it_is():
    record = read_record(Path(suimon.__file__).parent / "examples/fulda/fulda_climate.csv")
    day = record.data.loc["1979-01-02"]
    assert (day.temperature, day.precip, day.discharge) == (-15.35, 0.6, 110)
    assert (len(record.data), record.columns["discharge"].unit) == (3653, "m3/s")


@pytest.mark.parametrize("seed", range(25))
def test_a_record_saved_in_a_random_form_reads_back(write, seed):
    random = np.random.default_rng(seed)
    times = pd.date_range(
        "2020-02-20", periods=400, freq=str(random.choice(["10min", "h", "6h", "D"]))
    )
    depths = random.exponential(3, 400).round(2)
    rain = pd.Series(depths, times.rename("Date"), name="Rain (mm)")
    rain.iloc[random.integers(1, 399, 5)] = np.nan
    separator = str(random.choice([",", ";", "\t"]))
    text = rain.sample(frac=1, random_state=seed).to_csv(
        sep=separator,
        decimal="," if separator == ";" else ".",
        na_rep=str(random.choice(["", "NA", "-9999"])),
        date_format=str(random.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y"])) + " %H:%M",
    )
    encoding = str(random.choice(["utf-8", "utf-8-sig", "utf-16"]))
    data = read_record(write(text, encoding=encoding)).data
    np.testing.assert_array_equal(data["precip"], rain)
    assert (data.index == times).all()


def test_absent_rows_become_gaps(write):
    path = write("date,rain_mm\n2020-01-01,1\n2020-01-02,2\n2020-01-04,4\n2020-01-05,5\n")
    np.testing.assert_array_equal(read_record(path).data["precip"], [1, 2, np.nan, 4, 5])


def test_hourly_rain_is_summed_to_daily_flow(write):
    rain = pd.DataFrame({"rain_mm": 0.5}, pd.date_range("2020-01-01", periods=48, freq="h"))
    flow = write("date,Q (m3/s)\n2020-01-01,3\n2020-01-02,4\n")
    joined = read_record([rain, flow]).data
    assert joined.to_dict("list") == {"precip": [12, 12], "discharge": [3, 4]}


def test_options_settle_what_the_file_does_not_say(write):
    path = write("date,Gauge\n01/02/2020,1000\n02/02/2020,-1\n")
    record = read_record(
        path,
        columns={"discharge": "Gauge"},
        units={"discharge": "l/s"},
        missing=[-1],
        date_format="%d/%m/%Y",
    )
    np.testing.assert_allclose(record.depth("discharge", 86.4e6), [1, np.nan])


def test_a_written_series_gives_its_observed_flow(write):
    path = write("time,discharge_mm,observed_mm,precip_mm\n2020-01-01,9,1,0\n2020-01-02,9,2,0\n")
    assert read_record(path).data["discharge"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "rain.csv has no table"),
        ("2020-01-01,1\n2020-01-02,-3.2\n", r"rain.csv, line 3 \(2020-01-02\).*missing=\[-3.2\]"),
        ("2020-01-01,1\n2020-01-02,wet\n", "line 3.*'wet'"),
        ("2020-01-01,1\n2020-01-02,1\n2020-01-02,2\n", "line 4.*same time"),
        ("2020-02-28,1\n2020-02-30,1\n2020-03-01,1\n", "line 3.*not a date"),
        ("01/02/2020,1\n02/02/2020,1\n", "date_format="),
    ],
)
def test_faults_are_placed(write, rows, message):
    with pytest.raises(InputError, match=message):
        read_record(write("date,rain_mm\n" + rows, "rain.csv"))


@pytest.mark.parametrize(
    ("encoding", "packed"), [("utf-8-sig", False), ("cp932", True), ("utf-16", False)]
)
def test_a_long_file_reads_alike_through_its_temporary_file(
    tmp_path, monkeypatch, encoding, packed
):
    monkeypatch.setattr("suimon.records.files.body.CHUNK_ROWS", 10_000)
    monkeypatch.setattr("suimon.records.files.cells.CHUNK_ROWS", 10_000)
    times = pd.date_range("2001", periods=12_000, freq="5min").strftime("%Y-%m-%d %H:%M")
    values = [*map(str, range(11_000)), "欠測", *["0.5"] * 999]
    rows = map(",".join, zip(times, values, strict=True))
    raw = "\r\n".join(["日時,降水量(mm)", *rows]).encode(encoding)
    path = tmp_path / "rain.csv"
    path.write_bytes(gzip.compress(raw, 1) if packed else raw)
    usual = read_record(path)
    monkeypatch.setattr("suimon.records.files.sources._SPOOLED", 1000)
    monkeypatch.setattr("suimon.records.files.body._BLOCK", 2**12)
    found = read_record(path)
    pd.testing.assert_frame_equal(found.data, usual.data)
    assert found.layouts == usual.layouts
    assert found.data["precip"].sum() == sum(range(11_000)) + 499.5


def test_a_line_of_spaces_is_empty(write):
    path = write("date,rain_mm\n2001-01-01,1\n    \n2001-01-02,2\n")
    assert read_record(path).data["precip"].tolist() == [1, 2]


def test_a_decimal_comma_after_a_long_run_of_whole_numbers(write):
    times = pd.date_range("2001", periods=100_003, freq="h").strftime("%Y-%m-%d %H:%M")
    rows = map(";".join, zip(times, ["0", "", *["0"] * 100_000, "0,5"], strict=True))
    path = write("\n".join(["time;rain_mm", *rows]))
    assert read_record(path).data["precip"].sum() == 0.5

"""Several rain gauges as one record."""

import numpy as np
import pandas as pd
import pytest

from suimon import pond, wells
from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record

DAYS = pd.date_range("2020-06-01", periods=4, name="date")
HILL = [100.0, 0.0, 140.0, np.nan]
VALE = [40.0, 10.0, 70.0, 30.0]
WEIGHTS = {"Hill": "30 km2", "Vale": "1000 ha"}
# The hill has twice the vale's rain over the first three days, so it gets 60 mm on the fourth.
MEAN = [85, 2.5, 122.5, 52.5]
WARM = [20.0, 21.0, 22.0, 23.0]
COLD = [10.0, 11.0, 12.0, 13.0]


def table(**columns):
    return pd.DataFrame(columns, DAYS)


def saved(frame, path):
    frame.to_csv(path)
    return path


def jma(path, stations):
    """A daily download, with each station's rain and temperature side by side."""
    rows = [["ダウンロードした時刻：2024/01/01 00:00:00"], [], [""], ["年月日"], [""], [""]]
    body = [[f"{day.year}/{day.month}/{day.day}"] for day in DAYS]
    for station, variables in stations.items():
        for header, values in zip(["降水量の合計(mm)", "平均気温(℃)"], variables, strict=True):
            rows[2] += [station] * 3
            rows[3] += [header] * 3
            rows[4] += [""] * 3
            rows[5] += ["", "品質情報", "均質番号"]
            for row, value in zip(body, values, strict=True):
                row += ["", "1", "1"] if np.isnan(value) else [str(value), "8", "1"]
    path.write_text("".join(",".join(row) + "\n" for row in rows + body), "cp932")
    return path


def assert_mean(record, temperature=None):
    np.testing.assert_allclose(record.depth("precip"), MEAN)
    assert not any("not used" in note for note in record.notes)
    if temperature:
        assert list(record.celsius()) == temperature


def test_columns_of_one_file(tmp_path, cli):
    path = saved(table(Hill=HILL, Vale=VALE, temp_c=WARM), tmp_path / "rain.csv")
    record = read_record(path, gauges=WEIGHTS)
    assert_mean(record, WARM)
    assert any("Hill 75.0%, Vale 25.0%" in note for note in record.notes)
    assert any("'Hill' has no value in 1 step (2020-06-04)" in note for note in record.notes)

    shown = cli("records", "show", path, "--gauge", "Hill=75 %", "--gauge", "Vale=25 %", "--json")
    assert shown.json["columns"]["precip"]["sum"] == pytest.approx(sum(MEAN))
    alike = cli("records", "show", path, "--gauge", "2", "--gauge", "3", "--json")
    assert alike.json["columns"]["precip"]["sum"] == pytest.approx((300 + 150) / 2)


def test_files_of_other_units_steps_and_periods(tmp_path):
    hill = table(**{"rain (in)": np.divide(HILL, 25.4)}, temp_c=COLD)
    hours = pd.date_range(DAYS[0], periods=96, freq="h", name="time")
    vale = pd.DataFrame({"precip_mm": np.repeat(VALE, 24) / 24, "temp_c": 20.0}, hours)
    files = [
        saved(vale, tmp_path / "vale.csv"),
        saved(hill[:2], tmp_path / "hill_a.csv"),
        saved(hill[2:], tmp_path / "hill_b.csv"),
    ]
    gauges = {"hill_*.csv": 3, "vale": 1}
    record = read_record(files, gauges=gauges)
    assert_mean(record, COLD)
    assert any("temperature is that of 'hill_*.csv'" in note for note in record.notes)
    for choice in ("vale.csv:temp_c", "hill_a.csv,hill_b.csv:none"):
        chosen = read_record(files, gauges=gauges, columns={"temperature": choice})
        assert list(chosen.celsius()) == [20] * 4
    air = saved(table(temp_c=WARM), tmp_path / "air.csv")
    assert_mean(read_record([*files, air], gauges=gauges), WARM)


def test_japanese_stations_side_by_side_and_apart(tmp_path):
    stations = {"上田": (VALE, WARM), "菅平": (HILL, COLD)}
    gauges = {"菅平": "３０ km²", "上田": "10 km2"}
    both = jma(tmp_path / "data.csv", stations)
    assert_mean(read_record(both, gauges=gauges), COLD)
    assert_mean(read_record(both, gauges=gauges, station="上田"), WARM)
    apart = [jma(tmp_path / f"{n}.csv", {name: stations[name]}) for n, name in enumerate(stations)]
    assert_mean(read_record(apart, gauges=gauges), COLD)


def test_stations_one_under_another():
    hill = table(station="Hill", precip_mm=HILL, temp_c=COLD)
    vale = table(station="Vale", precip_mm=VALE, temp_c=WARM)
    assert_mean(read_record(pd.concat([vale, hill]), gauges=WEIGHTS), COLD)


def test_a_gauge_without_weight_only_stands_in():
    record = read_record(table(Hill=HILL, Vale=VALE), gauges={"Hill": "30 km2", "Vale": 0})
    assert list(record.data.precip) == [100, 0, 140, 60]


def test_a_gap_in_all_gauges_stays_and_little_rain_is_not_scaled():
    few = table(Hill=[8, np.nan, np.nan, 2], Vale=[4, np.nan, 6, 1])
    record = read_record(few, gauges=["Hill", "Vale"])
    np.testing.assert_array_equal(record.data.precip, [6, np.nan, 6, 1.5])
    assert any("is taken as it is" in note for note in record.notes)


@pytest.mark.parametrize(
    ("columns", "gauges", "words"),
    [
        ({"A": VALE, "B": VALE}, {"A": 0.5, "B": 0.3}, "come to 80%"),
        ({"A": VALE, "B": np.divide(VALE, 10)}, ["A", "B"], "'B' has only 10%"),
        ({"A": [200, 110, 120, 9], "B": [200, 0, 0, 230]}, ["A", "B"], "no rain from 2020-06-02"),
        ({"A": VALE, "rain_mm": VALE}, ["A"], "'rain_mm' is none of the gauges"),
    ],
)
def test_what_is_doubtful_gets_a_warning(columns, gauges, words):
    notes = read_record(table(**columns), gauges=gauges).notes
    assert any(words in note for note in filter(is_warning, notes))


@pytest.mark.parametrize(
    ("gauges", "words"),
    [
        ({"Hil": 1, "Vale": 1}, "Hill"),
        ({"Hill": "3 km2", "Vale": 0.4}, "not of one kind"),
        ({"Hill": -1, "Vale": 2}, "below zero"),
        ({"Hill": "0,6", "Vale": "0,4"}, "decimal point"),
        (["Hill", "hill"], "are the same"),
        (["Hill", "Dead"], "Dead"),
    ],
)
def test_gauges_that_are_unclear_are_refused(gauges, words):
    with pytest.raises(InputError, match=words):
        read_record(table(Hill=HILL, Vale=VALE, Dead=np.nan), gauges=gauges)


def test_a_case_and_a_well_take_gauges():
    both = table(Hill=HILL, Vale=VALE)
    inflow = pond.Inflow(rain=both, gauges=WEIGHTS, area="1 ha", runoff_coefficient=1)
    assert_mean(read_record(list(inflow.rain), **inflow.options()))
    well = wells.heads.record.read_well(
        both.assign(pet_mm=1.0, head_m=WARM), (), {"gauges": WEIGHTS}
    )
    np.testing.assert_allclose(well.forcing.data.precip_mm, MEAN)
    np.testing.assert_allclose(well.observed, WARM)

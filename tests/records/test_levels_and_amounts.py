"""The direction of levels, the depth of tips, marks for dry steps, and units in odd places."""

import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.core.messages import is_warning
from suimon.records import read_record, show
from suimon.records.heads import read_heads


@pytest.fixture
def daily(tmp_path):
    """Write a file with a row a day under those lines."""

    def write(head, rows, name="file.csv"):
        days = pd.date_range("2021-01-01", periods=len(rows))
        lines = [f"{day:%Y-%m-%d},{row}" for day, row in zip(days, rows, strict=True)]
        path = tmp_path / name
        path.write_text("\n".join([head, *lines]), encoding="utf-8")
        return path

    return write


def warnings_of(result):
    return " ".join(filter(is_warning, result.notes))


@pytest.mark.parametrize(
    "header",
    [
        "Water level (m below TOC)",
        "Water level (m below datum)",
        "Water level (m below the red mark)",
        "Water level below collar (m)",
        "Wasserstand (m u. POK)",
        "Grundwasserstand (m unter Messpunkt)",
        "地下水位(管頭から m)",
        "Livello falda (m da p.c.)",
        "Nivel (m bajo el brocal)",
        "Niveau (m sous le repère)",
        "Water level\n,m below TOC",
    ],
)
def test_a_level_below_anything_counts_downward(daily, header):
    path = daily(f"Date,{header}", [3.5, 4.25, 4.0])
    record = read_record(path)
    assert record.level().tolist() == [-3.5, -4.25, -4.0]
    turned = read_record(path, units={"head": record.columns["head"].opposite_unit})
    assert turned.level().tolist() == [3.5, 4.25, 4.0]


@pytest.mark.parametrize("header", ["Nivel estático (m)", "SWL (m)", "Water level (m rel. pin)"])
def test_a_level_that_may_count_either_way_gets_a_warning(daily, header):
    path = daily(f"Date,{header}", [3.5, 4.25, 4.0])
    assert '"head": "-1 m"' in warnings_of(read_record(path, columns={"head": header}))
    turned = read_record(path, columns={"head": header}, units={"head": "-1 m"})
    assert turned.level().tolist() == [-3.5, -4.25, -4.0]
    assert not warnings_of(turned)


@pytest.mark.parametrize(
    "header", ["Stage below Top Lock (m)", "Static water level (m AHD)", "地下水位(T.P.m)"]
)
def test_a_height_stays_one(daily, header):
    record = read_record(daily(f"Date,{header}", [3.5, 4.25, 4.0]))
    assert record.data.iloc[:, 0].tolist() == [3.5, 4.25, 4.0]
    assert not warnings_of(record)


def test_accumulated_rain_comes_before_a_rate(daily):
    head = "Date,Precip. Rate. (mm/h),Precip. Accum. (mm)"
    record = read_record(daily(head, ["9,2", "0,0", "14,3"]))
    assert record.depth("precip").tolist() == [2, 0, 3]


def test_earth_engine_gives_metres_and_kelvin(daily):
    head = "date,total_precipitation_sum,temperature_2m_mean,potential_evaporation_sum"
    record = read_record(daily(head, ["0.0042,283.15,-0.0021", "0.0001,284.15,-0.0034"]))
    assert record.depth("precip").tolist() == pytest.approx([4.2, 0.1])
    assert record.depth("pet").tolist() == pytest.approx([2.1, 3.4])
    assert record.celsius("temperature").tolist() == pytest.approx([10, 11])


def test_a_publishers_unit_is_held_against_the_values(daily):
    path = daily("date,total_precipitation_sum,streamflow", ["0.0042,1.5", "0.0001,1.2"] * 40)
    assert '"precip": "m"' in warnings_of(read_record(path))


TIP_TIMES = ["2022-01-10 04:03:47", "2022-01-10 04:05:24", "2022-01-10 06:16:50"]


def test_a_stated_bucket_is_the_unit_of_tips(tmp_path):
    path = tmp_path / "tips.csv"
    path.write_text("Bucket size: 0.5 mm\nTime,Tip\n" + ",1\n".join(TIP_TIMES) + ",1\n")
    assert read_record(path, absent="dry").depth("precip").sum() == pytest.approx(1.5)


def test_times_alone_are_tips_of_a_given_depth(tmp_path):
    path = tmp_path / "tips.csv"
    path.write_text("\n".join(["Tip time", *TIP_TIMES]))
    with pytest.raises(InputError, match=r'"precip": "0\.2 mm"'):
        read_record(path)
    record = read_record(path, units={"precip": "0.2 mm"})
    assert record.depth("precip").sum() == pytest.approx(0.6)


def test_the_yearly_rain_of_a_list_counts_its_dry_days():
    days = pd.date_range("2021-01-01", periods=100, freq="4D")
    bursts = [day + pd.Timedelta(minutes=m) for n, day in enumerate(days) for m in range(1 + n % 9)]
    record = read_record(pd.DataFrame({"rain": 1.0}, bursts), absent="dry")
    assert record.depth("precip").sum() == len(bursts)
    assert not warnings_of(record)


@pytest.mark.parametrize(("mark", "options"), [("-1", {"negative": "drop"}), ("", {})])
def test_marks_for_dry_steps_have_a_route_to_zero(daily, mark, options):
    rain = [None, 2.5, None, None, 0, 4, None, None, None, 1.5]
    rows = [f"{mark if depth is None else depth},-1" for depth in rain]
    path = daily("Date,Rain (mm),Temperature (C)", rows)
    if mark:
        with pytest.raises(InputError, match='absent="dry"'):
            read_record(path)
    assert 'absent="dry"' in warnings_of(read_record(path, **options))
    record = read_record(path, absent="dry")
    assert record.depth("precip").tolist() == [depth or 0 for depth in rain]
    assert (record.celsius("temperature") == -1).all()


def test_absent_dry_is_said_to_be_unused(daily):
    record = read_record(daily("Date,Rain (mm)", [0, 2, "", 0, 1]), absent="dry")
    assert record.data["precip"].isna().sum() == 1
    assert "No row of rain is absent" in record.notes[-1]


@pytest.mark.parametrize(
    ("head", "rows"),
    [
        ("Date,Rain (mm x 10)", [254, 0, 127]),
        (",in\nDate,Rain", [1.0, 0, 0.5]),
        ("Date,Rain", ["2.54 cm", "0", "1.27 cm"]),
    ],
)
def test_units_in_odd_places(daily, head, rows):
    assert read_record(daily(head, rows)).depth("precip").tolist() == pytest.approx([25.4, 0, 12.7])


def test_a_triangle_is_a_minus(daily):
    record = read_record(daily("日付,気温(℃)", ["1.5", "△0.5", "▲ 2.0"]))
    assert record.data["temperature"].tolist() == [1.5, -0.5, -2]


def test_an_overview_names_a_flow_without_a_unit(daily):
    assert "'Flow' has no unit" in show(daily("Date,Flow", [3.5, 2.5, 2.1])).notes[0]


def test_a_well_is_offered_pumping(daily):
    with pytest.raises(InputError, match='"pumping": "Meter reading'):
        read_heads(daily("Date,Meter reading (m3)", [100, 150, 230]), {})


def test_files_that_disagree_on_a_temperature(daily):
    weather = daily("Date,Rain (mm),Temp (C)", ["0,3", "2,4"], "weather.csv")
    logger = daily("Date,Head (m),Temp (C)", ["5.5,10", "5.6,10"], "logger.csv")
    assert read_record([logger, weather]).data["temperature"].tolist() == [3, 4]
    river = daily("Date,Flow (m3/s),Temp (C)", ["5.5,10", "5.6,10"], "river.csv")
    with pytest.raises(InputError, match=r"river\.csv:none"):
        read_record([weather, river])
    record = read_record([weather, river], columns={"temperature": "river.csv:none"})
    assert record.data["temperature"].tolist() == [3, 4]

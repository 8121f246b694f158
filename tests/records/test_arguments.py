"""What a Python caller may give, and how a wrong argument is refused."""

import pandas as pd
import pint
import pytest

from suimon.core.errors import InputError
from suimon.records import read_record, show
from suimon.records.heads import read_heads
from suimon.weather import read_forcing

DAYS = pd.date_range("2020-01-01", periods=3)
TABLE = pd.DataFrame({"rain_mm": [1.0, 0, 2], "flow_m3_s": 1.0}, DAYS)


@pytest.mark.parametrize("read", [read_record, show])
@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (3, {}, "source cannot be 3"),
        (TABLE["rain_mm"], {}, "Series"),
        ([TABLE, None], {}, "source cannot be"),
        ([], {}, "No file was given"),
        (pd.DataFrame(), {}, "no columns"),
        (TABLE, {"column": {}}, "Did you mean 'columns'"),
        (TABLE, {"columns": ["rain_mm"]}, "columns cannot be"),
        (TABLE, {"units": {"rain": "mm"}}, "Unknown variable 'rain'"),
        (TABLE, {"stamp": "middle"}, "Choose from: end, start"),
        (TABLE, {"sheet": 0}, "sheet cannot be 0"),
    ],
)
def test_a_wrong_argument_is_named(read, source, options, words):
    with pytest.raises(InputError, match=words):
        read(source, **options)


def test_one_missing_mark_needs_no_list():
    assert read_record(TABLE, missing=0).data["precip"].isna().tolist() == [False, True, False]


def test_the_area_of_a_depth_may_have_its_unit():
    record = read_record(TABLE)
    for area in ("86.4 km2", pint.UnitRegistry().Quantity(8640, "hectare")):
        assert record.depth("discharge", area=area).tolist() == pytest.approx([1, 1, 1])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"variable": "flow"}, "Unknown variable 'flow'"),
        ({"variable": "pet"}, "no column that is known as pet"),
        ({"variable": "discharge"}, 'area="120 km2"'),
        ({"variable": "discharge", "area": 120}, "no unit"),
        ({"variable": "discharge", "area_m2": "1 km2"}, "area_m2 cannot be"),
        ({"variable": "discharge", "area_m2": 0}, "above zero"),
        ({"variable": "discharge", "area_m2": 1e6, "area": "1 km2"}, "only one of"),
    ],
)
def test_a_depth_that_cannot_be_given_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        read_record(TABLE).depth(**arguments)


def test_the_levels_of_an_index_may_be_the_parts_of_a_date():
    index = pd.MultiIndex.from_product([[2020], [1, 2, 3]], names=["year", "month"])
    assert read_record(TABLE.set_axis(index)).data.index[-1] == pd.Timestamp("2020-03-01")


def test_a_record_stands_for_its_files():
    rain = read_record(TABLE[["rain_mm"]].rename(columns={"rain_mm": "rain"}))
    again = read_record(rain, units={"precip": "cm"}, sheet=None)
    assert again.data is rain.data
    assert again.notes[:-1] == rain.notes
    assert again.notes[-1] == "Given but not used: units. The record has been read already."

    joined = read_record([rain, TABLE[["flow_m3_s"]]])
    pd.testing.assert_frame_equal(joined.data, read_record(TABLE).data)
    forcing = read_forcing(joined, area="86.4 km2", evaporation="none")
    assert forcing.data["discharge_mm"].tolist() == pytest.approx([1, 1, 1])


def test_heads_are_taken_out_of_a_record():
    levels = read_record(pd.DataFrame({"head_cm": [120.0, None, 90.0]}, DAYS))
    rain = read_record(TABLE)
    weather, heads, _ = read_heads([levels, rain], {})
    pd.testing.assert_frame_equal(weather.data, rain.data)
    assert heads.to_dict() == pytest.approx({DAYS[0]: 1.2, DAYS[2]: 0.9})

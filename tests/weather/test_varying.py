from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated

import numpy as np
import pandas as pd
import pint
import pytest
from every_key import READING, ignored_keys

from suimon.core.casefile import CaseFile
from suimon.core.errors import InputError
from suimon.core.section import Section, validate
from suimon.weather import read_forcing
from suimon.weather.section import RecordSection
from suimon.weather.varying import Varies, Varying, VaryingRecord

LIST = [["1 d", "10 m3/d"], ["3 d", "20 m3/d"], ["5 d", "5 m3/d"]]
VALUES = READING | {
    "columns": {"precip": "pet_mm", "pumping": "pet_mm"},
    "units": {"precip": "cm", "pumping": "l/s"},
    "missing": [2.5],
    "date_format": "%Y-%d-%m",
    "sheet": "first",
    "stamp": "end",
    "decimal": "point",
    "latitude": 35.0,
}


class Well(Section):
    rate: Annotated[Varying, Varies("m3/d", "pumping")]


def rate(value):
    return validate(Well, {"rate": value}, "the case", Path()).rate


def outcome(numbers, notes):
    return SimpleNamespace(
        to_dict=lambda: (np.ravel(numbers).tolist(), notes), title="", files=dict, contents=list
    )


def pumped(value, days=8):
    varying = rate(value)
    return outcome(varying.schedule(None, days).total(np.linspace(0, days, 33)), varying.notes)


@pytest.fixture
def file(tmp_path):
    columns = {
        "precip_mm": [1.0, 2.5, 0],
        "temp_c": 9.0,
        "pet_mm": 1.5,
        "pumping (m3/d)": [2.5, 4, 8],
    }
    days = pd.DatetimeIndex(["2020-03-01", "2020-03-02", "2020-03-04"], name="date")
    pd.DataFrame(columns, days).to_csv(tmp_path / "record.csv", sep=";", decimal=",")
    return str(tmp_path / "record.csv")


@pytest.mark.parametrize("value", [LIST, {"points": LIST}])
def test_each_time_and_value_of_a_list_counts(value):
    assert ignored_keys(lambda case: pumped(case["rate"]), Well, {"rate": value}) == []


@pytest.mark.parametrize("level", [False, True])
def test_a_value_after_the_end_is_not_in_the_schedule(level):
    short = rate(LIST).schedule(None, 8, level)
    long = rate([*LIST, ["9 d", "1e6 m3/d"]]).schedule(None, 8, level)
    np.testing.assert_array_equal([short.times, short.values], [long.times, long.values])
    assert rate({"points": LIST}).schedule(None, 2).total(2) == 12.5
    assert rate(LIST).schedule(None, 0.5, level).at(0.4) == (10 if level else 0)


def test_a_value_that_could_never_count_is_refused():
    jump = [LIST[0], ["3 d", "7 m3/d"], *LIST[1:]]
    assert rate({"points": jump}).schedule(None, 8).at(3) == 20
    for value in (jump, {"points": [LIST[0], ["3 d", "8 m3/d"], *jump[1:]]}):
        with pytest.raises(InputError, match="would never count"):
            rate(value)


def test_every_key_of_a_varying_record_counts(file):
    values = VALUES | {
        "column": "pet_mm",
        "record": ["absent.csv"],
        "columns": {"pumping": "pet_mm"},
    }
    table = {"record": [file], "gaps": "zero"}
    assert ignored_keys(partial(pumped, days=3), VaryingRecord, table, values) == []


def test_every_key_of_the_weather_counts(file):
    def job(table):
        section = validate(RecordSection, table, "the case")
        forcing = read_forcing(list(section.record), **section.options())
        return outcome(forcing.data, forcing.notes)

    values = VALUES | {"record": ["absent.csv"], "columns": {"precip": "pet_mm"}}
    assert ignored_keys(job, RecordSection, {"record": [file], "gaps": "zero"}, values) == []


class Field(CaseFile):
    well: tuple[Well, ...] = ()
    rain: RecordSection | None = None


DAYS = pd.date_range("2020-03-01", periods=3)
PUMPED = pd.Series([1.0, 2.0, 4.0], DAYS, name="north (l/s)")


@pytest.mark.parametrize(
    "value",
    [
        PUMPED,
        PUMPED.to_period(),
        PUMPED.to_frame("pumping (l/s)"),
        {"record": PUMPED.rename(None), "units": {"pumping": "l/s"}},
        VaryingRecord(record=PUMPED.to_frame(), column="north"),
    ],
)
def test_a_series_or_a_frame_is_read_and_saved(value, tmp_path):
    built = Field(well=[Well(rate=value)])
    saved = Field.read(built.save(tmp_path / "case.toml"))
    copied = Field(well=[Well(rate=saved.well[0].rate)])
    for case in (built, saved, copied, Field.read(copied.save(tmp_path / "other" / "case.toml"))):
        rate = case.well[0].rate
        assert rate.origin == DAYS[0]
        assert rate.schedule(None, 3).total(3) == pytest.approx(7 * 86.4)


def test_a_series_needs_its_unit_and_its_dates():
    with pytest.raises(InputError, match=r'rename\("pumping \(m3/d\)"\)'):
        Well(rate=PUMPED.rename("north"))
    with pytest.raises(InputError, match="index of dates"):
        Well(rate=PUMPED.reset_index(drop=True))


def test_pint_quantities_are_taken_in_every_form():
    quantity = pint.UnitRegistry().Quantity
    flow = quantity(1, "l/s")
    steps = ((quantity(0, "h"), flow), (quantity(48, "h"), flow))
    for value in (flow, steps, {"points": steps}):
        assert Well(rate=value).rate.schedule(None, 2).total(2) == pytest.approx(2 * 86.4)


def test_a_record_of_frames_and_files_is_saved_beside_its_case(file, tmp_path):
    flow = PUMPED.to_frame("discharge_mm")
    built = Field(rain=RecordSection(record=[file, flow], gaps="zero"))
    saved = Field.read(built.save(tmp_path / "saved" / "case.toml"))
    before = read_forcing(built.rain.record, **built.rain.options())
    after = read_forcing(saved.rain.record, **saved.rain.options())
    pd.testing.assert_frame_equal(before.data, after.data)

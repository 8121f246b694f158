import numpy as np
import pandas as pd
import pytest

from suimon.core.errors import InputError
from suimon.weather import Varying, hamon, read_forcing
from suimon.weather.forcing import forcing_of, read_weather


def table(**columns):
    usual = {"precip_mm": [4.0, 0, 2], "temp_c": [10.0, 12, 14], "pet_mm": 1.0}
    return pd.DataFrame(usual | columns, pd.date_range("2020-06-01", periods=3))


def test_flow_becomes_depth_and_may_have_gaps():
    forcing = read_forcing(
        table(discharge_m3_s=[1, np.nan, 2]), area="86.4 km2", latitude=None, gaps=None, units=None
    )
    np.testing.assert_allclose(forcing.data["discharge_mm"], [1, np.nan, 2])
    assert (forcing.data.index.name, forcing.step_d, forcing.notes) == ("time", 1, ())
    assert read_forcing(forcing) is forcing


def test_gaps_are_filled_by_the_named_rule_and_noted():
    forcing = read_forcing(table(precip_mm=[4, np.nan, 2], temp_c=[10, np.nan, 14]), gaps="zero")
    assert forcing.data.loc["2020-06-02", ["precip_mm", "temperature_c"]].tolist() == [0, 12]
    assert sum("2020-06-02" in note for note in forcing.notes) == 2


def test_evaporation_falls_back_on_hamon():
    forcing = read_forcing(table().drop(columns="pet_mm"), latitude=35)
    np.testing.assert_allclose(forcing.data["pet_mm"], hamon(table()["temp_c"], 35))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (table(precip_mm=[4, np.nan, 2]), '2020-06-02.*gaps="zero"'),
        (table(temp_c=[10, np.nan, 14]), '2020-06-02.*gaps="zero"'),
        (table(discharge_mm=[1, -2, 1]), "2020-06-02.*below zero"),
        (table(discharge_m3_s=1.0), 'area="120 km2"'),
        (table(temp_c=283.0), 'units={"temperature": "K"}'),
        (table().drop(columns="pet_mm"), "takes latitude"),
        (table(precip_mm=-3.2), r"missing=\[-3.2\]"),
        (table().drop(columns="precip_mm"), 'columns={"precip": '),
        (table(precip_mm=[4, np.nan, np.nan]), "2020-06-02 to 2020-06-03"),
        (table().iloc[:0], "no rows"),
    ],
)
def test_bad_records_are_refused_with_the_remedy(frame, message):
    with pytest.raises(InputError, match=message):
        read_forcing(frame)


@pytest.mark.parametrize(
    ("columns", "words"), [({"discharge_mm": 9.0}, "exceeds"), ({"pet_mm": 20.0}, "mm a year")]
)
def test_implausible_records_get_a_note(columns, words):
    assert any(words in note for note in read_forcing(table(**columns)).notes)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda data: data.assign(precip_mm=10 * data.precip_mm), {}, "Precipitation comes to"),
        (lambda data: data.assign(precip_mm=data.precip_mm / 1000), {}, "Precipitation comes to"),
        (
            lambda data: data.assign(
                precip_mm=data.precip_mm.mask(data.index == "2001-05-05", 850)
            ),
            {},
            "extreme",
        ),
        (lambda data: data.assign(pet_mm=data.pet_mm / 1000), {}, "comes to only"),
        (
            lambda data: data.assign(discharge_mm=np.where(data.index == "2001-05-05", 400, 1)),
            {},
            "2001-05-05 is far",
        ),
        (lambda data: data.drop(columns="pet_mm"), {"latitude": -45}, "other hemisphere"),
        (lambda data: data.assign(pumping_mm=0.2), {}, "'pumping_mm'"),
        (lambda data: data, {"latitude": 45}, "not used: latitude"),
        (lambda data: data, {"latitude": 45, "evaporation": "oudin"}, "'pet_mm'"),
        (lambda data: data, {"gaps": "zero"}, "not used: gaps"),
    ],
)
def test_a_slip_gets_one_note_and_sound_weather_none(weather, change, options, words):
    assert read_forcing(weather()).notes == ()
    notes = [
        note for note in read_forcing(change(weather()), **options).notes if "formula" not in note
    ]
    assert len(notes) == 1 and words in notes[0]


@pytest.mark.parametrize("column", ["precip_mm", "pet_mm"])
def test_a_running_total_is_refused(weather, column):
    with pytest.raises(InputError, match="more than has ever been measured"):
        read_forcing(weather().assign(**{column: weather()[column].cumsum()}))


def test_options_beside_a_record_that_is_read_already_are_named():
    assert "not used: latitude" in read_forcing(read_forcing(table()), latitude=0).notes[0]


def test_a_formula_refuses_kelvin():
    with pytest.raises(InputError, match="°C"):
        hamon(table()["temp_c"] + 273.15, 35)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: hamon([10.0, 12.0], 35), "temperature cannot be"),
        (lambda: hamon(table()["temp_c"], "35 N"), "latitude cannot be"),
        (lambda: hamon(table()["temp_c"].astype(str), 35), "Series of numbers"),
        (lambda: hamon(table()["temp_c"].iloc[::-1], 35), "must rise"),
        (lambda: Varying("3 m"), "directly"),
        (lambda: read_forcing(table(), area=120), "no unit"),
        (lambda: read_forcing(table(), latitud=35), "Did you mean 'latitude'"),
        (lambda: read_forcing(table(), latitude=135), "from -90 to 90"),
        (lambda: read_forcing(table(), spare=["flow"]), "spare: Unknown variable 'flow'"),
        (lambda: read_forcing(table(), evaporation="penman"), "hamon, oudin, none"),
    ],
)
def test_a_wrong_argument_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_caller_with_its_own_evaporation_gets_none_and_no_note():
    forcing = forcing_of(read_weather(table(), {}), {}, own_evaporation=True)
    assert forcing.data["pet_mm"].tolist() == [0, 0, 0]
    assert (forcing.evaporation, forcing.notes) == ("none", ())

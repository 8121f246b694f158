"""Values that do not fit their unit or their variable, and the options that settle them."""

import numpy as np
import pandas as pd
import pytest

from suimon import baseflow, examples, pond, runoff
from suimon.core.errors import InputError
from suimon.core.messages import Message, Option, is_warning
from suimon.records import read_record, show
from suimon.weather import read_forcing

DAYS = pd.date_range("2001-01-01", periods=730)
RANDOM = np.random.default_rng(3)


def rain(wet_share, mean_mm):
    return np.round(RANDOM.gamma(0.8, mean_mm / 0.8, 730) * (RANDOM.random(730) < wet_share), 1)


RAIN = rain(0.4, 6)
WARMTH = np.round(11 - 10 * np.cos(np.arange(730) / 58.1) + RANDOM.normal(0, 2, 730), 1)


def table(rows=730, **columns):
    return pd.DataFrame(columns, DAYS).iloc[:rows]


def short(**columns):
    return pd.DataFrame(columns).set_axis(DAYS[: len(next(iter(columns.values())))])


def warnings_of(record):
    return [note for note in record.notes if is_warning(note)]


def options_in(message):
    """The options that a message suggests, in their order."""
    if isinstance(message, Option):
        return [{message.template: message.values["value"]}]
    if isinstance(message, Message):
        return options_in(tuple(message.values.values()))
    if isinstance(message, tuple):
        return [option for part in message for option in options_in(part)]
    return []


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        read_record(source, **options)
    return options_in(caught.value.message)


def doubt(source, **options):
    (note,) = warnings_of(read_record(source, **options))
    return options_in(note)


@pytest.mark.parametrize(
    ("written", "told", "tolerance_mm"),
    [
        (np.round(RAIN / 25.4, 2), refusal, 0.13),
        (RAIN / 1000, refusal, 1e-9),
        (RAIN / 86_400, refusal, 1e-9),
        (np.round(RAIN * 10), doubt, 1e-9),
    ],
)
def test_rain_in_another_unit(written, told, tolerance_mm):
    data = table(rain=written)
    suspected, as_read = told(data)
    mended = read_record(data, **suspected)
    assert mended.depth("precip").to_numpy() == pytest.approx(RAIN, abs=tolerance_mm)
    assert not warnings_of(mended)
    assert not warnings_of(read_record(data, **as_read))
    assert doubt(data, columns={"precip": "rain"})[0] == suspected


@pytest.mark.parametrize("rows", [20, 730])
@pytest.mark.parametrize("written", [WARMTH + 273.15, WARMTH * 1.8 + 32, np.round(WARMTH * 10)])
def test_temperature_in_another_unit(written, rows):
    data = table(T=written).iloc[-170 - rows : -170]
    mended = read_record(data, **refusal(data)[0])
    assert mended.celsius().to_numpy() == pytest.approx(WARMTH[-170 - rows : -170])


def test_three_days_in_inches_and_fahrenheit():
    data = short(PRCP=[1.0, 0.5, 0.0], TMAX=[90, 88, 85], TMIN=[70, 69, 68])
    mended = read_record(data, **refusal(data)[0])
    assert mended.depth("precip").sum() == pytest.approx(38.1)
    assert mended.celsius("min_temperature").iloc[-1] == pytest.approx(20)
    fahrenheit = {"max_temperature": "degF", "min_temperature": "degF"}
    assert doubt(data, units=fahrenheit)[0] == {"units": {"precip": "inch"}}


def test_a_scale_of_zero_is_no_unit():
    record = read_record(short(rain=[1, 2]), units={"precip": "0 mm"}, cumulative=["precip"])
    with pytest.raises(InputError, match="not a known depth"):
        record.depth("precip")


def test_hundredths_under_noaas_header():
    assert doubt(short(DailyPrecipitation=[0, 0.12, 0.5]))[0] == {"units": {"precip": "inch"}}


def test_a_factor_of_ten_may_be_meant_either_way():
    data = short(**{"Rain (x10 mm)": [0, 12, 5]})
    assert read_record(data, **doubt(data)[0]).data["precip"].tolist() == [0, 1.2, 0.5]


def test_tenths_of_a_degree_beside_whole_rain():
    data = short(TG=[61, 73, 84], RR=[52, 0, 120])
    assert read_record(data, **refusal(data)[0]).data.sum().tolist() == pytest.approx([21.8, 17.2])


def test_a_stated_unit_that_the_values_contradict():
    assert refusal(table(**{"pr (kg m-2 s-1)": RAIN}))[0] == {"units": {"precip": "mm"}}
    assert doubt(table(rain_in=RAIN))[0] == {"units": {"precip": "mm"}}
    assert refusal(table(temp_k=WARMTH))[0] == {"units": {"temperature": "degC"}}


@pytest.mark.parametrize("rows", [10, 90, 730])
@pytest.mark.parametrize(
    ("precip", "temperature"),
    [
        (rain(0.01, 3), WARMTH + 14),
        (np.round(rain(0.04, 5) * 1.013, 2), WARMTH + 14),
        (np.round(rain(0.85, 26)), np.round(WARMTH / 10 + 25)),
        (rain(0.3, 0.6), WARMTH - 50),
    ],
    ids=["Atacama", "Sonora", "Chocó", "Antarctica"],
)
def test_far_climates_are_not_doubted(precip, temperature, rows):
    assert not warnings_of(read_record(table(rows, P=precip, T=temperature)))


@pytest.mark.parametrize(
    "other",
    [{"P": [1013.2, 1009.8, 1011.0]}, {"P (hPa)": [1.0, 2, 3]}, {"Q (J/cm2)": [93.0, 68, 35]}],
)
def test_another_quantity_is_left_out(other):
    data = short(temp_c=[3, 4, 5], **other)
    record = read_record(data)
    assert list(record.columns) == ["temperature"]
    (taking_it,) = options_in(record.notes[0])
    assert len(read_record(data, **taking_it).columns) == 2
    assert refusal(short(**other)) == [taking_it]


def test_pressure_does_not_vie_with_rain():
    record = read_record(short(P=[101.3, 100.9, 101.1], Prec=[0, 2, 1]))
    assert record.columns["precip"].header == "Prec"


def test_humidity_and_radiation_under_a_letter():
    hours = pd.date_range("2001-06-01", periods=96, freq="h")
    sun = np.maximum(0, -300 * np.cos(np.pi * hours.hour / 12))
    humid = table(30, RR=RANDOM.uniform(50, 99, 730), temp_c=WARMTH)
    for data in (humid, pd.DataFrame({"Q": sun, "temp_c": 15.0}, hours)):
        leave_out, keep = refusal(data)
        assert list(read_record(data, **leave_out).columns) == ["temperature"]
        assert not warnings_of(read_record(data, **keep))


def test_a_level_beside_a_discharge_may_be_the_rivers():
    data = short(flow_m3_s=[3, 4], level_m=[1.1, 1.2])
    assert "stage" in read_record(data, **doubt(data)[0]).columns


def test_a_doubt_is_said_once():
    data = table(precip=np.round(RAIN * 10), pet_mm=2.0, discharge_mm=1.0)
    assert len(warnings_of(read_forcing(data))) == 1
    assert len(warnings_of(show(data.drop(columns="discharge_mm")))) == 1


def test_a_jump_warns_only_where_floods_jump_too():
    flows = np.exp(np.sin(np.arange(730) / 9))
    is_later = np.arange(730) >= 365
    assert warnings_of(read_record(table(flow_m3_s=np.where(is_later, 35.3, 1) * flows)))
    drought = np.where(is_later | (np.arange(730) % 20 == 0), 35.3, 1) * flows
    assert not warnings_of(read_record(table(flow_m3_s=drought)))


@pytest.mark.parametrize(
    ("header", "values", "total"),
    [
        ("discharge_m3_s", [12.1, 99999.999, 11.8, 11.5], 35.4),
        ("rain_mm", [2, 999.9, 0], 2),
        ("rain_in", [0.2, 99.99, 0], 0.2),
        ("rain (0.1 mm)", [20, 9999, 0], 2),
        ("temp_c", [5, 99.9, 99.9, 6], 11),
        ("flow_m3_s", [5, 999, 6], 11),
        ("rain_mm", [60, 99.9, 0], 159.9),
        ("head_m", [99.8, 99.9, 99.9, 100.4], 400),
    ],
)
def test_nines_in_a_short_column(header, values, total):
    assert read_record(short(**{header: values})).data.sum().item() == pytest.approx(total)


def test_nines_that_recur_among_true_flows():
    flows = np.round(9000 + 4000 * np.sin(np.arange(730) / 20))
    flows[::100] = 9999
    data = table(flow_cfs=flows)
    assert read_record(data, **doubt(data)[0]).data.isna().sum().item() == 8


def test_reverse_flow_is_kept_or_dropped():
    data = short(flow_cfs=[15, -12, -7, 25])
    keep, drop = refusal(data)
    assert read_record(data, **keep).data["discharge"].sum() == 21
    assert read_record(data, **drop).data["discharge"].count() == 2


@pytest.mark.parametrize(
    ("columns", "counts"),
    [
        ({"flow_cfs": [15, -1, -1, 25]}, [2]),
        ({"rain_mm": [1, -1, -2, "off"], "flow_mm": [-8, 1, "n.v.", 2]}, [1, 2]),
        ({"rain_mm": [1, -1, 0, 2], "temp_c": [-1, 0, 3, -1]}, [3, 4]),
    ],
)
def test_one_suggestion_mends_every_mark_and_no_frost(columns, counts):
    data = short(**columns)
    (option,) = refusal(data)
    assert read_record(data, **option).data.count().tolist() == counts


def test_evaporation_with_the_other_sign():
    data = short(pet_mm=[-3.0, -2.5, -1.0])
    assert read_record(data, **refusal(data)[0]).data["pet"].tolist() == [3, 2.5, 1]


def test_kept_reverse_flow_in_later_jobs():
    flows = np.where(np.arange(730) % 20, 1.0, -0.3 - np.arange(730) / 7300)
    data = table(precip_mm=RAIN, pet_mm=1.5, discharge_mm=flows)
    assert baseflow.low_flows(data, negative="keep").years["q355_mm_d"].max() < -0.3

    run = runoff.simulate(data, "tank", negative="keep")
    assert run.series["observed_mm"].isna().sum() == 37
    assert any("cannot reverse" in note for note in warnings_of(run))

    case = pond.Case.read(examples.path("pond/pond.toml"))
    record = table(5, flow_l_s=flows)
    with pytest.raises(InputError, match="a pond cannot take in"):
        pond.route(case.replace(inflow=pond.Inflow(record=record, negative="keep")))
    bridged = pond.Inflow(record=record, negative="drop", gaps="zero")
    inflows = pond.route(case.replace(inflow=bridged)).balance.inflows
    assert sum(inflows.values()) == pytest.approx(5 * 86.4)

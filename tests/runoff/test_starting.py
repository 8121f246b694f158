"""A run on any date starts near the unbroken run, and says how long its start matters."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from suimon import pond, runoff
from suimon.bmi import RunoffBmi
from suimon.bmi.runoff import FLOW
from suimon.core.errors import InputError
from suimon.fitting.parameters import Parameter
from suimon.runoff.model_file import model_from

FAULTS = Path(__file__).parent / "faults"
FLOOD = {"area": "100 km2", "evaporation": "none"}


@pytest.fixture(scope="module")
def slow():
    return pd.read_csv(FAULTS / "slow.csv", index_col=0, parse_dates=True)


@pytest.fixture(scope="module")
def aoki(slow):
    return runoff.fit(slow, "aoki")


@pytest.fixture(scope="module")
def tank(slow):
    return runoff.fit(slow)


@pytest.fixture(scope="module")
def flood():
    return pd.read_csv(FAULTS / "flood1.csv", index_col=0, parse_dates=True)


def saved(model, folder):
    (folder / "model.toml").write_text(runoff.model_text(model), "utf-8")
    return folder / "model.toml"


def said(result, words):
    return any(words in note for note in result.notes)


def inside(flow, run):
    return flow.between(run.series.discharge_low_mm, run.series.discharge_high_mm).mean()


def linear(rate="0.02 1/d", **tank):
    return model_from({"tank": [{"name": "store", "outlet": [{"rate": rate}], **tank}]}, "a test")


def steady_rain(days, **columns):
    return pd.DataFrame(
        {"precip_mm": 2.0, "pet_mm": 0.0} | columns, pd.date_range("2001-01-01", periods=days)
    )


def test_fitted_depths_do_not_serve_another_date(aoki, slow, tmp_path):
    later = slow["2016-07":"2016-12"].drop(columns="discharge_mm")
    unbroken = aoki.series.discharge_mm["2016-07":"2016-12"]
    run = runoff.simulate(later, saved(aoki.model, tmp_path))
    assert run.model == aoki.model
    assert (
        unbroken.sum()
        < run.series.discharge_mm.sum()
        < slow.discharge_mm["2016-07":"2016-12"].sum()
    )
    assert inside(unbroken, run) > 0.95
    assert run.to_dict()["start"]["matters_d"] > 150
    assert said(run, "usual level for the season") and said(run, "still matters")
    assert (
        runoff.simulate(later, aoki.model, given_start=True).series.discharge_mm.sum()
        > later.precip_mm.sum()
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_pond_and_the_bmi_start_as_simulate_does(aoki, slow, tmp_path):
    later = slow["2016-07":"2016-12"]
    weather = later.drop(columns="discharge_mm")
    flow = runoff.simulate(weather, saved(aoki.model, tmp_path)).series.discharge_mm

    weather.to_csv(tmp_path / "weather.csv")
    (tmp_path / "bmi.toml").write_text('model = "model.toml"\nrecord = "weather.csv"')
    coupled = RunoffBmi()
    coupled.initialize(str(tmp_path / "bmi.toml"))
    coupled.update()
    assert coupled.get_value_ptr(FLOW)[0] == pytest.approx(flow.iloc[0])

    later.to_csv(tmp_path / "gauged.csv")  # its flow need not be that of the pond's catchment
    inflow = {
        "rain": str(tmp_path / "gauged.csv"),
        "model": str(tmp_path / "model.toml"),
        "area": "1 km2",
    }
    routed = pond.route(
        {
            "inflow": inflow,
            "pond": {"area": "1000 m2"},
            "outlet": [{"kind": "pump", "flow": "1 l/s"}],
        }
    )
    assert sum(routed.balance.inflows.values()) == pytest.approx(1000 * flow.sum())
    assert said(routed, "still matters") and said(routed, "ignores the record's discharge")


def test_a_model_saved_without_seasons_starts_sensibly_too(aoki, slow):
    bare = replace(aoki.model, seasons=None, origin=None)
    for end, way in [("2016-07-20", "steady"), ("2016-12", "spin-up"), ("2017-12", "spin-up")]:
        weather = slow["2016-07":end].drop(columns="discharge_mm")
        run = runoff.simulate(weather, bare)
        assert run.start.source == way and said(run, "no seasonal levels")
        assert run.series.discharge_mm[:"2016-12"].sum() < 25


def test_ten_days_in_a_dry_summer(tank, slow):
    days = slow["2016-08-01":"2016-08-10"]
    unbroken = tank.series.discharge_mm["2016-08-01":"2016-08-10"]
    run = runoff.simulate(days.drop(columns="discharge_mm"), tank.model)
    assert run.series.discharge_mm.sum() < 2 * unbroken.sum()
    assert inside(unbroken, run) == 1
    assert run.start.outlasts_run and said(run, "In the model's fit, the start mattered for")
    told = runoff.simulate(days, tank.model)
    assert told.series.discharge_mm.sum() == pytest.approx(unbroken.sum(), rel=0.15)


def test_the_fits_own_date_gives_the_fits_own_run(aoki, slow, tmp_path):
    run = runoff.simulate(slow, saved(aoki.model, tmp_path), period="2012..")
    pd.testing.assert_frame_equal(run.series, aoki.series)
    assert not said(run, "start")


def test_the_band_is_wider_for_just_as_long_as_the_start_matters(tank, slow):
    run = runoff.simulate(slow["2013-05":].drop(columns="discharge_mm"), tank.model)
    steps = round(run.start.matters_d)
    low, high = tank.model.band.around(run.series.discharge_mm.to_numpy())
    assert 60 < steps < 730
    assert (run.series.discharge_high_mm[:30] > 1.1 * high[:30]).all()
    np.testing.assert_allclose(run.series.discharge_low_mm[steps:], low[steps:])
    unbroken = tank.series.discharge_mm["2013-05":]
    np.testing.assert_allclose(run.series.discharge_mm[steps:], unbroken[steps:], rtol=0.1)


def test_how_long_a_linear_stores_start_matters():
    # It is steady at 100 mm and 2 mm/d. The dry start is a third of that, and so its flow is short
    # by 4/3 exp(-kt) mm/d.
    run = runoff.simulate(steady_rain(800), linear(start="100 mm"))
    assert run.start.matters_d == pytest.approx(np.log(4 / 3 / (0.1 * 2.2)) / 0.02, abs=1)
    assert not run.start.outlasts_run and not run.state.dry


def test_a_short_run_hands_its_doubt_on_in_its_state(tank, slow, tmp_path):
    weather = slow["2016-03":"2016-12"].drop(columns="discharge_mm")
    (tmp_path / "state.toml").write_text(runoff.simulate(weather[:20], tank.model).state.text())
    resumed = runoff.simulate(weather[20:], tank.model, state=tmp_path / "state.toml")
    np.testing.assert_allclose(
        resumed.series, runoff.simulate(weather, tank.model).series[20:], rtol=1e-9
    )
    assert said(resumed, "too short to forget")
    after_the_fit = runoff.simulate(
        weather.shift(freq=tank.state.next_time - weather.index[0]), tank.model, state=tank.state
    )
    assert after_the_fit.start.matters_d == 0 and not said(after_the_fit, "start")


def test_a_warm_up_that_is_too_short_is_said(tank, slow):
    assert said(
        runoff.simulate(slow["2013":], tank.model, period="2013-02.."),
        "warm-up of 31 days is too short",
    )
    assert not said(runoff.simulate(slow["2013":], tank.model, period="2015.."), "matters")


def test_the_seasons_hold_snow_and_serve_at_any_step(weather):
    data = weather(6 * 365)
    flow = runoff.simulate(data, "tank").series.discharge_mm
    fit = runoff.fit(data.assign(discharge_mm=flow))
    thaw = data["2005-03-01":"2005-05-15"]
    daily = runoff.simulate(thaw, fit.model).series.discharge_mm
    assert daily.sum() == pytest.approx(flow[thaw.index].sum(), rel=0.25)
    assert daily.sum() > 1.2 * thaw.precip_mm.sum()
    hours = thaw.loc[thaw.index.repeat(24)].set_axis(
        pd.date_range(thaw.index[0], periods=24 * len(thaw), freq="h")
    )
    hourly = runoff.simulate(
        hours.assign(precip_mm=hours.precip_mm / 24, pet_mm=hours.pet_mm / 24), fit.model
    )
    np.testing.assert_allclose(
        hourly.series.discharge_mm.resample("D").sum()[:3], daily[:3], rtol=0.05
    )


def test_seasons_of_other_constants_are_set_aside(tank, slow):
    changed = tank.model.with_values({"baseflow_rate": tank.model.values["baseflow_rate"] / 3})
    run = runoff.simulate(slow["2015":], changed)
    assert run.start.source == "spin-up" and said(run, "seasonal levels are not used")


def test_a_written_model_with_no_start_spins_up():
    run = runoff.simulate(steady_rain(400), linear("0.005 1/d"))
    assert run.start.source == "spin-up"
    np.testing.assert_allclose(run.series.discharge_mm, 2, rtol=0.01)


@pytest.mark.parametrize("scheme", ["continuous", "discrete"])
@pytest.mark.parametrize("step", ["D", "h"])
def test_a_start_at_an_observed_flow_is_steady(scheme, step):
    # The top tank takes 4 mm/d at 20 mm, and half of that reaches the river, in either scheme and
    # at any step.
    tank = {"drain": "0.1 1/d", "outlet": [{"rate": "0.1 1/d"}]}
    model = model_from({"scheme": scheme, "tank": [tank], "channel": {"lag": "1.5 d"}}, "a test")
    days = 1 if step == "D" else 1 / 24
    columns = {"precip_mm": 4 * days, "pet_mm": 0.0, "discharge_mm": 2 * days}
    run = runoff.simulate(
        pd.DataFrame(columns, pd.date_range("2001", periods=30, freq=step)), model
    )
    np.testing.assert_allclose(run.series.discharge_mm, 2 * days, rtol=1e-6)


def test_a_flood_is_fitted_from_its_first_observed_flow(flood):
    fit = runoff.fit(
        flood, FAULTS / "storage_function.toml", calibrate="2018..", objective="nse", **FLOOD
    )
    found = [fit.model.values[name] for name in ("k1", "p1", "lag", "start_flow")]
    assert found == pytest.approx([25, 0.6, 2 / 24, 1.39 * 0.864], rel=0.01)
    assert said(fit, "first observed flow, 1.2 mm/d")

    # Another flood, with the same dates and ten times the flow before it.
    truth = runoff.simulate(
        flood[["rain_mm"]], fit.model.with_values({"start_flow": 12}), **FLOOD
    ).series.discharge_mm
    assert truth.iloc[0] == pytest.approx(0.5)
    run = runoff.simulate(flood[["rain_mm"]].assign(discharge_mm=truth), fit.model, **FLOOD)
    np.testing.assert_allclose(run.series.discharge_mm, truth, rtol=1e-6)


@pytest.mark.parametrize("name", ["hatta", "tank", "lst", "aoki"])
def test_every_model_fits_and_runs_a_flood_from_its_first_flow(flood, name):
    fit = runoff.fit(flood, name, calibrate="..", objective="nse", **FLOOD)
    assert fit.series.discharge_m3_s.iloc[0] == pytest.approx(1.39, rel=0.3)
    assert fit.scores["calibration"].nse > 0.98
    pd.testing.assert_frame_equal(runoff.simulate(flood, fit.model, **FLOOD).series, fit.series)
    wetter = flood.shift(400, "D").assign(**{"Q (m3/s)": flood["Q (m3/s)"].to_numpy() + 5})
    assert runoff.simulate(wetter, fit.model, **FLOOD).series.discharge_m3_s.iloc[
        0
    ] == pytest.approx(6.39, rel=0.3)


def test_a_start_that_the_user_holds_is_kept(flood):
    fit = runoff.fit(
        flood,
        FAULTS / "storage_function.toml",
        calibrate="..",
        fixed={"start_flow": "6 mm/d"},
        **FLOOD,
    )
    assert fit.series.discharge_mm.iloc[0] == pytest.approx(0.25, rel=0.02)
    np.testing.assert_allclose(runoff.simulate(flood, fit.model, **FLOOD).series, fit.series)


def test_a_run_that_begins_in_a_flood_does_not_fill_the_slow_stores(tank):
    dry = steady_rain(40, precip_mm=0.0, discharge_mm=[30.0] + [np.nan] * 39)
    for model in (tank.model, replace(tank.model, seasons=None, origin=None)):
        flow = runoff.simulate(dry, model).series.discharge_mm
        assert flow.iloc[0] == pytest.approx(30, rel=0.05)
        assert flow.iloc[-1] < 10


def test_an_impossible_state_opens_and_is_refused(tank, slow, tmp_path):
    first = runoff.simulate(slow[:100], tank.model).state
    for store, water in [("soil", (9999.0,)), ("tanks", (1.0, 1e30, 1.0))]:
        (tmp_path / "state.toml").write_text(
            replace(first, stores={**first.stores, store: water}).text()
        )
        state = runoff.State.load(tmp_path / "state.toml")
        with pytest.raises(InputError, match=f"mm in '{store}'"):
            runoff.simulate(slow[100:200], tank.model, state=state)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fr_X031001001", "gb_39020", "us_01031500"])
def test_cold_starts_in_all_seasons_on_real_records(shared, name):
    data = pd.read_csv(shared / f"data/catchments/{name}.csv", index_col=0, parse_dates=True)
    half = len(data) // 2
    model = runoff.fit(data[:half], calibrate=(data.index[365].date(), None)).model
    unbroken = runoff.simulate(data, model).series.discharge_mm
    off = []
    held = []
    for first in range(half, len(data) - 90, 213):
        run = runoff.simulate(data[first : first + 90], model)
        truth = unbroken[first : first + 90]
        off.append(abs(run.series.discharge_mm.sum() / truth.sum() - 1))
        held.append(inside(truth, run))
    assert np.median(off) < 0.15 and np.mean(held) > 0.95


def test_bounds_on_start_flow_do_not_keep_a_flood_from_its_first_flow(flood):
    model = runoff.load_model(FAULTS / "storage_function.toml")
    others = [p for p in model.parameters if p.name != "start_flow"]
    model = replace(
        model, parameters=(Parameter("start_flow", "mm/d", 0.05, (0.001, 0.1)), *others)
    )
    fit = runoff.fit(flood, model, calibrate="..", objective="nse", **FLOOD)
    assert fit.start.source == "flow"
    assert fit.series.discharge_m3_s.iloc[0] == pytest.approx(1.39, rel=0.01)
    assert not said(fit, "cut this short record")
    assert said(runoff.fit(flood, model, **FLOOD), "cut this short record")


def test_a_start_that_outlasts_the_run_is_measured_against_the_whole_run():
    model = linear(start="10 mm")
    matters = int(runoff.simulate(steady_rain(300), model).start.matters_d)
    run = runoff.simulate(steady_rain(matters + matters // 6), model)
    assert run.start.outlasts_run and run.start.matters_d < len(run.series)
    assert said(run, f"against {run.series.discharge_mm.sum():.3g}.")


def test_a_saved_model_doubts_weather_and_flow_that_are_not_its_catchments(tank, slow, tmp_path):
    model = saved(tank.model, tmp_path)
    year = slow.iloc[500:900]
    assert not said(runoff.simulate(year, model), "Check")
    assert said(
        runoff.simulate(year.assign(precip_mm=year.precip_mm / 25.4), model),
        "Precipitation averages",
    )
    assert said(
        runoff.simulate(year.assign(discharge_mm=year.discharge_mm / 10), model), "lie in the band"
    )

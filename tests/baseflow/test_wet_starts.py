"""The dated forecast from wet days and from short records."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from suimon import baseflow, runoff
from suimon.baseflow.correction import learn
from suimon.baseflow.doubts import stray_last_flow
from suimon.baseflow.hindcast import (
    LONGEST_LEAD_D,
    Hindcasts,
    dry_days,
    dry_days_ahead,
    hindcast,
    rainless,
)
from suimon.runoff.starting import begin
from suimon.weather import read_forcing


@pytest.fixture(scope="module")
def flashy(tmp_path_factory):
    """A flashy river that peaks on 2017-11-20 and then gets no rain, and its model up to then."""
    data = pd.read_csv(
        Path(__file__).parent / "faults/flashy.csv.gz", index_col=0, parse_dates=True
    )
    path = tmp_path_factory.mktemp("flashy") / "model.toml"
    path.write_text(runoff.model_text(runoff.fit(data[:"2017-11-20"], "lst").model))
    return data, path


def saved(tmp_path, **values):
    (tmp_path / "model.toml").write_text(
        runoff.model_text(runoff.load_model("lst").with_values(values))
    )
    return tmp_path / "model.toml"


@pytest.mark.parametrize("last", ["2017-11-20", "2017-11-21", "2017-11-22"])
def test_a_forecast_from_a_flood_finds_the_true_day(flashy, last):
    data, model = flashy
    found = baseflow.recession(model, record=data[:last], low_flow="2 mm/d")
    day = found.outlook.ahead.loc["2017-11-25"]
    assert day.flow_mm_d == pytest.approx(1.973, rel=0.15) and day.low_mm_d < 1.973 < day.high_mm_d
    early, late = found.to_dict()["low_flow_interval_dates"]
    assert (
        "2017-11-24"
        <= early
        <= found.to_dict()["low_flow_date"]
        == "2017-11-25"
        <= late
        <= "2017-11-26"
    )


def test_a_flood_on_its_way_passes_before_the_day_counts(tmp_path, weather):
    data = weather(800).assign(temp_c=15.0, pet_mm=2.0)
    data.iloc[-60:, 0] = 0
    data.iloc[-1, 0] = 200
    found = baseflow.recession(saved(tmp_path, lag=2), record=data, low_flow="2 mm/d")
    flow = found.outlook.ahead.flow_mm_d.to_numpy()
    assert flow[0] < 2 < flow[2]
    assert found.days["low_flow_d"] == pytest.approx(np.flatnonzero(flow > 2)[-1] + 1, abs=0.5)
    assert any("forecast to rise above it" in note for note in found.notes)


def test_a_flow_that_falls_through_the_low_flow_overnight_was_not_already_low(flashy):
    data, model = flashy
    found = baseflow.recession(model, record=data[:"2017-11-21"], low_flow="25 mm/d")
    assert found.to_dict()["low_flow_date"] == "2017-11-22" and not any(
        "already" in note for note in found.notes
    )
    found = baseflow.recession(model, record=data[:"2017-11-21"], low_flow="50 mm/d")
    assert found.days["low_flow_d"] == 0 and any(
        "It is 34.7 mm/d then" in note for note in found.notes
    )


@pytest.mark.parametrize("step", ["D", "6h"])
def test_a_hindcast_is_the_forecast_of_that_day(weather, step):
    data, model = weather(403), runoff.load_model("lst").with_values({"start_flow": 1})
    forcing = read_forcing(data.set_axis(pd.date_range("2001-01-01", periods=403, freq=step)))
    per_day = round(1 / forcing.step_d)
    spare = 403 % per_day
    rain = data.precip_mm.to_numpy()[spare:].reshape(-1, per_day).sum(axis=1)
    found = hindcast(model, forcing, begin(model, forcing, given=True), rain, first=20)
    row = np.isfinite(found.flows).sum(axis=1).argmax()
    flows = found.flows[row][np.isfinite(found.flows[row])]
    assert (rain[found.starts[row] + 1 :][: flows.size] < 1).all()
    until = forcing.data.iloc[: spare + (found.starts[row] + 1) * per_day]
    state = runoff.simulate(until, model, given_start=True).state
    assert flows == pytest.approx(
        rainless(model, forcing, state, flows.size).discharge_mm.to_numpy(), rel=1e-9
    )


@pytest.mark.slow
def test_the_interval_holds_nine_tenths_on_wet_and_dry_days_alike():
    """A river of two linear stores, whose model has the wrong rates and badly measured rain."""
    random, days = np.random.default_rng(0), 5000
    rain = random.exponential(15, days) * (random.random(days) < 0.15)

    def stores(rain, *rates):
        return [
            pd.Series(rain / 2).ewm(alpha=rate, adjust=False).mean().to_numpy() for rate in rates
        ]

    truth = sum(stores(rain * random.lognormal(0, 0.3, days), 0.5, 0.02)) * random.lognormal(
        0, 0.03, days
    )
    quick, slow = stores(rain, 0.3, 0.03)
    leads = np.arange(1, LONGEST_LEAD_D + 1)
    flows = np.outer(quick, 0.7**leads) + np.outer(slow, 0.97**leads)
    columns = {"precip_mm": rain, "observed_mm": truth, "discharge_mm": quick + slow}
    daily = pd.DataFrame(columns, pd.date_range("2000", periods=days))
    ahead = dry_days_ahead(rain)
    for chosen in (rain > 10, dry_days(rain) == 4):
        held = []
        for today in np.flatnonzero(chosen & (ahead >= 5))[-45:]:
            starts = np.arange(200, today, 2)
            seen = np.where(
                leads <= np.minimum(ahead[starts], today - starts)[:, None], flows[starts], np.nan
            )
            correction = learn(daily[: today + 1], Hindcasts(starts, seen), flows[today])
            low, high = (correction.apply(flows[today], side)[:5] for side in (-1, 1))
            held.append(
                (low <= truth[today + 1 : today + 6]) & (truth[today + 1 : today + 6] <= high)
            )
        assert 0.8 <= np.mean(held) <= 0.97


@pytest.mark.slow
def test_a_short_record_says_that_its_start_matters_and_a_long_one_does_not(tmp_path, weather):
    data = weather(2200).assign(temp_c=15.0, pet_mm=1.0)
    flow = runoff.simulate(data, saved(tmp_path)).series.discharge_mm
    fit = runoff.fit(data.assign(discharge_mm=flow), "lst", fixed={"a5": "0.005 1/d"})
    (tmp_path / "fit.toml").write_text(runoff.model_text(fit.model))
    long, short = (
        baseflow.recession(tmp_path / "fit.toml", record=data[-n:], low_flow="0.5 mm/d")
        for n in (2200, 20)
    )
    assert not any("forget its start" in note or "record lacks" in note for note in long.notes)
    assert any("forget its start" in note for note in short.notes) and any(
        "record lacks" in n for n in short.notes
    )
    early, late = short.to_dict()["low_flow_interval_d"]
    assert early < long.days["low_flow_d"] < late


def test_a_few_observed_days_anchor_the_forecast(tmp_path, weather):
    data = weather(800).assign(temp_c=15.0, pet_mm=1.5)
    data.iloc[-8:, 0] = 0
    model = saved(tmp_path)
    seen = 2 * runoff.simulate(data, model).series.discharge_mm[-3:]
    found = baseflow.recession(model, record=data.assign(discharge_mm=seen), low_flow="0.5 mm/d")
    ahead = found.outlook.ahead[:5]
    assert (
        (ahead.low_mm_d < 2 * ahead.model_mm_d) & (1.7 * ahead.model_mm_d < ahead.flow_mm_d)
    ).all()
    assert any("too few dry spells" in note for note in found.notes)


def test_a_slip_in_the_last_flow_is_doubted_and_a_true_flood_is_not(flashy):
    data, model = flashy
    slip = data[:"2017-11-17"].copy()
    slip.iloc[-1, -1] = 80.3
    for record, doubted in ((slip, True), (data[:"2017-11-20"], False)):
        notes = baseflow.recession(model, record=record, low_flow="1 mm/d").notes
        assert any("further from the model" in note for note in notes) == doubted


def test_zeros_that_mark_a_gap_are_doubted(flashy):
    data, model = flashy
    data = data[:"2017-11-18"].assign(discharge_mm=lambda each: each.discharge_mm + 0.5)
    data.iloc[-1, -1] = 0
    assert any(
        "missing=[0]" in note
        for note in baseflow.recession(model, record=data, low_flow="1 mm/d").notes
    )


def test_a_sudden_last_flow_is_doubted_though_the_model_has_been_as_far_off():
    simulated = pd.Series(1.0, pd.date_range("2020", periods=400))
    observed = simulated * np.exp(2.5 * np.sin(np.arange(400) * 2 * np.pi / 400))
    assert not stray_last_flow(observed, simulated)
    observed.iloc[-1] *= 10
    assert "on its last day" in stray_last_flow(observed, simulated)[0]

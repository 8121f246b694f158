"""Filling the gaps of a record of flow, and extending it."""

import numpy as np
import pandas as pd
import pytest

from suimon import runoff
from suimon.core.errors import InputError
from suimon.runoff import Case, Free, Outlet, Tank
from suimon.runoff.filling.bridge import bridge, kriged, persistence_of

AREA = "123.4 km2"
RATE = Free(value="0.1 1/d", bounds=("0.005 1/d", "0.5 1/d"))
MODEL = Case(tank=[Tank(name="top", outlet=[Outlet(name="out", rate=RATE)])])


def persistent(steps, correlation, seed=0):
    """A first-order autoregression with a variance of 1."""
    values = np.random.default_rng(seed).normal(size=steps)
    for step in range(1, steps):
        values[step] = correlation * values[step - 1] + np.sqrt(1 - correlation**2) * values[step]
    return values


def test_kriging_is_the_conditional_normal_law():
    errors = np.array([np.nan, np.nan, 1, 0.5, np.nan, np.nan, np.nan, -2, np.nan])
    carried, spread = kriged(errors, np.append(0.8 ** np.arange(200), 0))
    covariance = 0.8 ** np.abs(np.subtract.outer(range(9), range(9)))
    known = ~np.isnan(errors)
    weights = covariance[:, known] @ np.linalg.inv(covariance[known][:, known])
    np.testing.assert_allclose(carried, weights @ errors[known])
    variance = np.diag(covariance - weights @ covariance[known])
    np.testing.assert_allclose(spread**2, variance, atol=1e-12)


def test_persistence_is_measured_across_gaps():
    errors = persistent(40_000, 0.8)
    errors[np.random.default_rng(1).random(errors.size) < 0.3] = np.nan
    np.testing.assert_allclose(persistence_of(errors, 365)[:6], 0.8 ** np.arange(6), atol=0.03)


def test_the_band_holds_nine_tenths_of_what_was_hidden():
    simulated = np.full(30_000, 2.0)
    truth = simulated * np.exp(0.2 * persistent(simulated.size, 0.9))
    is_hidden = np.arange(truth.size) % 30 < 8
    low, high = np.exp([-0.2 * 1.645, 0.2 * 1.645])
    filled = bridge(
        np.where(is_hidden, np.nan, truth), simulated, low * simulated, high * simulated, 1
    )
    is_inside = (filled.low <= truth) & (truth <= filled.high)
    assert is_inside[is_hidden].mean() == pytest.approx(0.9, abs=0.02)
    assert np.std((filled.flow - truth)[is_hidden]) < 0.7 * np.std(truth)


@pytest.fixture(scope="module")
def river(weather):
    """Five years of weather, and a flow that the model misses by a slowly changing share."""
    rain = weather(1826).drop(columns="temp_c")
    flow = runoff.simulate(rain, MODEL, area=AREA).series.discharge_m3_s
    flow = (flow * np.exp(0.2 * persistent(len(flow), 0.98))).round(3).rename("flow (m3/s)")
    seen = flow["2003":"2005-11"].drop(flow["2004-05-01":"2004-05-10"].index)
    return rain, flow, seen.to_frame()


def test_observed_values_stay_and_the_others_are_marked(river, cli, tmp_path):
    rain, flow, seen = river
    rain.to_csv(tmp_path / "weather.csv")
    seen.to_csv(tmp_path / "flow.csv")
    files = [tmp_path / "weather.csv", tmp_path / "flow.csv"]
    model = MODEL.save(tmp_path / "start.toml")
    flags = ["--model", model, "--area", AREA, "--out", tmp_path / "out", "--json"]
    values = cli("runoff", "fill", *files, *flags).json
    assert values["steps"] == {"observed": len(seen), "filled": 10, "before": 730, "after": 31}
    assert [each["kind"] for each in values["stretches"]] == ["before", "filled", "after"]
    assert runoff.load_model(tmp_path / "out" / "model.toml").band

    series = pd.read_csv(tmp_path / "out" / "series.csv", index_col=0, parse_dates=True)
    observed = series[series.source == "observed"]
    assert list(observed.index) == list(seen.index)
    assert list(observed.discharge_m3_s) == list(seen["flow (m3/s)"])
    assert (observed.discharge_low_mm == observed.discharge_high_mm).all()
    np.testing.assert_allclose(series.discharge_mm["2001"], series.model_mm["2001"])

    # Across an edge the model's error changes as little as it does between observed days.
    error = np.sqrt(series.discharge_mm) - np.sqrt(series.model_mm)
    changes = error.diff().abs()
    usual = changes[observed.index].quantile(0.9)
    assert changes[["2003-01-01", "2004-05-01", "2004-05-11", "2005-12-01"]].max() < usual
    assert error[["2004-04-30", "2004-05-11"]].abs().max() > usual
    gap = slice("2004-05-01", "2004-05-10")
    hidden_mm = flow[gap] * 86.4 / 123.4
    misses = series[["discharge_mm", "model_mm"]][gap].sub(hidden_mm, axis="index").abs().mean()
    assert misses.discharge_mm < misses.model_mm


def test_default_periods_begin_with_the_flow_and_a_fit_is_used_as_it_is(river):
    rain, _, seen = river
    fit = runoff.fit([rain, seen], MODEL, area=AREA)
    assert fit.periods["calibration"][0] == pd.Timestamp("2003-01-01")
    counts = [scores.observations for scores in fit.scores.values()]
    assert counts == [528, 527]
    filled = runoff.fill([rain, seen], fit, area=AREA, seed=3)
    assert filled.model == fit.model
    assert any("not used: seed" in note for note in filled.notes)
    assert filled.plot().axes


def test_a_record_without_flow_is_refused(river):
    with pytest.raises(InputError, match="no observed flow"):
        runoff.fill(river[0].assign(discharge_mm=0.0), MODEL)

"""Known abstractions and inflows."""

import numpy as np
import pandas as pd
import pytest

from suimon import runoff
from suimon.core.errors import InputError
from suimon.runoff import Case, Free, Outlet, Tank

AREA = "86.4 km2"  # over which 1 m³/s is 1 mm/d
BY_MONTH = [0, 0, 0, 0.5, 1, 1, 1, 1, 0.5, 0, 0, 0]
WRITTEN = " ".join(map(str, BY_MONTH)) + " m3/s"


def one_tank(rate, drain):
    return Case(tank=[Tank(name="top", drain=drain, outlet=[Outlet(name="out", rate=rate)])])


TRUE = one_tank("0.05 1/d", "0.02 1/d")
FREE = one_tank(*[Free(value="0.1 1/d", bounds=("0.005 1/d", "0.5 1/d"))] * 2)


@pytest.fixture(scope="module")
def rain(weather):
    return weather(1100).drop(columns="temp_c")


@pytest.fixture(scope="module")
def natural(rain):
    return runoff.simulate(rain, TRUE).series.discharge_mm


@pytest.fixture(scope="module")
def demand(rain):
    return pd.Series(np.take(BY_MONTH, rain.index.month - 1), rain.index, float)


def test_the_river_gives_what_it_has(rain, natural, demand):
    run = runoff.simulate(
        rain, TRUE, area=AREA, abstraction=[WRITTEN, "200 l/s"], inflow="0.1 mm/d"
    )
    left = natural + 0.1 - demand - 0.2
    unmet = (-left).clip(lower=0)
    assert unmet.any()
    np.testing.assert_allclose(run.series.discharge_m3_s, left.clip(lower=0), atol=1e-12)
    np.testing.assert_allclose(run.series.unmet_mm, unmet, atol=1e-12)
    np.testing.assert_array_equal(run.series.natural_mm, natural)

    values = run.to_dict()
    assert values["balance"]["in"]["inflow_mm"] == pytest.approx(110)
    assert values["balance"]["out"]["abstraction_mm"] == pytest.approx((demand + 0.2 - unmet).sum())
    assert values["supply"]["unmet_d"] == np.count_nonzero(unmet)
    assert any("cannot meet the demand" in note for note in run.notes)
    assert "Water use" in run.chart_titles


def test_each_form_gives_the_same_demand(rain, demand, tmp_path):
    daily = tmp_path / "intake.csv"
    (demand * 86400).rename("Intake A (m3/d)").rename_axis("date").to_csv(daily)
    monthly = tmp_path / "取水.csv"
    means = demand.resample("MS").mean().rename("取水量(m3/s)").rename_axis("年月")
    means.to_csv(monthly, date_format="%Y/%m", encoding="cp932")
    with_column = rain.assign(**{"canal flow (l/s)": 1000 * demand})
    for record, abstraction in [
        (rain, WRITTEN.replace(" ", ",", 11)),
        (rain, [f"{value} mm/d" for value in BY_MONTH]),
        (rain, str(daily)),
        (rain, monthly),
        (rain, demand.rename("paddies (m3/s)")),
        (with_column, "canal flow"),
    ]:
        run = runoff.simulate(record, TRUE, area=AREA, abstraction=abstraction)
        np.testing.assert_allclose(run.series.demand_mm, demand, atol=1e-12)
        assert not any("not used" in note for note in run.notes)


def test_a_rate_holds_at_any_step():
    hours = pd.date_range("2020-03-31 22:00", periods=4, freq="h")
    record = pd.DataFrame({"precip_mm": 5.0, "pet_mm": 0.0}, hours)
    run = runoff.simulate(record, TRUE, area=AREA, inflow=WRITTEN, stamp="end")
    np.testing.assert_allclose(run.series.inflow_mm, [0, 0, 0, 0.5 / 24])


def test_a_gap_in_a_recorded_use_gets_its_months_mean(rain, demand):
    run = runoff.simulate(rain, TRUE, abstraction=demand["2002":].rename("intake (mm)"))
    np.testing.assert_allclose(run.series.demand_mm, demand)
    assert any("missing for 365 steps" in note for note in run.warnings)


def test_a_fit_finds_the_natural_river(rain, natural, demand, cli, tmp_path):
    release = 6 + np.sin(np.arange(len(rain)) / 9)
    gauged = (natural + release - 8 * demand).clip(lower=0)
    assert (gauged == 0).any()
    record = rain.assign(**{"Q (m3/s)": gauged, "dam (m3/s)": release, "canal (m3/s)": 8 * demand})
    uses = {"area": AREA, "abstraction": "canal", "inflow": "dam"}
    fit = runoff.fit(record, FREE, **uses)
    assert fit.model.values["out_rate"] == pytest.approx(0.05, rel=0.01)
    assert fit.model.values["top_drain"] == pytest.approx(0.02, rel=0.01)
    assert fit.scores["validation"].nse > 0.9999
    np.testing.assert_allclose(fit.series.observed_mm, gauged)
    assert not fit.warnings

    record.to_csv(tmp_path / "record.csv")
    saved = fit.model.save(tmp_path / "model.toml")
    command = ["runoff", "simulate", tmp_path / "record.csv", "--model", saved, "--area", AREA]
    without = cli(*command, "--inflow", "dam", "--json").json
    assert any("fitted with a known abstraction," in note for note in without["warnings"])
    both = cli(
        *command, "--inflow", "dam", "--abstraction", "canal", "--period=2002..", "--json"
    ).json
    assert both["warnings"] == []
    assert both["scores"]["nse"] > 0.9999


def test_a_use_that_the_fit_did_not_have_may_count_twice(rain, natural):
    fit = runoff.fit(rain.assign(discharge_mm=natural), FREE)
    assert "counts twice" in runoff.simulate(rain, fit, abstraction="0.1 mm/d").warnings[0]


@pytest.mark.parametrize(
    ("abstraction", "words"),
    [
        ("0.3 m3/s", "takes the catchment's area"),
        (0.3, "has no unit"),
        ("0,3 mm/d", "has 2 numbers"),
        ("-1 mm/d", "below zero"),
        ("3 mm", "cannot be converted"),
        ("canal", "canal"),
        ("intake.csv", "intake.csv"),
        (["precip_mm", "pet_mm"], "one column or file"),
    ],
)
def test_a_use_that_is_unclear_is_refused(rain, abstraction, words):
    with pytest.raises(InputError, match=words):
        runoff.simulate(rain, TRUE, abstraction=abstraction)

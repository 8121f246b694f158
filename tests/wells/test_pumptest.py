"""Pumping tests: the solutions, their fit, and what is said of doubtful readings."""

import numpy as np
import pandas as pd
import pint
import pytest
from scipy.integrate import quad
from scipy.special import exp1

from suimon import aquifer, wells
from suimon.core.errors import InputError
from suimon.wells.pumptest.solutions import drawdown, well_function


def test_the_leaky_well_function_matches_quadrature():
    for u, leak in [(1e-9, 1e-3), (1e-5, 2), (0.3, 0.1), (4, 5), (1e-7, 1e-6)]:
        exact = quad(
            lambda x, b: np.exp(-np.exp(x) - b * b / 4 * np.exp(-x)),
            np.log(u),
            6,
            (leak,),
            limit=200,
        )[0]
        assert well_function(np.array([u]), np.array([leak]))[0] == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("row", [0, 8, 10, 15])
def test_real_pumping_tests_match_ttim(shared, cli, row):
    peer = pd.read_csv(shared / "data/groundwater/pumptests.csv").iloc[row]
    words = [
        "--rate",
        f"{peer.rate_m3_d} m3/d",
        "--model",
        peer.aquifer,
        *["--well", "obs1"] * (peer.wells_used != "all"),
    ]
    found = cli(
        "pumptest", "fit", shared / f"data/groundwater/pumptest_{peer.test}.csv", *words, "--json"
    ).json
    assert found["transmissivity_m2_d"] == pytest.approx(peer.T_m2_d, rel=0.005)
    assert found["storativity"] == pytest.approx(peer.S, rel=0.01)


def test_steps_and_recovery_of_the_finite_elements_give_back_their_constants(shared):
    steps = [("0 h", "300 m3/d"), ("5 h", "900 m3/d"), ("12 h", "0 m3/d")]
    heads = aquifer.run(
        shared / "cases/theis.toml", [f"well.0.rate={[list(each) for each in steps]}"]
    ).heads
    table = pd.DataFrame({"time_d": heads.index, "drawdown_m": -heads.near_m.to_numpy()})
    found = wells.fit_pumptest(table, steps[:2], stop="12 h", distance="30 m")
    assert found.parameters.value.tolist() == pytest.approx([460, 2e-3], rel=0.01)


def test_a_barrier_shows_as_the_third_phase():
    time = np.geomspace(1e-4, 1, 60)
    rates = (np.zeros(1), np.full(1, 500.0))
    both = sum(drawdown([100, 1e-3], rates, np.full(60, r), time) for r in (5, 150))
    found = wells.fit_pumptest(pd.DataFrame({"time_d": time, "s_m": both, "r_m": 5}), "500 m3/d")
    slope = found.readings.log_derivative_m.dropna()
    assert slope.iloc[-1] / slope.iloc[15] == pytest.approx(2, rel=0.07) and any(
        "systematic" in note for note in found.notes
    )


def theis(storativity=1e-3, distance=30.0):
    time = np.geomspace(1e-3, 1, 20)
    drawdown = 500 / (4 * np.pi * 100) * exp1(distance**2 * storativity / (4 * 100 * time))
    return pd.DataFrame({"time_d": time, "drawdown_m": drawdown, "distance_m": distance})


def spoilt(value, **columns):
    table = theis().assign(**columns)
    table.loc[12, "drawdown_m"] = value
    return table


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (spoilt(-9999), "taken as missing"),
        (spoilt(9999), "taken as missing"),
        (spoilt(5, weight=np.where(np.arange(20) == 12, 0, 1)), "weight of zero"),
        (spoilt(5, sigma_m=np.where(np.arange(20) == 12, 50, 0.01)), "weighted"),
    ],
)
def test_a_bad_drawdown_that_is_marked_or_weighed_down_leaves_the_constants(table, words):
    found = wells.fit_pumptest(table, "500 m3/d")
    assert found.parameters["value"].tolist() == pytest.approx([100, 1e-3], rel=1e-4)
    assert words in " ".join(found.notes)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (spoilt(0), {}, "missed by far more"),
        (theis().assign(temperature=12), {}, "not used: 'temperature'"),
        (theis(), {"stop": "2 d"}, "not used: stop"),
        (
            theis(),
            {"rate": [("0 d", "500 m3/d"), ("3 d", "900 m3/d")]},
            'not used: rate={"3 d": "900 m3/d"}',
        ),
        (
            pd.concat([theis(), theis(distance=90).eval("drawdown_m = -drawdown_m")]),
            {},
            "rises with pumping",
        ),
        (pd.concat([theis(), theis()[:1].assign(time_d=0, drawdown_m=0.4)]), {}, "at time zero"),
        (theis().eval("drawdown_m = drawdown_m + 8"), {}, "below 1e-7"),
        (
            pd.concat([theis(), theis()[-3:].assign(time_d=[2, 3, 4], drawdown_m=0.2)]),
            {},
            "Give stop",
        ),
    ],
)
def test_what_a_pumping_test_leaves_out_or_doubts_is_said(table, options, words):
    assert words in " ".join(wells.fit_pumptest(table, **{"rate": "500 m3/d"} | options).notes)


@pytest.mark.parametrize(
    ("table", "rate", "words"),
    [
        (theis().eval("drawdown_m = -drawdown_m"), "500 m3/d", "does not fall"),
        (theis().eval("drawdown_m = 25 - drawdown_m"), "500 m3/d", "not levels"),
        (theis(), "-500 m3/d", "does not fall"),
        (theis().assign(distance_m=0.3), "500 m3/d", "S = 10, which no ground has"),
        (spoilt(5555), "500 m3/d", "no well has a drawdown"),
        (pd.concat([theis(), theis(distance=90)]).assign(well="a"), "500 m3/d", "both 30 and 90 m"),
    ],
)
def test_an_impossible_pumping_test_is_refused(table, rate, words):
    with pytest.raises(InputError, match=words):
        wells.fit_pumptest(table, rate)


def test_a_sound_test_and_an_injection_have_no_note():
    assert wells.fit_pumptest(theis(), "500 m3/d").notes == ()
    assert wells.fit_pumptest(theis().eval("drawdown_m = -drawdown_m"), "-500 m3/d").notes == ()


def test_one_wild_reading_is_no_recovery():
    days = np.geomspace(1e-3, 1, 30)
    drawdowns = 800 / (4 * np.pi * 250) * exp1(20**2 * 2e-4 / (4 * 250 * days))
    drawdowns[10] *= 10
    table = pd.DataFrame({"time_d": days, "drawdown_m": drawdowns, "distance_m": 20})
    notes = " ".join(wells.fit_pumptest(table, "800 m3/d").notes)
    assert "pulls the fit" in notes and "Give stop" not in notes


def test_rates_may_be_a_mapping_or_pint_quantities():
    units = pint.UnitRegistry()
    expected = wells.fit_pumptest(theis(), "500 m3/d").parameters["value"].tolist()
    rate = 500 * units("m**3/day")
    for given in (rate, {"0 h": rate}, [(0 * units.hour, rate)]):
        found = wells.fit_pumptest(theis().drop(columns="distance_m"), given, distance=30 * units.m)
        assert found.parameters["value"].tolist() == pytest.approx(expected)


def test_one_well_may_be_named_without_a_list():
    table = pd.concat([theis().assign(well="near"), theis(distance=90).assign(well="far")])
    assert set(wells.fit_pumptest(table, "500 m3/d", wells="far").readings.well) == {"far"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rate": 500}, "no unit"),
        ({"rate": []}, "rate"),
        ({"rate": ["500 m3/d"]}, "rate cannot be"),
        ({"stop": 2}, "stop is 2"),
        ({"model": "unconfined"}, "confined"),
        ({"wells": ["nowhere"]}, "Unknown well"),
        ({"distance": "30 m"}, 'distance="30 m"'),
    ],
)
def test_wrong_arguments_are_refused_in_words(options, words):
    with pytest.raises(InputError, match=words):
        wells.fit_pumptest(theis(), **{"rate": "500 m3/d"} | options)


def test_the_aquifer_still_offers_the_calls_of_the_wells():
    for name in ("fit_heads", "simulate_heads", "fit_pumptest", "Heads", "PumpTest", "WellState"):
        assert getattr(aquifer, name) is getattr(wells, name)

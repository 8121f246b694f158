"""Cases, models and fits as Python objects."""

import numpy as np
import pandas as pd
import pint
import pytest

from suimon import InputError, baseflow, examples, runoff
from suimon.baseflow.legacy import Errors

PAPER = examples.path("recession/recession.toml")
STORES = {"a3": 0.6, "a4": 0.05, "a5": 0.02, "b1": 1, "b2": 0.09, "b3": 0.03, "z2": 100, "z3": 25}


@pytest.fixture(scope="module")
def record(weather):
    data = weather(800).assign(temp_c=15.0)
    return data.assign(discharge_mm=runoff.simulate(data, "lst").series.discharge_mm)


@pytest.fixture(scope="module")
def fit(record):
    return runoff.fit(record, "lst")


def test_a_case_built_from_pint_quantities_equals_its_file(tmp_path):
    units = pint.UnitRegistry()
    rates = {"a3": 0.35, "a4": 0.03, "a5": 0.01, "b1": 0.55, "b2": 0.05, "b3": 0.02}
    case = baseflow.Case(
        model=baseflow.ModelTable(
            slope_length=500 * units.m,
            z2=100 * units.mm,
            z3="25 mm",
            **{name: rate * units("cm/s") for name, rate in rates.items()},
        ),
        evaporation=baseflow.EvaporationTable(maximum=7 * units("mm/day"), final="1 mm/d"),
        recession=baseflow.RecessionTable(start="full", low_flow=1 * units("mm/day")),
    )
    expected = baseflow.recession(PAPER).to_dict()
    assert baseflow.recession(case).to_dict() == expected
    assert baseflow.recession(case.save(tmp_path / "built.toml")).to_dict() == expected


def test_a_case_that_is_read_and_saved_elsewhere_takes_a_mapping_of_overrides(tmp_path):
    saved = baseflow.Case.read(PAPER).save(tmp_path / "copy.toml")
    found = baseflow.recession(saved, {"recession.low_flow": "2 mm/d"})
    assert found.days == baseflow.recession(PAPER, low_flow="2 mm/d").days


@pytest.mark.slow
def test_a_fit_its_model_and_its_file_give_the_same_forecast(fit, record, tmp_path):
    (tmp_path / "model.toml").write_text(runoff.model_text(fit.model))
    expected = baseflow.recession(tmp_path / "model.toml", record=record, low_flow="0.5 mm/d")
    for source in (fit, fit.model):
        found = baseflow.recession(source, record=record, low_flow="0.5 mm/d")
        assert found.days["low_flow_d"] == pytest.approx(expected.days["low_flow_d"], rel=1e-4)
    assert baseflow.low_flows(fit).years.equals(baseflow.low_flows(fit.series).years)


def test_a_case_saves_the_model_and_the_record_that_it_holds(record, tmp_path):
    run = runoff.simulate(record, "lst")
    case = baseflow.Case(model=run, recession={"record": record, "low_flow": "0.5 mm/d"})
    saved = case.save(tmp_path / "drought.toml")
    assert baseflow.recession(saved).days == pytest.approx(baseflow.recession(case).days)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: baseflow.recession(runoff.load_model("lst")), "low_flow="),
        (lambda: baseflow.recession("tank", low_flow="1 mm/d"), "lacks the soil"),
        (lambda: baseflow.recession(3), "case cannot be 3"),
        (lambda: baseflow.recession(baseflow.low_flows), "case cannot be"),
        (lambda: baseflow.ModelTable(a3="0.6 1/d"), "a4 is missing"),
        (lambda: baseflow.SpellTable(duration="1 d", recharge="much"), "spell.recharge"),
        (lambda: baseflow.Stores(**STORES | {"a3": "0.6 1/d"}), "a3 cannot be"),
        (lambda: baseflow.Stores(**STORES, a6=1), "a6"),
        (lambda: baseflow.Evaporation("pot"), "scheme"),
        (lambda: baseflow.Spell(3, "much"), "capacity"),
        (lambda: baseflow.Course(STORES, None, [], []), "stores cannot be"),
    ],
)
def test_wrong_input_is_refused_in_words(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_the_first_releases_correction_still_removes_a_steady_bias():
    flow = 1 + np.sin(np.arange(300) / 20) ** 2
    daily = pd.DataFrame({"precip_mm": 0.0, "discharge_mm": flow, "observed_mm": 2 * flow})
    low, middle, high = Errors.learn(daily).correct(flow[1:11], 2 * flow[0], flow[0])
    assert middle == pytest.approx(2 * flow[1:11], rel=0.01)
    assert (low <= middle).all() and (middle <= high).all()
    assert Errors.learn(daily[:20]) is None

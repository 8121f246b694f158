"""A plain function of simulated and observed flow can be the objective of a fit."""

import math

import numpy as np
import pytest

from suimon import runoff
from suimon.core.errors import ComputationError, InputError
from suimon.runoff import Case, Free, Outlet, Tank

RATE = Free(value="0.1 1/d", bounds=("0.01 1/d", "1 1/d"))
STORE = Case(tank=[Tank(drain=RATE, outlet=[Outlet(name="river", rate=RATE)])])


@pytest.fixture(scope="module")
def record(weather):
    data = weather(400)
    flow = runoff.simulate(data, STORE.model.with_values({"river_rate": 0.3})).series.discharge_mm
    noise = np.random.default_rng(0).lognormal(0, 0.2, flow.size)
    return data.assign(discharge_mm=(flow * noise).mask(np.arange(flow.size) % 7 == 0))


def nse(simulated, observed):
    return 1 - np.mean((simulated - observed) ** 2) / np.var(observed)


@pytest.mark.parametrize("method", ["global", "powell"])
def test_a_function_finds_what_the_built_in_objective_of_its_formula_finds(record, method):
    def minus_nse(simulated, observed):
        return -nse(simulated, observed)

    own = runoff.fit(record, STORE, objective=minus_nse, method=method)
    built_in = runoff.fit(record, STORE, objective="nse", method=method)
    assert own.model.values == pytest.approx(built_in.model.values, rel=1e-4)
    assert own.to_dict()["objective"] == "minus_nse()"
    assert "calibrated on the function minus_nse()" in own.headline


def test_it_sees_only_the_observed_steps_of_the_calibration(record):
    expected = record.discharge_mm["2001-04":"2001-09"].dropna()

    def error_of_the_peak(simulated, observed):
        assert simulated.shape == observed.shape
        assert np.array_equal(observed, expected)
        return abs(simulated.max() - observed.max())

    fit = runoff.fit(record, STORE, objective=error_of_the_peak, calibrate="2001-04..2001-09")
    assert fit.series.discharge_mm[expected.index].max() == pytest.approx(expected.max(), rel=1e-4)


def test_infinity_rejects_a_simulation(record):
    def never_too_little(simulated, observed):
        if simulated.max() < observed.max():
            return math.inf
        return 1 - nse(simulated, observed)

    def peaks(objective):
        series = runoff.fit(record, STORE, objective=objective, calibrate="..").series
        return series[["discharge_mm", "observed_mm"]].dropna().max()

    simulated, observed = peaks("nse")
    assert simulated < 0.99 * observed
    simulated, observed = peaks(never_too_little)
    assert simulated == pytest.approx(observed, rel=0.01)


def test_a_function_that_rejects_all_is_a_failure(record):
    def exact(simulated, observed):
        return 0 if np.array_equal(simulated, observed) else math.inf

    with pytest.raises(ComputationError, match="infinite wherever the search went"):
        runoff.fit(record, STORE, objective=exact)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda simulated, observed: simulated - observed, "returned ndarray.*one number"),
        (lambda simulated, observed: None, "returned None"),
        (lambda simulated, observed: "0.5", "returned '0.5'"),
        (lambda simulated, observed: math.nan, "returned NaN"),
        (lambda simulated, observed: -math.inf, "must be finite"),
        (lambda simulated: 0, "raised TypeError.*two arrays"),
        (lambda simulated, observed: observed.sort(), "raised ValueError.*read-only"),
        (nse, r"nse\(\) is .* return 1 − the score"),
        (3, "objective cannot be 3. It takes text or a function"),
    ],
)
def test_a_faulty_function_is_named(record, function, cause):
    with pytest.raises(InputError, match=cause):
        runoff.fit(record, STORE, objective=function)


def test_the_functions_own_error_stays_in_the_traceback(record):
    def broken(simulated, observed):
        return {}["weights"]

    with pytest.raises(InputError, match=r"broken\(\) raised KeyError") as caught:
        runoff.fit(record, STORE, objective=broken)
    assert isinstance(caught.value.__cause__, KeyError)

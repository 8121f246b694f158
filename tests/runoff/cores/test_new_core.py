"""A core that the package does not know needs its own file and one registration, and no more."""

import inspect
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reservoir_core
from reservoir_core import RESERVOIR, Reservoir

from suimon import runoff
from suimon.core.errors import InputError
from suimon.runoff import Case, Channel, Free, Outlet, Snow, Tank
from suimon.runoff.case import register_core, unregister_core

SNOW = Snow(snow_below="0 degC", melt_above="0 degC", melt_rate="3 mm/degC/d")


@pytest.fixture(scope="module", autouse=True)
def _registered():
    register_core(RESERVOIR)
    yield
    unregister_core(RESERVOIR)
    assert "reservoir" not in Case.__doc__


@pytest.fixture(scope="module")
def record(weather):
    data = weather(1200)
    truth = Case(snow=SNOW, reservoir=Reservoir(rate="0.07 1/d"), channel=Channel(lag="30 h"))
    return data.assign(discharge_mm=runoff.simulate(data, truth).series.discharge_mm)


@pytest.fixture(scope="module")
def fitted(record):
    case = Case(
        snow=SNOW,
        reservoir=Reservoir(rate=Free(value="0.3 1/d", bounds=("0.01 1/d", "1 1/d"))),
        channel=Channel(lag=Free(value="0 d", bounds=("0 d", "3 d"))),
    )
    return runoff.fit(record, case, objective="nse")


def test_it_recedes_exponentially_from_its_start():
    dry = pd.DataFrame({"precip_mm": 0.0, "pet_mm": 0.0}, pd.date_range("2001", periods=10))
    case = Case(start_flow="10 mm/d", reservoir=Reservoir(rate="0.1 1/d"))
    levels = 100 * np.exp(-0.1 * np.arange(11))
    np.testing.assert_allclose(runoff.simulate(dry, case).series.outflow_mm, -np.diff(levels))


def test_it_is_fitted_and_reported(fitted):
    assert fitted.model.values["rate"] == pytest.approx(0.07, rel=1e-3)
    assert fitted.model.values["lag"] == pytest.approx(1.25, rel=1e-3)
    assert fitted.balance.relative_error < 1e-12
    assert fitted.parameters.meaning["rate"] == "rate of the reservoir"
    components = next(view for view in fitted.contents() if view.title == "Flow components")
    assert [trace.name for trace in components.panels[0].traces] == ["outflow"]


def test_it_is_saved_loaded_and_resumed(fitted, record, tmp_path):
    path = fitted.model.save(tmp_path / "model.toml")
    assert "[reservoir.rate]" in path.read_text()
    assert runoff.load_model(path) == fitted.model

    state = runoff.simulate(record[:500], path).state.save(tmp_path / "state.toml")
    resumed = runoff.simulate(record, path, state=state)
    np.testing.assert_allclose(resumed.series.discharge_mm, fitted.series.discharge_mm[500:])


def test_it_starts_by_season_and_from_a_floods_first_flow(fitted, record):
    summer = record["2003-06":"2003-09"]
    assert runoff.simulate(summer.drop(columns="discharge_mm"), fitted).start.source == "season"

    recession = summer[:10].assign(precip_mm=0.0, discharge_mm=[2.0] + [np.nan] * 9)
    run = runoff.simulate(recession, fitted)
    assert run.start.source == "flow"
    assert run.series.discharge_mm.iloc[0] == pytest.approx(2, rel=0.01)


def test_its_table_is_described_and_checked():
    assert "reservoir : Reservoir, optional" in Case.__doc__
    with pytest.raises(InputError, match="rate is missing"):
        Case(reservoir={})
    with pytest.raises(InputError, match=r"\[reservoir\] is a whole set of stores"):
        Case(reservoir=Reservoir(rate="1 1/d"), tank=[Tank(outlet=[Outlet(rate="1 1/d")])])


@pytest.mark.parametrize("name", ["snow", "lst", "tanks"])
def test_a_name_that_is_in_use_is_refused(name):
    with pytest.raises(InputError, match="already use"):
        register_core(replace(RESERVOIR, name=name))


def test_the_guide_shows_this_core():
    guide = Path(__file__).parents[3] / "CONTRIBUTING.md"
    assert inspect.getsource(reservoir_core) in guide.read_text("utf-8")

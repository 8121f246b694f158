from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from suimon import runoff
from suimon.core.errors import InputError
from suimon.fitting.parameters import Space
from suimon.runoff.engine import Drivers, RunningModel
from suimon.weather import read_forcing


def finer(data, parts):
    step = (data.index[1] - data.index[0]) / parts
    fine = data.loc[data.index.repeat(parts)].set_axis(
        pd.date_range(data.index[0], periods=len(data) * parts, freq=step)
    )
    return fine.assign(precip_mm=fine.precip_mm / parts, pet_mm=fine.pet_mm / parts)


def random_model(name, seed):
    model = runoff.load_model(name)
    random = np.random.default_rng(seed)
    space = Space(model.parameters)
    while True:
        drawn = model.with_values(
            dict(zip(space.names, space.values(random.random(space.start.size)), strict=True))
        )
        if not drawn.breach(drawn.values):
            return drawn


def test_aoki_equals_the_thesis_bookkeeping_with_snow(weather):
    data = weather()
    model = random_model("aoki", 5)
    v = model.values
    expected = []
    snow = 0.0
    levels = [v["top_start"], v["middle_start"], v["deep_start"]]
    for rain, air, demand in data.to_numpy():
        if air <= 0.5:
            snow += rain
            rain = 0.0
        melt = min(snow, 4 * max(air - 0.5, 0))
        snow = snow - melt
        water = rain + melt
        flow = 0.0
        for number, tank in enumerate(model.tanks):
            taken = min(demand, levels[number] + water)
            level = levels[number] + water - taken
            demand = demand - taken
            side = sum(
                v[f"{name}_rate"] * max(level - v[f"{name}_height"], 0) for name in tank.outlets
            )
            water = v[f"{tank.name}_drain"] * level
            levels[number] = level - side - water
            flow = flow + side
        expected.append((flow, water, snow))
    series = runoff.simulate(data, model).series
    np.testing.assert_allclose(
        series[["discharge_mm", "recharge_mm", "snow_mm"]], expected, atol=1e-10
    )


def test_hatta_converges_on_its_differential_equations_at_second_order():
    rain = np.r_[np.full(8, 9.0), np.zeros(6), np.full(4, 14.0), np.zeros(30)]

    def rates_of_change(_, y, inflow):  # Table 2, in mm and hours
        top = 0.0545 * max(y[0] - 23, 0) + 0.034 * max(y[0] - 12, 0)
        sides = np.array([top, 0.072 * max(y[1] - 4, 0), 0.066 * max(y[2] - 1, 0)])
        drains = np.array([0.025, 0.053, 0.0695]) * y[:3]
        return [*(np.r_[inflow, drains[:2]] - sides - drains), sides.sum()]

    y = np.zeros(4)
    exact = []
    for inflow in rain:
        y = solve_ivp(
            rates_of_change, (0, 1), [*y[:3], 0], args=(inflow,), rtol=1e-10, atol=1e-12
        ).y[:, -1]
        exact.append(y[3])
    data = pd.DataFrame(
        {"precip_mm": rain, "pet_mm": 0.0}, pd.date_range("1994-09-19", periods=48, freq="h")
    )
    errors = [
        np.abs(
            runoff.simulate(finer(data, parts), "hatta").series.discharge_mm.resample("h").sum()
            - exact
        ).sum()
        for parts in (1, 4, 12)
    ]
    assert errors[0] < 0.005 * sum(exact)
    assert np.polyfit(np.log([1, 4, 12]), np.log(errors), 1)[0] < -1.7


@pytest.mark.parametrize("name", runoff.model_names())
@pytest.mark.parametrize("parts", [1, 24])
def test_water_is_conserved_and_no_flux_is_negative(weather, name, parts):
    for seed in range(8):
        run = runoff.simulate(finer(weather(200, seed), parts), random_model(name, seed))
        assert run.balance.relative_error < 1e-12
        assert run.series.drop(columns="precip_correction_mm").min().min() >= 0


@pytest.mark.parametrize(("name", "tolerance"), [("tank", 0.03), ("hatta", 1e-9)])
def test_daily_and_hourly_runs_agree(weather, name, tolerance):
    daily = runoff.simulate(weather(), name).series.discharge_mm
    hourly = runoff.simulate(finer(weather(), 24), name).series.discharge_mm.resample("D").sum()
    assert np.abs(hourly - daily).sum() < tolerance * daily.sum()


def test_a_discrete_tank_recedes_alike_at_any_step(weather):
    dry = weather(5).assign(precip_mm=0.0, pet_mm=0.0)
    model = runoff.load_model("aoki").with_values({"top_start": 4})
    assert runoff.simulate(finer(dry, 24), model).state.stores["tanks"][0] == pytest.approx(
        4 * 0.9**5
    )


def test_the_lag_moves_flow_by_a_fraction_of_a_step(weather):
    prompt, late = (
        runoff.simulate(
            weather(), runoff.load_model("tank").with_values({"lag": lag})
        ).series.discharge_mm
        for lag in (0, 1.25)
    )
    np.testing.assert_allclose(
        late[2:], (0.75 * prompt.shift(1) + 0.25 * prompt.shift(2))[2:], atol=1e-12
    )


@pytest.mark.parametrize("name", runoff.model_names())
def test_a_pack_equals_single_runs(weather, name):
    forcing = read_forcing(weather(1500))
    models = [random_model(name, seed) for seed in range(64)]
    values = {key: np.array([model.values[key] for model in models]) for key in models[0].values}
    run = RunningModel(
        models[0], values, Drivers(forcing, packed=True, precision=np.float32, searching=True)
    )
    pack = np.concatenate([block.copy() for _, block in run.flow(1500)])
    for lane in (0, 17, 63):
        single = RunningModel(
            models[lane], models[lane].values, Drivers(forcing, searching=True)
        ).all_flow(1500)
        np.testing.assert_allclose(pack[:, lane], single, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("name", runoff.model_names())
@pytest.mark.parametrize("parts", [1, 24])
def test_a_resumed_run_equals_the_unbroken_one(weather, tmp_path, name, parts):
    data = finer(weather(120), parts).drop(columns="pet_mm")
    model = random_model(name, 2)
    cut = 40 * parts + 1
    (tmp_path / "state.toml").write_text(
        runoff.simulate(data[:cut], model, latitude=45).state.text()
    )
    whole = runoff.simulate(data, model, latitude=45)
    for rest in (data[cut:], data):
        resumed = runoff.simulate(rest, model, state=tmp_path / "state.toml", latitude=45)
        np.testing.assert_allclose(resumed.series, whole.series[cut:], rtol=1e-13)
        assert resumed.balance.relative_error < 1e-12


def test_a_state_that_does_not_fit_is_refused(weather):
    data = weather(60)
    state = runoff.simulate(data[:30], "tank").state
    for record, model, cause in [
        (data[31:], "tank", "goes on at"),
        (data, "aoki", "of the model"),
        (finer(data, 2)[61:], "tank", "goes on at"),
    ]:
        with pytest.raises(InputError, match=cause):
            runoff.simulate(record, model, state=state)
    other = runoff.load_model("tank").with_values({"bypass": 0.123})
    assert "other values of bypass," in " ".join(runoff.simulate(data, other, state=state).notes)


def test_shares_above_one_are_refused_only_in_the_discrete_scheme(weather):
    model = runoff.load_model("aoki").with_values({"top_drain": 0.9})
    with pytest.raises(InputError, match="tank 'top'"):
        runoff.simulate(weather(), model)
    assert (
        runoff.simulate(weather(), replace(model, scheme="continuous")).balance.relative_error
        < 1e-12
    )


def test_a_state_suggests_that_hours_mark_their_ends(weather):
    data = weather(32)
    state = runoff.simulate(data[:30], "tank").state
    hours = finer(data, 24)[30 * 24 :].shift(1, "h")
    with pytest.raises(InputError, match='stamp="end"'):
        runoff.simulate(hours, "tank", state=state)
    assert len(runoff.simulate(hours, "tank", state=state, stamp="end").series) == 48

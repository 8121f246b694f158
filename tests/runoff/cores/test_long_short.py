import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from suimon import runoff
from suimon.core.errors import InputError
from suimon.fitting.parameters import Space
from suimon.numerics.lanes import kernel
from suimon.runoff.cores.slope import run_down


def record(rain, pet=0.0, step="D"):
    index = pd.date_range("2001-06-01", periods=len(rain), freq=step)
    return pd.DataFrame({"precip_mm": np.asarray(rain, float), "pet_mm": pet}, index)


def drawn(name, seed):
    model = runoff.load_model(name)
    space = Space(model.parameters)
    values = space.values(np.random.default_rng(seed).random(len(space.names)))
    return model.with_values(dict(zip(space.names, values, strict=True)) | {"start_flow": 2.0})


@pytest.mark.parametrize("name", ["lst", "kwst"])
@pytest.mark.parametrize("seed", range(8))
def test_a_storm_by_days_and_by_hours_gives_the_same_days_and_conserves_water(name, seed):
    rain = np.array([0, 12, 180, 35, 0, 0, 4] + [0] * 40)
    model = drawn(name, seed)
    daily = runoff.simulate(record(rain, 3.0), model)
    hourly = runoff.simulate(record(np.repeat(rain / 24, 24), 3.0 / 24, "h"), model)
    fine = runoff.simulate(record(np.repeat(rain / 288, 288), 3.0 / 288, "5min"), model)
    flow = daily.series.discharge_mm.to_numpy()
    assert hourly.series.discharge_mm.resample("D").sum().to_numpy() == pytest.approx(
        flow, rel=1e-9, abs=1e-9
    )
    assert fine.series.discharge_mm.resample("D").sum().to_numpy() == pytest.approx(
        flow, abs=0.01 * flow.max()
    )
    for run in (daily, hourly):
        assert run.balance.relative_error < 1e-12
        assert (run.series.drop(columns="precip_correction_mm") >= 0).all().all()


def test_lst_follows_a_tight_integration_of_the_papers_equations():
    changes = {"lag": 0, "channel_time": 0, "z0": 0, "start_flow": 2, "b1": 0.2}
    model = runoff.load_model("lst")
    v = model.values | changes
    model = model.with_values(
        {k: x for k, x in changes.items() if k != "channel_time"} | {"channel_time": 0.02}
    )
    rain = [0, 150, 90, 0, 0, 0, 20, 0, 0, 0]
    pet = 4.0

    def change(_, s, r):
        q = [
            v["a1"] * max(s[0] - v["z1"], 0) ** (5 / 3),
            v["a2"] * s[0],
            v["a3"] * max(s[1] - v["z3"], 0),
        ]
        q += [v["a4"] * s[2], v["a5"] * s[3]]
        upper = v["evaporation_share"] * pet
        supply = r + 1e4 * s[0]
        first = min(upper, supply)
        f = min(v["b1"] * (v["z2"] + v["z3"] - s[1]), supply - first)
        second = (upper - first) * min(s[1] / v["z3"], 1)
        g1 = v["b2"] * s[1]
        g2 = v["b3"] * s[2]
        stores = [
            r - first - f - q[0] - q[1],
            f - q[2] - g1 - second,
            g1 - q[3] - g2 - (pet - upper),
        ]
        return [*stores, g2 - q[4] - (upper - first - second), *q]

    shallow = 2 / (v["a4"] + v["b3"])
    state = [0, v["z3"], shallow, shallow * v["b3"] / v["a5"], 0, 0, 0, 0, 0]
    for r in rain:
        state = solve_ivp(change, (0, 1), state, "LSODA", args=(r,), rtol=1e-9, atol=1e-9).y[:, -1]
    run = runoff.simulate(record(rain, pet), model)
    assert run.state.stores["tanks"][1:] == pytest.approx(state[:4], rel=1e-3, abs=1e-3)
    assert [run.series[f"{name}_mm"].sum() for name in model.components] == pytest.approx(
        state[4:], rel=5e-3
    )


def test_the_canopy_catches_what_equation_15_says():
    run = runoff.simulate(record([1, 2]), runoff.load_model("lst").with_values({"z0": 4}))
    assert run.state.stores["tanks"][0] == pytest.approx(4 * (1 - np.exp(-3 / 4)))


@kernel
def sheet(cells, rate, rain):
    return np.array([run_down(cells, np.zeros(cells.size), rate, each) for each in rain])


def test_the_kinematic_wave_matches_its_exact_rising_limb_and_recession():
    rate = 0.5
    rain = 20.0
    step = 0.01
    times = (np.arange(800) + 0.5) * step

    def exact(t):
        if t < 2:
            return min(rate * (rain * t) ** (5 / 3), rain)
        return brentq(lambda q: q / rain + 5 / 3 * rate**0.6 * q**0.4 * (t - 2) - 1, 0, rain)

    truth = np.array([exact(t) for t in times])
    errors = [
        np.abs(
            sheet(np.zeros(cells), rate * step, np.where(times < 2, rain * step, 0)) / step - truth
        )
        for cells in (10, 20, 40)
    ]
    assert errors[2][times < 0.35].max() < 1e-3 * rain and errors[2].max() < 0.02 * rain
    assert (errors[2] / truth)[(times > 1) & (times < 4)].max() < 0.01
    assert errors[1].mean() < errors[0].mean() / 2 and errors[2].mean() < errors[1].mean() / 2


def test_rates_and_velocities_convert_both_ways(tmp_path):
    lines = runoff.model_text(runoff.load_model("kwst"))
    (tmp_path / "m.toml").write_text(
        lines.replace('"0.1 1/d"', '"0.35 cm/s"').replace('"0.35 cm/s"', '"0.1 1/d"', 1)
    )
    model = runoff.load_model(tmp_path / "m.toml")
    assert model.values["a3"] == pytest.approx(0.35 * 864 / 500)
    assert model.velocities()["a3"] == pytest.approx(0.35)
    assert model.velocities("1 km")["a3"] == pytest.approx(0.7)


@pytest.mark.parametrize("name", ["lst", "kwst"])
def test_a_resumed_run_is_the_same_run(name, weather):
    data = weather(200)
    model = drawn(name, 1)
    whole = runoff.simulate(data, model)
    first = runoff.simulate(data.iloc[:90], model)
    rest = runoff.simulate(data, model, state=first.state)
    assert rest.series.discharge_mm.to_numpy() == pytest.approx(
        whole.series.discharge_mm.to_numpy()[90:], abs=1e-12
    )


def test_a_fitted_model_remembers_how_its_evaporation_was_estimated(fulda, tmp_path):
    fit = runoff.fit(fulda, "lst", area="2976.41 km2", latitude=50.7, evaporation="oudin")
    assert fit.scores["validation"].kge > 0.85
    (tmp_path / "m.toml").write_text(runoff.model_text(fit.model))
    again = runoff.simulate(fulda, tmp_path / "m.toml", area="2976.41 km2")
    assert again.series.discharge_mm.equals(fit.series.discharge_mm)
    other = runoff.simulate(fulda, fit.model, area="2976.41 km2", evaporation="hamon")
    assert any("may be biased" in note for note in other.notes)


def test_a_misspelt_parameter_is_refused():
    with pytest.raises(InputError, match="Did you mean 'lag'"):
        runoff.load_model("lst").with_values({"lagg": 1})

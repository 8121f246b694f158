from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from suimon import runoff
from suimon.core.errors import InputError
from suimon.fitting.parameters import Space
from suimon.runoff import Case, Outlet, SoilStore, Surface, Tank

# All that the soil is given runs on, and leaves the tank at once.
OPEN_SOIL = SoilStore(soil_capacity="100 mm", runoff_exponent=2, bypass=1)
OPEN_TANK = Tank(outlet=[Outlet(rate="1e6 1/d")])


def steady(days, rain, pet, start="2001-06-21", step="D", **more):
    index = pd.date_range(start, periods=days, freq=step)
    return pd.DataFrame({"precip_mm": rain, "pet_mm": pet, **more}, index)


def run(data, soil=OPEN_SOIL, tank=OPEN_TANK, start_flow=None, **surface):
    case = Case(surface=Surface(**surface), soil=soil, tank=tank, start_flow=start_flow)
    return runoff.simulate(data, case, given_start=True).series


def test_the_store_fills_before_anything_passes():
    series = run(steady(4, 4.0, 0.0), surface_capacity="10 mm")
    assert series.discharge_mm.to_numpy() == pytest.approx([0, 0, 2, 4], abs=1e-4)


def test_the_store_dries_exponentially_at_second_order():
    def error(steps):
        rain = np.r_[10.0, np.zeros(2 * steps)]
        pet = np.r_[0, np.full(2 * steps, 4 / steps)]
        data = steady(rain.size, rain, pet, step=f"{24 // steps}h")
        case = Case(surface=Surface(surface_capacity="10 mm"), soil=OPEN_SOIL, tank=OPEN_TANK)
        level = runoff.simulate(data, case, given_start=True).state.stores["surface"][0]
        return abs(level - 10 * np.exp(-4 * 2 / 10))

    assert error(4) < 0.01
    assert error(4) / error(8) == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("hours", [24, 1])
def test_half_of_the_storm_bypass_runs_off_at_80_mm_a_day(hours):
    deep = SoilStore(soil_capacity="9000 mm", runoff_exponent=50)
    data = steady(2, 80 * hours / 24, 0.0, step=f"{hours}h")
    series = run(data, deep, surface_capacity="0 mm", storm_bypass=0.6)
    assert series.discharge_mm.iloc[1] == pytest.approx(0.3 * 80 * hours / 24, rel=1e-4)


@pytest.mark.parametrize(
    ("start", "air", "keys", "share"),
    [
        ("2001-06-21", 14.0, {"dormancy": 0.5}, 1.0),
        ("2001-06-21", 10.0, {"dormancy": 0.5}, 0.75),
        ("2001-06-21", 6.0, {"dormancy": 0.5}, 0.5),
        ("2001-06-21", 20.0, {"june_demand": 0.3, "march_demand": 0.2}, 1.3),
        ("2001-03-22", 20.0, {"june_demand": 0.3, "march_demand": 0.2}, 1.2),
    ],
)
def test_the_demand_follows_the_plants_and_the_season(start, air, keys, share):
    wet = SoilStore(soil_capacity="500 mm", runoff_exponent=2, stress_below=0.1)
    series = run(steady(2, 0.0, 2.0, start, temp_c=air), wet, surface_capacity="5 mm", **keys)
    assert series.evaporation_mm.iloc[0] == pytest.approx(2 * share, rel=2e-3)


def test_the_banks_draw_on_the_lowest_tank_as_its_equation_says():
    tanks = [Tank(drain="1e6 1/d"), Tank(outlet=[Outlet(rate="0.02 1/d")])]
    data = steady(24 * 60, 0.0, 4 / 24, step="h")
    series = run(data, OPEN_SOIL, tanks, "0.5 mm/d", surface_capacity="5 mm", bank_evaporation=0.1)
    exact = solve_ivp(lambda _, s: -0.02 * s - 0.4 * s / (s + 2), (0, 60), [25.0], rtol=1e-9)
    assert 24 * series.discharge_mm.iloc[-1] == pytest.approx(0.02 * exact.y[0, -1], rel=0.02)


def test_a_cloudburst_fills_the_soil_as_the_exact_solution_does():
    # dw/dP = (1 − w²) / capacity has w = tanh. One midpoint step would leave the soil at 60 mm.
    soil = SoilStore(soil_capacity="100 mm", runoff_exponent=2)
    series = run(steady(2, [150.0, 0.0], 0.0), soil, surface_capacity="0 mm")
    kept = 100 * (np.tanh(np.arctanh(0.6) + 1.5) - 0.6)
    assert series.discharge_mm.sum() == pytest.approx(150 - kept, abs=1.0)


@pytest.mark.parametrize("seed", range(8))
def test_more_rain_on_the_first_day_never_gives_less_flow_on_the_next(seed):
    model = replace(runoff.load_model("best"), ensemble=None)
    space = Space(model.parameters)
    drawn = space.values(np.random.default_rng(seed).random(space.start.size))
    model = model.with_values(dict(zip(space.names, drawn, strict=True)))
    flows = [
        runoff.simulate(steady(8, [first, 60.0, *[0] * 6], 2.0), model).series.discharge_mm
        for first in np.geomspace(5, 600, 12)
    ]
    assert np.diff(flows, axis=0).min() > -1e-9


def test_a_surface_needs_a_soil():
    with pytest.raises(InputError, match=r"\[surface\] needs \[soil\]"):
        Case(surface=Surface(surface_capacity="5 mm"), tank=OPEN_TANK)

import _coast_cases as tanks
import numpy as np
import pytest
from coast_sand import SAND
from scipy.special import erfc, erfcx

from suimon import coast
from suimon.coast.case import Case
from suimon.coast.equations import longest_step, mixing
from suimon.coast.section import Section
from suimon.coast.transient import Course
from suimon.core.casefile import read_case
from suimon.core.errors import InputError

SHORE = {
    "section": {"length": "60 m"},
    "layer": [SAND],
    "land": {"inflow": "0.8 m2/d"},
    "sea": {"level": "10 m"},
    "grid": {"refine": 0.5},
}
SI = {"concentration_unit": "kg/m3", "sorbed_unit": "g/kg"}


def column(isotherm, dispersivity, cells, days):
    """Sea water of fresh water's density, drawn landwards at 1 m/d through the pores."""
    sand = SAND | {
        "longitudinal_dispersivity": f"{dispersivity} m",
        "bulk_density": "1500 kg/m3",
        "sorption": isotherm | SI,
    }
    sea = {"level": "10 m", "density": "1000 kg/m3", "salt": "fixed"}
    case = {
        "layer": [sand],
        "land": {"inflow": "-3 m2/d"},
        "sea": sea,
        "grid": {"cells_along": cells, "cells_down": 2},
    }
    found = coast.run(SHORE | case | {"run": {"start": "fresh", "duration": f"{days} d"}})
    assert found.salt_balance.relative_error < 1e-10
    return 60 - found.x_m, found.salinity[-1, :, 0] / 35


@pytest.mark.parametrize("inflow", [5.7024, 2.8512])
def test_henry(inflow):
    found = coast.run(tanks.henry(inflow))
    assert list(found.to_dict()["toe_m"].values()) == pytest.approx(
        tanks.henry_toes(inflow), abs=0.005
    )
    assert not found.notes
    assert max(found.balance.relative_error, found.salt_balance.relative_error) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("state", tanks.STATES)
def test_the_laboratory_wedge(shared, state):
    flow, error = tanks.compared(shared / "data/groundwater", state, coast.run(tanks.tank(state)))
    assert (
        flow == pytest.approx(tanks.STATES[state][1], rel=0.05)
        and error < 1.2 * tanks.STATES[state][2]
    )


def test_ogata_and_banks_with_retardation_converges():
    errors = []
    for cells in (30, 60, 120):
        x, c = column({"model": "henry", "kd": 0.2}, 1.5, cells, 40)  # retarded twofold
        ahead, behind = ((x + sign * 20) / np.sqrt(4 * 1.5 * 20) for sign in (-1, 1))
        errors.append(np.abs(c - (erfc(ahead) + np.exp(-(ahead**2)) * erfcx(behind)) / 2).max())
    assert errors[2] < 1e-3 and np.log2(errors[0] / errors[2]) / 2 > 1.7


def test_a_freundlich_front_is_sharp_and_has_its_exact_speed():
    x, c = column({"model": "freundlich", "f": 4, "r": 0.35}, 0.02, 240, 100)
    assert np.interp(0.5, c, x) == pytest.approx(
        100 / (1 + 1.5 * 4 * 35**0.35 / 35 / 0.3), rel=0.005
    )
    assert ((c > 0.05) & (c < 0.95)).sum() <= 4


def test_layered_water_stays_still_on_unequal_cells():
    layers = [SAND | {"thickness": f"{each} m"} for each in (0.13, 3.1, 0.6, 6.17)]
    tables = SHORE | {"layer": layers, "land": {"head": "10 m"}, "wall": [{"at": "58 m"}]}
    section = Section(read_case(tables, Case))
    columns, rows = section.shape
    c = np.tile(np.linspace(1, 0, rows) ** 2, (columns, 1))
    drivers = np.array([10.0, 10, 0])
    section.cells.along[[0, -1], :-1] = 0  # each side is open at the top alone
    course = Course(section, section.heads(c, drivers), c)
    course.advance(50, 50)
    assert np.ptp(section.cells.dz) > 0.2 and np.abs(course.state[0, :-3] - c[:-3]).max() < 1e-9


@pytest.mark.parametrize("sorption", ["none", "mikata", "biwako-langmuir"])
def test_a_cycle_keeps_both_balances_and_the_range(sorption):
    sand = SAND | {
        "specific_storage": "1e-4 1/m",
        "bulk_density": "1.7 g/cm3",
        "sorption": sorption,
    }
    well = {
        "name": "w",
        "at": "30 m",
        "screen": ["0 m", "4 m"],
        "rate": [["5 d", "2 m2/d"], ["120 d", "0 m2/d"]],
    }
    sea = {"level": {"points": [["0 d", "10 m"], ["100 d", "10.3 m"]]}}
    case = {
        "layer": [sand],
        "well": [well],
        "sea": sea,
        "recharge": {"rate": "1 mm/d"},
        "run": {"duration": "1500 d"},
    }
    found = coast.run(SHORE | case)
    assert max(found.balance.relative_error, found.salt_balance.relative_error) < 1e-8
    assert found.salinity.min() >= 0 and found.salinity.max() < 35 + 1e-5
    told = found.to_dict()["wells"]["w"]
    assert sorption == "biwako-langmuir" or 5 < told["over_limit_d"] < 120 < told["recovered_d"]


def test_a_steady_state_stays_and_is_where_a_long_run_ends():
    even = SHORE | {"grid": {"cells_along": 24, "cells_down": 10}}
    direct = coast.run(even).salinity[0]
    stays = coast.run(even, ["run.duration=100 d"]).salinity[-1]
    marched = coast.run(even, ["run.duration=3000 d", "run.start=fresh"]).salinity[-1]
    assert np.abs(stays - direct).max() < 1e-3 and np.abs(marched - direct).max() < 0.05


def test_a_wall_holds_back_the_sea_and_a_coarse_grid_is_noted():
    walled = coast.run(SHORE, ['wall=[{at="55 m", top="8 m"}]'])
    assert walled.toe_m[50] == pytest.approx(5, abs=0.5)
    sharp = [
        "layer.0.longitudinal_dispersivity=0.05 m",
        "layer.0.transverse_dispersivity=0.01 m",
        "grid.refine=0.3",
    ]
    assert "may put these figures off" in coast.run(SHORE, sharp).notes[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("land.salinity=-1 kg/m3", "land.salinity"),
        ("sea.level=-1 m", "sea.level is at or below the base"),
        ('well=[{name="w", at="9 m", screen=["2 m", "12 m"]}]', "screen of the well 'w'"),
        ("layer.0.sorption=mikata", "bulk_density"),
        (
            'layer.0.sorption={model="freundlich", f=1, r=0.3, desorption_r=0.5, '
            'concentration_unit="%", sorbed_unit="g/kg"}',
            "desorption branch",
        ),
    ],
)
def test_bad_cases_are_refused_by_name(change, words):
    with pytest.raises(InputError, match=words):
        coast.run(SHORE, [change])


def test_the_salt_balance_lists_fresh_water_too():
    run = coast.run(SHORE)
    assert (
        run.salt_balance.inflows["land"] == 0
        and run.salt_balance.outflows.keys() == run.balance.outflows.keys()
    )


def test_the_longest_step_of_even_flow_is_a_courant_number_of_a_half():
    sand = {"thickness": "10 m", "conductivity": "20 m/d", "porosity": 0.3}
    tables = SHORE | {"layer": [sand], "grid": {"cells_along": 30, "cells_down": 2}}
    section = Section(read_case(tables, Case))
    section.qx[:] = 0.4
    mixing(section.cells, *section.faces)
    pore_volume = 0.3 * 2 * 5
    step = longest_step(section.cells, *section.faces, section.pores)
    assert step == pytest.approx(0.5 * pore_volume / 0.4)

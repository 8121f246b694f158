"""The default mesh and steps against exact solutions, and the estimate of their error."""

import numpy as np
import pytest
from aquifer_cases import errors, random_case, reference
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import erf, erfc

from suimon import aquifer
from suimon.aquifer.case.tables import Case
from suimon.aquifer.flow.accuracy import with_error_estimate
from suimon.aquifer.flow.model import Aquifer
from suimon.aquifer.flow.simulation import simulate

MOUND = {
    "domain": {"outline": [[-300, -300], [300, -300], [300, 300], [-300, 300]]},
    "zone": [{"conductivity": "1.2 m/d", "bottom": "0 m", "specific_yield": 0.085}],
    "recharge": [{"rate": "0.4 m/d", "outline": [[-10, -10], [10, -10], [10, 10], [-10, 10]]}],
    "observation": [{"name": "centre", "at": [0, 0]}, {"name": "house", "at": [30, 0]}],
    "run": {"start": "3 m", "duration": "1.5 d"},
}
SHORE = {
    "name": "sea",
    "kind": "head",
    "line": [[0, 0], [0, 1000]],
    "head": [["0 d", "100 m"], ["1 d", "101 m"]],
}
BANK = {
    "domain": {"outline": [[0, 0], [2000, 0], [2000, 1000], [0, 1000]]},
    "zone": [{"transmissivity": "20 m2/d", "storativity": 0.1}],
    "boundary": [SHORE],
    "observation": [{"name": "p", "at": [15, 430]}],
    "run": {"duration": "3 d"},
}


def off(run):
    return [note for note in run.notes if "off by" in note]


def test_the_mound_under_a_small_basin():
    run = aquifer.run(MOUND)
    assert run.to_dict()["observations"]["centre"]["highest_m"] - 3 == pytest.approx(
        3.70, rel=0.005
    )
    assert run.accuracy.error < 0.02 and run.notes == ()


def test_a_confined_mound_is_hantushs():
    def rising(days, x):
        spread = np.sqrt(4 * 6 / 0.085 * days)
        return (
            0.4 / 0.085 * erf(10 / spread) * (erf((10 + x) / spread) + erf((10 - x) / spread)) / 2
        )

    run = aquifer.run(MOUND | {"zone": [{"transmissivity": "6 m2/d", "storativity": 0.085}]})
    exact = [quad(rising, 0, 1.5, args=(x,))[0] for x in (0, 30)]
    assert (run.heads.iloc[-1] - 3).tolist() == pytest.approx(exact, rel=0.02)


def test_a_step_of_the_sea_spreads_as_erfc():
    told = aquifer.run(BANK).to_dict()
    assert told["observations"]["p"]["end_m"] - 100 == pytest.approx(
        erfc(15 / np.sqrt(4 * 200 * 2)), rel=0.01
    )
    assert -told["boundaries"]["sea"]["outflow_m3"] == pytest.approx(
        1000 * 2 * np.sqrt(2 * 2 / np.pi), rel=0.02
    )


def test_a_tide_is_damped_and_its_series_keeps_every_peak(tmp_path):
    days = np.arange(0, 20.01, 1 / 48)
    tide = {"points": [[f"{day} d", f"{100 + np.sin(4 * np.pi * day)} m"] for day in days]}
    narrow = {"outline": [[0, 0], [2000, 0], [2000, 40], [0, 40]], "element_size": "20 m"}
    case = BANK | {
        "domain": narrow,
        "observation": [{"name": "p", "at": [6, 20]}],
        "run": {"duration": "20 d"},
    }
    run = aquifer.run(case | {"boundary": [SHORE | {"line": [[0, 0], [0, 40]], "head": tide}]})
    # Each tide of amplitude 1 moves √(T S P / 2π) times two through a metre of shore.
    assert run.balance.outflows["sea"] == pytest.approx(
        40 * 40 * 2 * np.sqrt(2 * 0.5 / (2 * np.pi)), rel=0.03
    )
    joined = np.sinc(1 / 24) ** 2  # straight lines between 24 points of a sine
    assert np.ptp(run.heads["p_m"].loc[19:]) / 2 == pytest.approx(
        joined * np.exp(-6 * np.sqrt(2 * np.pi / 200)), rel=0.02
    )


def test_the_flow_under_a_sheet_pile_that_closes_half_the_width():
    ends = {"west": (-400, "1 m"), "east": (400, "0 m")}
    held = [
        {"name": key, "kind": "head", "line": [[x, 0], [x, 100]], "head": head}
        for key, (x, head) in ends.items()
    ]
    case = {
        "domain": {"outline": [[-400, 0], [400, 0], [400, 100], [-400, 100]]},
        "zone": [{"transmissivity": "100 m2/d"}],
    }
    for gap in (50, 3):
        pile = {"name": "pile", "kind": "wall", "line": [[0, 0], [0, 100 - gap]]}
        flow = aquifer.run(case | {"boundary": [*held, pile]}).balance.outflows["east"]
        added = (
            -4 / np.pi * np.log(np.sin(np.pi * gap / 200))
        )  # by conformal mapping, in widths of the strip
        assert 100 / flow - 8 == pytest.approx(added, rel=0.02)


def test_the_head_in_an_injection_well_does_not_hang_on_the_mesh():
    ring = 500 * np.exp(2j * np.pi * np.arange(91) / 90)
    line = np.column_stack([ring.real, ring.imag]).tolist()
    works = {
        "name": "in",
        "at": [0, 0],
        "capacity": "900 m3/d",
        "supply": "900 m3/d",
        "highest_head": "2 m",
    }
    case = {
        "domain": {"outline": line[:-1]},
        "zone": [{"transmissivity": "100 m2/d"}],
        "boundary": [{"name": "rim", "kind": "head", "line": line, "head": "0 m"}],
        "works": [works],
    }
    assert aquifer.run(case).balance.inflows["in"] == pytest.approx(
        2 * np.pi * 200 / np.log(500 / 0.15), rel=0.01
    )


@pytest.mark.parametrize("radius", [4, 15, 60])
@pytest.mark.parametrize("turn", [1, 0.5])
def test_the_head_in_a_well_that_is_wider_than_the_elements(radius, turn):
    arc = 500 * np.exp(2j * np.pi * turn * np.arange(91) / 90)
    line = np.column_stack([arc.real, arc.imag]).round(6).tolist()
    case = {
        "domain": {"outline": line, "element_size": "15 m"},
        "zone": [{"transmissivity": "100 m2/d"}],
        "boundary": [{"name": "rim", "kind": "head", "line": line, "head": "0 m"}],
        "well": [{"name": "w", "at": [0, 0], "radius": f"{radius} m", "rate": "900 m3/d"}],
    }
    run = aquifer.run(case)
    assert -run.heads["w_m"].iloc[0] == pytest.approx(
        9 / (2 * np.pi * turn) * np.log(500 / radius), rel=0.01
    )
    assert run.notes == ()


def test_a_mesh_that_the_case_sets_is_kept_and_its_error_is_said(tmp_path):
    coarse = BANK | {"domain": BANK["domain"] | {"refine": 0.15}}
    run = aquifer.run(coarse)
    assert "Raise domain.refine" in off(run)[0]
    once = simulate(Aquifer(Case.model_validate(coarse)), "once")
    assert off(with_error_estimate(once)) == off(run)
    (tmp_path / "mesh.vtk").write_bytes(aquifer.run(coarse | {"run": {}}).files()["fields.vtk"])
    run = aquifer.run(BANK | {"domain": {"mesh": str(tmp_path / "mesh.vtk")}})
    exact = 1000 * 2 * np.sqrt(2 * 2 / np.pi)
    error = abs(run.balance.inflows["sea"] - exact) / run.balance.inflows["sea"]
    assert "finer domain.mesh" in off(run)[0]
    assert run.accuracy.errors["flow of 'sea'"] == pytest.approx(error, abs=0.02) and error > 0.2


def pumped(rate, **run):
    return {
        "domain": {"outline": [[0, 0], [400, 0], [400, 100], [0, 100]], "refine": 0.5},
        "zone": [{"transmissivity": "50 m2/d", "storativity": 2e-4}],
        "boundary": [SHORE | {"line": [[0, 0], [0, 100]], "head": "0 m"}],
        "well": [{"name": "w", "at": [300, 50], "rate": rate}],
        "observation": [{"name": "p", "at": [380, 20]}],
        "run": run,
    }


def test_the_steps_of_a_record_are_halved_where_they_are_too_long():
    rates = [[f"{2 * day} d", f"{day % 2 * 50} m3/d"] for day in range(120)]
    run = aquifer.run(pumped(rates, duration="240 d", report_every="10 d"))
    fine = aquifer.run(pumped(rates[:6], duration="12 d", refine=8))
    assert run.accuracy.fineness > 1 and not off(run)
    assert run.lowest["head_m"].tolist() == pytest.approx(fine.lowest["head_m"].tolist(), rel=0.02)


def test_the_day_on_which_a_well_runs_dry_does_not_hang_on_the_reports():
    case = pumped([["20 d", "50 m3/d"]], duration="400 d") | {
        "zone": [{"transmissivity": "50 m2/d", "storativity": 0.1}]
    }
    free = aquifer.run(case, ["run.report_every=1 d"]).heads["w_m"]
    for every in ("400 d", "1 d"):
        run = aquifer.run(
            case, [f"well.0.lowest_head={free[123.0]} m", f"run.report_every={every}"]
        )
        assert run.wells["w"]["dry_from_d"] == pytest.approx(123, abs=1)


def test_a_short_pulse_is_in_the_figures_and_in_the_usual_series():
    pulse = [["500.2 d", "50 m3/d"], ["500.5 d", "0 m3/d"]]
    usual = aquifer.run(pumped(pulse, duration="1000 d"))
    assert usual.heads.min().tolist() == pytest.approx(usual.lowest["head_m"].tolist())
    for every in ("1000 d", "1 h"):
        lowest = aquifer.run(pumped(pulse, duration="1000 d", report_every=every)).lowest
        assert lowest.to_numpy() == pytest.approx(usual.lowest.to_numpy(), rel=0.005)


@pytest.mark.parametrize(
    "seed", [9, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, 1, 6))]
)
def test_random_cases_against_runs_refined_fourfold(seed):
    case = random_case(seed)
    assert max(errors(aquifer.run(case).to_dict(), reference(case)).values()) < 0.02


def ledge(start, end, height, **more):
    """A strip between heads of 20 and 2 m, whose base is higher from x = start to end."""
    ground = {"conductivity": "5 m/d", "bottom": "0 m"} | more
    outline = [[start, 0], [end, 0], [end, 400], [start, 400]]
    return {
        "domain": {"outline": [[0, 0], [1000, 0], [1000, 400], [0, 400]]},
        "zone": [ground, ground | {"bottom": f"{height} m", "outline": outline}],
        "boundary": [
            {"name": "lake", "kind": "head", "line": [[0, 0], [0, 400]], "head": "20 m"},
            {"name": "pit", "kind": "head", "line": [[1000, 0], [1000, 400]], "head": "2 m"},
        ],
    }


@pytest.mark.parametrize("more", [{}, {"top": "25 m"}])
@pytest.mark.parametrize(("start", "end", "height"), [(0, 500, 12), (0, 500, 18), (480, 520, 18)])
def test_water_falls_over_a_step_in_the_base_as_dupuit_says(start, end, height, more):
    def excess(flow):
        depth = np.sqrt(20**2 - 2 * flow * start / 5) - height
        return 5 * max(depth, 0) ** 2 / (2 * (end - start)) - flow

    run = aquifer.run(ledge(start, end, height, **more))
    assert run.balance.outflows["pit"] == pytest.approx(400 * brentq(excess, 0, 1), rel=1e-4)
    assert run.notes == ()


def test_a_sill_above_the_water_holds_it_back():
    case = ledge(480, 520, 21, specific_yield=0.1) | {
        "observation": [{"name": "p", "at": [470, 200]}]
    }
    assert aquifer.run(case).heads["p_m"].iloc[-1] == pytest.approx(20, abs=1e-3)
    assert aquifer.run(case, ["run.duration=100 d"]).heads["p_m"].iloc[-1] == pytest.approx(
        20, abs=1e-3
    )


@pytest.mark.parametrize("radius", [0.15, 0.2, 0.25])
def test_a_well_as_wide_as_its_nodes_equivalent_radius_is_thiems(radius):
    circle = [[300 * np.cos(angle), 300 * np.sin(angle)] for angle in np.linspace(0, 2 * np.pi, 91)]
    case = {
        "domain": {"outline": circle[:-1], "refine": 2},
        "zone": [{"transmissivity": "100 m2/d"}],
        "boundary": [{"name": "shore", "kind": "head", "line": circle, "head": "0 m"}],
        "well": [{"name": "w", "at": [0, 0], "rate": "628.32 m3/d", "radius": f"{radius} m"}],
    }
    assert -aquifer.run(case).heads["w_m"].iloc[0] == pytest.approx(np.log(300 / radius), rel=0.003)


def test_a_place_on_a_dry_ledge_has_its_base_even_beside_the_step():
    run = aquifer.run(ledge(400, 600, 25) | {"observation": [{"name": "p", "at": [599, 200]}]})
    assert run.heads["p_m"].iloc[0] == pytest.approx(25, abs=1e-3)
    assert run.accuracy.fineness == 1


def test_a_well_that_runs_dry_does_not_send_newtons_method_round_in_circles():
    case = ledge(300, 700, 10) | {"well": [{"name": "w", "at": [930, 200], "rate": "300 m3/d"}]}
    del case["boundary"][1]
    run = aquifer.run(case)
    assert run.course.work < 6 * 40 * (run.aquifer.size + 500)  # 40 moves, each with new factors
    assert run.wells["w"]["pumped_m3_d"] == pytest.approx(run.balance.inflows["lake"])
    assert run.wells["w"]["not_delivered_m3_d"] > 0

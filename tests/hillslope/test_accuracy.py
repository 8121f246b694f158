"""A seeded part of benchmarks/richards_accuracy.py, and what a run says of its own error."""

import numpy as np
import pytest
from _richards_random import error_of, figures_at, random_column, random_slope

from suimon import hillslope


def warned(flow):
    return any("off by about" in note for note in flow.notes)


def test_random_columns_are_within_two_percent_of_runs_refined_fourfold():
    errors = []
    for case in map(random_column, range(20)):
        flow = hillslope.run_column(case)
        errors.append(error_of(flow, figures_at(case, 4 * flow.accuracy.fineness)))
        assert not warned(flow)
    assert np.mean(np.array(errors) <= 0.02) >= 0.95 and max(errors) < 0.05


@pytest.mark.slow
def test_a_random_slope_is_within_two_percent_of_a_run_refined_fourfold():
    flow = hillslope.run(case := random_slope(9))
    assert error_of(flow, figures_at(case, 4)) < 0.02 and not warned(flow)


def test_layers_of_every_law_finish_drying_and_wetting():
    for seed in range(20, 108):
        assert figures_at(random_column(seed), 1)


def test_a_run_refines_itself_unless_its_grid_is_set_and_then_says_how_far_off_it_is():
    retention = {"model": "gardner", "theta_s": 0.4, "alpha": "1 1/m"}
    case = {
        "layer": [{"thickness": "3 m", "retention": retention, "conductivity": {"ks": "10 cm/d"}}],
        "top": {"kind": "head", "head": "0 m"},
        "base": {"kind": "free"},
        "start": {"pressure_head": "-20 m"},
        "run": {"duration": "20 s"},
    }
    days = 20 / 86400
    by_diffusion = 2 * 0.4 * np.sqrt(10 / (0.01 * 0.4) * days / np.pi)
    by_gravity = 10 * days / 2
    exact = 10 * (by_diffusion + by_gravity)
    flow = hillslope.run_column(case)
    assert flow.to_dict()["infiltration_mm"] == pytest.approx(exact, rel=0.02)
    assert flow.accuracy.fineness > 1 and not warned(flow)
    coarse = hillslope.run_column(case, ["grid.cells_down=200"])
    assert coarse.theta.shape[1] == 200 and warned(coarse)
    assert 0.5 < coarse.accuracy.error / abs(coarse.to_dict()["infiltration_mm"] / exact - 1) < 2


def test_runoff_that_ends_within_a_slope_of_the_rain_is_followed():
    case = random_column(1119)  # saturated throughout, so that θ tells nothing of the steps' error
    assert error_of(hillslope.run_column(case), figures_at(case, 4)) < 0.02


def test_long_steps_are_found_out_too():
    case = random_column(1) | {"grid": {"refine": 2}}
    loose = hillslope.run_column(case, ["run.tolerance=1e-2"])
    assert warned(loose) and loose.accuracy.error == pytest.approx(
        error_of(loose, figures_at(case, 2)), rel=0.3
    )

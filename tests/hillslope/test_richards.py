import json
import tomllib
from pathlib import Path

import _richards_cases as trials
import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator

import suimon
from suimon import hillslope
from suimon.core.errors import InputError

LOAM = {
    "retention": {"model": "vg", "theta_r": 0.08, "theta_s": 0.43, "alpha": "3.6 1/m", "n": 1.56},
    "conductivity": {"ks": "25 cm/d"},
}
COLUMN = {
    "layer": [LOAM | {"thickness": "1 m"}],
    "base": {"kind": "free"},
    "start": {"pressure_head": "-1 m"},
    "run": {"duration": "2 d"},
}
SITE = Path(suimon.__file__).parent / "examples/hillslope/slope.toml"


@pytest.mark.parametrize("name", trials.COLUMNS)
def test_infiltration_matches_the_peers_finest_runs(shared, name):
    case, theirs = trials.column(shared / "data/soil", name)
    assert hillslope.run_column(case).to_dict()["infiltration_mm"] == pytest.approx(
        theirs, rel=0.01
    )


def test_ten_years_and_vauclins_water_table(shared):
    case, storage = trials.ten_years(shared / "data/soil")
    assert np.sqrt(np.mean((hillslope.run_column(case).series.storage_mm - storage) ** 2)) < 0.1
    slab = hillslope.run(trials.vauclin(shared / "data/soil"))
    # Its seepage face is only a few cm high.
    assert slab.accuracy.fineness == 1 and slab.accuracy.error < 0.02
    assert trials.vauclin_error(shared / "data/soil", slab) < 2.2


@pytest.mark.parametrize(
    ("anisotropy", "expected"), [(10, [5.23, 9.05, 75.0, 6.6]), (1, [5.6, 6.7, 69.4, 17.8])]
)
def test_the_standard_slope(shared, anisotropy, expected):
    found = hillslope.run(
        shared / "cases/hillslope.toml", [f"layer.0.anisotropy={anisotropy}"]
    ).to_dict()
    assert [
        found[key] for key in ("peak_mm_h", "peak_time_h", "runoff_mm", "loss_mm")
    ] == pytest.approx(expected, rel=0.02)
    assert anisotropy == 1 or found["start_storage_mm"] == pytest.approx(60.7, rel=0.02)


def tracy(x, z, seconds, side=15.24, alpha=0.164, ks=1e-5, pores=0.3):
    """exp(α h) in a square of Gardner's soil with closed sides, wetted from above (Tracy 2006).

    z is the height.
    """
    dry = np.exp(-alpha * side)
    c = alpha * pores / ks
    k = np.arange(1, 2001)[:, None]
    wave = k * np.pi / side

    def mode(across):
        beta = np.hypot(alpha / 2, across)
        decay = (beta**2 + wave**2) / c
        passing = (-1) ** k * wave / decay * np.sin(wave * z) * np.exp(-decay * seconds)
        return (
            np.sinh(beta * z) / np.sinh(beta * side) + 2 / (side * c) * passing.sum(axis=0)
        ) * np.cos(across * x)

    return dry + (1 - dry) / 2 * np.exp(alpha / 2 * (side - z)) * (mode(0) - mode(2 * np.pi / side))


def test_tracys_formula_is_that_of_a_peer(shared):
    peer = pd.read_csv(shared / "data/soil/tracy_heads.csv").query("alpha_per_m == 0.164")
    wetness = tracy(peer.x_m.to_numpy(), peer.z_m.to_numpy(), peer.time_s.to_numpy())
    assert np.log(wetness) / 0.164 == pytest.approx(peer.head_no_flow_sides_m.to_numpy(), abs=1e-3)


def test_tracys_exact_solution_is_approached_at_second_order():
    side, dry, x = 15.24, np.exp(-0.164 * 15.24), np.linspace(0, 15.24, 2001)
    top = np.log(dry + (1 - dry) * (1 - np.cos(2 * np.pi * x / side)) / 2) / 0.164
    soil = {
        "retention": {"model": "gardner", "theta_r": 0.15, "theta_s": 0.45, "alpha": "0.164 1/m"}
    }
    case = {
        "slope": {"length": "15.24 m", "angle": "0 deg"},
        "layer": [soil | {"thickness": "15.24 m", "conductivity": {"ks": "1e-5 m/s"}}],
        "top": {
            "kind": "head",
            "points": [[f"{a} m", f"{b} m"] for a, b in zip(x, top, strict=True)],
        },
        "base": {"kind": "head", "head": "-15.24 m"},
        "start": {"pressure_head": "-15.24 m"},
        "run": {"duration": "1e5 s", "tolerance": 1e-7},
    }
    places, heights = side * np.reshape(
        np.meshgrid([1 / 8, 1 / 4, 1 / 2], [1 / 8, 1 / 4, 1 / 2, 3 / 4, 7 / 8, 0.95]), (2, -1)
    )
    errors = []
    for cells in (8, 16, 32):
        flow = hillslope.run(case | {"grid": {"cells_along": cells, "cells_down": cells}})
        wetness = RegularGridInterpolator(
            (flow.depth_m, flow.distance_m),
            np.exp(0.164 * flow.head_m[-1]),
            bounds_error=False,
            fill_value=None,
        )
        errors.append(np.abs(wetness((side - heights, places)) - tracy(places, heights, 1e5)).max())
    assert np.log2(errors[0] / errors[2]) / 2 > 1.8 and errors[2] < 5e-3


@pytest.mark.parametrize("seed", [*range(108), 108, 111, 114])
def test_hard_cases_finish_within_bounds_and_conserve_water(seed):
    case = trials.hard(seed)
    flow = (hillslope.run if "slope" in case else hillslope.run_column)(case)
    assert flow.balance.relative_error < 1e-9 and np.isfinite(flow.head_m).all()
    assert flow.series.runoff_mm.iloc[-1] >= 0 and flow.series.storage_mm.min() > -1e-3


def test_water_at_rest_stays_at_rest_in_layers():
    sand = {
        "thickness": "0.7 m",
        "retention": {"model": "bc", "theta_s": 0.4, "hb": "8 cm", "lambda": 1},
        "conductivity": {"ks": "5 m/d"},
    }
    still = {
        "layer": [sand, *COLUMN["layer"]],
        "base": {"kind": "closed"},
        "start": {"water_table_depth": "1.2 m"},
    }
    flow = hillslope.run_column(COLUMN | still)
    assert np.abs(flow.head_m[-1] - flow.head_m[0]).max() < 1e-9


def test_dryness_limits_evaporation_to_gardners_steady_rate():
    soil = {
        "thickness": "1 m",
        "retention": {"model": "gardner", "theta_s": 0.4, "alpha": "4 1/m"},
        "conductivity": {"ks": "10 cm/d"},
    }
    case = {
        "layer": [soil],
        "base": {"kind": "head", "head": "0 m"},
        "start": {"water_table_depth": "1 m"},
    }
    flow = hillslope.run_column(
        case | {"evaporation": {"rate": "8 mm/d"}, "run": {"duration": "300 d"}}
    )
    assert 24 * flow.series.evaporation_mm_h.iloc[-1] == pytest.approx(100 / np.expm1(4), rel=0.03)


def test_draining_to_a_flow_and_rain_from_a_record(tmp_path):
    rain = pd.DataFrame(
        {"precip_mm": [0, 5, 20, 0, 0, 0]},
        pd.date_range("2001-01-01", periods=6, freq="h", name="time"),
    )
    rain.to_csv(tmp_path / "rain.csv")
    flow = hillslope.run(
        tomllib.loads(SITE.read_text())
        | {"rain": {"record": str(tmp_path / "rain.csv")}, "run": {}}
    )
    assert flow.series.runoff_mm_h.iloc[0] == pytest.approx(0.1, rel=0.01)
    assert flow.series.rain_mm.tolist() == pytest.approx([0, 0, 5, 25, 25, 25, 25])


def test_a_run_that_cannot_go_on_keeps_what_it_had(cli, tmp_path):
    from suimon.core.toml import toml_text

    (tmp_path / "case.toml").write_text(
        toml_text(COLUMN | {"top": {"kind": "flux", "flux": "-50 mm/d"}})
    )
    done = cli("column", "run", tmp_path / "case.toml", "--out", tmp_path)
    assert done.status == 1 and "After" in done.err and "depth" in done.err
    assert json.loads((tmp_path / "result.json").read_text())["complete"] is False


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("layer.0.thickness=-1 m", "layer.0.thickness"),
        ("layer.0.retention.n=0.9", "layer.0.*n must be above"),
        ("layer.0.conductivity.ks=5", "conductivity.ks.*no unit"),
        ("base.kind=leaky", "beta is missing"),
        ("start.water_table_depth=1 m", "only one of"),
        ("grid.cells_down=100001", "grid.cells_down"),
    ],
)
def test_impossible_cases_are_refused_by_key(change, words):
    with pytest.raises(InputError, match=words):
        hillslope.run_column(COLUMN, [change])

"""Designs have the return period that they promise, or the result says why they may not."""

import numpy as np
import pandas as pd
import pytest
from _pond_cases import POND, design_checks, rain, random_design, swmm, trials
from pond_cases import HOURLY, ORIFICE, rained, said, written

from suimon import pond
from suimon.core.errors import InputError


def test_a_finer_step_gives_the_same_design(tmp_path):
    hourly = pond.size(rained(tmp_path, rain(4, 1)))
    finer = pond.size(rained(tmp_path, rain(4, 1, 4), "15min"))
    assert finer.tail.peaks == pytest.approx(hourly.tail.peaks, rel=1e-4)
    assert finer.designs.to_numpy()[:, :3] == pytest.approx(
        hourly.designs.to_numpy()[:, :3], rel=1e-3
    )
    assert any("far past" in note for note in hourly.notes)


def test_the_designed_orifice_has_the_return_period_and_runs_in_swmm(tmp_path):
    case = rained(tmp_path, rain(4, 2), design={"return_periods": ["5 yr"], "release": "0.08 m3/s"})
    found = pond.size(case)
    design = found.to_dict()["designs"][0]
    built = case | {
        "outlet": [{"kind": "orifice", "diameter": f"{design['orifice_diameter_m']} m"}]
    }
    assert pond.size(built).given["return_period_yr"] == pytest.approx(5, rel=0.01)
    assert swmm(found.files()["pond.inp"])[0] == pytest.approx(
        pond.route(built).run.annual.max(), rel=0.01
    )
    assert (np.diff(found.lines["storage_m3"]) <= 0).all()
    wetter = pond.size(case, ["inflow.rain_factor=1.25", "design.release=0.1 m3/s"])
    assert wetter.designs["storage_m3"][0] == pytest.approx(1.25 * design["storage_m3"], rel=1e-3)


def test_intervals_cover_and_designs_fail_as_promised():
    coverage, failures = trials(30, centuries=30)
    assert coverage.min() > 0.75
    assert failures == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"outlet": []}, "no outlet"),
        (
            {"pond": {"stage_area": [["0 m", "5 m2"], ["0 m", "9 m2"]]}},
            "stage_area is not increasing at row 2",
        ),
        ({"outlet": [{"kind": "weir", "diameter": "1 m"}]}, "takes length"),
        ({"outlet": [{"kind": "orifice", "diameter": "1 m", "coefficient": 6}]}, "cannot pass 1"),
        (
            {"inflow": {"points": [["0 s", "0 l/s"], ["9 s", "1 l/s"]]}},
            "One flood has no return period",
        ),
        ({}, "0 whole calendar years"),
    ],
)
def test_bad_input(tmp_path, tables, words):
    with pytest.raises(InputError, match=words):
        pond.size(rained(tmp_path, [1, 2, 0], **tables))


def test_a_weir_that_the_design_stays_below_costs_no_storage(tmp_path):
    case = rained(tmp_path, rain(6, 4))
    alone = pond.size(case).designs
    weir = {"kind": "weir", "length": "3 m", "height": f"{alone['level_m'].max() * 1.15} m"}
    both = pond.size(case | {"outlet": [*POND["outlet"], weir]})
    assert both.designs["storage_m3"].to_numpy() == pytest.approx(
        alone["storage_m3"].to_numpy(), rel=0.02
    )
    low = pond.size(case | {"outlet": [*POND["outlet"], weir | {"height": "0.3 m"}]})
    assert any('kind = "spillway"' in note for note in low.notes)


def test_a_pond_that_never_drains_below_its_weir_fails_as_promised(shared):
    outlets = (
        'outlet=[{kind="orifice", diameter="%s m"}, {kind="weir", length="%s m", height="0.6 m"}]'
    )
    design = ['design={return_periods=["2 yr"], release="0.03 m3/s"}', outlets % (0.05, 2)]
    found = pond.size(shared / "cases/pond.toml", design)
    storage, factor = found.designs.loc[0, ["storage_m3", "outlet_factor"]]
    built = pond.route(shared / "cases/pond.toml", [outlets % (0.05 * factor**0.5, 2 * factor)])
    assert 9 <= (built.run.annual[1:] > storage).sum() <= 17
    assert any("days to empty" in note for note in found.notes)


def test_wild_fits_of_narrow_outlets_do_not_enlarge_a_design(shared):
    inflow = {
        "record": str(shared / "data/rain/flow_33029_15min.csv.gz"),
        "area": "98.8 km2",
        "gaps": "zero",
    }
    case = {
        "inflow": inflow,
        "pond": {"area": "20 ha"},
        "outlet": [{"kind": "weir", "length": "1 m"}],
    }
    design = pond.size(
        case | {"design": {"release": "2 m3/s", "return_periods": ["10 yr"]}}
    ).designs.iloc[0]
    built = pond.route(case, [f"outlet.0.length={design['outlet_factor']} m"])
    # The largest of nine years comes near the release of ten.
    assert 1.2 < built.peak_outflow_m3_s < 2


@pytest.mark.parametrize("source", ["rain", "record"])
def test_daily_values_do_not_size_a_pond_that_fills_in_hours(tmp_path, source):
    daily = (
        pd.read_csv(HOURLY, index_col=0, parse_dates=True)["rain_mm"].resample("D").sum().to_numpy()
    )
    if source == "rain":
        inflow = POND["inflow"] | {"rain": written(tmp_path / "d.csv", daily, freq="D")}
    else:
        inflow = {"record": written(tmp_path / "d.csv", daily * 60 / 86400, "flow_m3_s", "D")}
    case = ORIFICE | {"inflow": inflow}
    with pytest.raises(InputError, match="step of 1 d is too long"):
        pond.size(case)
    assert said(pond.route(case), "step of 1 d is too coarse")
    slow = pond.size(case, ["design.release=0.004 m3/s"])
    assert not said(slow, "too coarse") and said(slow, "far too small")


def test_an_orifice_is_designed_by_its_own_law():
    found = pond.size(ORIFICE, ["outlet.0.height_of=invert"])
    design = found.to_dict()["designs"][0]
    diameter = design["orifice_diameter_m"]
    assert diameter == pytest.approx(1.044, rel=0.01)
    assert 0.6 * np.pi / 4 * diameter * 9.80665**0.5 * design["level_m"] ** 1.5 == pytest.approx(
        0.2
    )
    built = pond.size(ORIFICE, ["outlet.0.height_of=invert", f"outlet.0.diameter={diameter} m"])
    assert built.given["return_period_yr"] == pytest.approx(
        design["checked_return_period_yr"], rel=1e-3
    )
    assert 9.95 < design["checked_return_period_yr"] < 10.3


def test_an_orifice_that_is_not_submerged_is_said():
    found = pond.size(ORIFICE)
    assert found.designs["storage_m3"][0] == pytest.approx(1151, rel=1e-3)
    assert said(found, r"orifice of 0\.468 m under 0\.192 m of water")


def test_an_orifice_in_place_of_a_pump_is_run_too():
    found = pond.size(
        ORIFICE | {"outlet": [{"kind": "pump", "flow": "1 m3/s"}]}, ["pond.area=300 m2"]
    )
    design = found.to_dict()["designs"][0]
    built = pond.size(
        ORIFICE, ["pond.area=300 m2", f"outlet.0.diameter={design['orifice_diameter_m']} m"]
    )
    # Where the fits are noisy, the lines take the safe side.
    assert 10 <= design["checked_return_period_yr"] < 12
    assert design["orifice_return_period_yr"] == pytest.approx(
        built.given["return_period_yr"], rel=0.01
    )
    assert said(found, "With that orifice alone, the pond for 10 years would fail once in")


@pytest.mark.parametrize("seed", range(4))
def test_random_designs_do_as_they_say(tmp_path, seed):
    rows = design_checks(
        random_design(seed, {"rain": written(tmp_path / "rain.csv", rain(4, seed))})
    )
    assert len(rows) == 2
    for flow, storage, _ in rows:
        assert (flow, storage) == pytest.approx((1, 1), abs=0.01)
